"""Rubin's (1987) rules, which pool one statistic over the completed data sets."""

import numpy as np
import polars as pl
from scipy.stats import t


def total_variance(estimate: pl.Expr, variance: pl.Expr) -> pl.Expr:
    """In an aggregation over the imputations: the mean variance plus the spread between them."""
    return variance.mean() + _between(estimate)


def pooled_interval(draws: pl.DataFrame, by: list[str], confidence: float) -> pl.DataFrame:
    """`rate`, `rate_low` and `rate_high`, from a `rate` and `variance` for each imputation."""
    rate, variance = pl.col("rate"), pl.col("variance")
    pooled = draws.group_by(by, maintain_order=True).agg(
        rate.mean(),
        total=total_variance(rate, variance),
        between=_between(rate),
        imputations=pl.len(),
    )
    freedom = pl.when(pl.col("between") > 0).then(
        (pl.col("imputations") - 1) * (pl.col("total") / pl.col("between")) ** 2
    )
    degrees = pooled.select(freedom.otherwise(np.inf).clip(upper_bound=1e12)).to_series()
    half = pl.Series(t.ppf((1 + confidence) / 2, degrees.to_numpy())) * pooled["total"].sqrt()
    return pooled.select(
        *by, rate, rate_low=(rate - half).clip(0, 1), rate_high=(rate + half).clip(0, 1)
    )


def _between(estimate: pl.Expr) -> pl.Expr:
    return (1 + 1 / pl.len()) * estimate.var().fill_null(0)
