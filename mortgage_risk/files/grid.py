"""A file seen as rows of text cells, whatever its format."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.runs import Runs, find_runs

T = TypeVar("T")

HEAD_ROWS = 60
SPACES = " \t\n\u00a0\u202f\u200b\ufeff"


def simplified(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    text = pl.col(pl.String)
    stripped = cells.with_columns(text.str.strip_chars(SPACES))
    return stripped.with_columns(pl.when(text != "").then(text))


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]
    last_line: int  # later than `line` if a quoted cell holds a line break

    def __getitem__(self, index: int) -> str:
        return self.cells[index] if 0 <= index < len(self.cells) else ""

    @property
    def names(self) -> list[str]:
        return [simplified(cell) for cell in self.cells]


@dataclass(frozen=True)
class Body:
    """Where a file's data is: the wanted columns by position, from `first_line` on."""

    first_line: int
    width: int
    columns: Mapping[str, int]
    header: Row | None = None
    ragged: bool = False  # short rows are footnotes, not damage
    place_word: str = "field"

    def label(self, name: str) -> str:
        index = self.columns[name]
        if self.header and self.header[index] and not self.header[index].isdigit():
            return self.header[index]
        return f"{self.place_word} {index + 1} ({name})"

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={"line": pl.Int64, **dict.fromkeys(self.columns, pl.String)})

    def tidied(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Trim the cells, and drop blank rows and repeats of the header."""
        names = list(self.columns)
        keep = pl.any_horizontal(pl.col(names).is_not_null())
        if header := self.header:
            keep &= ~pl.all_horizontal(
                pl.col(name).eq_missing(header[index] or None)
                for name, index in self.columns.items()
            )
        return trimmed(cells).filter(keep)


class Grid(ABC):
    """`head` holds the first rows that are not blank, for recognizing the layout."""

    path: str
    head: list[Row]
    row_word = "line"

    @abstractmethod
    def _prepared(self, body: Body, prepare: Callable[[pl.DataFrame], T]) -> Iterator[T]:
        """Each batch of cells as they are written, put through `prepare` on any thread."""

    def batches(self, body: Body) -> Iterator[pl.DataFrame]:
        """The wanted cells, trimmed and null if empty, with each row's `line`.

        Blank rows, and repeats of the header in files that were joined end to end, are left out.
        """
        return self._prepared(body, body.tidied)

    def runs(self, body: Body, varying: str, ignored: str) -> Iterator[Runs]:
        """The rows of `batches`, in runs that differ only in the two columns named."""
        return self._prepared(body, lambda cells: find_runs(cells, body.tidied, varying, ignored))

    def rows(self, body: Body) -> pl.DataFrame:
        empty = body.empty()
        return pl.concat([empty, *(batch.select(empty.columns) for batch in self.batches(body))])

    def header_with(self, names: Collection[str]) -> Row | None:
        """The first row that has all of these column names."""
        wanted = {simplified(name) for name in names}
        return next((row for row in self.head if wanted <= set(row.names)), None)

    def under(self, header: Row, columns: Mapping[str, str], ragged: bool = False) -> Body:
        """The body below a header. `columns` maps our names to the file's, which may be absent."""
        place_of = {}
        for ours, theirs in columns.items():
            places = [i for i, cell in enumerate(header.cells) if cell == theirs and cell] or [
                i for i, name in enumerate(header.names) if name == simplified(theirs) and name
            ]
            if len(places) > 1 or (places and header.cells.count(header[places[0]]) > 1):
                raise self.error(header.line, f"two columns are named {theirs!r}. Rename one.")
            if places:
                place_of[ours] = places[0]
        width = max(index for index, cell in enumerate(header.cells) if cell) + 1
        below = [row for row in self.head if row.line > header.line]
        if all(len(row.cells) == len(header.cells) for row in below) and any(
            any(row.cells[width:]) for row in below
        ):
            width = len(header.cells)  # the last columns have no name
        return Body(header.last_line + 1, width, columns=place_of, header=header, ragged=ragged)

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.row_word} {line}: {cause}")
