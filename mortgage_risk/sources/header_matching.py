"""Finds fields in a table's header by their names. Every reader matches headers in this way."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from mortgage_risk.files.grid import Grid, Row, simplified
from mortgage_risk.sources.reader_types import InputTable, NearMiss

# Applied in turn, so that a glossary's title and its usual abbreviations come out the same.
_SHORTENINGS = {
    "origination|original": "orig",
    "current|curr": "cur",
    "loantovalue": "ltv",
    "combinedltv": "cltv",
    "debttoincome": "dti",
    "unpaidprincipalbalance": "upb",
    "mortgageinsurance": "mi",
    "percent(age)?|perc": "pct",
    "number(of)?|nbr": "num",
    "sequence": "seq",
    "delinquency|delinquent|delinq|dlqcy|delq": "dlq",
    "reporting": "rpt",
    "period": "prd",
    "balance": "bal",
    "payment|pymt|pmt": "pay",
    "interest": "int",
    "actual": "act",
    "property": "prop",
    "amount": "amt",
    "status|stat$": "sts",
    "dte$|dt$": "date",
    "ratio|inmonths$": "",
    "^(flag|ind|cd)(?!ex)|(flag|flg|indicator|ind|code|cd)$": "",
    "(?<=cltv)cltv$|(?<=ltv)ltv$|(?<=dti)dti$|(?<=upb)upb$": "",
}


@dataclass(frozen=True)
class Field:
    """The names that a header may give one field. Letter case and punctuation never matter."""

    names: tuple[str | re.Pattern[str], ...]  # whole, or patterns of words. The surest first.
    title: str = ""  # its usual name, for messages
    cells: str = ".*"  # a pattern for what its cells look like
    is_abbreviated: bool = False  # whether names are compared as `abbreviated` gives them

    def places(self, header: Row) -> list[int]:
        """The columns, from 0, that have one of its names, the surest first."""
        by_name, words = _places_by_name(header, self.is_abbreviated)
        places: list[int] = []
        for name in self.names:
            if isinstance(name, str):
                places += by_name.get(name, ())
            elif words:
                fits = filter(name.fullmatch, words)
                places += sorted(place for fit in fits for place in by_name[fit])
        return places


def named(title: str) -> Field:
    """A field that has one name."""
    return Field((simplified(title),), title)


@cache
def named_like(*patterns: str) -> Field:
    """A field whose name, in lower case and without punctuation, fits one of the patterns."""
    return Field(tuple(map(re.compile, patterns)))


def glossary_field(titles: str, cells: str = ".*", is_monthly: bool = False) -> Field:
    """A field of a publisher's loan file, under any usual abbreviation of one of its `titles`.

    The titles are separated by commas. Unless it is monthly, a name may also say "original".
    """
    names = [abbreviated(title) for title in titles.split(",")]
    if not is_monthly:
        names[:0] = [form.format(name) for name in names for form in ("orig{}", "{}atorig")]
    return Field(tuple(names), titles.partition(",")[0], cells, is_abbreviated=True)


@dataclass(frozen=True)
class Header:
    """A row, with the columns of each field that it names."""

    row: Row
    places: Mapping[str, Sequence[int]]

    def lacking(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if name not in self.places]


def match_header(row: Row, fields: Mapping[str, Field]) -> Header:
    places = {name: field.places(row) for name, field in fields.items()}
    return Header(row, {name: found for name, found in places.items() if found})


def find_header(rows: Iterable[Row], fields: Mapping[str, Field]) -> Header | None:
    """The first of the rows that name most of the fields, or None if no row names any."""
    headers = (match_header(row, fields) for row in rows)
    best = max(headers, key=lambda header: len(header.places), default=None)
    return best if best and best.places else None


def place_of(header: Row, *patterns: str) -> int | None:
    """The first column whose name fits a pattern. The earlier pattern is preferred."""
    return next(iter(named_like(*patterns).places(header)), None)


def header_with(grid: Grid, titles: Collection[str]) -> Row | None:
    """The first row that has all of these column names."""
    header = find_header(grid.head, {title: named(title) for title in titles})
    return header.row if header and not header.lacking(titles) else None


def lacking_columns(grid: Grid, layout: str, titles: Collection[str]) -> NearMiss:
    """How close a table comes to a layout that needs all of these column names."""
    header = find_header(grid.head, {title: named(title) for title in titles})
    absent = header.lacking(titles) if header else list(titles)
    likeness = 1 - len(absent) / len(titles)
    return NearMiss(layout, likeness, f"it has no column named {' or '.join(absent)}")


def required_header(
    file: InputTable, layout: str, titles: Collection[str], marks: Collection[str] = ()
) -> Row | None:
    """The first row that has all of a layout's column names. Lacking one is a near miss.

    If the layout has `marks`, only a table with one of those names comes near to it.
    """
    if marks and not find_header(file.grid.head, {mark: named(mark) for mark in marks}):
        return None
    header = header_with(file.grid, titles)
    if not header:
        file.near_misses.append(lacking_columns(file.grid, layout, titles))
    return header


@lru_cache(1 << 12)  # every layout asks about the same header
def abbreviated(title: str) -> str:
    """A title in the one form that a glossary's words and their usual abbreviations share."""
    name = simplified(title)
    for long, short in _SHORTENINGS.items():
        name = re.sub(long, short, name)
    return name


@lru_cache(1 << 8)  # and about the same first rows
def _places_by_name(header: Row, is_abbreviated: bool) -> tuple[dict[str, list[int]], list[str]]:
    """The places of each name, and the names that have a letter, which most rows' cells lack."""
    places: dict[str, list[int]] = {}
    for place, (cell, name) in enumerate(zip(header.cells, header.names, strict=True)):
        if not is_abbreviated:
            places.setdefault(name, []).append(place)
        elif cell and not cell[0].isdigit():
            places.setdefault(abbreviated(cell), []).append(place)
    return places, [name for name in places if name.islower()]
