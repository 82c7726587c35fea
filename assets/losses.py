"""What a default costs, and the Federal Reserve's scenarios."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.losses.fitting import choose_severity
from mortgage_risk.measures.losses.scenarios import loaded_scenarios
from mortgage_risk.measures.losses.tables import SEVERITY_MODEL, SUPERVISORY_SCENARIOS
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.table_assets import table_assets


@table_assets(SEVERITY_MODEL, SUPERVISORY_SCENARIOS, group="losses")
def severity_model(
    loan_losses: Stored,
    cleaned_loans: Stored,
    metro_codes: Stored,
    economic_series: Stored,
    file_scenarios: Stored,
    life: LifeSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """What a default costs: from your losses, or else as calibrated to Fannie Mae's tables."""
    yield Piece(
        "model",
        choose_severity,
        loan_losses=loan_losses,
        cleaned_loans=cleaned_loans.only(quarters_of(*map(int, loan_losses.keys))),
        metro_codes=metro_codes,
        series=economic_series,
        settings=life,
        evidence=evidence,
    )
    yield Piece("scenarios", loaded_scenarios, files=file_scenarios)
