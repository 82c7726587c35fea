"""Finds the runs in delimited text without parsing it, so that only their first rows are parsed.

Importing this module loads Numba, which is worth its half second only for a large file.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.files.grid import Body, trimmed
from mortgage_risk.files.history_scan.row_loop import (
    LONGEST_KEY,
    SLOTS,
    Octets,
    chosen_cells,
    scan_rows,
)
from mortgage_risk.files.history_scan.vector_operations import VECTOR_BYTES
from mortgage_risk.files.repeated_rows import IrregularRowError, Runs
from mortgage_risk.files.text_blocks import Block

_ROW_BYTES = 24  # about what is held of a row that starts no run


@dataclass(frozen=True)
class _Scanned:
    """What is kept of a block. The arrays have a value for each row."""

    lines: NDArray[np.int64]
    head_sizes: NDArray[np.int16]  # in bytes, and 0 if the row starts no run
    codes: NDArray[np.int16]
    whole_heads: bytes
    head_cells: bytes
    ignored_text: Octets
    ignored_sizes: NDArray[np.int16]

    @property
    def held_bytes(self) -> int:
        return _ROW_BYTES * len(self.lines) + len(self.whole_heads)


def scan_runs(
    blocks: Iterator[Block], delimiter: str, body: Body, varying: str, ignored: str, size: int
) -> Iterator[tuple[Runs, Block]]:
    """Batches of about `size` bytes in memory, each with the whole rows that start its runs.

    The runs are those of `find_runs`, but that each block starts one and no row is filtered out.
    """
    scanner = _Scanner(delimiter, body, varying, ignored)
    waiting: list[_Scanned] = []
    held_bytes = 0
    for block in blocks:
        if scanned := scanner.scan(block):
            waiting.append(scanned)
            held_bytes += scanned.held_bytes
        if held_bytes >= size:
            yield scanner.batch(waiting)
            waiting, held_bytes = [], 0
    if waiting:
        yield scanner.batch(waiting)


class _Scanner:
    def __init__(self, delimiter: str, body: Body, varying: str, ignored: str) -> None:
        self._delimiter, self._body = delimiter, body
        self._varying, self._ignored = varying, ignored
        self._usual = {name: at for name, at in body.columns.items() if name not in body.seldom}
        self._places = sorted(set(self._usual.values()))
        self._wanted = _stretches(self._places)
        self._steady = _stretches(
            {place for name, place in body.columns.items() if name not in (varying, ignored)}
        )
        self._slots = np.full(SLOTS, -1, np.int16)
        self._keys = np.zeros((SLOTS // 2, LONGEST_KEY // 8), np.int64)
        self._key_count = 0
        self._room = np.zeros((4, 0), np.uint8)

    def scan(self, block: Block) -> _Scanned | None:
        """What is kept of the block, or None if all of its lines are blank."""
        if b'"' in block.text:
            raise IrregularRowError
        slots = self._slots.copy()
        try:
            return self._scan(block)
        except IrregularRowError:
            # Blank lines may be the cause. The keys that this try added are beyond `_key_count`,
            # so only their slots have to be freed.
            self._slots = slots
            filled = block.without_blank_lines(b" \t" + self._delimiter.encode())
            return self._scan(filled) if filled.text else None

    def _scan(self, block: Block) -> _Scanned:
        size, rows, places = len(block.text), len(block.lines), self._body.columns
        if size + VECTOR_BYTES > self._room.shape[1]:
            self._room = np.zeros((4, 2 * size + VECTOR_BYTES), np.uint8)
        text, whole_heads, head_cells, ignored_text = self._room
        text[:size] = np.frombuffer(block.text, np.uint8)
        head_sizes = np.zeros(rows, np.int16)
        codes, ignored_sizes = np.empty((2, rows), np.int16)
        fits, key_count, whole_bytes, cell_bytes, ignored_bytes = scan_rows(
            text=text,
            delimiter=ord(self._delimiter),
            width=self._body.width,
            wanted=self._wanted,
            steady=self._steady,
            varying=places[self._varying],
            # The scan always copies a field. Without an ignored one, that copy goes unused.
            ignored=places.get(self._ignored, places[self._varying]),
            slots=self._slots,
            keys=self._keys,
            key_count=self._key_count,
            head_sizes=head_sizes,
            codes=codes,
            whole_heads=whole_heads,
            head_cells=head_cells,
            ignored_text=ignored_text,
            ignored_sizes=ignored_sizes,
        )
        if not fits:
            raise IrregularRowError
        self._key_count = key_count
        return _Scanned(
            lines=block.numbers,
            head_sizes=head_sizes,
            codes=codes,
            whole_heads=whole_heads[:whole_bytes].tobytes(),
            head_cells=head_cells[:cell_bytes].tobytes(),
            ignored_text=ignored_text[: ignored_bytes + VECTOR_BYTES].copy(),
            ignored_sizes=ignored_sizes,
        )

    def batch(self, blocks: list[_Scanned]) -> tuple[Runs, Block]:
        lines = np.concatenate([block.lines for block in blocks])
        codes = np.concatenate([block.codes for block in blocks])
        sizes = np.concatenate([block.head_sizes for block in blocks])
        starts = np.flatnonzero(sizes > 0)
        keys = self._keys[: self._key_count].view(f"S{LONGEST_KEY}").ravel()
        texts = pl.Series([key.decode() for key in keys], dtype=pl.String)
        self._slots[:], self._key_count = -1, 0
        # Codes are given in order, so the highest so far rises at each one's first row.
        examples = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(texts)))
        head_cells = Block(b"".join(block.head_cells for block in blocks), lines[starts])
        heads = self._cells(head_cells, self._places, self._usual)

        def rest_of(rows: NDArray[np.integer]) -> pl.DataFrame:
            rest = {"line": lines[rows], self._varying: texts[codes[rows]]}
            if self._ignored in self._body.columns:
                rest[self._ignored] = _ignored_cells(blocks, rows)
            return pl.DataFrame(rest)

        whole_heads = Block(b"".join(block.whole_heads for block in blocks), lines[starts])

        def full_heads(runs: NDArray[np.integer]) -> pl.DataFrame:
            ends = np.cumsum(sizes[starts], dtype=np.int64)[runs]
            spans = map(slice, ends - sizes[starts[runs]], ends)
            rows = Block(b"".join(whole_heads.text[span] for span in spans), lines[starts[runs]])
            return self._cells(rows, range(self._body.width), self._body.columns)

        runs = Runs(starts, heads, codes, examples, rest_of, int(lines[-1]), full_heads)
        return runs, whole_heads

    def _cells(
        self, rows: Block, places: Sequence[int], columns: Mapping[str, int]
    ) -> pl.DataFrame:
        """Some `columns` of rows whose cells are those of these `places`."""
        text = rows.text
        cells = pl.read_csv(
            text,
            has_header=False,
            separator=self._delimiter,
            quote_char=None,
            schema={str(place): pl.String for place in places},
        )
        wanted = {name: cells[str(place)] for name, place in columns.items()}
        heads = pl.DataFrame({"line": rows.numbers, **wanted}).rechunk()
        has_tabs = self._delimiter != "\t" and b"\t" in text
        return trimmed(heads) if has_tabs or b" " in text or not text.isascii() else heads


def _stretches(places: Collection[int]) -> NDArray[np.int64]:
    """The first of each stretch of neighboring places, and the place after it."""
    is_listed = [place in places for place in range(-1, max(places, default=0) + 2)]
    return np.flatnonzero([before != here for before, here in pairwise(is_listed)])


def _ignored_cells(blocks: list[_Scanned], rows: NDArray[np.integer]) -> pl.Series:
    """The ignored column's cells in these rows, which must be in rising order."""
    texts, start = [], 0
    for block in blocks:
        first, after = np.searchsorted(rows, [start, start + len(block.lines)])
        in_block = rows[first:after] - start
        texts.append(chosen_cells(block.ignored_text, block.ignored_sizes, in_block).tobytes())
        start += len(block.lines)
    return pl.Series([b"".join(texts).decode()]).str.split("\n").explode().head(-1)
