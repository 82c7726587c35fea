"""The settings of the curves by age and the roll rates."""

from mortgage_risk.config.sections import OURS, Section, setting


class CurveSettings(Section):
    heading = "curves"
    bears_on = "vintage_curves roll_rates"

    confidence: float = setting(0.95, "Level of the intervals.", OURS, gt=0, lt=1)
