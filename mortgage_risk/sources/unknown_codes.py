"""Counts the cells of a file that hold nothing that its publisher defines."""

from dataclasses import dataclass

import polars as pl

from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable

_MOST_ODD = 0.05  # of a file's rows. Old registers have some; a misplaced column has more
_A_FEW = 3  # which are no pattern, however short the file


@dataclass
class _Tally:
    first_line: int
    first_text: str | None
    count: int = 0
    suspect: int = 0


class UnknownCodes:
    def __init__(self, file: InputTable) -> None:
        self._file = file
        self._tallies: dict[str, _Tally] = {}

    def add(self, cells: InputCells, name: str, is_odd: pl.Series, suspect: bool) -> None:
        """Many cells that are `suspect` mean that the column is not what it was taken for."""
        odd = cells.frame.select("line", name).filter(is_odd)
        if odd.height:
            tally = self._tallies.setdefault(name, _Tally(*odd.row(0)))
            tally.count += odd.height
            tally.suspect += odd.height * suspect

    def report(self, rows: int, essential: tuple[str, ...]) -> None:
        for name, tally in self._tallies.items():
            shown = "empty" if tally.first_text is None else f"'{tally.first_text[:80]}'"
            if tally.suspect > max(_MOST_ODD * rows, 0 if name in essential else _A_FEW):
                kind = "code" if name in essential else "value"
                raise self._file.grid.error(
                    tally.first_line,
                    f"{tally.count:,} of {rows:,} rows have no known {kind} for {name}. "
                    f"Here it is {shown}.",
                )
            if name in essential:
                self._file.note(notices.UNKNOWN_CODES(count=tally.count, rows=rows, field=name))
            else:
                place = f"{self._file.grid.row_word} {tally.first_line}"
                self._file.note(
                    notices.UNKNOWN_VALUES(
                        count=tally.count, rows=rows, field=name, first=shown, place=place
                    )
                )
