"""What is known of a publisher's loan file, and how close a table comes to it."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from mortgage_risk.files.grid import Grid, Row, simplified
from mortgage_risk.sources.header_matching import Field, find_header, match_header, named
from mortgage_risk.sources.position_matching import (
    Fields,
    Placement,
    cells_fit,
    filled,
    is_data,
    looks,
    place,
)
from mortgage_risk.sources.reader_types import NearMiss

Positions = Mapping[str, int]  # counted from 1, as the publishers count
_ANY_WIDTH = range(1, 1000)


@dataclass(frozen=True)
class Mark:
    """What every row has in one position."""

    meaning: str
    pattern: str


@dataclass(frozen=True)
class NamedHeader:
    """The column, from 0, of each field that a header names."""

    row: Row
    columns: Mapping[str, int]
    malformed_rows: Mapping[str, int]  # the names that stand over cells which cannot be their field

    def count_of(self, titles: Collection[str]) -> int:
        fields = {simplified(title): named(title) for title in titles}
        return len(match_header(self.row, fields).places)


def named_header(
    head: Sequence[Row], fields: Mapping[str, Field], usual_columns: Mapping[str, int]
) -> NamedHeader | None:
    """The row above the data that names most fields. A field named twice has its usual column."""
    last = next((index for index, row in enumerate(head) if is_data(row)), len(head))
    header = find_header(head[: last + 1], fields)
    if not header:
        return None
    below = [row for row in head if row.line > header.row.line and row.cells != header.row.cells]
    columns, malformed_rows = {}, {}
    for name, places in header.places.items():
        fitting = [p for p in places if cells_fit(fields[name].cells, [row[p] for row in below])]
        if usual_columns.get(name) in places:
            columns[name] = usual_columns[name]
        elif fitting:
            columns[name] = fitting[0]
        else:
            malformed_rows[name] = places[0]
    return NamedHeader(header.row, columns, malformed_rows)


@dataclass(frozen=True)
class RecordFormat:
    """Where a publisher's loan file has each field, and what a header may call it."""

    title: str  # in words: "Freddie Mac's origination file"
    widths: range
    marks: Mapping[int, Mark]
    positions: Positions
    edition_of: Callable[[Placement], tuple[Placement, Positions]]
    fields: Mapping[str, Field]
    required: Sequence[Sequence[str]]  # a header needs one of each group; the first is the id
    unread: Collection[Field]  # a column with one of these names is none of `fields`
    own_titles: Collection[str]  # names that a lender's tape is unlikely to have
    has_own_ids: bool = False  # whether the ids alone show whose file it is
    other_records: Collection[str] = ()  # how the rows start that hold no loan
    # Fields that are read if they are there, and that play no part in recognizing the file.
    details: Mapping[str, Field] = field(default_factory=dict)
    details_at: Callable[[Placement], Positions] = lambda _: {}

    @property
    def id_field(self) -> str:
        return self.required[0][0]

    def head_of(self, grid: Grid) -> list[Row]:
        return [row for row in grid.head if not {*row.cells[:2]} & {*self.other_records}]

    def place(self, grid: Grid, widths: range | None = None) -> Placement | None:
        return place(grid, self._has_marks, widths or self.widths, self.head_of(grid))

    def _has_marks(self, cell_at: Fields) -> bool:
        return all(looks(mark.pattern, cell_at(at)) for at, mark in self.marks.items())

    def unmet(self, names: Collection[str]) -> list[Sequence[str]]:
        return [group for group in self.required if not set(group) & set(names)]


def miss_by_names(layout: RecordFormat, header: NamedHeader, head: Sequence[Row]) -> NearMiss:
    """For a header that lacks a required name, or has one over cells of another kind."""
    faults = [
        f"it has no column named {' or '.join(layout.fields[name].title for name in group)}"
        for group in layout.unmet([*header.columns, *header.malformed_rows])
    ]
    for name, column in header.malformed_rows.items():
        cells = filled([row[column] for row in head if row.line > header.row.line])
        odd = next(cell for cell in cells if not cells_fit(layout.fields[name].cells, [cell]))
        faults.append(f"{header.row[column]} holds {odd[:40]!r}, which that file would not")
    of_required = 1 - len(layout.unmet(header.columns)) / len(layout.required)
    of_all = len(set(header.columns) & set(layout.positions)) / len(layout.positions)
    return NearMiss(layout.title, (of_required + of_all) / 2, ", and ".join(faults))


def miss_by_position(layout: RecordFormat, grid: Grid) -> NearMiss | None:
    """For rows that fit but for their width, or have the width and most of the fields."""
    first, last = layout.widths[0], layout.widths[-1]
    if placement := layout.place(grid, _ANY_WIDTH):
        expected = first if first == last else f"{first} to {last}"
        count = placement.width + placement.shift
        return NearMiss(layout.title, 0.9, f"its rows have {count} fields, and not {expected}")
    rows = [row for row in layout.head_of(grid) if is_data(row)]
    widths = Counter(len(row.cells) for row in rows)
    if not rows or widths.most_common(1)[0][0] not in layout.widths:
        return None
    faults = []
    for at, mark in layout.marks.items():
        odd = [row[at - 1] for row in rows if not looks(mark.pattern, row[at - 1])]
        if 2 * len(odd) > len(rows):
            shown = repr(odd[0][:40]) if odd[0] else "empty"
            faults.append(f"field {at} is {shown}, and not {mark.meaning}")
    fits = [
        cells_fit(layout.fields[name].cells, cells)
        for name, at in layout.positions.items()
        if at not in layout.marks and (cells := filled([row[at - 1] for row in rows]))
    ]
    likeness = (sum(fits) + len(layout.marks) - 1) / (len(fits) + len(layout.marks))
    fits_needed = 1 if is_data(grid.head[0]) else 5  # a table with a header may be anything
    if len(faults) != 1 or sum(fits) < fits_needed or likeness < 0.75:
        return None
    return NearMiss(layout.title, likeness, faults[0])
