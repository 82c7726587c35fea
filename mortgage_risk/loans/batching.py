"""Divides work on many loans into batches that fit in a worker's memory."""

from collections.abc import Iterator

import polars as pl

BATCH_ROWS = 600_000  # held at once, at up to about a kilobyte each


def in_batches(loans: pl.LazyFrame, copies: int = 1) -> Iterator[pl.LazyFrame]:
    """Slices of the loans, in order, each small enough to be held in so many `copies`."""
    size = max(BATCH_ROWS // copies, 1)
    for start in range(0, loans.select(pl.len()).collect().item(), size):
        yield loans.slice(start, size)
