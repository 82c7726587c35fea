"""The settings of the life model."""

from typing import Literal

from mortgage_risk.config.sections import OURS, Section, setting


class LifeSettings(Section):
    heading = "life"
    bears_on = "life_model"

    model: Literal["auto", "shipped"] = setting(
        "auto",
        "`auto` fits it, and the severity model, on your histories if they can bear it; `shipped` "
        "never does.",
        OURS,
    )
    min_events: int = setting(
        500,
        "Dated defaults, and payoffs, that a fit needs in lifetime cohorts. The severity model "
        "needs as many sales.",
        OURS,
        ge=50,
    )
    sample_loans: int = setting(
        30_000, "Loans that a fit samples, of which up to a third have defaulted.", OURS, ge=3000
    )
