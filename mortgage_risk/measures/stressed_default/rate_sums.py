"""A rate in `loans` and `imputed_rates`: the columns that hold it, and the sums for its mean."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Ints, nullable
from mortgage_risk.loans.imputation.completed import EVERY_IMPUTATION, LOAN
from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rating import Rating
from mortgage_risk.measures.stressed_default.table_errors import estimate_numbers


class RateColumns(NamedTuple):
    """A loan's rate and the two estimates behind it. Those are null if it has `imputed_rates`."""

    value: str
    cell: str
    factors: str


RATE_COLUMNS = {
    "baseline": RateColumns("stressed_default_rate", "rate_cell", "rate_factors"),
    "shock": RateColumns("shock_default_rate", "shock_cell", "shock_factors"),
}


def _rate_columns(rating: Rating, table_set: str, copies: Ints) -> pl.DataFrame:
    """The `RateColumns` of some copies."""
    columns = (nullable("value", rating.rate[copies]), *estimate_numbers(rating, table_set, copies))
    return pl.DataFrame(dict(zip(RATE_COLUMNS[table_set], columns, strict=True)))


def loan_rate_columns(rating: Rating, table_set: str) -> pl.DataFrame:
    """Those of each loan, in order."""
    rate, copies = RATE_COLUMNS[table_set], rating.copies
    is_imputed = pl.Series(_varies(copies)[copies.one_of_each_loan])
    return _rate_columns(rating, table_set, copies.one_of_each_loan).select(
        rating.loan_rates().alias(rate.value),
        pl.when(~is_imputed).then(pl.col(rate.cell, rate.factors)),
    )


def imputed_rates(loans: pl.DataFrame, ratings: Mapping[str, Rating]) -> pl.DataFrame:
    """A row for each copy of the loans whose rates or weight can differ between imputations."""
    copies = ratings["baseline"].copies
    varying = np.flatnonzero(_varies(copies))
    varying = varying[np.argsort(copies.loan[varying], kind="stable")]  # in the table's order
    return loans.select(*LOAN, "origination_quarter")[copies.loan[varying]].with_columns(
        *(column for name in ratings for column in _rate_columns(ratings[name], name, varying)),
        imputation=copies.imputation[varying],
        weight=copies.weight[varying],
    )


def rate_terms(
    loans: pl.DataFrame,
    by_imputation: pl.DataFrame,
    table_set: str,
    by: Sequence[str],
    weight: str = "weight",
) -> pl.DataFrame:
    """What `Means.of` takes, for each rated loan or else for each of its `imputed_rates`.

    A loan's other `weight`, such as that in its state, varies as its national one does.
    """
    rate = RATE_COLUMNS[table_set]
    rated = loans.lazy().drop_nulls(rate.value)
    is_imputed = pl.col(rate.cell).is_null()
    same_in_each = rated.filter(~is_imputed).select(
        *by, *rate, weight=weight, imputation=pl.lit(EVERY_IMPUTATION, pl.Int32)
    )
    imputed = (
        rated.filter(is_imputed)
        .select(*LOAN, *by, scale=ratio(weight, "weight").fill_null(0))
        .join(by_imputation.lazy(), on=LOAN, maintain_order="left_right")
        .select(*by, *rate, pl.col("weight") * pl.col("scale"), "imputation")
    )
    terms = rubin.terms(pl.col(rate.value))
    return (
        pl.concat([same_in_each, imputed], how="vertical_relaxed")
        .select(*by, "imputation", cell=rate.cell, factors=rate.factors, **terms)
        .collect(engine="in-memory")
    )


def _varies(copies: Copies) -> Bools:
    """Whether each copy's loan has imputed values, or a benchmark that weights it."""
    differs = copies.cases["is_imputed"]
    if "factor" in copies.cases:
        differs |= copies.cases["factor"] != 1
    return copies.of_same_loans(differs.to_numpy()[copies.case])
