"""Reads the date in a file's name or folder, which may tell two extracts apart."""

import re
from collections.abc import Sequence

FIRST_WITH_YEAR = 10_000  # a date is a number like 20240630, with zeros for what is not given

_MONTHS = (
    *("jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?"),
    *("aug(?:ust)?", "sep(?:t|tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?"),
)
_PARTS = {
    "Y": r"(?P<year>(?:19|20)\d\d)",
    "M": r"(?P<month>0[1-9]|1[0-2]|(?<!\d)[1-9](?!\d))",
    "N": rf"(?<![a-z])(?P<name>{'|'.join(_MONTHS)})(?![a-z])",
    "D": r"(?P<day>0[1-9]|[12]\d|3[01]|(?<!\d)[1-9](?!\d))",
    "Q": r"q(?P<quarter>[1-4])",
}
_FORMS = [
    re.compile(
        r"(?<!\d)" * (form[0] not in "NQ")
        + "[-_. /]?".join(map(_PARTS.__getitem__, form))
        + r"(?!\d)"
    )
    for form in ("YMD", "MDY", "DMY", "DNY", "NDY", "NY", "YN", "YQ", "QY", "YM", "MY", "Y", "N")
]


def dates_in_names(paths: Sequence[str]) -> list[int | None]:
    """The date of each of one source's files.

    Months with no year are taken to lie close together, so January is month 13 beside December.
    """
    dates = [_date_in(path) for path in paths]
    months = sorted({one for one in dates if one and one < FIRST_WITH_YEAR})
    gaps = {month: (month - months[place - 1]) % 1200 for place, month in enumerate(months)}
    start = max(gaps, key=gaps.__getitem__, default=0)
    return [one + 1200 if one and one < start else one for one in dates]


def _date_in(path: str) -> int | None:
    """The fullest date in a path, and the last of several."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", path).lower()
    for form in _FORMS:
        if found := [match.groupdict() for match in form.finditer(words)]:
            name = found[-1].pop("name", "")
            parts = {part: int(digits) for part, digits in found[-1].items()}
            named = (n for n, month in enumerate(_MONTHS, 1) if re.fullmatch(month, name))
            month = next(named, parts.get("month", 3 * parts.get("quarter", 0)))
            return FIRST_WITH_YEAR * parts.get("year", 0) + 100 * month + parts.get("day", 0)
    return None
