"""Each loan's stressed default rate, and the national and local series that average it."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATE_SCOPES
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.changes.tables import IMPUTED_RATES, RISK_CELLS
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.stressed_default.analysis_tables import (
    LOCAL_QUINTILES,
    MEAN_SCORES,
    PRE_CRISIS_SCORES,
    RISK_FACTOR_SUMS,
    SPREAD_SUMS,
)
from mortgage_risk.measures.stressed_default.counterfactuals import means_of_year, shifts_by_year
from mortgage_risk.measures.stressed_default.local_rates import local_risk_of_year, rank_areas
from mortgage_risk.measures.stressed_default.observed_defaults import vintage_of_years
from mortgage_risk.measures.stressed_default.quarter_rating import rate_quarters
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.measures.stressed_default.tables import (
    LOCAL_RISK,
    RATE_SUMS,
    STRESSED_DEFAULT,
    VINTAGE_DEFAULTS,
)
from mortgage_risk.measures.stressed_default.yearly_rates import (
    stressed_default_of_years,
    years_without_loans,
)
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import year_of

from .support.asset_checks import claims_supported
from .support.asset_declaration import Quarters
from .support.parts_by_year import few_years_at_once, small_years_whole
from .support.table_assets import table_assets


@table_assets(MEAN_SCORES, group="stressed_default")
def mean_scores(cleaned_loans: Stored, source_weights: Stored) -> Iterator[Piece]:
    """Each year's mean reported credit score, by segment and purpose."""
    for year, quarters in cleaned_loans.keys_by_year().items():
        yield Piece(
            year,
            means_of_year,
            cleaned_loans=cleaned_loans.only(quarters),
            source_weights=source_weights.only(quarters),
        )


