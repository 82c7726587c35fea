"""Our loans' DTIs and CLTVs beside the National Mortgage Database's, which are the nation's."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights.hmda import LENDING
from mortgage_risk.loans.weights.nmdb import latest_statistics
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.validation.tables import NMDB_CHECKS
from mortgage_risk.store.rows import ByFile, Rows
from mortgage_risk.vocabulary.codes import CHANNELS, MARKET

_DTI, _CLTV = pl.col("dti"), pl.col("cltv")
# By FHFA's name: ours for it, and each loan's value as a fraction. Whatever their names say,
# the bands of DTI are up to 36, 36.1 to 43, and over 43.
_SERIES = {
    "AVE_DTI": ("Mean DTI", _DTI / 100),
    "PCT_DTI_LE36": ("DTI up to 36", _DTI <= 36),
    "PCT_DTI_3743": ("DTI of 36 to 43", _DTI.is_between(36, 43, "right")),
    "PCT_DTI_GE44": ("DTI over 43", _DTI > 43),
    "AVE_CLTV": ("Mean CLTV", _CLTV / 100),
    "PCT_CLTV_LE70": ("CLTV up to 70", _CLTV <= 70),
    **{
        f"PCT_CLTV_{low}{high}": (f"CLTV of {low} to {high}", _CLTV.is_between(low, high, "right"))
        for low, high in ((70, 80), (80, 90), (90, 95), (95, 97))
    },
    "PCT_CLTV_GT97": ("CLTV over 97", _CLTV > 97),
}
_GROUP = ["channel", "lending", "series"]


def check_loaded(
    cleaned_loans: pl.LazyFrame,
    source_weights: pl.DataFrame,
    scopes: pl.DataFrame,
    nmdb_files: ByFile,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    loans = with_weights(cleaned_loans, source_weights, "in_market")
    checks = _checks(loans, scopes, latest_statistics(nmdb_files), evidence)
    yield Rows(NMDB_CHECKS, checks.with_columns(sample=pl.lit("loaded loans")))


def check_surveyed(
    nsmo_loans: pl.LazyFrame, scopes: pl.DataFrame, nmdb_files: ByFile, evidence: EvidenceSettings
) -> Iterator[Rows]:
    loans = nsmo_loans.with_columns(quarter="origination_quarter", in_market=True)
    checks = _checks(loans, scopes, latest_statistics(nmdb_files), evidence)
    yield Rows(NMDB_CHECKS, checks.with_columns(sample=pl.lit("NSMO")))


def _checks(
    loans: pl.LazyFrame, scopes: pl.DataFrame, statistics: pl.DataFrame, evidence: EvidenceSettings
) -> pl.DataFrame:
    """Of reported values. FHFA's figure is the mean of its quarters', in our loans' proportions."""
    sums = figures.in_groups(_sums(loans), (*CHANNELS, MARKET), "channel")
    theirs = statistics.select("period", *_GROUP, fraction=pl.col("value") / 100)
    compared = (
        sums.with_columns(period=pl.col("quarter").str.head(4))
        .join(theirs.rename({"period": "quarter"}), on=["quarter", *_GROUP], how="left")
        .join(theirs, on=["period", *_GROUP], how="left", suffix="_of_year")
        .with_columns(fraction=pl.coalesce("fraction", "fraction_of_year"))
        .drop_nulls("fraction")
    )
    weight = pl.col("weight")
    yearly = (
        compared.group_by("period", *_GROUP)
        .agg(
            ours=pl.col("weighted_value").sum() / weight.sum(),
            published=(weight * pl.col("fraction")).sum() / weight.sum(),
            effective_loans=figures.effective_loans(weight.sum(), pl.col("squares").sum()),
        )
        .filter(pl.col("effective_loans") >= max(evidence.min_effective_loans, 1))
        .with_columns(purpose="lending", year=pl.col("period").cast(pl.Int32))
    )
    return (
        figures.with_scope(yearly, scopes, "year", "channel")
        .filter("national", figures.UNSUPPORTED.is_null())
        .with_columns(
            figure=pl.col("series").replace({key: name for key, (name, _) in _SERIES.items()})
        )
    )


def _sums(loans: pl.LazyFrame) -> pl.DataFrame:
    group, weight = ["quarter", "segment", "in_market", "lending"], pl.col("weight")
    counts = (
        loans.with_columns(LENDING)
        .group_by(*group, "dti", "cltv")
        .agg(weight.sum(), squares=(weight**2).sum())
        .collect()
    )
    return pl.concat(
        counts.filter(value.is_not_null())
        .group_by(group)
        .agg(pl.col("weight", "squares").sum(), weighted_value=(weight * value).sum())
        .with_columns(series=pl.lit(series))
        for series, (_, value) in _SERIES.items()
    )
