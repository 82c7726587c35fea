"""What the life model expects of loans by some age or date, to set beside what happened to them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import floats, nullable
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import Paths, path_month
from mortgage_risk.measures.life.projection import projections
from mortgage_risk.measures.life.terms import completed

_AS_IT_STANDS = ("as_of", "current_balance", "months_late")


def age_at(day: str) -> pl.Expr:
    """Each loan's age in months, at the date in one of its columns."""
    return path_month(day) - path_month("origination_date")


def expected_by(
    loans: pl.DataFrame, model: LifeModel, paths: Paths, age: pl.Expr, forbearance: bool = True
) -> pl.DataFrame:
    """Each loan's `expected_default` and `expected_payoff`, from origination to an `age` in months.

    They are null if it has no age, LTV or date. `approximate` says why they are rough, or is null.
    Pass no `forbearance` if the outcomes leave it out.
    """
    new = loans.with_columns(until=age.clip(0) / 3).drop(_AS_IT_STANDS, strict=False)
    # Loans of like length share a block.
    order = new["until"].arg_sort().to_numpy()
    until = floats(new["until"])[order]
    lengths = np.ceil(np.nan_to_num(until)).astype(np.intp)
    expected = np.empty((2, loans.height))
    for rows, block in projections(new[order], model, paths, lengths, forbearance):
        shares = (until[rows, None] - np.arange(block.default.shape[1])).clip(0, 1)
        expected[:, order[rows]] = [(ends * shares).sum(axis=1) for ends in block[:2]]
    return pl.DataFrame(
        [
            nullable("expected_default", expected[0]),
            nullable("expected_payoff", expected[1]),
            model.approximations(completed(new, paths)),
        ]
    )


def expected_by_age(
    loans: pl.DataFrame,
    model: LifeModel,
    paths: Paths,
    by: Sequence[str],
    quarters: int,
    forbearance: bool = True,
    weight: str | None = None,
) -> pl.DataFrame:
    """Each group's mean `expected_default` and `expected_payoff`, by `age_months` of 3, 6 and on.

    A loan with no LTV or date is left out, and a group that has only such loans has nulls.
    """
    new = loans.drop(_AS_IT_STANDS, strict=False)
    groups = new.select(by).unique().sort(by).with_row_index("group")
    group = new.join(groups, on=by, nulls_equal=True, maintain_order="left")["group"].to_numpy()
    weights = floats(new[weight], null=0) if weight else np.ones(new.height)
    sums, totals = np.zeros((groups.height, 2, quarters)), np.zeros(groups.height)
    for rows, block in projections(new, model, paths, quarters, forbearance):
        known = ~np.isnan(block.default[:, 0])
        places, counts = group[rows][known], weights[rows][known]
        np.add.at(sums, places, np.stack(block[:2], axis=1)[known] * counts[:, None, None])
        np.add.at(totals, places, counts)
    means = sums.cumsum(axis=2) / np.where(totals > 0, totals, np.nan)[:, None, None]
    ages = pl.DataFrame({"age_months": 3 * np.arange(1, quarters + 1, dtype=np.int32)})
    return (
        groups.drop("group")
        .join(ages, how="cross", maintain_order="left_right")
        .with_columns(
            nullable("expected_default", means[:, 0].ravel()),
            nullable("expected_payoff", means[:, 1].ravel()),
        )
    )