@table_assets(PRE_CRISIS_SCORES, group="stressed_default")
def pre_crisis_scores(
    mean_scores: Stored,
    scopes: Stored,
    analyses: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """How far each later year's credit scores stand above those before the crisis."""
    yield Piece(
        "shifts",
        shifts_by_year,
        means=mean_scores,
        scopes=scopes,
        pre_crisis_years=analyses.pre_crisis_years,
        evidence=evidence,
    )


@table_assets(
    *(LOANS, IMPUTED_RATES, RISK_CELLS),
    *(RATE_SUMS, RISK_FACTOR_SUMS, SPREAD_SUMS),
    group="stressed_default",
    by_quarter=True,
)
def loans(
    cleaned_loans: Stored,
    imputations: Stored,
    cohorts: Stored,
    source_weights: Stored,
    metro_cells: Stored,
    benchmark_factors: Stored,
    pre_crisis_scores: Stored,
    default_tables_by_imputation: Stored,
    adjustment_factors_by_imputation: Stored,
    default_models_by_imputation: Stored,
    smooth_coefficients: Stored,
    house_price_shocks: Stored,
    metro_codes: Stored,
    metro_names: Stored,
    file_lender_names: Stored,
    file_hmda_lenders: Stored,
    quarters: Quarters,
    stressed_default: StressedDefaultSettings,
    imputation: ImputationSettings,
    analyses: AnalysisSettings,
    hcai: HcaiSettings,
) -> Iterator[Piece]:
    """Each kept loan with its weight, shock CLTV and stressed default rates."""
    tables = {
        "default_tables": default_tables_by_imputation,
        "adjustment_factors": adjustment_factors_by_imputation,
        "default_models": default_models_by_imputation,
        "settings": stressed_default,
    }
    version = fingerprint(tables)
    for name, together in small_years_whole(cleaned_loans.only(quarters), imputation.imputations):
        year = year_of(together[0])
        yield Piece(
            name,
            rate_quarters,
            cleaned_loans=cleaned_loans.only(together),
            imputations=imputations.only(together),
            copies=imputation.imputations,
            weights={
                "cohorts": cohorts.only([year]),
                "source_weights": source_weights.only(together),
                "metro_cells": metro_cells.only([year]),
                "benchmark_factors": benchmark_factors.only([year]),
            },
            shocks={"losses": house_price_shocks, "metro_codes": metro_codes},
            tables={"version": version, **tables},
            score_shifts=pre_crisis_scores.only([year]),
            analyses=analyses,
            hcai=hcai,
            names={
                "own_lenders": file_lender_names,
                "hmda_lenders": file_hmda_lenders,
                "metros": metro_names,
            },
            smooth_coefficients=smooth_coefficients,
        ).of_quarters(together)


@table_assets(
    STRESSED_DEFAULT,
    RATE_SCOPES,
    group="stressed_default",
    audits=[claims_supported({STRESSED_DEFAULT: "rate"})],
)
def stressed_default(
    rate_sums: Stored,
    source_weights: Stored,
    scopes: Stored,
    rate_errors: Stored,
    default_table_fits: Stored,
    nsmo_stressed_default: Stored,
    quarters: Quarters,
    settings: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The stressed default rate by year, segment and purpose, with its interval."""
    loaded = source_weights.only(quarters)
    if (only_surveyed := nsmo_stressed_default.without(loaded.keys_by_year())).rows:
        yield Piece("survey", years_without_loans, surveyed=only_surveyed)
    for name, years, in_years in few_years_at_once(loaded, sized_by=rate_sums):
        yield Piece(
            name,
            stressed_default_of_years,
            rate_sums=rate_sums.only(in_years),
            source_weights=source_weights.only(in_years),
            scopes=scopes.only(years),
            rate_errors=rate_errors,
            table_fits=default_table_fits,
            surveyed=nsmo_stressed_default.only(years),
            confidence=settings.confidence,
            evidence=evidence,
        )


@table_assets(
    VINTAGE_DEFAULTS,
    group="stressed_default",
    audits=[claims_supported({VINTAGE_DEFAULTS: "defaulted_180"})],
)
def vintage_defaults(
    cleaned_loans: Stored,
    source_weights: Stored,
    cohorts: Stored,
    stressed_default: Stored,
    scopes: Stored,
    quarters: Quarters,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The share of each vintage that did default, beside its stressed default rate."""
    for name, years, in_years in few_years_at_once(source_weights.only(quarters), cleaned_loans):
        yield Piece(
            name,
            vintage_of_years,
            cleaned_loans=cleaned_loans.only(in_years),
            source_weights=source_weights.only(in_years),
            cohorts=cohorts.only(years),
            stressed_default=stressed_default.only(years),
            scopes=scopes.only(years),
            evidence=evidence,
        )


@table_assets(LOCAL_RISK, group="shock_CLTV", audits=[claims_supported({LOCAL_RISK: "shock_cltv"})])
def local_risk(
    loans: Stored,
    imputed_rates: Stored,
    rate_errors: Stored,
    metro_names: Stored,
    scopes: Stored,
    rate_scopes: Stored,
    quarters: Quarters,
    stressed_default: StressedDefaultSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Shock CLTV and the rate built on it, for the nation, states and metro areas."""
    for year, in_year in loans.only(quarters).keys_by_year().items():
        yield Piece(
            year,
            local_risk_of_year,
            loans=loans.only(in_year),
            imputed_rates=imputed_rates.only(in_year),
            rate_errors=rate_errors,
            metro_names=metro_names,
            scopes=scopes.only([year]),
            rate_scopes=rate_scopes.only([year]),
            confidence=stressed_default.confidence,
            evidence=evidence,
        )


@table_assets(LOCAL_QUINTILES, group="shock_CLTV")
def local_quintiles(
    local_risk: Stored, stressed_default: StressedDefaultSettings, analyses: AnalysisSettings
) -> Iterator[Piece]:
    """States and metro areas, in fifths by their rate in the years of the default tables."""
    yield Piece(
        "areas",
        rank_areas,
        local_risk=local_risk.only(stressed_default.cohort_years),
        min_loans=analyses.min_area_loans,
    )
