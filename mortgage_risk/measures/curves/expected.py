"""What the life model expects of the loans behind a curve, along the economy that they met."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import floats, nullable, summed_by
from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.curves.follow_up import CELL, in_series
from mortgage_risk.measures.curves.tables import VINTAGE_CURVES
from mortgage_risk.measures.life.expected import expected_by_age
from mortgage_risk.measures.life.model import LifeModel
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.terms import LOAN_COLUMNS, completed

COLUMNS = (*(name for name in LOAN_COLUMNS if name != "cbsa"), "msa", "loan_id")
SAMPLE_LOANS = 5000  # of each source, segment and purpose

CURVES = ("expected_default_rate", "expected_payoff_rate")
_KEY = ("segment", "purpose", "age_months")
_SHARES = ("expected_fitted_share", "expected_approximate_share")


class LifeTables(NamedTuple):
    coefficients: pl.DataFrame
    cohorts: pl.DataFrame
    series: pl.DataFrame
    metro_codes: pl.DataFrame


def sampled(loans: pl.DataFrame) -> pl.DataFrame:
    """The same loans are drawn from a whole as from the samples of its parts."""
    rank = fixed_hash(pl.col("loan_id"), seed=3).rank("ordinal").over(CELL)
    return loans.filter(rank <= SAMPLE_LOANS)


def expected_curves(
    sample: pl.DataFrame, cells: pl.DataFrame, ages: int, life: LifeTables, forbearance: bool
) -> pl.DataFrame:
    """For each series and each of so many `ages`. `cells` has the `weight` of each `CELL`.

    The model steps by quarters, so the months between take a straight line.
    """
    if sample.is_empty():
        return VINTAGE_CURVES.empty().select(*_KEY, *CURVES, *_SHARES)
    loans = with_metro(sample.lazy(), life.metro_codes).collect().sort(*CELL, "loan_id")
    model, paths = LifeModel(life.coefficients, life.cohorts), Paths.of(loans, life.series)
    quarters = ages // 3 + 1
    by_quarter = expected_by_age(loans, model, paths, CELL, quarters, forbearance, "weight")
    is_approximate = model.approximations(completed(loans, paths)).is_not_null()
    marks = dict(zip(_SHARES, (model.fitted_on(loans), is_approximate), strict=True))
    weight = pl.col("weight")
    weighted_marks = loans.select(
        *CELL, weight, **{n: weight * is_so for n, is_so in marks.items()}
    )
    shares = summed_by(weighted_marks, CELL).select(*CELL, pl.col(_SHARES) / weight)
    curves = pl.concat(_by_month(rows, ages) for rows in by_quarter.partition_by(CELL))
    # A cell that the model cannot walk leaves its series with no expected curve.
    parts = (
        curves.join(shares, on=CELL, maintain_order="left")
        .join(cells, on=CELL, maintain_order="left")
        .with_columns(pl.col(*CURVES, *_SHARES) * weight, unknown=pl.col(CURVES[0]).is_null())
    )
    sums = summed_by(in_series(parts).drop("source", "in_market"), _KEY)
    return sums.filter(unknown=0).select(
        *_KEY, *(ratio(name, weight).clip(0, 1).alias(name) for name in (*CURVES, *_SHARES))
    )


def _by_month(by_quarter: pl.DataFrame, ages: int) -> pl.DataFrame:
    """For one cell."""
    months, ends = np.arange(ages), np.append(0, by_quarter["age_months"])
    curves = (floats(by_quarter[name]) for name in ("expected_default", "expected_payoff"))
    values = (np.interp(months, ends, np.append(0, curve)) for curve in curves)
    return by_quarter.select(CELL)[np.zeros(ages, np.intp)].with_columns(
        pl.Series("age_months", months), *map(nullable, CURVES, values)
    )
