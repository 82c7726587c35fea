"""Divides work on many loans into batches, of rows or of years, that fit in a worker's memory."""

from collections.abc import Iterator, Mapping

import polars as pl

BATCH_ROWS = 600_000  # held at once, at up to about a kilobyte each

_WIDEST = 64


def in_batches(loans: pl.LazyFrame, copies: int = 1) -> Iterator[pl.LazyFrame]:
    """Slices of the loans, in order, each small enough to be held in so many `copies`."""
    size = max(BATCH_ROWS // copies, 1)
    for start in range(0, loans.select(pl.len()).collect().item(), size):
        yield loans.slice(start, size)


def year_batches(rows_by_year: Mapping[int, int], most_rows: int) -> list[list[int]]:
    """Runs of years with at most so many rows, or else single years.

    Spans of the calendar are halved until they are small enough, so more rows in one year leave
    the batches of the others as they are.
    """

    def within(years: list[int], span: int) -> list[list[int]]:
        batches: list[list[int]] = []
        for number in sorted({year // span for year in years}):
            batch = [year for year in years if year // span == number]
            fits = len(batch) == 1 or sum(rows_by_year[year] for year in batch) <= most_rows
            batches += [batch] if fits else within(batch, span // 2)
        return batches

    return within(sorted(rows_by_year), _WIDEST)
