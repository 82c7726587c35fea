"""Counts the fields on each line of a block, which Polars does not check."""

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.files.batch_sizes import PIECE_BYTES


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
