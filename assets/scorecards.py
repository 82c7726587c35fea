"""The underwriting scorecards of Courchane, Kiefer and Zorn."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.scorecards.fitting import (
    fit_scorecards,
    list_scenarios,
    quarters_with_outcomes,
)
from mortgage_risk.measures.scorecards.holdout import apply_scorecards
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_CALIBRATION,
    SCORECARD_COEFFICIENTS,
    SCORECARD_CURVES,
    SCORECARD_FITS,
    SCORECARD_LIMITS,
    SCORECARD_PROFILES,
    SCORECARD_RESULTS,
    SCORECARD_RISK_SPREAD,
    SCORECARD_SCENARIOS,
    SCORECARD_SUPPORT,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import year_of

from .support.asset_checks import claims_supported
from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


@table_assets(
    *(SCORECARD_COEFFICIENTS, SCORECARD_FITS, SCORECARD_SUPPORT, SCORECARD_LIMITS),
    SCORECARD_SCENARIOS,
    group="scorecards",
)
def scorecard_coefficients(
    cleaned_loans: Stored,
    cohorts: Stored,
    metro_codes: Stored,
    house_prices: Stored,
    file_series: Stored,
    file_scenarios: Stored,
    scorecards: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Logits of early default for prime, subprime and government loans, and their scenarios."""
    yield Piece("scenarios", list_scenarios, scenario_files=file_scenarios, settings=scorecards)
    # A new quarter is too young to have the outcome, and so causes no new fit.
    quarters = quarters_with_outcomes(cleaned_loans.scan())
    yield Piece(
        "markets",
        fit_scorecards,
        cleaned_loans=cleaned_loans.only(quarters),
        cohorts=cohorts.only(map(year_of, quarters)),
        metro_codes=metro_codes,
        house_prices=house_prices,
        series_files=file_series,
        scenario_files=file_scenarios,
        settings=scorecards,
        evidence=evidence,
    )


@table_assets(
    *(SCORECARD_RESULTS, SCORECARD_CURVES, SCORECARD_PROFILES),
    *(SCORECARD_CALIBRATION, SCORECARD_RISK_SPREAD),
    group="scorecards",
    audits=[claims_supported({SCORECARD_RESULTS: "accept_rate"})],
)
def scorecard_results(
    cleaned_loans: Stored,
    cohorts: Stored,
    source_weights: Stored,
    metro_codes: Stored,
    house_prices: Stored,
    file_series: Stored,
    scopes: Stored,
    scorecard_coefficients: Stored,
    scorecard_support: Stored,
    scorecard_limits: Stored,
    scorecard_scenarios: Stored,
    quarters: Quarters,
    scorecards: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Whom each scorecard accepts at each cutpoint, and how they fared."""
    if scorecard_coefficients.rows:
        yield Piece(
            "holdout",
            apply_scorecards,
            cleaned_loans=cleaned_loans.only(quarters),
            cohorts=cohorts,
            source_weights=source_weights,
            metro_codes=metro_codes,
            house_prices=house_prices,
            series_files=file_series,
            scopes=scopes,
            coefficients=scorecard_coefficients,
            support=scorecard_support,
            scenario_limits=scorecard_limits,
            scenarios=scorecard_scenarios,
            quarters=sorted(quarters),
            settings=scorecards,
            evidence=evidence,
        )
