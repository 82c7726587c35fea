"""The settings of the HCAI."""

from mortgage_risk.config.sections import OURS, Rising, Section, setting

_LI_GOODMAN = "Li and Goodman (2014)"
DEFINING = ("stressed_weight", "min_fixed_months")  # the settings that say what the index is


class HcaiSettings(Section):
    heading = "hcai"
    bears_on = "hcai_estimated"

    confidence: float = setting(
        0.95, "Coverage of the interval.", OURS, gt=0, lt=1, bears_on="hcai"
    )
    stressed_weight: float = setting(
        0.1, "Chance of the stressed scenario.", _LI_GOODMAN, ge=0, le=1, bears_on="hcai"
    )
    normal_years: Rising = setting(
        [2001, 2002], "Vintages of the estimated normal lookup.", _LI_GOODMAN
    )
    stressed_years: Rising = setting(
        [2005, 2006], "Vintages of the estimated stressed lookup.", _LI_GOODMAN
    )
    min_fixed_months: int = setting(
        60,
        "An adjustable rate fixed for less is a risky product.",
        _LI_GOODMAN,
        ge=0,
        bears_on="hcai access_matched access_nsmo",
    )
    min_cell_loans: int = setting(
        100,
        "A cell of the estimated lookup with fewer loans takes a logit's rate.",
        OURS,
        ge=1,
        bears_on="hcai",
    )
    min_loans: int = setting(
        1000, "Loans with outcomes that each scenario needs for an estimate.", OURS, ge=1
    )
    min_defaults: int = setting(
        20, "Defaults, and loans that did not default, needed among them.", OURS, ge=1
    )
    min_level_loans: int = setting(
        20, "Loans at a product, DTI, CLTV or score level needed to rate it.", OURS, ge=1
    )

    @property
    def is_as_published(self) -> bool:
        """Whether the index is defined as others define it, so that theirs may stand beside it."""
        return all(getattr(self, key) == HcaiSettings.model_fields[key].default for key in DEFINING)

    @property
    def lookup_years(self) -> list[int]:
        return [*self.normal_years, *self.stressed_years]
