"""Delimited text, streamed in blocks.

Polars parses a block once every line of it is known to have the right number of fields. Any
other block goes through Python's csv module, which is slower but can name the line at fault.
"""

import csv
import io
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np
import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.archives import Member
from mortgage_risk.files.decoding import line_blocks
from mortgage_risk.files.field_counts import field_counts
from mortgage_risk.files.grid import HEAD_ROWS, SPACES, Body, Grid, Row, T
from mortgage_risk.files.lookahead import ahead

BLOCK_BYTES = 24 << 20
_HEAD_BYTES = 1 << 18
_DELIMITERS = "|\t;,"


class DelimitedGrid(Grid):
    def __init__(self, member: Member) -> None:
        self.path = member.path
        self._member = member
        self.first_lines = self._first_lines()
        heads = {delimiter: _head(self.first_lines, delimiter) for delimiter in _DELIMITERS}
        self._delimiter = max(heads, key=lambda delimiter: _regularity(heads[delimiter]))
        self.head = heads[self._delimiter]

    def _first_lines(self) -> list[str]:
        with self._member.open() as stream:
            start = stream.read(_HEAD_BYTES)
        try:
            text = b"".join(
                block for _, block in line_blocks(io.BytesIO(start), self.path, _HEAD_BYTES)
            )
        except InputError:  # the cut fell inside a character
            text = next(line_blocks(io.BytesIO(start), self.path, len(start) // 2), (1, b""))[1]
        lines = text.replace(b"\0", b"").decode().split("\n")
        return [f"{line}\n" for line in (lines[:-2] if len(start) == _HEAD_BYTES else lines)]

    def _prepared(self, body: Body, prepare: Callable[[pl.DataFrame], T]) -> Iterator[T]:
        def if_regular(line: int, block: bytes) -> T | None:
            cells = self._parse_regular(block, line, body)
            return None if cells is None else prepare(cells)

        with self._member.open() as stream:
            blocks = self._blocks(stream, body.first_line)
            attempts = ahead(lambda numbered: if_regular(*numbered), blocks)
            later_blocks = (numbered for numbered, _ in attempts)
            for (line, block), batch in attempts:
                if batch is None:
                    yield prepare(self._parse_any(block, line, later_blocks, body))
                else:
                    yield batch

    def lines(self, first_line: int) -> Iterator[pl.DataFrame]:
        """The `text` of each `line` that is not blank, for layouts of fixed width."""
        with self._member.open() as stream:
            for line, block in self._blocks(stream, first_line):
                texts = pl.Series("text", [block.decode()]).str.split("\n").explode()
                numbered = texts.str.strip_chars_end().to_frame().with_row_index("line", line)
                yield numbered.filter(pl.col("text") != "").cast({"line": pl.Int64})

    def _blocks(self, stream: IO[bytes], first_line: int) -> Iterator[tuple[int, bytes]]:
        """The blocks from `first_line` on, each with the number of its own first line."""
        for line, block in line_blocks(stream, self.path, BLOCK_BYTES):
            if (place := block.find(b"\0")) >= 0:
                raise self.error(
                    line + block.count(b"\n", 0, place),
                    "holds zero bytes, so the file is damaged. Download or copy it again.",
                )
            start = 0
            while line < first_line and start < len(block):
                start, line = block.index(b"\n", start) + 1, line + 1
            if start < len(block):
                yield line, block[start:]

    def _parse_regular(self, block: bytes, line: int, body: Body) -> pl.DataFrame | None:
        """Parse a block with Polars, or give None if its lines do not all fit the body."""
        widths = field_counts(block, self._delimiter)
        if widths is None or widths[0] < body.width or (widths != widths[0]).any():
            return None
        surplus = range(body.width, int(widths[0]))
        places = sorted({*body.columns.values(), *surplus})
        cells = pl.read_csv(
            block,
            has_header=False,
            separator=self._delimiter,
            quote_char='"' if b'"' in block else None,
            infer_schema=False,
            columns=places,
        )
        by_place = dict(zip(places, cells.iter_columns(), strict=True))
        if cells.height != len(widths) or any(by_place[i].is_not_null().any() for i in surplus):
            return None
        return pl.DataFrame(
            {
                "line": np.arange(line, line + len(widths), dtype=np.int64),
                **{name: by_place[place] for name, place in body.columns.items()},
            }
        )

    def _parse_any(
        self, block: bytes, line: int, later_blocks: Iterator[tuple[int, bytes]], body: Body
    ) -> pl.DataFrame:
        waiting = deque(_lines(block))

        def feed() -> Iterator[str]:  # a quoted cell may run on into the next block
            while waiting:
                yield waiting.popleft()
                if not waiting:
                    waiting.extend(_lines(next(later_blocks, (0, b""))[1]))

        reader = csv.reader(feed(), delimiter=self._delimiter, skipinitialspace=True, strict=True)
        rows = []
        while waiting:
            here = line + reader.line_num
            try:
                cells = next(reader)
            except csv.Error as error:
                raise self.error(here, f"a quoted cell is not closed properly ({error}).") from None
            if self._has_data(cells, here, body):
                cells += [""] * (body.width - len(cells))
                rows.append((here, *(cells[place] for place in body.columns.values())))
        return pl.DataFrame(rows, schema=body.empty().schema, orient="row")

    def _has_data(self, cells: list[str], line: int, body: Body) -> bool:
        trimmed = tuple(cell.strip(SPACES) for cell in cells)
        if not any(trimmed) or (body.header and trimmed == body.header.cells):
            return False
        if len(cells) < body.width and not body.ragged:
            cause = "The row is cut short, or is not a row of data."
        elif any(trimmed[body.width :]):
            cause = f"Two rows may have run together, or a cell holds a bare {self._delimiter!r}."
        else:
            return True
        raise self.error(line, f"has {len(cells)} fields where {body.width} are expected. {cause}")


def _lines(block: bytes) -> list[str]:
    return [f"{line}\n" for line in block.decode().split("\n")[:-1]]


def _head(lines: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            trimmed = tuple(cell.strip(SPACES) for cell in cells)
            if any(trimmed):
                rows.append(Row(line, trimmed, reader.line_num))
            if len(rows) == HEAD_ROWS:
                break
            line = reader.line_num + 1
    except csv.Error:
        pass  # if the rows so far are recognized, reading the body reports the fault
    return rows


def _regularity(rows: list[Row]) -> int:
    """Separators in the rows of the commonest width: highest for the true delimiter."""
    widths = Counter(len(row.cells) for row in rows)
    return max((count * (width - 1) for width, count in widths.items()), default=0)
