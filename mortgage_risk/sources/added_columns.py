"""Columns that a user added to a publisher's layout: each is mapped, or is named as unused."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from mortgage_risk.errors import suggestion
from mortgage_risk.files.grid import Body, simplified
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.publisher_columns import LoanColumns
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tapes import loan_tape, tape_mapping
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

_PREFIX = "added "  # keeps a user's column apart from the publisher's field that it replaces


class AddedColumns:
    """Reads what the map names in a publisher's loan file, by the rules of the loan tape."""

    def __init__(self, file: InputTable, found: LoanColumns) -> None:
        layout = found.body
        file.note(*found.notices)
        self._file = _with_usable_map(file, layout.columns)
        self._is_in_order = found.placement is not None
        places = {name: _place_of(self._file, layout, name) for name in self._file.map.columns}
        self._added = replace(layout, columns=places)
        prefixed = {_PREFIX + name: place for name, place in places.items()}
        self.body: Body = replace(layout, columns={**layout.columns, **prefixed})
        if unused := unused_names(found, places.values()):
            file.note(notices.ADDED_COLUMNS_NOT_MAPPED(columns=unused, map=file.map_name))

    def loan_cells(self) -> InputCells:
        """The rows of a file of loans. One that was rearranged may repeat a loan in each month."""
        if self._is_in_order:
            return InputCells.of(self._file, self.body)
        fields, row_count, batches = list(self.body.columns), 0, [self.body.empty()]
        for batch in self._file.grid.batches(self.body):
            row_count += batch.height
            batches.append(batch.unique(fields, keep="first", maintain_order=True))
        rows = pl.concat(batches, how="diagonal").unique(fields, keep="first", maintain_order=True)
        if repeats := row_count - rows.height:
            self._file.note(notices.REPEATED_ROWS(count=repeats))
        return InputCells(self._file, self.body, rows)

    def values(self, rows: pl.DataFrame) -> dict[str, pl.Series]:
        """The mapped columns and the constants, for rows that were read with `body`."""
        texts = rows.select("line", **{name: _PREFIX + name for name in self._added.columns})
        return loan_tape.values_of(tape_mapping.mapped(InputCells(self._file, self._added, texts)))


def note_unused(file: InputTable, found: LoanColumns) -> None:
    """Note the added columns of a publisher's monthly history, which takes in none of them."""
    file.note(*found.notices)
    if unused := unused_names(found):
        file.note(notices.COLUMNS_NOT_USED(columns=unused))
    if (file.map.columns or file.map.constants) and not file.has_folder_map:
        file.note(notices.MAP_NOT_USED_IN_HISTORY(map=file.map_name))


def _with_usable_map(file: InputTable, layout_fields: Collection[str]) -> InputTable:
    """The file without the parts of its map that would overwrite what the publisher says."""
    if "loan_id" in file.map.columns:
        file.note(notices.MAP_OF_TAPE_NOT_USED(map=file.map_name))
        return replace(file, map=MapFile())
    file = file.with_map_for(loan_tape.FIELDS)
    if file.map.columns or file.map.constants:
        tape_mapping.check_map(file, loan_tape.FIELDS, loan_tape.NUMERIC)
    published = {*layout_fields, "origination_date", "segment", "credit_score"}
    if overruled := [name for name in file.map.constants if name in published]:
        file.note(notices.CONSTANT_NOT_USED(fields=overruled, map=file.map_name))
    constants = {name: v for name, v in file.map.constants.items() if name not in published}
    return replace(file, map=file.map.model_copy(update={"constants": constants}))


def _place_of(file: InputTable, body: Body, ours: str) -> int:
    """A column is given by its name in the header, or else as `field 33`."""
    theirs, header = file.map.columns[ours], body.header
    if header and (named := file.grid.under(header, {ours: theirs}).columns):
        return named[ours]
    for place in range(body.width):
        if simplified(theirs) == f"field{place + 1}":
            return place
    advice = (
        suggestion(theirs, filter(None, header.cells))
        if header
        else 'It has no header, so give the column\'s position, like "field 33".'
    )
    raise file.grid.error(
        header.line if header else body.first_line,
        f"has no column {theirs!r}, which {file.map_name} gives for {ours}. {advice}"
        + file.how_to_leave_folder_map,
    )


def unused_names(found: LoanColumns, used: Collection[int] = ()) -> list[str]:
    header = found.body.header
    titles = {place: header[place] if header else "" for place in found.others if place not in used}
    names = [
        title if title and not title.isdigit() else f"field {place + 1}"
        for place, title in titles.items()
        if title != SIMULATED_MARK
    ]
    return notices.distinct(names)
