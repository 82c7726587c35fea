"""The dollars that the loans which are still owed would lose."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.market_losses import stress_losses as market
from mortgage_risk.measures.market_losses.settings import StressSettings
from mortgage_risk.measures.market_losses.tables import STOCK_WEIGHTS, STRESS_LOSSES
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece

from .support.asset_checks import claims_supported
from .support.table_assets import table_assets


@table_assets(
    STRESS_LOSSES,
    STOCK_WEIGHTS,
    group="losses",
    audits=[claims_supported({STRESS_LOSSES: "expected_loss"})],
)
def stress_losses(
    loans: Stored,
    outstanding_loans: Stored,
    cohorts: Stored,
    source_weights: Stored,
    life_coefficients: Stored,
    life_cohorts: Stored,
    severity_model: Stored,
    economic_series: Stored,
    roll_rates: Stored,
    house_price_shocks: Stored,
    supervisory_scenarios: Stored,
    stress: StressSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """What the loans that are still owed would lose in each scenario, by vintage and place."""
    if loans.rows:
        yield Piece(
            "scenarios",
            market.stress_losses,
            loans=loans,
            outstanding_loans=outstanding_loans,
            cohorts=cohorts,
            source_weights=source_weights,
            tables={
                "life_coefficients": life_coefficients,
                "life_cohorts": life_cohorts,
                "severity_model": severity_model,
                "economic_series": economic_series,
                "roll_rates": roll_rates,
                "house_price_shocks": house_price_shocks,
                "supervisory_scenarios": supervisory_scenarios,
            },
            settings=stress,
            evidence=evidence,
        )
