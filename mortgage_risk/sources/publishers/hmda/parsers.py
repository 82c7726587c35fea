"""The fields that HMDA writes in ways of its own. A parser raises ValueError for an odd text."""

import re
from collections.abc import Callable

import polars as pl

from mortgage_risk.files.cell_parsing import AtOnce, as_key
from mortgage_risk.sources.publishers.hmda.codes import EXEMPT


def _whole(text: str) -> int:
    if not 0 <= (number := int(as_key(text))) < 10**6:
        raise ValueError
    return number


def months(text: str) -> int | None:
    if as_key(text) in ("exempt", str(EXEMPT)):
        return None
    return 0 if text.lower() in ("na", "n/a", "not applicable") else _whole(text)


def lender(text: str) -> str:
    """An LEI, which is in capitals, or an older id without the zeros that some layouts add."""
    if re.fullmatch("[A-Za-z0-9]{20}", text):
        return text.upper()
    return text if re.search("[A-Za-z]", text) else as_key(text)


def agency(text: str) -> str | None:
    return code.upper() if len(code := as_key(text)) == 1 else None


def _units(text: str) -> int:
    """1 to 4, or 5 for any more. A spreadsheet turns the range `5-24` into a date."""
    if few := re.fullmatch(r"(?i)([1-4])([- ]units?)?", as_key(text)):
        return int(few[1])
    if not re.search("[1-9]", text):
        raise ValueError
    return 5


def _dti(text: str) -> float | None:
    """A ratio in percent, or the lower end of a band such as `<20%`, `20%-<30%` or `>60%`."""
    compact = re.sub(r"[\s%]", "", text).replace(",", ".")
    if band := re.fullmatch(r"([<>])\d\d|(\d\d)-<?\d\d", compact):
        return {"<": 0.0, ">": 61.0}[band[1]] if band[1] else float(band[2])
    if (ratio := float(compact)) == EXEMPT:
        return None
    if 0 < ratio < 1 or not abs(ratio) < 1000:  # a fraction, or a ratio that lost its point
        raise ValueError
    return ratio


def _tract(text: str) -> int:
    """Its last six digits, from `0028.12`, `173.0`, `002812` or an id of eleven."""
    number = float(text.replace(",", "."))
    if not 0 <= number < 1e11 or "e" in text.lower():  # an id that a spreadsheet has rounded
        raise ValueError
    is_plain = number >= 1e6 or (text.isdigit() and len(text) > 4)
    return int(number % 1e6) if is_plain else round(100 * number)


def _tracts(texts: pl.Series) -> pl.Series:
    """`_tract` of many plain numbers. A register has tens of thousands."""
    numbers = texts.cast(pl.Float64)
    is_digits = ~texts.str.contains(".", literal=True)
    is_plain = (numbers >= 1e6) | (is_digits & (texts.str.len_bytes() > 4))
    return (numbers % 1e6).zip_with(is_plain, (100 * numbers).round()).cast(pl.Int32)


def _zip(text: str) -> str | None:
    digits = as_key(text.partition("-")[0].strip())
    if not re.fullmatch("[0-9]{1,9}", digits):
        raise ValueError
    return None if digits == "0" else digits.zfill(5 if len(digits) <= 5 else 9)[:5]


PARSERS: dict[str, tuple[Callable[[str], object], pl.DataType]] = {
    "lender": (lender, pl.String()),
    "agency": (agency, pl.String()),
    "county": (_whole, pl.Int32()),
    "msa": (_whole, pl.Int32()),
    "tract": (_tract, pl.Int32()),
    "zip": (_zip, pl.String()),
    "units": (_units, pl.Int32()),
    "dti": (_dti, pl.Float64()),
}
AT_ONCE: dict[str, AtOnce] = {"tract": _tracts}
