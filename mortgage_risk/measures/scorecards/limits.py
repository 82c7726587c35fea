"""The loans and the scenarios that a market's model can score: those like the ones it saw."""

import numpy as np
import polars as pl

from mortgage_risk.evidence.fitted_ranges import first_unseen, ranges_seen
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.scorecards.model import MACRO, TERMS, design
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS, under
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.unpenalized_logit import LogitFit

_DUMMIES = (
    *("credit_score_missing", "dti_missing", "low_documentation", "not_owner_occupied", "condo"),
    *("arm", "hybrid", "balloon", "fixed_15", "fixed_other"),
)
_FEATURES = {
    # Beyond these ends risk hardly changes, so a fit need not have seen how far they go.
    "credit_score": pl.col("credit_score").clip(upper_bound=760),
    "ltv": pl.col("ltv").clip(60),
    "dti": pl.col("dti").clip(30),
    "log_loan_amount": pl.col("loan_amount").log(),
    **{name: TERMS[name] for name in _DUMMIES},
    # The paper has no term for these, so it is right about them only on average.
    **{name: pl.col(name).fill_null(False) for name in ("interest_only", "negative_amortization")},
}
_MARGINS = {"credit_score": 30.0, "ltv": 5.0, "dti": 5.0}


def support(loans: pl.DataFrame, fit: LogitFit, settings: EvidenceSettings) -> pl.DataFrame:
    """The range of each feature, and of the economy, among the `loans` of a fit."""
    margins = {
        "house_prices": settings.scenario_price_margin,
        "unemployment": settings.scenario_point_margin,
        "rate_change": settings.scenario_rate_margin,
    }
    economy_margins = {name: margins[name.rpartition("_")[0]] for name in MACRO}
    dropped = set(_DUMMIES) - set(fit.coefficients["term"])
    seen = _features(loans).hstack(loans.select(MACRO))
    return ranges_seen(seen, settings, _MARGINS | economy_margins, dropped)


def unseen_features(loans: pl.DataFrame, ranges: pl.DataFrame) -> pl.Series:
    """For each loan, a feature in which it is unlike the loans of the fit, or null."""
    return first_unseen(_features(loans), ranges)


def scenario_limits(
    loans: pl.DataFrame,
    fit: LogitFit,
    paths: pl.DataFrame,
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """Each `scorecard`'s `standard_error` for the fit's mean loan, and why it is `withheld`."""
    ranges = support(loans, fit, evidence)
    errors: dict[str, float] = {}
    reasons: dict[str, str | None] = {}
    for (name,), path in paths.group_by("scorecard", maintain_order=True):
        scenario_loans = under(loans, path)
        mean_loan = design(scenario_loans, fit.coefficients["term"].to_list()).mean().to_numpy()[0]
        errors[name] = float(np.sqrt(mean_loan @ fit.covariance @ mean_loan))
        unseen = first_unseen(scenario_loans.head(1).select(MACRO), ranges)[0]
        reason = None
        if unseen:
            reason = f"the scenario's {unseen} lies outside the data: add vintages that met it"
        elif errors[name] > evidence.max_scenario_error:
            # Each part of a path can have been seen, and never their combination.
            reason = (
                "its loans are too few or too alike to tell what the scenario does: add vintages"
            )
        reasons[name] = reason
    rows = [(name, errors.get(name), reason) for name, reason in reasons.items()]
    blend_reason = reasons[CYCLE] or reasons[STRESS]
    rows += [(f"blend_{percent}", None, blend_reason) for percent in settings.blends]
    return pl.DataFrame(
        rows,
        {"scorecard": pl.String, "standard_error": pl.Float64, "withheld": pl.String},
        orient="row",
    )


def _features(loans: pl.DataFrame) -> pl.DataFrame:
    return loans.select(value.cast(pl.Float64).alias(name) for name, value in _FEATURES.items())
