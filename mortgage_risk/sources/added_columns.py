"""Columns that a user added to a publisher's layout: each is mapped, or is named as unused."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl

from mortgage_risk.errors import suggestion
from mortgage_risk.files.grid import Body, simplified
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.positional import Placement
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.sources.tapes import tape, tape_mapping
from mortgage_risk.vocabulary import SIMULATED_MARK

_PREFIX = "added "  # keeps a user's column apart from the publisher's field that it replaces


class AddedColumns:
    """Reads what the map names in a publisher's loan file, by the rules of the loan tape."""

    def __init__(self, file: InputFile, placement: Placement, positions: Mapping[str, int]) -> None:
        layout = placement.body(positions)
        self._file = _with_usable_map(file, layout.columns)
        places = {name: _place_of(self._file, placement, name) for name in self._file.map.columns}
        self._added = replace(layout, columns=places)
        prefixed = {_PREFIX + name: place for name, place in places.items()}
        self.body: Body = replace(layout, columns={**layout.columns, **prefixed})
        if unused := _unused_names(placement, places.values()):
            file.note(
                f"Added columns that are not used: {unused}. To take one in, name it under "
                f"[columns] in {file.map_name}."
            )

    def values(self, rows: pl.DataFrame) -> dict[str, pl.Series]:
        """The mapped columns and the constants, for rows that were read with `body`."""
        texts = rows.select("line", **{name: _PREFIX + name for name in self._added.columns})
        return tape.values_of(tape_mapping.mapped(InputCells(self._file, self._added, texts)))


def note_unused(file: InputFile, placement: Placement) -> None:
    """Note the added columns of a publisher's monthly history, which takes in none of them."""
    if unused := _unused_names(placement, ()):
        file.note(f"Added columns that are not used: {unused}.")
    if (file.map.columns or file.map.constants) and not file.has_folder_map:
        file.note(f"The columns and constants of {file.map_name} are NOT used in a history.")


def _with_usable_map(file: InputFile, layout_fields: Collection[str]) -> InputFile:
    """The file without the parts of its map that would overwrite what the publisher says."""
    if "loan_id" in file.map.columns:
        file.note(
            f"The columns and constants of {file.map_name} are NOT used: they describe a tape, "
            "and this file is in a publisher's layout."
        )
        return replace(file, map=MapFile())
    file = file.with_map_for(tape.FIELDS)
    if file.map.columns or file.map.constants:
        tape_mapping.check_map(file, tape.FIELDS, tape.NUMERIC)
    published = {*layout_fields, "origination_date", "segment", "credit_score"}
    if overruled := [name for name in file.map.constants if name in published]:
        file.note(
            f"The constant {', '.join(overruled)} in {file.map_name} is NOT used: the publisher's "
            "layout gives its own."
        )
    constants = {name: v for name, v in file.map.constants.items() if name not in published}
    return replace(file, map=file.map.model_copy(update={"constants": constants}))


def _place_of(file: InputFile, placement: Placement, ours: str) -> int:
    """A column is given by its name in the header, or else as `field 33`."""
    theirs, header = file.map.columns[ours], placement.header
    if header and (named := file.grid.under(header, {ours: theirs}).columns):
        return named[ours]
    for place in range(placement.width + placement.shift):
        if simplified(theirs) == f"field{place + 1}":
            return place
    advice = (
        suggestion(theirs, filter(None, header.cells))
        if header
        else 'It has no header, so give the column\'s position, like "field 33".'
    )
    raise file.grid.error(
        header.line if header else placement.first_line,
        f"has no column {theirs!r}, which {file.map_name} gives for {ours}. {advice}"
        + file.how_to_leave_folder_map,
    )


def _unused_names(placement: Placement, used: Collection[int]) -> str:
    places = (place for place in placement.added_places() if place not in used)
    names = (placement.title(place) or f"field {place + 1}" for place in places)
    return ", ".join(name for name in names if name != SIMULATED_MARK)
