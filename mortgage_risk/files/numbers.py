"""Numbers as people write them: `$250,000`, `80%`, `6,375`, `1.234,50`, `(12)`."""

import re
from collections.abc import Collection
from functools import cache

import polars as pl

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_COMMA_GROUPS = r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"
_POINT_GROUPS = r"^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
ALL_NINES = r"^9{2,}(\.0*|\.9+0*)?$"  # how systems write "no value" in a numeric field
# The wide forms of ASCII, which East Asian keyboards type.
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,'\u2019\s])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d\d?)?")

_TEXT = pl.col("text")
_BARE = (
    _TEXT.str.replace_many({chr(wide): chr(plain) for wide, plain in FULL_WIDTH.items()})
    .str.replace_all(r"(?i)[$%'’\s]|usd?", "")  # noqa: RUF001
    .str.replace(r"^\((.*)\)$", "-$1")
    .str.replace("\u2212", "-")
)
_UNMARKED = (
    pl.when(_TEXT.str.contains(_COMMA_GROUPS))
    .then(_TEXT.str.replace_all(",", ""))
    .when(_TEXT.str.contains(_POINT_GROUPS))
    .then(_TEXT.str.replace_all(".", "", literal=True))
    .otherwise(_TEXT)
)
_IS_AMBIGUOUS = _TEXT.str.contains(_AMBIGUOUS)


def ungrouped(code: str) -> str:
    """A code without its thousands marks: `31,080` gives `31080`, and `9.501,02` `9501,02`."""
    match = _GROUPED.fullmatch(code)
    return match[1].replace(match[2], "") + (match[3] or "") if match else code


def plain_numbers(texts: pl.Series, large: bool) -> pl.Series | None:
    """The usual case, which is quick: every text is a number that can be read only one way."""
    values = texts.cast(pl.Float64, strict=False)
    if values.is_finite().sum() < texts.count():
        return None
    if large and texts.filter(values.abs() < 1000).str.contains(_AMBIGUOUS).any():
        return None
    return values


def parse_numbers(texts: pl.Series, large: bool, marks: Collection[str] | None = None) -> pl.Series:
    """The value of each text, or null if it is not a number.

    Only `1,234` and `1.234` can be read two ways. Where values are small, as rates are, the mark
    is the decimal one. Where they are `large`, as dollars are, it groups thousands, unless it is
    among the column's `decimal_marks`. Give those `marks` if the texts are not the whole column.
    """
    if (plain := plain_numbers(texts, large)) is not None:
        return plain.alias("text")
    if not texts.str.contains(r"\d").any():
        return pl.repeat(None, texts.len(), dtype=pl.Float64, eager=True).alias("text")
    if not large:
        marks = ".,"
    elif marks is None:
        marks = decimal_marks(texts)
    return _bare(texts).select(_value("".join(marks))).to_series()


def decimal_marks(texts: pl.Series) -> str:
    """The marks that stand before decimals in the texts that can be read only one way."""
    texts = texts.filter(texts.str.contains("[.,\uff0e\uff0c]"))
    if texts.is_empty():
        return ""
    unambiguous = _bare(texts).filter(~_IS_AMBIGUOUS).select(_UNMARKED).to_series()
    return "".join(mark for mark in ".," if unambiguous.str.contains(mark, literal=True).any())


def _bare(texts: pl.Series) -> pl.DataFrame:
    return texts.to_frame("text").select(_BARE)


@cache
def _value(marks: str) -> pl.Expr:
    has_mark = (_TEXT.str.contains(mark, literal=True) for mark in marks)
    is_decimal = _IS_AMBIGUOUS & pl.any_horizontal(pl.lit(False), *has_mark)
    plain = pl.when(is_decimal).then(_TEXT).otherwise(_UNMARKED).str.replace(",", ".")
    value = pl.when(plain.str.contains(_PLAIN)).then(plain.cast(pl.Float64, strict=False))
    return pl.when(value.is_finite()).then(value)
