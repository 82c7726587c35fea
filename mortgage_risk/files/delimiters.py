"""Finds the delimiter of a text, splits a few of its lines, and counts the fields of the rest."""

import csv
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.files.batch_sizes import PIECE_BYTES
from mortgage_risk.files.grid import HEAD_ROWS, SPACES, Row
from mortgage_risk.files.non_data_rows import Texts
from mortgage_risk.files.row_filter import WholeRows
from mortgage_risk.files.text_blocks import MAX_LINE_BYTES

_DELIMITERS = "|\t;,"

# The module's limit of 128 KiB a cell is for the whole process, so it is only ever raised.
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))


def delimiter_and_head(first_lines: list[str]) -> tuple[str, list[Row]]:
    """The delimiter that splits the lines most regularly, and the first rows as it splits them.

    `csv.Sniffer` needs nine lines in ten to agree, so it finds no delimiter in a short table that
    has a title or a footnote.
    """
    heads = {delimiter: _head(first_lines, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(heads, key=lambda delimiter: _regularity(heads[delimiter]))
    return delimiter, heads[delimiter]


def whole_rows_of(delimiter: str, texts: Callable[[], pl.DataFrame]) -> WholeRows:
    texts = cache(texts)

    def matching(lines: pl.Series, pattern: str) -> dict[int, Texts]:
        listed = texts().filter(pl.col("line").is_in(lines.implode()))
        rows = listed.filter(pl.col("text").str.contains(pattern)).iter_rows()
        heads = {line: _head([text], delimiter) for line, text in rows}
        return {line: head[0].cells if head else () for line, head in heads.items()}

    return matching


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


def field_counts(block: bytes, delimiter: str) -> NDArray[np.intp] | None:
    """Count the fields on each line.

    Gives None if a quote is anywhere but around a whole cell, or a cell holds a line break.
    """
    octets = np.frombuffer(block, np.uint8)
    separators, breaks = _bits(octets, delimiter), _bits(octets, "\n")
    words = np.flatnonzero(breaks != 0)
    pending_breaks = breaks[words]
    if b'"' in block:
        quotes = octets == ord('"')
        inside = np.bitwise_xor.accumulate(quotes)
        before_opening = octets[np.flatnonzero(quotes & inside) - 1]
        after_closing = octets[np.flatnonzero(quotes & ~inside) + 1]
        quoted = _bits(inside.view(np.uint8), "\1")
        cell_edges = list(f'\n"{delimiter}'.encode())
        around_whole_cells = np.isin(np.r_[before_opening, after_closing], cell_edges).all()
        if (quoted & breaks).any() or not around_whole_cells:
            return None
        separators &= ~quoted
    # The separators before each line break: those up to the end of its word, less those after it.
    through_word = np.cumsum(np.bitwise_count(separators), dtype=np.int32)
    before = []
    while len(words):
        first_break = pending_breaks & -pending_breaks
        before.append(through_word[words] - np.bitwise_count(separators[words] & -first_break))
        pending_breaks ^= first_break
        has_more = pending_breaks != 0
        words, pending_breaks = words[has_more], pending_breaks[has_more]
    counts: NDArray[np.intp] = np.sort(np.concatenate([[0], *before]), kind="stable")
    return counts[1:] - counts[:-1] + 1


def _bits(octets: NDArray[np.uint8], letter: str) -> NDArray[np.uint64]:
    """A bit for each byte, set where it is the letter."""
    packed = np.zeros(-(-len(octets) // 64) * 8, np.uint8)
    for start in range(0, len(octets), PIECE_BYTES):
        piece = np.packbits(octets[start : start + PIECE_BYTES] == ord(letter), bitorder="little")
        packed[start // 8 : start // 8 + len(piece)] = piece
    return packed.view("<u8")
