"""The settings of the market's losses."""

from mortgage_risk.config.sections import OURS, Section, setting


class StressSettings(Section):
    heading = "stress"
    bears_on = "stress_losses"

    sample_loans: int = setting(
        20_000,
        "About how many loans are walked. More give figures for more metro areas.",
        OURS,
        ge=1000,
    )
    max_sampling_error: float = setting(
        0.5, "A loss is withheld if its standard error is above this share of it.", OURS, gt=0
    )
