"""Section 5: shock CLTV and the rate built on it, for the nation, each state and each metro."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Pooling, Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.stressed_default.analysis_tables import LOCAL_QUINTILES
from mortgage_risk.measures.stressed_default.tables import LOCAL_RISK
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.geography import AREA_NAMES

_KEY = ["area_type", "area", "year", "purpose"]
_WEIGHTS = {"nation": "weight", "state": "state_weight", "cbsa": "metro_weight"}
_NO_SHOCK = "most of its loans have no house price shock: add prices for its place and year"


def rank_areas(
    local_sums: pl.DataFrame,
    metro_names: pl.DataFrame,
    scopes: pl.DataFrame,
    rate_scopes: pl.DataFrame,
    cohort_years: list[int],
    min_area_loans: int,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Each area's risk by year, and its quintile."""
    risks = supported(local_risk(local_sums), with_rate_scopes(scopes, rate_scopes), evidence)
    names = AREA_NAMES | dict(metro_names.rows())
    risks = risks.with_columns(area_name=pl.col("area").replace_strict(names, default=None))
    yield Rows(LOCAL_RISK, risks)
    yield Rows(LOCAL_QUINTILES, quintiles(risks.sort("year"), cohort_years, min_area_loans))


def sum_by_place(loans: pl.DataFrame) -> pl.DataFrame:
    """Sums of scored loans. Those of several quarters can be stacked for `local_risk`."""
    places = Groups.of(loans.select("year", "purpose", "state", "cbsa"))
    areas = {"nation": pl.lit("US"), "state": pl.col("state"), "cbsa": pl.col("cbsa")}
    names = ("cltv", "shock_cltv", "shock_default_rate", "stressed_default_rate")
    cltv, shock_cltv, rate, baseline_rate = (floats(loans[name], null=0) for name in names)
    is_shocked, is_rated, has_baseline = (
        loans[name].is_not_null().to_numpy() for name in names[1:]
    )
    sums = []
    for kind, area in areas.items():
        weight = floats(loans[_WEIGHTS[kind]], null=0)
        shocked, rated = weight * is_shocked, weight * is_rated
        sums.append(
            places.merged("year", "purpose", area_type=pl.lit(kind), area=area).sums(
                loans=is_shocked,
                all_weight=weight,
                reweighted=weight != floats(loans["weight"], null=0),
                weighted_loans=shocked,
                squares=shocked**2,
                rated_squares=rated**2,
                cltv=shocked * cltv,
                shock_cltv=shocked * shock_cltv,
                rated_weight=rated,
                rate=rated * rate,
                baseline_weight=weight * has_baseline,
                baseline_rate=weight * baseline_rate,
            )
        )
    return pl.concat(sums).drop_nulls("area").cast(dict.fromkeys(["loans", "reweighted"], pl.Int64))


def local_risk(sums: pl.DataFrame) -> pl.DataFrame:
    return (
        sums.group_by(_KEY)
        .sum()
        .with_columns(
            cltv=ratio("cltv", "weighted_loans"),
            shock_cltv=ratio("shock_cltv", "weighted_loans"),
            rate=ratio("rate", "rated_weight"),
            baseline_rate=ratio("baseline_rate", "baseline_weight"),
            scored_share=ratio("rated_weight", "all_weight").clip(0, 1),
            shocked_share=ratio("weighted_loans", "all_weight"),
            effective_loans=figures.effective_loans(pl.col("weighted_loans"), pl.col("squares")),
        )
    )


def supported(
    local: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `local_risk` with their scope. The rates need more than the CLTVs do."""
    shocked_share, rated_share = pl.col("shocked_share"), pl.col("scored_share")
    min_loans = figures.least_for_area(settings)
    has_own_totals = (pl.col("reweighted") > 0) & pl.col("pooling").is_not_null()
    scoped = figures.with_scope(local, scopes, "year", pl.lit("all")).with_columns(
        figures.rescoped(
            national=pl.col("national") & (pl.col("area_type") == "nation"),
            pooling=pl.when(has_own_totals)
            .then(pl.lit(Pooling.BY_TOTALS.value))
            .otherwise("pooling"),
            only=figures.narrowed(shocked_share, Subset.WITH_SHOCK, settings),
        )
    )
    cltvs = figures.withholding(
        scoped,
        ("cltv", "shock_cltv"),
        figures.UNSUPPORTED,
        figures.too_little_scored(shocked_share, _NO_SHOCK, settings),
        figures.too_few(min_loans),
    )
    effective_rated_loans = figures.effective_loans(pl.col("rated_weight"), pl.col("rated_squares"))
    return figures.withholding(
        cltvs,
        ("rate", "baseline_rate"),
        pl.col("withheld"),
        figures.rate_reasons(rated_share, settings),
        figures.too_few(min_loans, effective_rated_loans),
        name="rate_withheld",
    )


def quintiles(local: pl.DataFrame, years: list[int], min_loans: int) -> pl.DataFrame:
    """Figure 16: areas ranked by their mean rate over `years`. It takes five areas to rank."""
    peers = ["area_type", "purpose"]
    rank = pl.col("rate").rank("min").over(peers) - 1
    return (
        local.filter(pl.col("year").is_in(years), pl.col("area_type") != "nation")
        .drop_nulls("rate")
        .group_by(*peers, "area")
        .agg(pl.col("loans").sum(), pl.col("rate").mean())
        .filter(pl.col("loans") >= min_loans)
        .filter(pl.len().over(peers) >= 5)
        .with_columns(quintile=5 * rank // pl.len().over(peers) + 1)
    )
