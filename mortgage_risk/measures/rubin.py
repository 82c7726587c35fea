"""Rubin's (1987) rules, which pool one statistic over the completed data sets."""

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups

WEIGHTED_SUMS = ("w", "wx", "ww", "wwx", "wwxx")
SUMS = ("loans", *WEIGHTED_SUMS)


def total_variance(estimate: pl.Expr, variance: pl.Expr) -> pl.Expr:
    """In an aggregation over the imputations: the mean variance plus the spread between them."""
    return variance.mean() + _between_variance(estimate)


def sums(value: pl.Expr) -> dict[str, pl.Expr]:
    """In an aggregation: sums of weight, value and their squares, which add up over batches."""
    w = pl.col("weight") * value.is_not_null()
    terms = {"w": w, "wx": w * value, "ww": w**2, "wwx": w**2 * value, "wwxx": (w * value) ** 2}
    return {"loans": value.count(), **{name: term.sum() for name, term in terms.items()}}


def sums_by_group(groups: Groups, weight: Floats, values: dict[str, Floats]) -> pl.DataFrame:
    """The same `sums` of each `variable`, in which NaN is unknown, for each group that has rows."""
    groups = groups.occupied()

    def weight_sums(counts: Floats, w: Floats) -> tuple[Floats, Floats, Floats]:
        return groups.sum(counts), groups.sum(w), groups.sum(w * w)

    of_all, blocks = weight_sums(np.ones(len(weight)), weight), []
    for value in values.values():
        is_known, weighted = ~np.isnan(value), weight * value
        loans, w, ww = of_all
        if not is_known.all():
            loans, w, ww = weight_sums(is_known * 1.0, weight * is_known)
            weighted[~is_known] = 0
        wx, wwx, wwxx = map(groups.sum, (weighted, weighted * weight, weighted * weighted))
        blocks.append([loans, w, wx, ww, wwx, wwxx])
    keys = Groups((pl.DataFrame({"variable": list(values)}), *groups.levels), groups.of_row).keys()
    return keys.hstack([pl.Series(*pair) for pair in zip(SUMS, np.hstack(blocks), strict=True)])


def mean_of_sums() -> dict[str, pl.Expr]:
    """The weighted mean as `value`, and its sampling `variance`, from `sums`."""
    mean = pl.col("wx") / pl.col("w")
    squares = pl.col("wwxx") - 2 * mean * pl.col("wwx") + mean**2 * pl.col("ww")
    return {"value": mean, "variance": squares.clip(0) / pl.col("w") ** 2}


def pooled_interval(draws: pl.DataFrame, by: list[str], confidence: float) -> pl.DataFrame:
    """Pool each imputation's `value` and `variance` into one `value`, with `low` and `high`."""
    from scipy.special import stdtrit  # slow to import, and scoring needs no interval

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
    half_width = (
        pl.Series(stdtrit(degrees.to_numpy(), (1 + confidence) / 2)) * pooled["total"].sqrt()
    )
    return pooled.select(*by, value, low=(value - half_width).clip(0), high=value + half_width)


def _between_variance(estimate: pl.Expr) -> pl.Expr:
    return (1 + 1 / pl.len()) * estimate.var().fill_null(0)
