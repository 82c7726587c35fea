"""A book's chances of default and decisions, from a built file's scorecards."""

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.measures.scorecards import limits, model
from mortgage_risk.measures.scorecards.acceptance import scores, select_cutpoints
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_COEFFICIENTS,
    SCORECARD_LIMITS,
    SCORECARD_SCENARIOS,
    SCORECARD_SUPPORT,
)
from mortgage_risk.questions.reasons import Reason, reason_rows
from mortgage_risk.results.reading import Results

_WITHHELD = {CYCLE: Reason.CYCLE_SCORECARD_WITHHELD, STRESS: Reason.STRESS_SCORECARD_WITHHELD}


def scorecard_decisions(
    loans: pl.DataFrame, results: Results, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each scorecard's chance of default and its decision at the market's select cutpoint, for
    each loan in order, and then the list of reasons for those that are missing.
    """
    paths, ranges = results.read(SCORECARD_SCENARIOS), results.read(SCORECARD_SUPPORT)
    withheld = results.read(SCORECARD_LIMITS).drop_nulls("withheld")
    purchases = loans.filter(purpose="purchase").drop_nulls(["ltv", "loan_amount"])
    no_loans = loans.select("place", **dict.fromkeys(("cutpoint", CYCLE, STRESS), 0.0)).clear()
    risks_by_market, reasons = [no_loans], []
    models = results.read(SCORECARD_COEFFICIENTS)
    fitted_markets = models["market"].unique().to_list()
    for (market,), coefficients in models.group_by("market"):
        market_loans = purchases.filter(market == model.MARKET)
        scored = market_loans.select("place").with_columns(
            cutpoint=select_cutpoints(settings.scorecards)[market],
            unseen=limits.unseen_features(market_loans, ranges.filter(market=market)),
            **scores(market_loans, coefficients, paths, settings.scorecards),
        )
        why_withheld = dict(withheld.filter(market=market).select("scorecard", "withheld").rows())
        risks, market_reasons = _supported_risks(scored, why_withheld)
        risks_by_market.append(risks.select(no_loans.columns))
        reasons += market_reasons
    risks = loans.select("place").join(
        pl.concat(risks_by_market), on="place", how="left", maintain_order="left"
    )
    cutpoint = pl.col("cutpoint")
    uncovered = loans.filter(risks["cutpoint"].is_null())
    reasons.append(reason_rows(uncovered, Reason.NO_SCORECARD))
    for name in ("ltv", "loan_amount"):
        lacking = uncovered.filter(
            pl.col(name).is_null(), model.MARKET.is_in(fitted_markets), purpose="purchase"
        )
        reasons.append(reason_rows(lacking, Reason.MISSING_FIELD, pl.lit(name)))
    columns = {"cutpoint": cutpoint}
    for name in (CYCLE, STRESS):
        accepted = pl.col(name) <= cutpoint
        columns[f"{name}_risk"] = pl.col(name)
        columns[f"{name}_decision"] = accepted.replace_strict(
            {True: "accept", False: "caution"}, default=None
        )
    return risks.select(**columns), pl.concat(reasons)


def _supported_risks(
    scored: pl.DataFrame, why_withheld: dict[str, str]
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The paper's two scorecards' chances where a fit supports them, and the reasons elsewhere."""
    unseen = pl.col("unseen")
    reasons = [reason_rows(scored.drop_nulls("unseen"), Reason.UNLIKE_SCORECARD_LOANS, unseen)]
    reasons += [
        reason_rows(scored.filter(unseen.is_null()), reason, pl.lit(why_withheld[name]))
        for name, reason in _WITHHELD.items()
        if name in why_withheld
    ]
    supported = (
        pl.when(unseen.is_null(), name not in why_withheld).then(name) for name in _WITHHELD
    )
    return scored.with_columns(supported), reasons
