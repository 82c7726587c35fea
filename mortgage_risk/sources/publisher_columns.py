"""Finds the columns of a publisher's loan file: by name where it has one, or else by position."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from mortgage_risk.files.grid import Body, Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import abbreviated
from mortgage_risk.sources.loan_details import is_detail, with_columns
from mortgage_risk.sources.position_matching import Placement, cells_fit, filled
from mortgage_risk.sources.reader_types import InputTable, NearMiss
from mortgage_risk.sources.record_formats import (
    NamedHeader,
    Positions,
    RecordFormat,
    miss_by_names,
    miss_by_position,
    named_header,
)
from mortgage_risk.sources.tapes import history_tape, loan_tape, tape_mapping
from mortgage_risk.vocabulary.notices import Notice

_OWN_TITLES_NEEDED = 2
_TAPE_TITLES = ("segment", "loan_type")  # no publisher has these, and they say whose loan it is


@dataclass(frozen=True)
class LoanColumns:
    body: Body
    rows: Sequence[Row]  # the first rows of data
    others: Collection[int]  # the columns that are not known to be the publisher's, from 0
    placement: Placement | None  # set if every field is where the publisher puts it
    notices: Sequence[Notice] = ()

    def values(self, name: str) -> list[str]:
        """A field's filled cells in the first rows."""
        column = self.body.columns.get(name)
        return [] if column is None else filled([row[column] for row in self.rows])


def find_columns(file: InputTable, layout: RecordFormat) -> LoanColumns | None:
    """Gives None if the file is not in this layout, and records a near miss if it comes close."""
    found = _find_fields(file, layout)
    return found and _with_details(layout, found)


def _with_details(layout: RecordFormat, found: LoanColumns) -> LoanColumns:
    columns = dict(found.body.columns)
    for name, places in _places_of_details(layout, found).items():
        pattern = layout.details[name].cells
        free = (place for place in places if place not in columns.values())
        fitting = [at for at in free if cells_fit(pattern, [row[at] for row in found.rows])]
        columns |= {name: fitting[0]} if fitting else {}
    remarks = list(found.notices)
    absent = (name for name in layout.details if is_detail(name) and name not in columns)
    lacking = [layout.details[name].title for name in absent]
    if lacking and not found.placement and "lender" in layout.details:
        remarks.append(notices.DETAILS_NOT_FOUND(fields=lacking))
    others = [place for place in found.others if place not in columns.values()]
    return replace(found, body=with_columns(found.body, columns), others=others, notices=remarks)


def _places_of_details(layout: RecordFormat, found: LoanColumns) -> dict[str, list[int]]:
    """A detail is in its usual position, unless a header puts it elsewhere or another there."""
    header, placement = found.body.header, found.placement
    named = {
        name: [at for at in field.places(header) if at < found.body.width] if header else []
        for name, field in layout.details.items()
    }
    if not placement:
        return named
    usual = placement.columns(layout.details_at(placement))
    # A header of another edition may name a field that this one does not have.
    places = {name: [at for at in named[name] if at in found.others] for name in named}
    for name, place in usual.items():
        is_anothers = any(place in of_one for of_one in named.values())
        is_moved = len(named[name]) > len(places[name])
        stays = place in named[name] or not (is_anothers or is_moved)
        places[name] = [place] if stays else named[name]
    return places


def _find_fields(file: InputTable, layout: RecordFormat) -> LoanColumns | None:
    placement = layout.place(file.grid)
    if not placement:
        return _by_names(file, layout)
    placement, positions = layout.edition_of(placement)
    usual = placement.columns(positions)
    header = named_header(layout.head_of(file.grid), layout.fields, usual)
    if not header or header.row.line >= placement.first_line:
        return _by_position(placement, positions)
    placement = replace(placement, header=header.row)
    if misnamed := _misnamed(layout, header, placement, positions):
        return _despite_header(layout, header, placement, positions, misnamed)
    columns = {**_unnamed_in_place(layout, header, placement, usual), **header.columns}
    moved = [name for name in usual if columns.get(name) != usual[name]]
    if not moved:
        found = _by_position(placement, positions, named=header.columns)
        if 2 * len(header.columns) < len(usual):  # so few names say nothing of the others
            return found
        return replace(found, notices=_gaps(layout, header, found.body))
    if 2 * len(moved) > len(usual) or layout.unmet(columns):
        return _by_names_alone(file, layout, header, placement, positions)
    body = Body(placement.first_line, placement.width + placement.shift, columns, header.row)
    return _rearranged(layout, header, body, placement.rows)


def _by_position(
    placement: Placement, positions: Positions, named: Mapping[str, int] | None = None
) -> LoanColumns:
    named = named or {}
    # A file that has lost its first column lacks the field that was there.
    unnamed = {n: at for n, at in positions.items() if n not in named and at + placement.shift > 0}
    body = placement.body(unnamed)
    body = replace(body, columns={**body.columns, **named})
    others = [place for place in placement.added_places() if place not in body.columns.values()]
    return LoanColumns(body, placement.rows, others, placement)


def _misnamed(
    layout: RecordFormat, header: NamedHeader, placement: Placement, positions: Positions
) -> list[str]:
    """The fields whose name stands over something else, while they are in their usual position."""
    return [
        name
        for name, column in header.malformed_rows.items()
        if name in placement.columns(positions)
        and column < placement.edition + placement.shift
        and positions[name] - 1 + placement.shift not in header.columns.values()
        and (cells := filled(placement.values(positions[name])))
        and cells_fit(layout.fields[name].cells, cells)
    ] or [name for name in header.malformed_rows if name == layout.id_field]


