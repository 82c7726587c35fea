"""Scores a lender's own loans, with the published tables or a built file's."""

import logging
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.formats import FrameGrid
from mortgage_risk.loans.cleaning import clean
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.loans.tables import IMPUTATIONS
from mortgage_risk.measures.access.profiles import PUBLISHED, lcp_chances
from mortgage_risk.measures.access.published import lcp_borrowers
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.scorecards import limits, model
from mortgage_risk.measures.scorecards.results import scores, select_cutpoints
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_COEFFICIENTS,
    SCORECARD_LIMITS,
    SCORECARD_SCENARIOS,
    SCORECARD_SUPPORT,
)
from mortgage_risk.measures.stressed_default.estimation import Tables
from mortgage_risk.measures.stressed_default.scoring import RATED_ON, mean_rates, rate_loans
from mortgage_risk.measures.stressed_default.tables import (
    HOUSE_PRICE_SHOCKS,
    METRO_CODES,
    PUBLISHED_DRAWS,
)
from mortgage_risk.questions.book import read_book
from mortgage_risk.results import Results
from mortgage_risk.settings import Settings
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.sources.tapes import tape


def read_loans(path: Path | str) -> pl.DataFrame:
    """The loans of a tape or a publisher's file, in its order. `simulated` marks the demo's."""
    book = read_book(Path(path), with_own_columns=False)
    for warning in book.warnings:
        logging.getLogger(__name__).warning("%s: %s", path, warning)
    return book.loans


def as_loans(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame with the loan tape's columns, checked and completed as a file's would be."""
    reading = tape.read(InputFile(FrameGrid("the frame", frame, named=True), "tape"))
    if not reading:
        raise InputError(f"The frame needs the columns {', '.join(tape.REQUIRED)}.")
    loans = reading.held_whole().tables[FILE_LOANS]
    return FILE_LOANS.conform(loans).with_columns(simulated=False)


def score_loans(loans: pl.DataFrame, results: Results | None = None) -> pl.DataFrame:
    """A row for each loan, in order. `reason` says why any of its scores is missing.

    Nothing is imputed, since one book is no pool of donors.
    """
    settings = results.settings() if results else Settings()
    numbered = loans.rename({"set_aside": "reason"}).with_row_index("place")
    kept, dropped = clean(numbered, settings.cleaning)
    completed_loans = completed(kept.with_columns(source=pl.lit("")), IMPUTATIONS.empty(), 1)
    profiles = lcp_borrowers().with_columns(definition=pl.lit(PUBLISHED))
    scored = kept.select("place").with_columns(
        *loan_risks(kept, hcai_lookup(), settings.hcai).select("^hcai.*$"),
        low_credit_profile=lcp_chances(completed_loans, profiles)[PUBLISHED] == 1,
    )
    incomplete = kept.select(
        pl.any_horizontal(pl.col("credit_score", "cltv", "dti").is_null())
    ).to_series()
    reasons: dict[str, pl.Expr | pl.Series] = {
        "the HCAI covers only owner-occupied purchases of one unit": pl.col("hcai").is_null(),
        "it lacks a credit score, CLTV or DTI": incomplete,
    }
    scorecard_reasons = []
    if results:
        decisions = _decisions(kept, results, settings)
        scorecard_reasons = [pl.lit(decisions["reason"])]
        scored = scored.with_columns(
            *_stressed_rates(completed_loans, results, settings), *decisions.drop("reason")
        )
        reasons |= {
            "no default table covers it": pl.col("stressed_default_rate").is_null() & ~incomplete,
            "no house price shock covers it": pl.col("shock_cltv").is_null(),
        }
    texts = (pl.when(applies).then(pl.lit(text)) for text, applies in reasons.items())
    scored = scored.with_columns(
        reason=pl.concat_str(*texts, *scorecard_reasons, separator="; ", ignore_nulls=True).replace(
            "", None
        )
    )
    excluded = dropped.select("place", reason="excluded: " + pl.col("reason"))
    return (
        numbered.select(
            "place", "loan_id", pl.col("simulated") | bool(results and results.simulated)
        )
        .join(pl.concat([scored, excluded], how="diagonal"), on="place")
        .sort("place")
        .select(pl.exclude("place", "simulated"), "simulated")
    )


def _stressed_rates(loans: pl.DataFrame, results: Results, settings: Settings) -> pl.DataFrame:
    shocks = results.read(HOUSE_PRICE_SHOCKS)
    # A newer loan takes the last shock that there is.
    latest = shocks.filter(pl.col("year") == pl.col("year").max().over("area"))
    carried_forward = (
        latest.with_columns(pl.col("year") + lag)
        for lag in range(1, settings.evidence.price_lag_years + 1)
    )
    placed = with_shock_cltv(
        loans, pl.concat([shocks, *carried_forward]), results.read(METRO_CODES)
    )
    tables = Tables(*map(results.read, PUBLISHED_DRAWS))
    copies = completed(
        placed.select("source", "loan_id", *RATED_ON, weight=1.0),
        IMPUTATIONS.empty(),
        settings.imputation.imputations,
    )
    baseline, shock = (
        mean_rates(rate_loans(copies, tables, name, settings.stressed_default))["rate"]
        for name in ("baseline", "shock")
    )
    return placed.select(
        stressed_default_rate=baseline, shock_cltv="shock_cltv", shock_default_rate=shock
    )


def _decisions(loans: pl.DataFrame, results: Results, settings: Settings) -> pl.DataFrame:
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
