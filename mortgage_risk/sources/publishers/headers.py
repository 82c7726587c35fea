"""Finds the columns of a reference file by name, and reports those that are left."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import zip_longest

from mortgage_risk.files.grid import Body, Row, simplified
from mortgage_risk.sources.reading import InputFile

_LOAN_COLUMN = re.compile(r"loan(id|no|num|seq).*|idloan|.{0,12}fico.{0,8}|creditscore|c?ltv|dti")
_MOST_LISTED = 15


def marked_header(
    file: InputFile, layout: str, names: Collection[str], marks: Collection[str]
) -> Row | None:
    """The header with all of `names`. Only a table with one of the `marks` comes near to it."""
    if any(file.grid.header_with([mark]) for mark in marks):
        return file.header_of(layout, names)
    return None


def place_of(header: Row, *patterns: str) -> int | None:
    """The first column whose name fits a pattern of words. The earlier pattern is preferred."""
    for pattern in map(re.compile, patterns):
        for place, name in header.worded_names.items():
            if pattern.fullmatch(name):
                return place
    return None


def is_of_loans(header: Row) -> bool:
    """A tape may carry an index or a rate for each loan, and is no series for that."""
    return any(_LOAN_COLUMN.fullmatch(name) for name in header.worded_names.values())


def stacked(rows: Sequence[Row]) -> Row:
    """A header that takes several rows, with each column's words joined."""
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    cells = tuple(" ".join(filter(None, words)) for words in columns)
    return Row(rows[-1].line, cells, rows[-1].last_line)


def titles(file: InputFile, before_line: int) -> list[str]:
    """The text of each row above a line."""
    above = (row for row in file.grid.head if row.line < before_line)
    return [", ".join(filter(None, row.cells)) for row in above]


def listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(" ".join(name.split()) for name in names))
    rest = len(distinct) - _MOST_LISTED
    return ", ".join(distinct[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def note_unused_columns(file: InputFile, body: Body, usual: str = "") -> None:
    """`usual` is a pattern for the publisher's columns that only restate or label what is read."""
    unused = [
        cell
        for place, cell in enumerate(body.header.cells if body.header else ())
        if place not in body.columns.values() and not re.fullmatch(f"|{usual}", simplified(cell))
    ]
    if unused:
        file.note(f"Columns not used: {listed(unused)}.")
