"""The finding on what the loans that are still owed would lose."""

from collections.abc import Iterator

from mortgage_risk.measures.losses.scenarios import BASELINE, REPEAT_2007
from mortgage_risk.measures.market_losses.tables import STRESS_LOSSES
from mortgage_risk.report.findings.figures import Figures
from mortgage_risk.report.findings.ranking import Contrast, Finding
from mortgage_risk.report.wording import dollars

_CRISIS_LOSS_RATE = 0.037  # what Fannie Mae lost on its loans of 2006-07


def losses(figures: Figures) -> Iterator[Finding]:
    totals = figures.read(STRESS_LOSSES).filter(grouping="all").drop_nulls("expected_loss")
    rows = {row["scenario"]: row | {"value": row["expected_loss"]} for row in totals.to_dicts()}
    if not (crisis := rows.get(REPEAT_2007)) or not (usual := rows.get(BASELINE)):
        return
    owed = "an estimated " * (crisis["estimated_share"] > 0) + dollars(crisis["balance"])
    yield Finding(
        f"In a repeat of 2007, these files' loans would lose about {dollars(crisis['value'], 2)}.",
        f"That is {crisis['loss_rate']:.2%} of {owed} still owed in {crisis['as_of']:%B %Y}, "
        f"with a range of {dollars(crisis['low'], 2)} to {dollars(crisis['high'], 2)}. "
        f"If prices keep rising, they lose {dollars(usual['value'], 2)}.",
        crisis["scope"],
        "stress_losses",
        # A crisis always costs more than none, so the finding counts by how much is at stake.
        Contrast(crisis, usual, reach=min(crisis["loss_rate"] / _CRISIS_LOSS_RATE, 1)),
    )
