"""The predictors of Davis et al. (2019), Appendix A, as columns of a matrix."""

from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.loans.imputation.variables import CONTINUOUS, LEVELS
from mortgage_risk.loans.imputation.windows import MONTH

Floats = NDArray[np.float64]
Expansion = Callable[[Floats], Floats]

_DEGREE = 4
_CLIP = 4.0  # standard deviations, so that one outlier's fourth power cannot steer a fit

_CATEGORIES = {
    "state": pl.col("state"),
    "month": MONTH,
    "rate_type": pl.col("rate_type"),
    "property_type": pl.col("property_type"),
    "term": sum((pl.col("term_months") > months for months in (180, 240, 360)), pl.lit(0)),
    "defaulted_90": pl.col("defaulted_90"),
    "defaulted_180": pl.col("defaulted_180"),
    # A source that lacks a column has its default there, which says nothing about other sources.
    "lacks": pl.col("lacks"),
}
_AMOUNTS = {
    "interest_rate": pl.col("interest_rate"),
    "loan_amount": pl.col("loan_amount").log(),
    "cltv": pl.col("cltv"),
    "shock_cltv": pl.col("shock_cltv"),
    "income": pl.col("income").log(),
}


def never_imputed(loans: pl.DataFrame) -> Floats:
    """An intercept, dummies and polynomials. A missing value has a dummy of its own."""
    blocks = [np.ones((loans.height, 1))]
    ranks = loans.select(**{k: v.rank("dense").fill_null(0) for k, v in _CATEGORIES.items()})
    for codes in ranks.to_numpy().T:
        levels = np.unique(codes)
        if len(levels) > 1:
            blocks.append(codes[:, None] == levels)
    for values in loans.select(**_AMOUNTS).to_numpy().T:
        known = ~np.isnan(values)
        if known.any():
            blocks.append(np.where(known[:, None], polynomial(values[known])(values), 0.0))
        if known.any() and not known.all():
            blocks.append(~known[:, None])
    return np.hstack(blocks)


def expansion(name: str, reported: Floats) -> Expansion:
    """How a risk factor enters the regressions of the others."""
    if name in CONTINUOUS:
        return polynomial(reported)
    levels = np.arange(1, len(LEVELS[name]))
    return lambda values: (values[:, None] == levels).astype(np.float64)


def polynomial(reported: Floats) -> Expansion:
    center, spread = reported.mean(), reported.std() or 1.0

    def powers(values: Floats) -> Floats:
        standard = np.clip((values - center) / spread, -_CLIP, _CLIP)
        return np.vander(standard, _DEGREE + 1, increasing=True)[:, 1:].astype(np.float64)

    return powers
