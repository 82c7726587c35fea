"""Reweighting to outside distributions of scores and DTIs (Davis et al., Appendix A).

The factors are fitted on each completed data set, since a loan's bucket may be imputed. They
keep the total weight of each year, segment and purpose.
"""

import math

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.errors import InputError
from mortgage_risk.loans.settings import WeightSettings

SERIES = ["segment", "purpose", "variable"]
_MOST_PASSES = 200
_UP_TO = pl.col("up_to").fill_null(math.inf)


def yearly_targets(given: pl.DataFrame) -> pl.DataFrame:
    """Each series' `share` by bucket for every year from its first to its last."""
    rows = []
    distinct = given.unique(["year", *SERIES, "up_to", "share"], keep="first", maintain_order=True)
    for key, series in distinct.sort("year", _UP_TO).group_by(SERIES, maintain_order=True):
        years = series.partition_by("year")
        for start, end in zip(years, [*years[1:], None], strict=True):
            if not math.isclose(start["share"].sum(), 1):
                raise InputError(
                    f"{start['place'][-1]}: {start['year'][0]} already has another benchmark for "
                    f"{' '.join(key)}, at {start['place'][0]}. Keep one."
                )
            rows.append(start.with_columns(basis=pl.lit("given")))
            if end is not None:
                rows += _interpolated(start, end)
    return pl.concat(rows or [given.with_columns(basis=pl.lit(""))])


def fit_factors(
    completed: pl.DataFrame, targets: pl.DataFrame, settings: WeightSettings
) -> pl.DataFrame:
    """One year's `factor` for each bucket and imputation, with its shares before and after."""
    fitted = []
    for (segment, purpose), margins in targets.group_by("segment", "purpose", maintain_order=True):
        loans = completed.filter(segment=segment, purpose=purpose)
        fitted += [_rake(data_set, margins) for data_set in loans.partition_by("imputation")]
    factors = pl.concat(fitted or [pl.DataFrame()])
    va_targets = _va_targets(completed, targets, factors, settings) if fitted else targets.clear()
    if va_targets.is_empty():
        return factors
    return fit_factors(completed, pl.concat([targets, va_targets]), settings)


def benchmark_factors(completed: pl.DataFrame, factors: pl.DataFrame) -> pl.Series:
    """What each completed loan's weight is multiplied by. `factors` are those of its year."""
    product = np.ones(completed.height)
    numbered = completed.with_row_index("place")
    margins = factors.sort(*SERIES, _UP_TO).group_by(*SERIES, "imputation", maintain_order=True)
    for (segment, purpose, variable, imputation), margin in margins:
        loans = numbered.filter(segment=segment, purpose=purpose, imputation=imputation)
        product[loans["place"]] *= np.r_[margin["factor"], 1.0][_buckets(loans[variable], margin)]
    return pl.Series(product)


def _interpolated(start: pl.DataFrame, end: pl.DataFrame) -> list[pl.DataFrame]:
    first, last = start["year"][0], end["year"][0]
    if last - first > 1 and not start["up_to"].equals(end["up_to"]):
        raise InputError(
            f"{end['place'][0]}: the buckets of {last} differ from those of {first}, at "
            f"{start['place'][0]}, so the years between cannot be interpolated."
        )
    return [
        start.with_columns(
            year=pl.lit(year, pl.Int32),
            share=start["share"]
            + (end["share"] - start["share"]) * (year - first) / (last - first),
            basis=pl.lit("interpolated"),
        )
        for year in range(first + 1, last)
    ]


def _buckets(values: pl.Series, target: pl.DataFrame) -> NDArray[np.intp]:
    """Each value's place among the buckets. A missing one comes after the last."""
    ends = target.select(_UP_TO).to_series().to_numpy()
    return np.asarray(np.searchsorted(ends, np.floor(values.to_numpy() + 0.5)))


def _rake(loans: pl.DataFrame, targets: pl.DataFrame) -> pl.DataFrame:
    """Scale to each distribution in turn until both hold. An empty bucket's share is spread."""
    margins = targets.sort("variable", _UP_TO).partition_by("variable")
    buckets = [_buckets(loans[margin["variable"][0]], margin) for margin in margins]
    factors = [np.ones(margin.height) for margin in margins]
    initial = loans["market_weight"].to_numpy()
    weights = initial.copy()

    def shares(of: Floats, bucket: NDArray[np.intp], size: int) -> Floats:
        sums = np.bincount(bucket, of, size + 1)[:size]
        return np.asarray(sums / (sums.sum() or 1))

    for _ in range(_MOST_PASSES):
        before = weights.copy()
        for margin, bucket, factor in zip(margins, buckets, factors, strict=True):
            now = shares(weights, bucket, margin.height)
            target = margin["share"].to_numpy() * (now > 0)
            if target.any():
                step = np.divide(target / target.sum(), now, out=np.ones(len(now)), where=now > 0)
                factor *= step
                weights *= np.r_[step, 1.0][bucket]
        if np.allclose(weights, before, rtol=1e-10, atol=0):
            break
    return pl.concat(
        margin.with_columns(
            imputation=loans["imputation"][0],
            factor=factor,
            loaded_share=shares(initial, bucket, margin.height),
            weighted_share=shares(weights, bucket, margin.height),
        )
        for margin, bucket, factor in zip(margins, buckets, factors, strict=True)
    )


def _va_targets(
    completed: pl.DataFrame, targets: pl.DataFrame, factors: pl.DataFrame, settings: WeightSettings
) -> pl.DataFrame:
    """VA loans have no benchmark, so their median DTI is kept a little below FHA's."""
    dti = targets.filter(pl.col("year") <= settings.va_dti_last_year, variable="dti")
    anchors = dti.filter(segment="fha").join(dti.filter(segment="va"), on="purpose", how="anti")
    rows = [targets.clear()]
    for anchor in anchors.partition_by("purpose"):
        fha = completed.filter(segment="fha", purpose=anchor["purpose"][0]).drop_nulls("dti")
        weights = (fha["market_weight"] * benchmark_factors(fha, factors)).to_numpy()
        if weights.any():
            values = np.floor(fha["dti"].to_numpy() + 0.5)
            median = np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
            below = weights[values <= median].sum() / weights.sum()
            rows.append(
                anchor[[0, 0]].with_columns(
                    segment=pl.lit("va"),
                    up_to=pl.Series([median - settings.va_dti_gap, None], dtype=pl.Float64),
                    share=pl.Series([below, 1 - below]),
                    basis=pl.lit("fha_median"),
                )
            )
    return pl.concat(rows)
