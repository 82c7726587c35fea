"""Columns that a user added to a publisher's layout: each is mapped, or is named as unused."""

from collections.abc import Callable, Collection
from dataclasses import replace

import polars as pl

from mortgage_risk.files.grid import Body
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import is_detail, place_in, with_kept_columns
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.own_columns import own_columns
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
        places = {
            ours: place_in(self._file, layout, theirs, f"for {ours}")
            for ours, theirs in self._file.map.columns.items()
        }
        self._added = replace(layout, columns=places)
        prefixed = {_PREFIX + name: place for name, place in places.items()}
        body = replace(layout, columns={**layout.columns, **prefixed})
        self.body: Body = with_kept_columns(self._file, body)
        if unused := unused_names(found, self.body.columns.values()):
            file.note(notices.ADDED_COLUMNS_NOT_MAPPED(columns=unused, map=file.map_name))

    def loan_cells(self) -> InputCells:
        """The rows of a file of loans. One that was rearranged may repeat a loan in each month."""
        if self._is_in_order:
            return InputCells.of(self._file, self.body)
        # A servicer, or a kept column, may change from one month to the next.
        fields = [name for name in self.body.columns if not is_detail(name.removeprefix(_PREFIX))]
        row_count, batches = 0, [self.body.empty()]
        for batch in self._file.grid.batches(self.body):
            row_count += batch.height
            batches.append(batch.unique(fields, keep="first", maintain_order=True))
        rows = pl.concat(batches, how="diagonal").unique(fields, keep="first", maintain_order=True)
        if repeats := row_count - rows.height:
            self._file.note(notices.REPEATED_ROWS(count=repeats))
        return InputCells(self._file, self.body, rows)

    def own_columns(self, lines: pl.Series) -> Callable[[], pl.DataFrame] | None:
        return own_columns(self._file.grid, self.body, lines)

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


def unused_names(found: LoanColumns, used: Collection[int] = ()) -> list[str]:
    header = found.body.header
    titles = {place: header[place] if header else "" for place in found.others if place not in used}
    names = [
        title if title and not title.isdigit() else f"field {place + 1}"
        for place, title in titles.items()
        if title != SIMULATED_MARK
    ]
    return notices.distinct(names)
