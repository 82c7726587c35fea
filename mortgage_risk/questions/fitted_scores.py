"""A book's chances of default and decisions, from a built file's scorecards."""

import polars as pl

from mortgage_risk.measures.scorecards import limits, model
from mortgage_risk.measures.scorecards.results import scores, select_cutpoints
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_COEFFICIENTS,
    SCORECARD_LIMITS,
    SCORECARD_SCENARIOS,
    SCORECARD_SUPPORT,
)
from mortgage_risk.results import Results
from mortgage_risk.settings import Settings


def scorecard_decisions(loans: pl.DataFrame, results: Results, settings: Settings) -> pl.DataFrame:
    """Each scorecard's chance of default, and its decision at the market's select cutpoint."""
    paths, ranges = results.read(SCORECARD_SCENARIOS), results.read(SCORECARD_SUPPORT)
    withheld = results.read(SCORECARD_LIMITS).drop_nulls("withheld")
    purchases = loans.filter(purpose="purchase").drop_nulls(["ltv", "loan_amount"])
    risks = dict.fromkeys(("cutpoint", CYCLE, STRESS), 0.0)
    no_loans = loans.select("place", **risks, reason=pl.lit("")).clear()
    risks_by_market = [no_loans]
    for (market,), coefficients in results.read(SCORECARD_COEFFICIENTS).group_by("market"):
        market_loans = purchases.filter(market == model.MARKET)
        market_risks = _supported_risks(
            chances=scores(market_loans, coefficients, paths, settings.scorecards),
            unseen=pl.lit(limits.unseen_features(market_loans, ranges.filter(market=market))),
            withheld=dict(withheld.filter(market=market).select("scorecard", "withheld").rows()),
        )
        scored = market_loans.with_columns(
            cutpoint=select_cutpoints(settings.scorecards)[market], **market_risks
        )
        risks_by_market.append(scored.select(no_loans.columns))
    cutpoint = pl.col("cutpoint")
    uncovered = pl.when(cutpoint.is_null()).then(pl.lit("no scorecard covers it"))
    columns = {"reason": pl.coalesce(uncovered, "reason"), "cutpoint": cutpoint}
    for name in (CYCLE, STRESS):
        accepted = pl.col(name) <= cutpoint
        columns[f"{name}_risk"] = pl.col(name)
        columns[f"{name}_decision"] = accepted.replace_strict(
            {True: "accept", False: "caution"}, default=None
        )
    return (
        loans.select("place")
        .join(pl.concat(risks_by_market), on="place", how="left", maintain_order="left")
        .select(**columns)
    )


def _supported_risks(
    chances: dict[str, pl.Series], unseen: pl.Expr, withheld: dict[str, str]
) -> dict[str, pl.Expr]:
    """The paper's two scorecards' chances where a fit supports them, and else the `reason`."""
    risks: dict[str, pl.Expr] = {}
    reasons = []
    for name in (CYCLE, STRESS):
        risks[name] = pl.when(unseen.is_null(), name not in withheld).then(chances[name])
        if name in withheld:
            reasons.append(f"no {name} scorecard, as {withheld[name]}")
    reason = pl.coalesce(
        pl.format("the scorecards were fitted on no loans like it in {}", unseen),
        pl.lit("; ".join(reasons) or None, pl.String),
    )
    return risks | {"reason": reason}
