"""The HCAI and the stressed default rate of the survey's loans."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.measures.changes.tables import IMPUTED_RATES
from mortgage_risk.measures.hcai import index
from mortgage_risk.measures.hcai.lookup_cells import count_cells
from mortgage_risk.measures.hcai.series import published_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.nsmo.tables import NSMO_HCAI, NSMO_STRESSED_DEFAULT
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup, RatingTables
from mortgage_risk.measures.stressed_default.rate_sums import loan_rate_columns
from mortgage_risk.measures.stressed_default.rating import rate
from mortgage_risk.measures.stressed_default.reference import (
    has_reference,
    reference_fits,
    reference_tables,
)
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_errors import rate_errors
from mortgage_risk.measures.stressed_default.yearly_rates import (
    scopes_of_rates,
    sum_rates,
    with_limits,
    yearly_rates,
)
from mortgage_risk.store.rows import Rows, by_year
from mortgage_risk.vocabulary.codes import NSMO, PURPOSES, REFERENCE
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR


def survey_hcai(
    loans: pl.DataFrame, scopes: pl.DataFrame, settings: HcaiSettings, evidence: EvidenceSettings
) -> Iterator[Rows]:
    """With the published lookup. FHFA fills in the survey's blanks, so nothing is imputed."""
    counts = count_cells(_weighted(loans).lazy(), settings).with_columns(QUARTER_YEAR)
    risks = index.hcai(counts, "year", published_lookup(), settings)
    limited = index.with_limits(risks, "year", scopes, evidence)
    not_imputed = limited.with_columns(total_risk_imputed=pl.lit(None, pl.Float64))
    yield Rows(NSMO_HCAI, index.supported(not_imputed, evidence))


def survey_stressed_default(
    loans: pl.DataFrame,
    scopes: pl.DataFrame,
    own_tables: RatingTables,
    table_fits: pl.DataFrame,
    copies: int,
    settings: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """The rows of `nsmo_stressed_default`, rated and summed as any source's loans are."""
    tables, fits = _national_tables(own_tables, table_fits, copies, settings)
    weighted = _weighted(loans)
    rating = rate(Copies.of(weighted, copies), RateLookup.of(tables, "baseline", settings))
    rated = weighted.with_columns(
        *loan_rate_columns(rating, "baseline"), table_segment=rating.table_segments(), loans=1
    )
    sums = sum_rates(rated, IMPUTED_RATES.empty())
    rates = yearly_rates(sums, rated, rate_errors(tables, settings), settings.confidence)
    of_rates = scopes_of_rates(sums, fits, evidence)
    supported = _supported(rates, with_rate_scopes(scopes, of_rates), evidence)
    yield from by_year(NSMO_STRESSED_DEFAULT, supported)


def _weighted(loans: pl.DataFrame) -> pl.DataFrame:
    """With the columns that the other sources' loans get from their market weights."""
    return loans.with_columns(
        source=pl.lit(NSMO),
        quarter="origination_quarter",
        basis=pl.lit(NSMO),
        scale=pl.lit("nation"),
        in_market=True,
    )


def _national_tables(
    own: RatingTables, fits: pl.DataFrame, copies: int, settings: StressedDefaultSettings
) -> tuple[RatingTables, pl.DataFrame]:
    """The folder's tables that are fit to rate the nation, and behind them the reference ones."""
    national = fits.filter("national").remove(segment=REFERENCE)
    reference = reference_tables(copies, PURPOSES if has_reference(settings) else ())
    tables = RatingTables._make(
        pl.concat([own_rows.join(national, on=["segment", "purpose"], how="semi"), reference_rows])
        for own_rows, reference_rows in zip(own, reference, strict=True)
    )
    return tables, pl.concat([national, reference_fits()])


def _supported(
    rates: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The survey has no `all` to give a part of the market, so `market` takes the narrower scope.

    A series takes it in every year or in none, so that chance does not break its line.
    """
    share = pl.col("scored_share")
    least_share = share.filter(share > 0).min().over("segment", "purpose")
    return with_limits(rates, scopes, settings, scope_share=least_share)
