"""What both tables need of each loan's months, without a row for each of them."""

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Groups, floats, nullable
from mortgage_risk.measures.curves.tables import DEFAULT, ENDS, PAID_OFF, REMOVED
from mortgage_risk.measures.estimates import Shares
from mortgage_risk.sources.spells import month_number

SUMS = ("loans", "weight", "squares")
BATCH_COPIES = 2  # a loan's spells take about as much memory as its row


def first_end(default_month: str = "default_month") -> dict[str, pl.Expr]:
    """The number of the month of each loan's first `end`, and its kind of `ending`, or nulls.

    A default comes before another end in the same month.
    """
    months = {DEFAULT: default_month, PAID_OFF: "payoff_month", REMOVED: "removal_month"}
    first = pl.min_horizontal(months.values())
    kinds = (pl.when(pl.col(name) == first).then(pl.lit(kind)) for kind, name in months.items())
    return {"end": month_number(first), "ending": pl.coalesce(kinds).cast(pl.Enum(ENDS))}


def sums_by_month(stretches: pl.DataFrame) -> pl.DataFrame:
    """The `SUMS` in each `month`, for each group of the stretches' other columns.

    A stretch has a `weight`, and counts in each month from its `first` to its `last`.
    """
    groups = Groups.by_value(stretches.drop("first", "last", "weight"))
    first, last = (stretches[name].cast(pl.Int64).to_numpy() for name in ("first", "last"))
    start = int(first.min()) if len(first) else 0
    width = int(last.max(initial=start)) - start + 2
    cells, row_starts = groups.count * width, groups.of_row * width - start
    weight = floats(stretches["weight"], null=0)
    sums = []
    for values in (None, weight, weight**2):
        enter, leave = (np.bincount(row_starts + at, values, cells) for at in (first, last + 1))
        sums.append((enter - leave).reshape(-1, width).cumsum(axis=1).ravel().clip(0))
    occupied = np.flatnonzero(sums[0])
    return (
        groups.levels[0][occupied // width]
        .with_columns(
            pl.Series("month", occupied % width + start),
            *(pl.Series(name, values[occupied]) for name, values in zip(SUMS, sums, strict=True)),
        )
        .cast({"weight": pl.Float64, "squares": pl.Float64})
    )


def with_interval(name: str, shares: Shares, confidence: float) -> list[pl.Series]:
    value, low, high = shares.interval(confidence)
    ends = {"": value, "_low": np.minimum(low, value), "_high": np.maximum(high, value)}
    return [nullable(name + end, values.clip(0, 1)) for end, values in ends.items()]
