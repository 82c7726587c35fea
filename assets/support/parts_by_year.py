"""Picks the parts that a piece needs, so that it does not run again for rows of other years."""

from collections.abc import Iterable, Iterator

import polars as pl

from mortgage_risk.loans import batching
from mortgage_risk.store.parts import Stored
from mortgage_risk.vocabulary.quarters import quarters_of, year_spans

_FEW_ROWS = 200_000


class DatedFiles:
    """A small table that has a `year`, and whose parts are its files'."""

    def __init__(self, stored: Stored) -> None:
        self._stored = stored
        self._years_of = {
            key: set(rows.select(pl.col("year").unique()).collect().to_series())
            for key, rows in stored.by_key().items()
        }

    @property
    def years(self) -> set[int]:
        return set[int]().union(*self._years_of.values())

    def of(self, years: Iterable[int]) -> Stored:
        """Return the parts of the files that have rows of any of these years."""
        wanted = set(years)
        return self._stored.only(key for key, its in self._years_of.items() if its & wanted)


def rows_by_year(by_quarter: Stored) -> dict[int, int]:
    years = map(int, by_quarter.keys_by_year())
    return {year: by_quarter.only(quarters_of(year)).rows for year in years}


def few_years_at_once(
    by_quarter: Stored, sized_by: Stored | None = None
) -> Iterator[tuple[str, list[int], list[str]]]:
    """Yield the name, years and quarters of each piece, in which small years go together."""
    quarters = by_quarter.keys_by_year()
    rows = {int(year): (sized_by or by_quarter).only(own).rows for year, own in quarters.items()}
    for years in batching.year_batches(rows, _FEW_ROWS):
        yield year_spans(years), years, [one for year in years for one in quarters[str(year)]]


def small_years_whole(by_quarter: Stored, copies: int) -> Iterator[tuple[str, list[str]]]:
    """Yield the name and the quarters of each piece: a year if that is one batch, else a quarter.

    Half the time of a piece of 10,000 loans is spent however few it has.
    """
    for year, quarters in by_quarter.keys_by_year().items():
        if by_quarter.only(quarters).rows * copies <= batching.BATCH_ROWS:
            yield year, quarters
        else:
            yield from ((quarter, [quarter]) for quarter in quarters)
