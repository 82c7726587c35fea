"""Rubin's (1987) rules, which pool one statistic over the completed data sets."""

import numpy as np
import polars as pl
from scipy.stats import t


def total_variance(estimate: pl.Expr, variance: pl.Expr) -> pl.Expr:
    """In an aggregation over the imputations: the mean variance plus the spread between them."""
    return variance.mean() + _between_variance(estimate)


def sums(value: pl.Expr) -> dict[str, pl.Expr]:
    """In an aggregation: sums of weight, value and their squares, which add up over batches."""
    w = pl.col("weight") * value.is_not_null()
    terms = {"w": w, "wx": w * value, "ww": w**2, "wwx": w**2 * value, "wwxx": (w * value) ** 2}
    return {"loans": value.count(), **{name: term.sum() for name, term in terms.items()}}


def mean_of_sums() -> dict[str, pl.Expr]:
    """The weighted mean as `value`, and its sampling `variance`, from `sums`."""
    mean = pl.col("wx") / pl.col("w")
    squares = pl.col("wwxx") - 2 * mean * pl.col("wwx") + mean**2 * pl.col("ww")
    return {"value": mean, "variance": squares.clip(0) / pl.col("w") ** 2}


def pooled_interval(draws: pl.DataFrame, by: list[str], confidence: float) -> pl.DataFrame:
    """Pool each imputation's `value` and `variance` into one `value`, with `low` and `high`."""
    value, variance = pl.col("value"), pl.col("variance")
    pooled = draws.group_by(by, maintain_order=True).agg(
        value.mean(),
        total=total_variance(value, variance),
        between=_between_variance(value),
        imputations=pl.len(),
    )
    freedom = pl.when(pl.col("between") > 0).then(
        (pl.col("imputations") - 1) * (pl.col("total") / pl.col("between")) ** 2
    )
    degrees = pooled.select(freedom.otherwise(np.inf).clip(upper_bound=1e12)).to_series()
    half_width = pl.Series(t.ppf((1 + confidence) / 2, degrees.to_numpy())) * pooled["total"].sqrt()
    return pooled.select(*by, value, low=(value - half_width).clip(0), high=value + half_width)


def _between_variance(estimate: pl.Expr) -> pl.Expr:
    return (1 + 1 / pl.len()) * estimate.var().fill_null(0)
