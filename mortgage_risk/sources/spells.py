"""A loan's spells: the stretches of consecutive months that it spent in one state.

They hold its whole payment record in a few numbers, which stay in the loan's row. So moves between
states can be counted after its files are joined and its copies removed, and none counts twice.
"""

from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Numbers = NDArray[np.int64]

NAME = "spells"
MOST_LATE = 6  # months, which stand for any more
_FIRST_YEAR = 1900
# A spell is stored as one integer, whose digits in these bases are its two months and its state.
_MONTHS, _STATES, _MARKS = 4096, 32, 4
_SLICE_LOANS = 100_000
_FIRST_DAYS = (
    (np.datetime64(f"{_FIRST_YEAR}-01") + np.arange(_MONTHS)).astype("M8[D]").astype(np.int32)
)


class Forbearance(IntEnum):
    UNMARKED = 0  # the file cannot tell
    NO = 1
    YES = 2


def month_number(day: pl.Expr) -> pl.Expr:
    """Months since the start of 1900."""
    return (12 * (day.dt.year() - _FIRST_YEAR) + day.dt.month() - 1).clip(0, _MONTHS - 2)


def months_of(numbers: NDArray[np.integer]) -> pl.Series:
    """The first day of the month of each number."""
    return pl.Series("month", _FIRST_DAYS.take(numbers)).cast(pl.Date)


def packed(first: pl.Expr, last: pl.Expr, months_late: pl.Expr, forborne: pl.Expr) -> pl.Expr:
    """A spell, from the numbers of its months. A worse state has a higher code."""
    status = (months_late.clip(-1, MOST_LATE) + 1).fill_null(0)
    mark = (forborne.cast(pl.Int32) + Forbearance.NO.value).fill_null(Forbearance.UNMARKED.value)
    return ((first * _MONTHS + last) * _STATES + status * _MARKS + mark).cast(pl.Int32)


class Spells(NamedTuple):
    """The spells of many loans, side by side."""

    loan: Numbers  # the place of its loan among them
    first: Numbers
    last: Numbers
    state: Numbers

    @classmethod
    def of(cls, lists: pl.Series) -> "Spells":
        """From a list of packed spells for each loan."""
        counts = lists.list.len().fill_null(0).to_numpy()
        codes = lists.explode().drop_nulls().to_numpy().astype(np.int64)
        months = codes // _STATES
        loan = np.repeat(np.arange(len(counts)), counts)
        return cls(loan, months // _MONTHS, months & (_MONTHS - 1), codes & (_STATES - 1))

    @property
    def months_late(self) -> Numbers:
        """It is -1 where the status is unknown."""
        return self.state // _MARKS - 1

    @property
    def forbearance(self) -> Numbers:
        return self.state % _MARKS

    def take(self, places: NDArray[np.integer] | NDArray[np.bool_]) -> "Spells":
        return Spells(*(values[places] for values in self))

    def joined(self, preference: Numbers | None = None) -> "Spells":
        """In order, with each month of a loan in one spell, which is as long as it can be.

        A month that has several states takes the preferred one, and among equals the worst.
        """
        if not len(self.loan):
            return self
        # Each loan has a stretch of one line, so that all of them are handled at once.
        starts, ends = self.loan * _MONTHS + self.first, self.loan * _MONTHS + self.last + 1
        state = self.state
        if (starts[1:] < ends[:-1]).any():
            rank = state if preference is None else preference * _STATES + state
            starts, ends, rank = _highest_at_each_point(starts, ends, rank)
            state = rank % _STATES
        is_new = np.append(True, (starts[1:] != ends[:-1]) | (state[1:] != state[:-1]))
        starts, ends = starts[is_new], ends[np.append(is_new[1:], True)]
        months = _MONTHS - 1
        return Spells(starts // _MONTHS, starts & months, (ends - 1) & months, state[is_new])

    def unmarked_before(self, day: date) -> "Spells":
        """For a publisher whose files began to mark forbearance only in that month."""
        start = pl.select(month_number(pl.lit(day))).item()
        is_early = (self.first < start) & (self.forbearance == Forbearance.NO)
        is_cut = is_early & (self.last >= start)
        places = np.repeat(np.arange(len(is_cut)), 1 + is_cut)
        loan, first, last, state = self.take(places)
        is_rest = np.diff(places, prepend=-1) == 0
        is_unmarked = is_early[places] & ~is_rest
        return Spells(
            loan,
            np.where(is_rest, start, first),
            np.where(is_unmarked, np.minimum(last, start - 1), last),
            state - is_unmarked * (Forbearance.NO - Forbearance.UNMARKED),
        )

    def lists(self) -> pl.Series:
        """A list of packed spells for each loan that has any. They must be in order of loan."""
        codes = ((self.first * _MONTHS + self.last) * _STATES + self.state).astype(np.int32)
        rows = pl.DataFrame({"loan": self.loan, NAME: codes}).set_sorted("loan")
        return rows.group_by("loan", maintain_order=True).agg(NAME)[NAME]


def with_joined_spells(loans: pl.DataFrame) -> pl.DataFrame:
    slices = loans.select(NAME).iter_slices(_SLICE_LOANS)
    lists = [Spells.of(some[NAME]).joined().lists() for some in slices]
    return loans.with_columns(pl.concat(lists)) if lists else loans


def _highest_at_each_point(
    starts: Numbers, ends: Numbers, rank: Numbers
) -> tuple[Numbers, Numbers, Numbers]:
    """Cut a line wherever a stretch starts or ends. Gives the covered pieces, with their ranks."""
    cuts = np.sort(np.concatenate([starts, ends]))
    cuts = cuts[np.diff(cuts, prepend=-1) > 0]
    first = np.searchsorted(cuts, starts)
    counts = np.searchsorted(cuts, ends) - first
    pieces = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
    highest = np.full(len(cuts), -1)
    np.maximum.at(highest, pieces, np.repeat(rank, counts))
    covered = np.flatnonzero(highest >= 0)
    return cuts[covered], cuts[covered + 1], highest[covered]
