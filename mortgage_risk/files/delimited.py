"""Delimited text, streamed in blocks.

Polars parses the lines that are known to have the right number of fields. The others go through
Python's csv module, which is slower but can say what is wrong with each. A large monthly history
is first offered to `history_scan`, which parses only the rows that start a run.
"""

import csv
import io
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from copy import copy
from functools import partial
from typing import IO, Any

import numpy as np
import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.archives import Member
from mortgage_risk.files.batch_sizes import BLOCK_BYTES, PIECE_BYTES
from mortgage_risk.files.delimiters import delimiter_and_head, field_counts, whole_rows_of
from mortgage_risk.files.grid import SPACES, Batch, Body, Grid, T
from mortgage_risk.files.prefetching import ahead, one_ahead
from mortgage_risk.files.read_errors import MalformedRow, ReadLog, RowFault
from mortgage_risk.files.repeated_rows import IrregularRowError, Runs
from mortgage_risk.files.row_filter import RowFilter
from mortgage_risk.files.text_blocks import MAX_LINE_BYTES, Block, line_blocks

_HEAD_BYTES = 1 << 18
_WHOLE = "whole row"
_BLANKS = b" \t"
_MOST_MALFORMED_ROWS = 10_000  # in a batch, so that a file of little else is soon refused
_SHORTEST_ROWS = 12  # a block whose lines have fewer bytes, on average, is mostly blank


