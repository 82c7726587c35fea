"""Section 5: shock CLTV and the rate built on it, for the nation, each state and each metro."""

from collections.abc import Iterable, Iterator

import polars as pl

from mortgage_risk.arrays.groups import Groups, summed_by
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.scope import Pooling, Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.imputation.completed import LOAN, imputed_values_near
from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.estimates import Means, TableErrors
from mortgage_risk.measures.stressed_default.analysis_tables import LOCAL_QUINTILES
from mortgage_risk.measures.stressed_default.rate_sums import RATE_COLUMNS, rate_terms
from mortgage_risk.measures.stressed_default.tables import LOCAL_RISK
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.geography import AREA_NAMES

_KEY = ["area_type", "area", "year", "purpose"]
# Each kind of area's column, and the weight that a loan has in it.
_AREAS = {
    "nation": (pl.lit("US"), "weight"),
    "state": (pl.col("state"), "state_weight"),
    "cbsa": (pl.col("cbsa"), "metro_weight"),
}
_RATES = {"rate": "shock", "baseline_rate": "baseline"}
_CLTVS = {
    "cltv": pl.when(pl.col("shock_cltv").is_not_null()).then("cltv"),
    "shock_cltv": pl.col("shock_cltv"),
}
_PLACED_BY = ("origination_quarter", "purpose", "state", "cbsa")
_NEEDED = (
    *(*LOAN, *_PLACED_BY, *_CLTVS),
    *(weight for _, weight in _AREAS.values()),
    *(name for columns in RATE_COLUMNS.values() for name in columns),
)
NO_SHOCK = "most of its loans have no house price shock: add prices for its place and year"


def local_risk_of_year(
    loans: pl.LazyFrame,
    imputed_rates: pl.LazyFrame,
    rate_errors: pl.DataFrame,
    metro_names: pl.DataFrame,
    scopes: pl.DataFrame,
    rate_scopes: pl.DataFrame,
    confidence: float,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """One year's rows of `local_risk`."""
    risks = local_risk(loans, imputed_rates, TableErrors.of(rate_errors), confidence)
    names = AREA_NAMES | dict(metro_names.rows())
    risks = risks.with_columns(area_name=pl.col("area").replace_strict(names, default=None))
    yield Rows(LOCAL_RISK, supported(risks, with_rate_scopes(scopes, rate_scopes), evidence))


def local_risk(
    loans: pl.LazyFrame, imputed_rates: pl.LazyFrame, errors: TableErrors, confidence: float
) -> pl.DataFrame:
    """Each area's means with their intervals, and how many of its loans they rest on."""
    year = pl.col("origination_quarter").str.head(4).cast(pl.Int32)
    in_areas = pl.concat(
        loans.group_by(area=area, purpose="purpose", year=year).agg(area_type=pl.lit(kind))
        for kind, (area, _) in _AREAS.items()
    )
    areas = in_areas.drop_nulls("area").select(_KEY).sort(_KEY).collect()
    sums: dict[str, pl.DataFrame] = {}
    for batch in in_batches(loans.select(*_NEEDED, year=year), len(_AREAS)):
        for name, terms in _terms(batch.collect(), imputed_rates, areas).items():
            # A year of the whole market is too large to hold as a row for each loan.
            by = [column for column in terms.columns if column not in rubin.SUMS]
            sums[name] = summed_by(pl.concat([sums[name], terms]), by) if name in sums else terms
    means = {
        name: Means.of(
            rows, Groups((areas,), rows["place"].to_numpy()), errors if name in _RATES else None
        )
        for name, rows in sums.items()
    }
    everyone, shocked, rated = means["reweighted"], means["shock_cltv"], means["rate"]
    intervals = {name: means[name].interval(confidence) for name in (*_CLTVS, *_RATES)}
    intervals |= {name: intervals[name].clipped(0, 1) for name in _RATES}
    return areas.with_columns(
        *(column for name, one in intervals.items() for column in one.columns(name, f"{name}_")),
        loans=shocked.loans,
        weighted_loans=shocked.weight,
        effective_loans=shocked.effective_loans,
        effective_rated_loans=rated.effective_loans,
        reweighted=everyone.value > 0,
        scored_share=ratio(pl.lit(rated.weight), pl.lit(everyone.weight)).clip(0, 1),
        shocked_share=ratio(pl.lit(shocked.weight), pl.lit(everyone.weight)),
    )


def _terms(
    loans: pl.DataFrame, imputed_rates: pl.LazyFrame, areas: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """For each mean, a row for each loan in each of its areas, with that area's `place`."""
    by_imputation = imputed_values_near(loans, imputed_rates).collect()
    places = areas.with_row_index("place").cast({"place": pl.Int64})

    def in_areas(kind: str, area: pl.Expr, weight: str) -> pl.DataFrame:
        own = places.filter(area_type=kind)
        keys = loans.select("year", "purpose", area=area)
        place = keys.join(own, on=keys.columns, how="left", maintain_order="left")["place"]
        return loans.drop(_PLACED_BY).with_columns(place, local_weight=weight).drop_nulls("place")

    placed = pl.concat(in_areas(kind, *columns) for kind, columns in _AREAS.items())
    values = _CLTVS | {"reweighted": (pl.col("local_weight") != pl.col("national_weight")) * 1.0}
    weighted = placed.with_columns(national_weight="weight", weight="local_weight")
    return {
        **{name: weighted.select("place", **rubin.terms(value)) for name, value in values.items()},
        **{
            name: rate_terms(placed, by_imputation, table_set, ["place"], "local_weight")
            for name, table_set in _RATES.items()
        },
    }


def supported(
    local: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `local_risk` with their scope. The rates need more than the CLTVs do."""
    shocked_share, rated_share = pl.col("shocked_share"), pl.col("scored_share")
    min_loans = figures.least_for_area(settings)
    has_own_totals = pl.col("reweighted") & pl.col("pooling").is_not_null()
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
        _with_ends(_CLTVS),
        figures.UNSUPPORTED,
        figures.too_little_scored(shocked_share, NO_SHOCK, settings),
        figures.too_few(min_loans),
    )
    return figures.withholding(
        cltvs,
        _with_ends(_RATES),
        pl.col("withheld"),
        figures.rate_reasons(rated_share, settings),
        figures.too_few(min_loans, pl.col("effective_rated_loans")),
        name="rate_withheld",
    )


def _with_ends(names: Iterable[str]) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


def rank_areas(local_risk: pl.DataFrame, min_loans: int) -> Iterator[Rows]:
    yield Rows(LOCAL_QUINTILES, quintiles(local_risk, min_loans))


def quintiles(local: pl.DataFrame, min_loans: int) -> pl.DataFrame:
    """Figure 16: areas ranked by their mean rate over the years. It takes five areas to rank."""
    peers = ["area_type", "purpose"]
    rank = pl.col("rate").rank("min").over(peers) - 1
    return (
        local.filter(pl.col("area_type") != "nation")
        .drop_nulls("rate")
        .group_by(*peers, "area")
        .agg(pl.col("loans").sum(), pl.col("rate").mean())
        .filter(pl.col("loans") >= min_loans)
        .filter(pl.len().over(peers) >= 5)
        .with_columns(quintile=5 * rank // pl.len().over(peers) + 1)
    )
