"""The compiled loop that checks the width of every row, and finds the rows that start a run.

Most rows have their delimiters just where an earlier row, the model, has them. Such a row needs no
splitting: a few vector comparisons show that it has the model's width and steady fields.
"""

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.arrays.compiling import compiled
from mortgage_risk.files.history_scan.vector_operations import (
    VECTOR_BYTES,
    bit_count,
    bits_of_letter,
    bits_that_differ,
    copy_vector,
    inlined,
    lowest_bit,
    word_at,
)

Octets = NDArray[np.uint8]
Numbers = NDArray[np.int64]

LONGEST_KEY = 16  # bytes
SLOTS = 1 << 15  # in the hash table of keys, of which half may be filled
_LINE_FEED = 10
_LONGEST_ROW = 1 << 14
_SCATTER = 0x2545F4914F6CDD1D


@compiled
def scan_rows(
    text: Octets,
    delimiter: int,
    width: int,
    wanted: Numbers,
    steady: Numbers,
    varying: int,
    ignored: int,
    slots: NDArray[np.int16],
    keys: Numbers,
    key_count: int,
    head_sizes: NDArray[np.int16],
    codes: NDArray[np.int16],
    whole_heads: Octets,
    head_cells: Octets,
    ignored_text: Octets,
    ignored_sizes: NDArray[np.int16],
) -> tuple[bool, int, int, int, int]:
    """Scan as many rows as there are `codes`, and fill the arrays from `slots` on.

    `wanted` and `steady` have the first of each stretch of such fields, and the field after it.
    Only a row that starts a run gets its size in `head_sizes`.
    A row's code is the number of its `varying` cell among the `keys`. Each array of bytes needs
    room for the rows and `VECTOR_BYTES` more. Gives whether all rows fit, the new count of keys,
    and how much is filled of the three arrays of bytes.
    """
    edges, model_edges = np.zeros(width + 1, np.int64), np.zeros(width + 1, np.int64)
    fixed = np.zeros(_LONGEST_ROW // VECTOR_BYTES, np.int64)
    free = np.zeros(_LONGEST_ROW // VECTOR_BYTES, np.int64)
    start = model = whole_bytes = cell_bytes = ignored_bytes = 0
    for row in range(len(codes)):
        if not (row and _is_like(text, start, model, edges[width], delimiter, fixed, free)):
            for field in steady:
                model_edges[field] = edges[field]
            if not _split(text, start, delimiter, edges):
                return False, 0, 0, 0, 0
            if not row or _has_changed(text, steady, model, model_edges, start, edges):
                head_sizes[row] = edges[width]
                whole_bytes = _append(text, start, edges[width], whole_heads, whole_bytes)
                cell_bytes = _append_fields(text, start, edges, wanted, head_cells, cell_bytes)
            model = start
            _mark(text, model, delimiter, steady, edges, fixed, free)

        size = edges[varying + 1] - edges[varying] - 1
        if size > LONGEST_KEY or key_count == len(keys):
            return False, 0, 0, 0, 0
        codes[row] = _code(text, start + edges[varying], size, slots, keys, key_count)
        key_count = max(key_count, codes[row] + 1)

        size = edges[ignored + 1] - edges[ignored]
        ignored_sizes[row] = size
        ignored_bytes = _append(text, start + edges[ignored], size, ignored_text, ignored_bytes)
        start += edges[width]
    return True, key_count, whole_bytes, cell_bytes, ignored_bytes


@compiled
def chosen_cells(text: Octets, sizes: NDArray[np.int16], rows: Numbers) -> Octets:
    """The cells of `ignored_text` in some rising rows, each ending in a line feed."""
    chosen = np.empty(len(text), np.uint8)
    start = filled = row = 0
    for wanted_row in rows:
        while row < wanted_row:
            start, row = start + sizes[row], row + 1
        filled = _append(text, start, sizes[row], chosen, filled)
        chosen[filled - 1] = _LINE_FEED
    return chosen[:filled]


@inlined
def _is_like(
    text: Octets, start: int, model: int, size: int, delimiter: int, fixed: Numbers, free: Numbers
) -> bool:
    """Whether a row has the model's `fixed` bytes, and no separator among the `free` ones."""
    if start + size + VECTOR_BYTES > len(text):
        return False
    unlike = 0
    for word in range((size + VECTOR_BYTES - 1) // VECTOR_BYTES):
        at = word * VECTOR_BYTES
        unlike |= bits_that_differ(text, start + at, model + at) & fixed[word]
        unlike |= _separators(text, start + at, delimiter) & free[word]
    return unlike == 0


@inlined
def _split(text: Octets, start: int, delimiter: int, edges: Numbers) -> bool:
    """Note where in its row each field starts, and the next row. False for another width."""
    field = 1
    for at in range(0, _LONGEST_ROW, VECTOR_BYTES):
        breaks = bits_of_letter(text, start + at, _LINE_FEED)
        ends = _separators(text, start + at, delimiter) & (breaks ^ (breaks - 1))
        if field + bit_count(ends) > len(edges):
            return False
        while ends:
            edges[np.uint64(field)] = at + lowest_bit(ends) + 1
            field += 1
            ends &= ends - 1
        if breaks:
            return field == len(edges)
    return False


@inlined
def _has_changed(
    text: Octets, steady: Numbers, model: int, model_edges: Numbers, start: int, edges: Numbers
) -> bool:
    for stretch in range(0, len(steady), 2):
        first, after = steady[stretch], steady[stretch + 1]
        size = edges[after] - edges[first]
        if size != model_edges[after] - model_edges[first]:
            return True
        for at in range(0, size, VECTOR_BYTES):
            here, there = start + edges[first] + at, model + model_edges[first] + at
            if bits_that_differ(text, here, there) & _low_bits(size - at):
                return True
    return False


@inlined
def _mark(
    text: Octets,
    model: int,
    delimiter: int,
    steady: Numbers,
    edges: Numbers,
    fixed: Numbers,
    free: Numbers,
) -> None:
    """Set the bits of the model's separators and steady fields in `fixed`, the rest in `free`."""
    size, bound, is_inside = edges[-1], 0, 0
    for word in range((size + VECTOR_BYTES - 1) // VECTOR_BYTES):
        at = word * VECTOR_BYTES
        bits = -is_inside
        while bound < len(steady) and edges[steady[bound]] < at + VECTOR_BYTES:
            bits ^= -1 << (edges[steady[bound]] - at)
            bound, is_inside = bound + 1, 1 - is_inside
        bits |= _separators(text, model + at, delimiter)
        fixed[word], free[word] = bits & _low_bits(size - at), ~bits & _low_bits(size - at)


@inlined
def _code(
    text: Octets, start: int, size: int, slots: NDArray[np.int16], keys: Numbers, key_count: int
) -> int:
    """The number of a text among the `keys`, to which it is added if it is new."""
    low = word_at(text, start) & _low_bits(8 * size)
    high = word_at(text, start + 8) & _low_bits(8 * max(size - 8, 0))
    slot = ((low + 31 * high) * _SCATTER >> 49) % SLOTS
    while slots[slot] >= 0:
        code: int = slots[slot]
        if keys[code, 0] == low and keys[code, 1] == high:
            return code
        slot = (slot + 1) % SLOTS
    slots[slot], keys[key_count, 0], keys[key_count, 1] = key_count, low, high
    return key_count


@inlined
def _append_fields(
    text: Octets, start: int, edges: Numbers, fields: Numbers, target: Octets, filled: int
) -> int:
    for stretch in range(0, len(fields), 2):
        first, after = edges[fields[stretch]], edges[fields[stretch + 1]]
        filled = _append(text, start + first, after - first, target, filled)
    target[filled - 1] = _LINE_FEED
    return filled


@inlined
def _append(text: Octets, start: int, size: int, target: Octets, filled: int) -> int:
    for at in range(0, size, VECTOR_BYTES):
        copy_vector(text, start + at, target, filled + at)
    return filled + size


@inlined
def _separators(text: Octets, start: int, delimiter: int) -> int:
    return int(bits_of_letter(text, start, delimiter) | bits_of_letter(text, start, _LINE_FEED))


@inlined
def _low_bits(count: int) -> int:
    return -1 if count >= 64 else (1 << count) - 1
