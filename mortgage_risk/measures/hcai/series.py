"""From the counted loans to the index, its lookups and its summary tables."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.figures import with_surveyed
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import fit_of
from mortgage_risk.loans.hcai_eligibility import IS_HCAI_LOAN
from mortgage_risk.measures.hcai import index, period_summaries
from mortgage_risk.measures.hcai.estimated_lookup import estimate_lookup
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import (
    HCAI,
    HCAI_BY_YEAR,
    HCAI_CHANNEL_SHARES,
    HCAI_LOOKUPS,
    HCAI_PERIODS,
    HCAI_VOLUME_SUMMARY,
    HCAI_VOLUMES,
)
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR


def hcai_tables(
    hcai_counts: pl.DataFrame,
    published_quarters: list[str],
    lookup_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    scopes: pl.DataFrame,
    surveyed: pl.DataFrame,
    settings: HcaiSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    # The estimated lookup uses its vintages whether or not their quarters were asked for.
    counts = hcai_counts.with_columns(QUARTER_YEAR)
    estimated = estimate_lookup(counts.filter(imputed=False), settings).with_columns(
        lookup=pl.lit("estimated")
    )
    lookups = pl.concat([published_lookup(), HCAI_LOOKUPS.conform(estimated)])
    fitted_on = _fitted_on(lookup_loans, cohorts, settings, evidence) if estimated.height else None

    published = counts.filter(pl.col("quarter").is_in(published_quarters))
    as_reported, as_imputed = published.filter(imputed=False), published.filter(imputed=True)

    def index_by(period: str) -> pl.DataFrame:
        reported = index.hcai(as_reported, period, lookups, settings)
        imputed = index.hcai(as_imputed, period, lookups, settings)
        both = index.with_imputed(reported, imputed, period)
        return index.with_limits(both, period, scopes, evidence, lookup_from=fitted_on)

    quarterly, volumes = index_by("quarter"), period_summaries.volumes(as_reported, scopes)
    yield Rows(HCAI, index.supported(quarterly, evidence))
    yearly = index.supported(index_by("year"), evidence)
    yield Rows(HCAI_BY_YEAR, with_surveyed(HCAI_BY_YEAR, yearly, surveyed, "channel"))
    yield Rows(HCAI_LOOKUPS, lookups)
    yield Rows(HCAI_PERIODS, period_summaries.periods(quarterly, evidence))
    yield Rows(HCAI_VOLUMES, volumes)
    yield Rows(HCAI_VOLUME_SUMMARY, period_summaries.volume_summary(volumes))
    yield Rows(HCAI_CHANNEL_SHARES, period_summaries.channel_shares(volumes))


def published_lookup() -> pl.DataFrame:
    """The paper's rows of `hcai_lookups`."""
    published = pl.lit("published")
    return HCAI_LOOKUPS.conform(
        hcai_lookup().with_columns(lookup=published, method=published, loans=None)
    )


def _fitted_on(
    loans: pl.LazyFrame, cohorts: pl.DataFrame, settings: HcaiSettings, evidence: EvidenceSettings
) -> str:
    """One lookup rates every channel, so its loans are named even if they are national."""
    with_outcomes = with_usable_outcomes(loans.filter(IS_HCAI_LOAN), cohorts).drop_nulls(
        "defaulted_90"
    )
    return fit_of(with_outcomes, cohorts, settings.lookup_years, evidence).fitted_on
