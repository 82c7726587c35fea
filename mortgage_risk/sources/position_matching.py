"""Finds the data in layouts that have no header, where a field is known by its position."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

from mortgage_risk.files.cell_parsing import MISSING, as_key
from mortgage_risk.files.grid import Body, Grid, Row
from mortgage_risk.sources.header_matching import match_header, named_like

# Gives a row's field by its position in the publisher's layout, counted from 1.
Fields = Callable[[int], str]

# What a filled cell looks like, for telling a later edition's field from a user's column.
FLAG, NUMBER, TEXT = "y|n|yes|no|true|false|t|f|0|1", r"[^a-z]+|.*\de[+-]?\d+", ".*[a-z].*"
# What the cells of some fields look like, for checking that a name stands over the right column.
DATE = r"\d{5,8}|\w+[-/., ].*\d.*"
SCORE = r"0|\d{3}([.,]\d+)?|9\W?999"
PERCENT = r"0|([2-9]|\d{2,3})([.,]\d+)? ?%?"  # and so no fraction
RATE = r"0?[1-9]\d?([.,]\d+)? ?%?"
DOLLARS = r"\D*(\d{4,}|\d{1,3}\W\d{3}).*"
MOST_ADDED = 40  # the columns that a user may add to a layout

_NUMBER = re.compile(r"[\d.,/-]+")
_LOAN_ID = re.compile(r"\d{9,}|[FA]\d+Q\d+", re.IGNORECASE)
_RATIOS = {
    "dti": named_like(".*dti(ratio)?|.*debttoincome.*"),
    "cltv": named_like(".*(cltv|combined).*"),
    "ltv": named_like(".*((?<!h)ltv|(?<!high)loantovalue).*"),
}


@dataclass(frozen=True)
class Placement:
    """Where a layout sits in a file. Saving it may have added or dropped a leading column."""

    grid: Grid
    first_line: int
    header: Row | None
    shift: int  # 1 if a leading column was added, and -1 if one was dropped
    width: int  # in the publisher's positions
    rows: list[Row]
    edition: int  # the publisher's own fields; any that follow are the user's

    def in_edition(self, fields: int, additions: Sequence[Sequence[str]] = ()) -> "Placement":
        """Tell the edition: the first has `fields`, and each later one adds a group of fields.

        A group is the publisher's if its cells look like its patterns, or are empty.
        """
        for patterns in additions:
            if fields + len(patterns) > self.width or not all(
                cells_fit(pattern, self.values(position))
                for position, pattern in enumerate(patterns, fields + 1)
            ):
                break
            fields += len(patterns)
        return replace(self, edition=fields)

    def added_places(self) -> list[int]:
        """The columns before and after the publisher's that have a name or a value, from 0."""
        places = (*range(self.shift), *range(self.edition + self.shift, self.width + self.shift))
        return [p for p in places if self.title(p) or any(row[p] for row in self.rows)]

    def title(self, place: int) -> str:
        """A column's name in the header, unless that is only a number."""
        return self.header[place] if self.header and not self.header[place].isdigit() else ""

    def values(self, position: int) -> list[str]:
        """A field's cells in the first rows."""
        return [row[position - 1 + self.shift].upper() for row in self.rows]

    def columns(self, positions: Mapping[str, int]) -> dict[str, int]:
        """The column, from 0, of each field that this edition has."""
        return {name: at - 1 + self.shift for name, at in positions.items() if at <= self.edition}

    def body(self, positions: Mapping[str, int]) -> Body:
        columns = self.columns(positions)
        if self.header:
            self._check_ratios(self.header, columns)
        return Body(self.first_line, self.width + self.shift, columns, self.header)

    def _check_ratios(self, header: Row, columns: Mapping[str, int]) -> None:
        """The ratios look alike, so only a header can show that one has been moved."""
        ratios = match_header(header, _RATIOS).places
        for name, index in columns.items():
            named = next((ratio for ratio, places in ratios.items() if index in places), name)
            if named != name:
                raise self.grid.error(
                    header.line,
                    f"column {index + 1} is named {header[index]!r}, but this layout has {name} "
                    "there. Put the columns back in the publisher's order, or correct the header.",
                )


def looks(pattern: str, text: str) -> bool:
    return re.fullmatch(pattern, text, re.IGNORECASE) is not None


def filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells if cell and cell.lower() not in MISSING]


def cells_fit(pattern: str, cells: Sequence[str]) -> bool:
    """Whether at least half of the filled cells look like the pattern."""
    texts = Counter(filled(cells))
    fits = (n for cell, n in texts.items() if looks(pattern, cell) or looks(pattern, _plain(cell)))
    return 2 * sum(fits) >= texts.total()


def _plain(cell: str) -> str:
    """A cell without what a program adds in saving it, such as `.0` or an exponent."""
    return as_key(str(float(cell)) if looks(r"\d\.\d+e[+-]\d\d", cell) else cell)


def place(
    grid: Grid, fits: Callable[[Fields], bool], widths: range, head: list[Row] | None = None
) -> Placement | None:
    """Place a layout if most of the first rows of data fit it. `widths` are the publisher's.

    `head` replaces the grid's, for a layout that also has records of other kinds.
    """
    head = grid.head if head is None else head
    widths = range(widths.start, widths.stop + MOST_ADDED)
    start = next((i for i, row in enumerate(head) if is_data(row)), len(head))
    rows = head[start:]
    for shift in (0, 1, -1):
        fitting = _if_most_fit(rows, fits, shift)
        if not fitting:
            continue
        counts = Counter(len(row.cells) - shift for row in fitting)
        width = max(counts, key=lambda candidate: (counts[candidate], candidate))
        if width not in widths and not any(any(r.cells[widths[-1] + shift :]) for r in fitting):
            width = min(width, widths[-1])  # empty columns at the end
        if width in widths:
            above = head[start - 1] if start else None
            header = above if above and sum(map(bool, above.cells)) > 2 else None
            return Placement(grid, rows[0].line, header, shift, width, rows=fitting, edition=width)
    return None


def _if_most_fit(rows: list[Row], fits: Callable[[Fields], bool], shift: int) -> list[Row]:
    """The rows that fit, or none if they are under half."""
    fitting = []
    for tried, row in enumerate(rows, 1):
        if fits(_fields(row, shift)):
            fitting.append(row)
        elif 2 * (tried - len(fitting)) > len(rows):
            return []
    return fitting


def _fields(row: Row, shift: int) -> Fields:
    return lambda position: row[position - 1 + shift]


@lru_cache(1 << 8)  # every layout asks about the same first rows
def is_data(row: Row) -> bool:
    """False for a title or a header. A damaged row is data, so that it gets reported."""
    texts = [cell for cell in row.cells if cell]
    column_numbers = [str(number) for number in range(len(texts) + 1)]
    if texts in (column_numbers[:-1], column_numbers[1:]):  # counted from 0, or from 1
        return False
    numbers = (text for text in texts if _NUMBER.fullmatch(text))
    return any(islice(numbers, 2, None)) or any(map(_LOAN_ID.fullmatch, texts))
