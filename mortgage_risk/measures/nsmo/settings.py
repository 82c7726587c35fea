"""How the survey's loans are read where it is silent or unsure."""

from mortgage_risk.config.sections import OURS, Section, setting


class NsmoSettings(Section):
    heading = "nsmo"

    fixed_period_months: int = setting(
        60, "How long an adjustable rate is taken to be fixed. The survey does not say.", OURS, ge=0
    )
    agency_risky_features: bool = setting(
        False,
        "Believe a borrower who says that an Enterprise or government loan has a prepayment "
        "penalty, a balloon or interest-only payments.",
        OURS,
    )
    min_yearly_loans: int = setting(
        1_000_000,
        "A year whose weights add up to less is an extract, and has no market.",
        OURS,
        ge=0,
    )
