"""The settings of outstanding risk."""

from mortgage_risk.config.sections import OURS, Section, setting

_MCMANUS = "McManus"


class OutstandingSettings(Section):
    heading = "outstanding"
    bears_on = "outstanding_risk"

    stressed_weight: float = setting(0.1, "Chance of the stressed scenario.", _MCMANUS, ge=0, le=1)
    cure_share: float = setting(0.3, "Share of defaults that cure.", _MCMANUS, ge=0, lt=1)
    correlation: float = setting(0.15, "Correlation of house values.", _MCMANUS, ge=0, lt=1)
    loss_given_default: float = setting(0.4, "Share of the balance lost.", _MCMANUS, ge=0, le=1)
    confidence: float = setting(0.99, "Level of the tail loss.", _MCMANUS, ge=0.9, lt=1)
    normal_year: int = setting(2000, "January of the normal models' loans.", _MCMANUS, ge=1990)
    stressed_year: int = setting(2006, "January of the stressed models'.", _MCMANUS, ge=1990)
    min_defaults: int = setting(100, "Defaults that a model of your own needs.", OURS, ge=1)
    min_loans: int = setting(2000, "Loans needed to stand for an investor's debt.", OURS, ge=1)