class DelimitedGrid(Grid):
    def __init__(self, member: Member) -> None:
        super().__init__(member.path)
        self._member = member
        self._lines_read = 0  # by `_scanned_runs`, before it left the rest to the general parser
        self.first_lines = self._first_lines()
        self._delimiter, self.head = delimiter_and_head(self.first_lines)

    def _first_lines(self) -> list[str]:
        start = self._member.read(_HEAD_BYTES)
        blocks = partial(line_blocks, path=self.path)
        try:
            text = b"".join(block.text for block in blocks(io.BytesIO(start), size=_HEAD_BYTES))
        except InputError:  # the cut fell inside a character
            text = next(blocks(io.BytesIO(start), size=len(start) // 2)).text
        lines = text.replace(b"\0", b"").decode().split("\n")
        return [f"{line}\n" for line in (lines[:-2] if len(start) == _HEAD_BYTES else lines)]

    def runs(self, body: Body, varying: str, ignored: str) -> Iterator[Runs]:
        """The runs, from the compiled scan while rows are regular and then the general parser."""
        rest = copy(self)
        if (
            varying in body.columns
            and not self.read_log.bad_rows
            and self._member.size > BLOCK_BYTES
        ):
            self.read_log.counts_all = False
            try:
                for runs in self._scanned_runs(body, varying, ignored):
                    self.read_log.give_up_if_hopeless()
                    self.read_log.last_line = max(self.read_log.last_line, runs.last_line)
                    rest._lines_read = runs.last_line
                    yield runs
            except IrregularRowError:
                pass
            else:
                self.read_log.is_filtered = True
                return
        yield from Grid.runs(rest, body, varying, ignored)

    def _scanned_runs(self, body: Body, varying: str, ignored: str) -> Iterator[Runs]:
        """The compiled scan's batches, up to the first that has a row which is not plain data.

        What is wrong with any other row, or with the text, is for the general parser to say.
        """
        from mortgage_risk.files.history_scan.scanner import scan_runs

        body, pattern = self._below_units(body)
        header = body.header.cells if body.header else None
        row_filter = RowFilter(
            ReadLog(self.path, self.row_word), pattern, body.telling_columns, header
        )
        try:
            with self._member.open() as stream:
                size = min(PIECE_BYTES, BLOCK_BYTES)
                blocks = self._blocks(stream, body.first_line, self._blanks, size)
                batches = scan_runs(blocks, self._delimiter, body, varying, ignored, BLOCK_BYTES)
                with closing(one_ahead(batches)) as made:
                    for runs, whole_heads in made:
                        data = row_filter.data_rows(
                            runs.heads, whole_rows_of(self._delimiter, whole_heads.frame)
                        )
                        if data.height < runs.heads.height:
                            raise IrregularRowError
                        yield runs
        except InputError:
            raise IrregularRowError from None

    def _prepared(self, body: Body, prepare: Callable[[Batch], T]) -> Iterator[T]:
        def begin(block: Block) -> tuple[Block, list[T] | tuple[pl.DataFrame, Block] | None]:
            """What any thread can do: all of a regular block, or its regular lines."""
            parsed = self._parse_regular(block, body)
            if parsed is None:
                return block.without_blank_lines(self._blanks), None
            cells, others = parsed
            if others.text:
                return block, parsed
            return block, [prepare(Batch(cells, whole_rows_of(self._delimiter, block.frame)))]

        with self._member.open() as stream:
            first_line = max(body.first_line, self._lines_read + 1)
            blocks = self._blocks(stream, first_line, self._blanks, BLOCK_BYTES)
            attempts = (attempt for _, attempt in ahead(begin, blocks))
            later_blocks = (block for block, _ in attempts)
            for block, begun in attempts:
                if begun is None:
                    yield from map(prepare, self._parse_any(block, later_blocks, body))
                elif isinstance(begun, list):
                    yield from begun
                else:
                    cells, others = begun
                    (rest,) = self._parse_any(others, iter(()), body)
                    cells = pl.concat([cells, rest.cells]).sort("line")
                    yield prepare(
                        Batch(
                            cells, whole_rows_of(self._delimiter, block.frame), rest.malformed_rows
                        )
                    )

    def lines(self, first_line: int) -> Iterator[pl.DataFrame]:
        """The `text` of each `line` that is not blank, for layouts of fixed width.

        Rows that are set aside are among them, so that a trailer's count still holds. `Cells`
        leaves them out.
        """
        with self._member.open() as stream:
            for block in self._blocks(stream, first_line, _BLANKS, BLOCK_BYTES):
                self.read_log.give_up_if_hopeless()
                texts = block.frame().with_columns(pl.col("text").str.strip_chars_end())
                texts = texts.filter(pl.col("text") != "")
                self.read_log.last_line = max([self.read_log.last_line, *texts["line"].tail(1)])
                yield texts

    @property
    def _blanks(self) -> bytes:
        return _BLANKS + self._delimiter.encode()

    def _blocks(
        self, stream: IO[bytes], first_line: int, blanks: bytes, size: int
    ) -> Iterator[Block]:
        """The blocks from `first_line` on."""
        for block in line_blocks(stream, self.path, size):
            text, line = block.text, int(block.lines[0])
            if (place := text.find(b"\0")) >= 0:
                raise self.error(
                    line + text.count(b"\n", 0, place),
                    "holds zero bytes, so the file is damaged. Download or copy it again.",
                )
            if line < first_line:
                skipped = min(first_line - line, len(block.lines))
                block = Block(text.split(b"\n", skipped)[-1], block.lines[skipped:])
            if len(block.text) < _SHORTEST_ROWS * len(block.lines):
                block = block.without_blank_lines(blanks)
            if block.text:
                yield block

    def _parse_regular(self, block: Block, body: Body) -> tuple[pl.DataFrame, Block] | None:
        """The cells of the lines that fit the body, and the other lines. None if unsure."""
        widths = field_counts(block.text, self._delimiter)
        if widths is None or widths.max() < body.width:
            return None
        width = int(np.bincount(widths[widths >= body.width]).argmax())
        fits = widths == width
        regular = block.only(fits)
        surplus = range(body.width, width)
        places = sorted({*body.columns.values(), *surplus})
        if not places or places[-1] >= width or width == 1:
            return None
        cells = pl.read_csv(
            regular.text,
            has_header=False,
            separator=self._delimiter,
            quote_char='"' if b'"' in regular.text else None,
            infer_schema=False,
            columns=places,
        )
        by_place = dict(zip(places, cells.iter_columns(), strict=True))
        if cells.height != len(regular.lines) or any(by_place[i].count() for i in surplus):
            return None
        wanted = {name: by_place[place] for name, place in body.columns.items()}
        others = Block(b"", range(0)) if regular is block else block.only(~fits)
        cells = pl.DataFrame({"line": regular.numbers, **wanted})
        others = others.without_blank_lines(self._blanks)
        return (cells, others) if len(others.lines) < _MOST_MALFORMED_ROWS else None

    def _parse_any(
        self, block: Block, later_blocks: Iterator[Block], body: Body
    ) -> Iterator[Batch]:
        waiting = deque(block.frame().iter_rows())
        row_lines: list[str] = []
        row_bytes = 0

        def feed() -> Iterator[str]:  # a quoted cell may run on into the next block
            nonlocal row_bytes
            while waiting:
                row_lines.append(waiting.popleft()[1] + "\n")
                row_bytes += len(row_lines[-1].encode())
                if row_bytes > MAX_LINE_BYTES + 1:
                    cause = f"a quoted cell is not closed within {MAX_LINE_BYTES:,} bytes"
                    raise self.error(line, f"{cause}, which is the most that a row may have.")
                yield row_lines[-1]
                while not waiting and (later := next(later_blocks, None)):
                    waiting.extend(later.frame().iter_rows())

        reader = csv.reader(feed(), delimiter=self._delimiter, skipinitialspace=True, strict=True)
        rows, malformed_rows = [], {}
        while waiting:
            line, row_bytes = waiting[0][0], 0
            row_lines.clear()
            try:
                cells = next(reader)
            except csv.Error as error:
                cause = f"a quoted cell is not closed properly ({error})."
                if len(row_lines) > 1:  # it is not known where the next row starts
                    raise self.error(line, cause) from None
                kind = RowFault.STRAY_QUOTE if waiting else RowFault.CUT_SHORT
                self.read_log.add_row(line, MalformedRow(kind, cause))
                continue
            malformed = f"has {len(cells)} fields where {body.width} are expected."
            if any(cell.strip(SPACES) for cell in cells[body.width :]):
                cause = "Two rows may have run together, or a cell holds a bare"
                malformed_rows[line] = MalformedRow(
                    RowFault.TOO_LONG, f"{malformed} {cause} {self._delimiter!r}."
                )
            elif len(cells) < body.width and not body.ragged:
                cause = "The row is cut short, or is not a row of data."
                malformed_rows[line] = MalformedRow(RowFault.CUT_SHORT, f"{malformed} {cause}")
            wanted = (cells[place] if place < len(cells) else "" for place in body.columns.values())
            rows.append((line, *wanted, "".join(row_lines)))
            if len(malformed_rows) == _MOST_MALFORMED_ROWS:
                yield self._batch(rows, malformed_rows, body)
                rows, malformed_rows = [], {}
        yield self._batch(rows, malformed_rows, body)

    def _batch(
        self, rows: list[tuple[Any, ...]], malformed_rows: dict[int, MalformedRow], body: Body
    ) -> Batch:
        schema = {**body.empty().schema, _WHOLE: pl.String()}
        frame = pl.DataFrame(rows, schema=schema, orient="row")
        whole_rows = whole_rows_of(self._delimiter, lambda: frame.select("line", text=_WHOLE))
        return Batch(frame.drop(_WHOLE), whole_rows, malformed_rows)