def _despite_header(
    layout: RecordFormat,
    header: NamedHeader,
    placement: Placement,
    positions: Positions,
    misnamed: Sequence[str],
) -> LoanColumns:
    """A header may be another edition's, or be one column out, which shows in the id's name."""
    column = header.malformed_rows[misnamed[0]]
    malformed = notices.HEADER_DOES_NOT_FIT(
        column=column + 1, name=header.row[column], layout=layout.title
    )
    id_column = {**header.columns, **header.malformed_rows}.get(layout.id_field)
    if id_column not in (None, placement.columns(positions)[layout.id_field]):
        placement = replace(placement, header=None)
    return replace(_by_position(placement, positions), notices=[malformed])


def _unnamed_in_place(
    layout: RecordFormat, header: NamedHeader, placement: Placement, usual: Mapping[str, int]
) -> dict[str, int]:
    """The fields that the header does not name, and whose position it gives no cause to doubt.

    It does if it names that column as something else, or if a neighbouring field has moved.
    """
    fields = (*layout.fields.values(), *layout.unread)
    known = {place for field in fields for place in field.places(header.row)}
    is_in_place = {
        usual[name]: column == usual[name]
        for name, column in header.columns.items()
        if name in usual and column < placement.edition + placement.shift
    }

    def is_trusted(column: int) -> bool:
        before = max((other for other in is_in_place if other < column), default=-1)
        after = min((other for other in is_in_place if other > column), default=-1)
        neighbours_stayed = is_in_place.get(before, True) and is_in_place.get(after, True)
        return column >= 0 and neighbours_stayed and column not in known

    return {
        name: column
        for name, column in usual.items()
        if name not in header.columns and (name == layout.id_field or is_trusted(column))
    }


def _by_names_alone(
    file: InputTable,
    layout: RecordFormat,
    header: NamedHeader,
    placement: Placement,
    positions: Positions,
) -> LoanColumns | None:
    """For rows that fit a layout under a header that says otherwise."""
    if by_names := _by_names(file, layout):
        return by_names
    if layout.id_field not in header.columns:
        placement.body(positions)  # refuses ratios that were moved under a header of odd names
    missing = "its header puts columns in other places, under too few of the publisher's names"
    file.near_misses.append(NearMiss(layout.title, 0.3, missing))
    return None


def _by_names(file: InputTable, layout: RecordFormat) -> LoanColumns | None:
    head = layout.head_of(file.grid)
    header = named_header(head, layout.fields, {})
    if not header or not _is_publishers(layout, header, head):
        if miss := miss_by_position(layout, file.grid):
            file.near_misses.append(miss)
        return None
    if _is_tape(file, header):
        return None
    # The map says how to read a column that it names.
    mapped = {abbreviated(title) for title in file.map.columns.values()}
    malformed_rows = {
        n: at
        for n, at in header.malformed_rows.items()
        if abbreviated(header.row[at]) not in mapped
    }
    if malformed_rows or layout.unmet(header.columns):
        file.near_misses.append(
            miss_by_names(layout, replace(header, malformed_rows=malformed_rows), head)
        )
        return None
    body = file.grid.under(header.row, {n: header.row[at] for n, at in header.columns.items()})
    rows = [row for row in head if row.line > header.row.line]
    return _rearranged(layout, header, body, rows)


def _is_publishers(layout: RecordFormat, header: NamedHeader, head: Sequence[Row]) -> bool:
    """A lender's tape has many of the same names, so the ids or rarer names must show it."""
    own_titles, column = header.count_of(layout.own_titles), header.columns.get(layout.id_field)
    if column is None or not any(row[column] for row in head if row.line > header.row.line):
        has_most_names = 2 * len(header.columns) > len(layout.positions)
        return own_titles >= _OWN_TITLES_NEEDED and has_most_names
    return layout.has_own_ids or own_titles >= _OWN_TITLES_NEEDED


def _is_tape(file: InputTable, header: NamedHeader) -> bool:
    return (
        file.map.describes_tapes
        or header.count_of(_TAPE_TITLES) > 0
        or not tape_mapping.lacking(file, header.row, loan_tape.REQUIRED)
        or not tape_mapping.lacking(file, header.row, history_tape.REQUIRED)
    )


def _rearranged(
    layout: RecordFormat, header: NamedHeader, body: Body, rows: Sequence[Row]
) -> LoanColumns:
    remarks = [notices.READ_BY_NAMES(layout=layout.title), *_gaps(layout, header, body)]
    unread = {place for field in layout.unread for place in field.places(header.row)}
    others = [
        place
        for place, title in enumerate(header.row.cells)
        if title and place not in body.columns.values() and place not in unread
    ]
    return LoanColumns(body, rows, others, None, remarks)


def _gaps(layout: RecordFormat, header: NamedHeader, body: Body) -> list[Notice]:
    """Notices of the fields that a header does not name."""
    gaps = []
    if lacking := [
        layout.fields[name].title for name in layout.positions if name not in body.columns
    ]:
        gaps.append(notices.HEADER_LACKS_FIELDS(fields=lacking))
    if unnamed := [
        f"{header.row[body.columns[name]]!r} as {layout.fields[name].title}"
        for name in layout.positions
        if name in body.columns and name not in header.columns
    ]:
        gaps.append(notices.READ_BY_POSITION(columns=unnamed))
    return gaps
