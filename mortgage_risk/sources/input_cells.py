"""The cells of an input file, read with its map, and the US states that they may name."""

from typing import Self

import polars as pl

from mortgage_risk.files import fixed_width
from mortgage_risk.files.cell_parsing import MISSING, Cells, as_key
from mortgage_risk.files.grid import Body, simplified
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES

STATE_CODES = {
    spelling: code
    for code, (fips, name) in {**STATES, **TERRITORIES}.items()
    for spelling in (code.lower(), str(int(fips)), simplified(name))
}


class InputCells(Cells):
    def __init__(self, file: InputTable, body: Body, frame: pl.DataFrame) -> None:
        super().__init__(file.grid, body, frame, file.map.formats, file.map_name)
        self.file = file

    @classmethod
    def of(cls, file: InputTable, body: Body) -> Self:
        return cls(file, body, file.grid.rows(body))

    @classmethod
    def of_fixed_width(
        cls, file: InputTable, lines: pl.DataFrame, spans: fixed_width.Spans
    ) -> Self:
        return cls(file, fixed_width.body_of(spans), fixed_width.cut(lines, spans))

    def _is_publishers(self, name: str) -> bool:
        return name not in self.file.map.columns and name not in self.file.map.constants

    def state(self, name: str) -> pl.Series:
        """Postal codes, from codes, names or FIPS numbers. Cleaning counts the unknown ones."""

        def code(text: str) -> str | None:
            return STATE_CODES.get(as_key(text), None if text.lower() in MISSING else text)

        return self.convert(name, code, pl.String(), "")

    def known_state(self, name: str) -> pl.Series:
        """For reference files, where a misspelt state would quietly lose its figures."""
        states = self.require(name, self.state(name))
        self.refuse(name, ~states.is_in([*STATES, *TERRITORIES]), "which is not a state")
        return states
