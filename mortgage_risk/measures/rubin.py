"""Rubin's (1987) rules, which pool one statistic over the completed data sets."""

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, floats, nullable

WEIGHTED_SUMS = ("w", "wx", "ww", "wwx", "wwxx")
SUMS = ("loans", *WEIGHTED_SUMS)


def total_variance(estimate: pl.Expr, variance: pl.Expr) -> pl.Expr:
    """In an aggregation over the imputations: the mean variance plus the spread between them."""
    return variance.mean() + _between_variance(estimate)


def terms(value: pl.Expr) -> dict[str, pl.Expr]:
    """One loan's part of each of the `SUMS`: its weight, its value and their squares."""
    w, x = pl.col("weight") * value.is_not_null(), value.fill_null(0)
    products = (value.is_not_null().cast(pl.Int64), w, w * x, w**2, w**2 * x, (w * x) ** 2)
    return dict(zip(SUMS, products, strict=True))


def sums(value: pl.Expr) -> dict[str, pl.Expr]:
    """In an aggregation: the `SUMS`, which add up over batches."""
    return {name: term.sum() for name, term in terms(value).items()}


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
    value, variance = pl.col("value"), pl.col("variance")
    pooled = draws.group_by(by, maintain_order=True).agg(
        value.mean(),
        total=total_variance(value, variance),
        between=_between_variance(value),
        imputations=pl.len(),
    )
    total, between, count = (floats(pooled[name]) for name in ("total", "between", "imputations"))
    margin = nullable("margin", half_width(total, between, count, confidence))
    return pooled.select(*by, value, low=(value - margin).clip(0), high=value + margin)


def half_width(total: Floats, between: Floats, imputations: Floats, confidence: float) -> Floats:
    """Of the interval, from the `total` variance and the part of it `between` imputations."""
    from scipy.special import stdtrit  # slow to import, and scoring needs no interval

    with np.errstate(all="ignore"):
        freedom = np.where(between > 0, (imputations - 1) * (total / between) ** 2, np.inf)
    return np.asarray(stdtrit(freedom.clip(max=1e12), (1 + confidence) / 2) * np.sqrt(total))


def _between_variance(estimate: pl.Expr) -> pl.Expr:
    return (1 + 1 / pl.len()) * estimate.var().fill_null(0)
