"""Section 5: shock CLTV and the rate built on it, for the nation, each state and each metro."""

import polars as pl

from mortgage_risk.measures.aggregates import ratio

_KEY = ["area_type", "area", "year", "purpose"]
_AREAS = {"nation": pl.lit("US"), "state": pl.col("state"), "cbsa": pl.col("cbsa")}


def sum_by_place(loans: pl.DataFrame) -> pl.DataFrame:
    """Sums of scored loans. Those of several quarters can be stacked for `local_risk`."""
    weight = pl.col("weight")
    shocked, rated, baseline = (
        weight * pl.col(name).is_not_null()
        for name in ("shock_cltv", "shock_default_rate", "stressed_default_rate")
    )
    return pl.concat(
        loans.with_columns(
            area_type=pl.lit(kind), area=area, weight="metro_weight" if kind == "cbsa" else "weight"
        )
        .drop_nulls("area")
        .group_by(_KEY)
        .agg(
            loans=pl.col("shock_cltv").count(),
            all_weight=weight.sum(),
            weighted_loans=shocked.sum(),
            cltv=(shocked * pl.col("cltv")).sum(),
            shock_cltv=(shocked * pl.col("shock_cltv")).sum(),
            rated_weight=rated.sum(),
            rate=(rated * pl.col("shock_default_rate")).sum(),
            baseline_weight=baseline.sum(),
            baseline_rate=(baseline * pl.col("stressed_default_rate")).sum(),
        )
        for kind, area in _AREAS.items()
    )


def local_risk(sums: pl.DataFrame) -> pl.DataFrame:
    return (
        sums.group_by(_KEY)
        .sum()
        .filter(pl.col("loans") > 0)
        .with_columns(
            cltv=ratio("cltv", "weighted_loans"),
            shock_cltv=ratio("shock_cltv", "weighted_loans"),
            rate=ratio("rate", "rated_weight"),
            baseline_rate=ratio("baseline_rate", "baseline_weight"),
            scored_share=ratio("rated_weight", "all_weight"),
        )
    )


def quintiles(local: pl.DataFrame, years: list[int], min_loans: int) -> pl.DataFrame:
    """Figure 16: areas ranked by their mean rate over `years`. It takes five areas to rank."""
    among = ["area_type", "purpose"]
    place = pl.col("rate").rank("min").over(among) - 1
    return (
        local.filter(pl.col("year").is_in(years), pl.col("area_type") != "nation")
        .drop_nulls("rate")
        .group_by(*among, "area")
        .agg(pl.col("loans").sum(), pl.col("rate").mean())
        .filter(pl.col("loans") >= min_loans)
        .filter(pl.len().over(among) >= 5)
        .with_columns(quintile=5 * place // pl.len().over(among) + 1)
    )
