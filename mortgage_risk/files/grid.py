"""A file seen as rows of text cells, whatever its format."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.non_data_rows import RowClassifier, is_row_of_sums
from mortgage_risk.files.read_errors import Fault, MalformedRow, ReadLog
from mortgage_risk.files.repeated_rows import Runs, Tidier, find_runs
from mortgage_risk.files.row_filter import RowFilter, WholeRows

T = TypeVar("T")

HEAD_ROWS = 60
_MOST_UNIT_ROWS = 3
_FEW_ROWS = 2000
_NOT_IN_NAMES = re.compile(r"[^a-z0-9]")
SPACES = " \t\n\u00a0\u202f\u200b\ufeff"


def simplified(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return _NOT_IN_NAMES.sub("", name.lower())


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Texts without the spaces around them, and null if empty."""
    text = pl.col(pl.String)
    if cells.height > _FEW_ROWS:  # searching a column at once is five times as quick as trimming
        has_spaces = text.str.join("").str.contains_any(list(SPACES))
        untidy = cells.select(has_spaces | (text == "").any())
        text = pl.selectors.by_name([column.name for column in untidy if column.item()]).as_expr()
    stripped = cells.with_columns(text.str.strip_chars(SPACES))
    return stripped.with_columns(pl.when(text != "").then(text))


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]
    last_line: int  # later than `line` if a quoted cell holds a line break

    def __hash__(self) -> int:
        return hash((self.line, self.cells[:8]))  # caches ask often, and a row can be very wide

    def __getitem__(self, index: int) -> str:
        return self.cells[index] if 0 <= index < len(self.cells) else ""

    @cached_property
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
    incidental: Collection[str] = ()  # columns that play no part in telling data from other rows
    seldom: Collection[str] = ()  # those of them that the `heads` of runs may leave out

    @property
    def telling_columns(self) -> dict[str, int]:
        return {name: at for name, at in self.columns.items() if name not in self.incidental}

    def label(self, name: str) -> str:
        index = self.columns[name]
        if self.header and self.header[index] and not self.header[index].isdigit():
            return self.header[index]
        return f"{self.place_word} {index + 1} ({name})"

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={"line": pl.Int64, **dict.fromkeys(self.columns, pl.String)})


@dataclass(frozen=True)
class Batch:
    """Some rows as they are written: each one's `line`, and the wanted cells."""

    cells: pl.DataFrame
    whole_rows: WholeRows
    malformed_rows: Mapping[int, MalformedRow] = field(
        default_factory=dict
    )  # faults, unless notes or totals


class Grid(ABC):
    """`head` holds the first rows that are not blank, for recognizing the layout."""

    head: list[Row]
    row_word = "line"

    def __init__(self, path: str) -> None:
        self.path = path
        self.read_log = ReadLog(path, self.row_word)

    @abstractmethod
    def _prepared(self, body: Body, prepare: Callable[[Batch], T]) -> Iterator[T]:
        """Each batch, put through `prepare`. One with no malformed row may be on any thread."""

    def batches(self, body: Body) -> Iterator[pl.DataFrame]:
        """The wanted cells, trimmed and null if empty, with each row's `line`.

        Blank rows are left out. So are totals, units, notes, repeats of the header and rows of
        the wrong shape, each of which goes into the `read_log`.
        """
        return self._filtered(body, lambda cells, tidied: tidied(cells))

    def runs(self, body: Body, varying: str, ignored: str) -> Iterator[Runs]:
        """The rows of `batches`, in runs that differ only in the two columns named."""
        self.read_log.counts_all = bool(self.read_log.earlier)
        return self._filtered(body, partial(find_runs, varying=varying, ignored=ignored), True)

    def _filtered(
        self, body: Body, finish: Callable[[pl.DataFrame, Tidier], T], in_runs: bool = False
    ) -> Iterator[T]:
        body, pattern = self._below_units(body)
        read_log = self.read_log
        remarks, read_log.is_filtered = read_log.for_remarks(), True
        row_filter = RowFilter(
            remarks, pattern, body.telling_columns, body.header.cells if body.header else None
        )

        def prepare(batch: Batch) -> tuple[T, list[Fault], int]:
            def tidied(cells: pl.DataFrame) -> pl.DataFrame:
                return row_filter.data_rows(trimmed(cells), batch.whole_rows)

            cells, repeats = batch.cells, []
            if batch.malformed_rows:
                cells = row_filter.data_rows(
                    trimmed(cells), batch.whole_rows, list(batch.malformed_rows)
                )
                for line in cells["line"].filter(cells["line"].is_in(list(batch.malformed_rows))):
                    read_log.add_row(line, batch.malformed_rows[line])
            if in_runs and read_log.earlier:  # a reader sees only the first row of each run
                repeats = read_log.repeats(trimmed(cells))
                for repeat in repeats:
                    cells = cells.filter(~pl.col("line").is_in(repeat.lines.implode()))
            cells = read_log.without_bad_rows(cells)
            return finish(cells, tidied), repeats, cells["line"][-1] if cells.height else 0

        for finished, repeats, last_line in self._prepared(body, prepare):
            for repeat in repeats:
                read_log.add(repeat)
            read_log.give_up_if_hopeless()
            read_log.last_line = max(read_log.last_line, last_line)
            yield finished

    def _below_units(self, body: Body) -> tuple[Body, RowClassifier]:
        """The body without any rows of units or descriptions, and what its data is like."""
        rows = [row for row in self.head if row.line >= body.first_line]
        for _ in range(_MOST_UNIT_ROWS if body.header else 0):
            if not rows or (body.header and rows[0].cells == body.header.cells):
                break
            if not RowClassifier([row.cells for row in rows[1:]]).is_units(rows[0].cells):
                break
            units = rows.pop(0)
            self.read_log.pass_over("units or descriptions", [units.line])
            body = replace(body, first_line=units.last_line + 1)
        return body, RowClassifier([row.cells for row in rows])

    def rows(self, body: Body) -> pl.DataFrame:
        """All the rows of data in one frame."""
        return pl.concat(self.rows_in_batches(body))

    def rows_in_batches(self, body: Body) -> Iterator[pl.DataFrame]:
        """The `batches` without a last row that sums them all. Only a lone batch can be empty."""
        last, remarks, batch_count = body.empty(), self.read_log.for_remarks(), 0
        for batch in self.batches(body):
            batch_count += 1
            if batch.height:
                if last.height:
                    yield last
                last = batch.select(last.columns)
        if batch_count > 1 and last.height:  # the filter has tried the sums of a single batch
            line = last["line"][-1]
            if is_row_of_sums(last.tail(1).drop(body.incidental), self._batches_above(body, line)):
                remarks.pass_over("a total", [line])
                last = last.head(-1)
                if last.is_empty():
                    return
        yield last

    def _batches_above(self, body: Body, line: int) -> Iterator[pl.DataFrame]:
        for batch in self.batches(body):
            yield batch.filter(pl.col("line") < line).drop(body.incidental)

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
