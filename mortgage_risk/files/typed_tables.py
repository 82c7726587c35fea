"""A table whose cells have types, seen as text."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, islice

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.batch_sizes import BATCH_ROWS
from mortgage_risk.files.grid import HEAD_ROWS, SPACES, Batch, Body, Grid, Row, T
from mortgage_risk.files.non_data_rows import Texts
from mortgage_risk.files.size_limits import SizeLimit
from mortgage_risk.files.text_blocks import MAX_LINE_BYTES


class FrameGrid(Grid):
    """A table whose cells have types. Its column names, if it has any, are row 0."""

    row_word = "row"

    def __init__(
        self,
        path: str,
        frame: pl.DataFrame | pl.LazyFrame,
        named: bool,
        size_limit: SizeLimit | None = None,
    ) -> None:
        super().__init__(path)
        self._size_limit = size_limit
        kinds = frame.collect_schema().values()
        scalar = [n for n, kind in enumerate(kinds) if not kind.is_nested() and kind != pl.Binary]
        self._frame = frame.lazy().select(pl.nth(scalar))
        start = self._as_text(self._frame.head(10 * HEAD_ROWS).collect(), first_line=1)
        rows = enumerate(chain([start.columns if named else ()], start.iter_rows(buffer_size=64)))
        trimmed = (
            Row(line, tuple((cell or "").strip(SPACES) for cell in cells), line)
            for line, cells in rows
        )
        self.head = list(islice((row for row in trimmed if any(row.cells)), HEAD_ROWS))

    def _prepared(self, body: Body, prepare: Callable[[Batch], T]) -> Iterator[T]:
        wanted = {name: pl.nth(place) for name, place in body.columns.items()}
        with parquet_damage_reported(self.path):  # the only kind that is read this late
            row_count = self._frame.select(pl.len()).collect().item()
        for start in range(max(body.first_line - 1, 0), row_count, BATCH_ROWS):
            line = pl.int_range(pl.len(), dtype=pl.Int64) + start + 1
            with parquet_damage_reported(self.path):
                typed = self._frame.slice(start, BATCH_ROWS).select(**wanted).collect()
                cells = self._as_text(typed, start + 1).select(line.alias("line"), pl.all())
            yield prepare(Batch(cells, self._whole_rows))

    def _as_text(self, cells: pl.DataFrame, first_line: int) -> pl.DataFrame:
        """Rows share a repeated text until now, so it is measured before each takes a copy."""
        lengths = [
            (column.str if column.dtype == pl.String else column.cat).len_bytes().cast(pl.Int64)
            for column in cells
            if column.dtype in (pl.String, pl.Categorical, pl.Enum)
        ]
        sizes = pl.DataFrame(lengths).sum_horizontal() if lengths else pl.Series([0])
        if (too_long := (sizes > MAX_LINE_BYTES).arg_true()).len():
            cause = f"the row is longer than {MAX_LINE_BYTES:,} bytes."
            raise self.error(first_line + too_long[0], cause)
        if self._size_limit:
            self._size_limit.check(self.path, int(sizes.sum()))
        return cells.cast(pl.String)

    def _whole_rows(self, lines: pl.Series, pattern: str) -> dict[int, Texts]:
        first, last = lines[0], lines[-1]
        texts = pl.all().gather(lines - first).cast(pl.String).str.strip_chars(SPACES).fill_null("")
        with parquet_damage_reported(self.path):
            rows = self._frame.slice(first - 1, last - first + 1).select(texts).collect()
        matches = rows.select(pl.any_horizontal(pl.all().str.contains(pattern))).to_series()
        return dict(zip(lines.filter(matches), rows.filter(matches).iter_rows(), strict=True))


def damaged(path: str, kind: str, error: BaseException) -> InputError:
    cause = str(error).strip().split("\n")[0]
    return InputError(f"{path}: the {kind} is damaged or incomplete ({cause}). Copy it again.")


@contextmanager
def parquet_damage_reported(path: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(path, "Parquet file", error) from None
