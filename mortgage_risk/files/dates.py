"""Dates as people write them. The order of day and month is settled by the whole column."""

import calendar
import re
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache

MONTH_FIRST, DAY_FIRST, _ONLY, _SERIAL = "month first", "day first", "only", "spreadsheet serial"

_TIME = re.compile(r"[ t:]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?(am|pm)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_NO_YEAR = "(9999|2999|2099|2100|0001|0000|1753|1899|190[01])"
_PLACEHOLDER = re.compile(
    rf"\w{{1,3}}[-/. ]\w{{1,3}}[-/. ]{_NO_YEAR}|{_NO_YEAR}([-/.]\d\d?){{1,2}}"
    rf"|{_NO_YEAR}(0101|123[01])|1231{_NO_YEAR}|([09]+[-/.]){{2}}[09]+|0?1/0?1/1970|1970-01-01|2958465"
)
_MONTHS = {
    spelling.lower(): number
    for number, name in enumerate(calendar.month_name)
    for spelling in (name, name[:3], name[:4])
    if number
}


class DateError(ValueError):
    def __init__(self, text: str, cause: str) -> None:
        self.text, self.cause = text, cause


def parse_dates(
    texts: Collection[str], pattern: str | None = None, monthly: bool = False, usual: str = ""
) -> dict[str, date]:
    """The date of each text. `pattern` is a strptime format that overrides the rest.

    Where a text can be read two ways, the column's other texts decide; failing that, a `monthly`
    series is read so that it falls on each month's first day, and a layout has its `usual` order.
    """
    if pattern:
        return {text: _by_pattern(text, pattern) for text in texts}
    for text in texts:
        if not _readings(text):
            raise DateError(text, "which is not a date")
    return in_order(texts, order_of(texts, monthly, usual))


def in_order(texts: Iterable[str], order: str | None) -> dict[str, date]:
    """The date of each text that is one. Without an `order`, one in doubt takes any reading."""
    readings = {text: _readings(text) for text in texts}
    return {
        text: by_order[order] if order in by_order else next(iter(by_order.values()))
        for text, by_order in readings.items()
    }


def could_be_date(text: str) -> bool:
    return bool(_readings(text))


def is_placeholder(text: str) -> bool:
    """Whether it is what systems write for no date, such as 12/31/9999 or 1900-01-01."""
    return bool(_PLACEHOLDER.fullmatch(_TIME.sub("", text.lower())))


def is_ambiguous(text: str) -> bool:
    return len(set(_readings(text).values())) > 1


def telling_texts(texts: Iterable[str]) -> list[str]:
    """The first text of each kind. They show the column's order as well as all its texts do."""
    first_of_kind: dict[object, str] = {}
    for text in texts:
        on_first_day = tuple((order, day.day == 1) for order, day in _readings(text).items())
        first_of_kind.setdefault((on_first_day, is_ambiguous(text)), text)
    return list(first_of_kind.values())


def why_no_date(text: str, pattern: str | None) -> str | None:
    """What is wrong with a text by itself, whatever else its column holds."""
    try:
        if pattern:
            _by_pattern(text, pattern)
    except DateError as error:
        return error.cause
    return None if pattern or _readings(text) else "which is not a date"


def order_of(texts: Iterable[str], monthly: bool, usual: str) -> str | None:
    """The one order that fits all the texts, or None if no text can be read two ways."""
    readings = {text: _readings(text) for text in texts}
    ambiguous = [text for text in readings if is_ambiguous(text)]
    if not ambiguous:
        return None
    orders = {order for text in ambiguous for order in readings[text]}
    affected = [by_order for by_order in readings.values() if orders & set(by_order)]
    possible = {order for order in orders if all(order in by_order for by_order in affected)}
    if len(possible) > 1 and monthly:
        on_first_days = {
            order for order in possible if all(by_order[order].day == 1 for by_order in affected)
        }
        possible = on_first_days or possible
    if len(possible) > 1 and usual in possible:
        possible = {usual}
    if len(possible) != 1:
        days = " or ".join(day.isoformat() for day in readings[ambiguous[0]].values())
        raise DateError(ambiguous[0], f"which could be {days}")
    return possible.pop()


@lru_cache(1 << 14)
def _by_pattern(text: str, pattern: str) -> date:
    try:
        return datetime.strptime(text, pattern).date()
    except (ValueError, re.error):
        raise DateError(text, f"which does not fit the format {pattern!r}") from None


@lru_cache(1 << 14)  # every block of a history has the same months
def _readings(text: str) -> dict[str, date]:
    """Each date that a text could be, by the order in which its parts are read."""
    plain = re.sub(r"^(\d{5,8})[.,]0+$", r"\1", _TIME.sub("", text.lower()))
    if re.fullmatch(r"\d{2,3}[.,\s]\d{3}|\d\d?([.,\s]\d{3}){2}", plain):  # shown as a number
        plain = re.sub(r"\D", "", plain)
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", plain)
    if not re.fullmatch(r"[a-z0-9 ,./-]+", plain):
        return {}
    by_order: dict[str, date] = {}
    for order, (year, month, day) in _layouts(re.findall(r"[a-z]+|\d+", plain)).items():
        if len(year) == 2:
            year = ("20" if 2000 + int(year) <= date.today().year + 1 else "19") + year
        try:
            if 1900 <= int(year) <= 2100:
                by_order[order] = date(int(year), int(month), int(day))
        except (ValueError, OverflowError):
            continue
    if re.fullmatch(r"[2-5]\d{4}", plain):
        by_order[_SERIAL] = date(1899, 12, 30) + timedelta(days=int(plain))
    return by_order


def _layouts(parts: list[str]) -> dict[str, tuple[str, str, str]]:
    """The year, month and day that the parts of a text could stand for."""
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) == 1 and words[0] in _MONTHS and len(numbers) in (1, 2):
        *day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        return {_ONLY: (year, str(_MONTHS[words[0]]), day[0] if day else "1")}
    if words == ["q"] and len(numbers) == 2:
        quarter, year = sorted(numbers, key=len)
        return {_ONLY: (year, str(3 * int(quarter) - 2), "1")}
    if words and words != ["m"]:
        return {}
    match numbers:
        case [year, month, *day] if len(year) == 4 and len(day) < 2:
            return {_ONLY: (year, month, day[0] if day else "1")}
        case [month, year] if len(year) == 4:
            return {_ONLY: (year, month, "1")}
        case [first, second, year]:
            return {MONTH_FIRST: (year, first, second), DAY_FIRST: (year, second, first)}
        case [run] if len(run) in (5, 6):
            return {_ONLY: (run[:-2], run[-2:], "1"), MONTH_FIRST: (run[-4:], run[:-4], "1")}
        case [run] if len(run) in (7, 8):
            first, second, year = run[:-6], run[-6:-4], run[-4:]
            return {_ONLY: (run[:-4], run[-4:-2], run[-2:]), **_layouts([first, second, year])}
    return {}
