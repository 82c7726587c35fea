"""The further analyses of Davis et al.: yearly series, and other models beside the tables."""

from collections.abc import Iterator

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.measures.stressed_default.analyses import analyze_years, jumps
from mortgage_risk.measures.stressed_default.analysis_tables import (
    IMPUTED_SHARES,
    MARKET_SHARES,
    MODEL_IMPORTANCES,
    MODEL_NODES,
    MODEL_RATES,
    MODEL_SCORES,
    MODEL_TERMS,
    RATE_SPREADS,
    RISK_FACTOR_SERIES,
)
from mortgage_risk.measures.stressed_default.model_samples import fit_on_sample, rate_sample
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.asset_checks import AssetCheck, Tables, claims_supported
from .support.parts_by_year import few_years_at_once
from .support.table_assets import table_assets


def _imputed_share_jumps(tables: Tables, settings: Settings) -> list[str]:
    return jumps(tables[IMPUTED_SHARES].read(), settings.run.imputed_share_jump)


@table_assets(
    *(RISK_FACTOR_SERIES, MARKET_SHARES, IMPUTED_SHARES, RATE_SPREADS),
    group="analyses",
    audits=[
        claims_supported({RISK_FACTOR_SERIES: "value", MARKET_SHARES: "share"}),
        AssetCheck(
            "imputed_share_steady",
            "Warns if the share of values that had to be imputed jumps from one year to the next.",
            _imputed_share_jumps,
            blocking=False,
        ),
    ],
)
def risk_factors(
    loans: Stored,
    risk_factor_sums: Stored,
    spread_sums: Stored,
    source_weights: Stored,
    scopes: Stored,
    rate_scopes: Stored,
    stressed_default: StressedDefaultSettings,
    imputation: ImputationSettings,
    analyses: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Yearly risk factors, market shares, imputed shares and rate spreads."""
    for name, years, in_years in few_years_at_once(loans):
        yield Piece(
            name,
            analyze_years,
            loans=loans.only(in_years),
            risk_factor_sums=risk_factor_sums.only(in_years),
            spread_sums=spread_sums.only(in_years),
            source_weights=source_weights.only(in_years),
            scopes=scopes.only(years),
            rate_scopes=rate_scopes.only(years),
            copies=imputation.imputations,
            confidence=stressed_default.confidence,
            settings=analyses,
            evidence=evidence,
        )


@table_assets(MODEL_SCORES, MODEL_IMPORTANCES, MODEL_TERMS, MODEL_NODES, group="analyses")
def model_scores(
    cleaned_loans: Stored,
    imputations: Stored,
    cohorts: Stored,
    stressed_default: StressedDefaultSettings,
    analyses: AnalysisSettings,
) -> Iterator[Piece]:
    """A logit, a regression tree and a random forest, fitted and judged beside the tables."""
    quarters = quarters_of(*stressed_default.cohort_years)
    for segment in ("enterprise", "pls"):
        yield Piece(
            segment,
            fit_on_sample,
            segment=segment,
            cohort_loans=cleaned_loans.only(quarters),
            imputations=imputations.only(quarters),
            cohorts=cohorts.only(stressed_default.cohort_years),
            table_settings=stressed_default,
            settings=analyses,
        )


@table_assets(MODEL_RATES, group="analyses", audits=[claims_supported({MODEL_RATES: "rate"})])
def model_rates(
    loans: Stored,
    imputations: Stored,
    model_terms: Stored,
    model_nodes: Stored,
    scopes: Stored,
    rate_scopes: Stored,
    stressed_default: StressedDefaultSettings,
    analyses: AnalysisSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Each year's rate under the logit, the tree and the forest, beside the default tables'."""
    if not model_terms.rows:
        return
    for year, quarters in loans.keys_by_year().items():
        yield Piece(
            year,
            rate_sample,
            rated_loans=loans.only(quarters),
            imputations=imputations.only(quarters),
            terms=model_terms,
            nodes=model_nodes,
            scopes=scopes.only([year]),
            rate_scopes=rate_scopes.only([year]),
            table_settings=stressed_default,
            settings=analyses,
            evidence=evidence,
        )
