"""Step 1 of the match: the pairs that are close in place, month, amount and rate.

Both sides are sorted by block, month and band of amount. A loan's neighbors in one month are then
a run of the other side, so the work grows with the loans and not with all their pairs.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import numbers_by_value
from mortgage_risk.loans.settings import DuplicateSettings

SLACK = 1e-9
MOST_PAIRS = 1_000_000  # held at once, before their amounts and rates are compared

Places = NDArray[np.intp]


def near_pairs(
    left: pl.DataFrame, right: pl.DataFrame, block: list[str], settings: DuplicateSettings
) -> Iterator[tuple[Places, Places]]:
    """Each pair's places in `left` and `right`, some pairs at a time. They share the `block`."""
    if left.is_empty() or right.is_empty():
        return
    if left.height > right.height:  # it is quicker to look up the few among the many
        yield from ((one, other) for other, one in near_pairs(right, left, block, settings))
        return
    columns = ["row", *block, "month", "loan_amount", "interest_rate"]
    both = pl.concat([left.select(columns), right.select(columns)])
    cells, next_month = _cells(both, block, settings.amount_tolerance)
    order = np.argsort(cells)
    order = order[cells[order] >= 0]
    ours, theirs = order[order < left.height], order[order >= left.height]
    # For each of our loans, the cells of its band in the month before, its own and the next.
    centers = cells[ours] + next_month * np.array([[-1], [0], [1]])
    their_cells = cells[theirs]
    starts = np.searchsorted(their_cells, centers.ravel() - 1)
    counts = np.searchsorted(their_cells, centers.ravel() + 1, side="right") - starts
    owners = np.tile(ours, 3)

    rows, amounts, rates = (both[name].to_numpy() for name in ("row", *columns[-2:]))
    ends = np.cumsum(counts)
    cuts = np.searchsorted(ends, np.arange(MOST_PAIRS, counts.sum(), MOST_PAIRS))
    for runs in np.split(np.arange(len(counts)), cuts):
        sizes = counts[runs]
        one = np.repeat(owners[runs], sizes)
        before = np.cumsum(sizes) - sizes
        other = theirs[np.repeat(starts[runs] - before, sizes) + np.arange(len(one))]
        has_rate = np.abs(rates[one] - rates[other]) <= settings.rate_tolerance + SLACK
        one, other = one[has_rate], other[has_rate]
        has_amount = np.abs(amounts[one] - amounts[other]) <= settings.amount_tolerance
        is_near = has_amount & (rows[one] != rows[other])
        if is_near.any():
            yield one[is_near], other[is_near] - left.height


def _cells(loans: pl.DataFrame, block: list[str], band: float) -> tuple[NDArray[np.int64], int]:
    """A number for each loan's block, month and band, and how far apart two months' are.

    It is negative for a loan with no block. A gap is left around each block's months, and around
    each month's bands.
    """
    has_block = loans.select(pl.all_horizontal(pl.col(block).is_not_null())).to_series()
    block_numbers = np.where(has_block.to_numpy(), numbers_by_value(loans.select(block)), -1)
    months = loans["month"].cast(pl.Int64).to_numpy()
    bands = (loans["loan_amount"] // band).cast(pl.Int32).cast(pl.Int64).to_numpy()
    months, bands = months - months.min() + 1, bands - bands.min() + 1
    next_month = int(bands.max()) + 2
    return (block_numbers * (months.max() + 2) + months) * next_month + bands, next_month
