"""What the scorecards and outstanding risk rest on."""

import polars as pl

from mortgage_risk.measures.outstanding.tables import INVESTORS
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.pipeline.coverage.facts import (
    Facts,
    Note,
    enterprise_gap,
    listed,
    market_gaps,
    skipped,
    withheld,
)
from mortgage_risk.quarters import spans

_PRICES = "fhfa_(annual_state|annual_cbsa|quarterly|master)"


def scorecards(facts: Facts) -> Note:
    wanted = {
        _PRICES: "FHFA's house prices",
        "^unemployment$": "BLS's unemployment by state",
        "^mortgage_rate$": "mortgage rates (MORTGAGE30US.csv from FRED)",
    }
    if lacking := [files for layout, files in wanted.items() if not facts.has(layout)]:
        return skipped(f"Add {' and '.join(lacking)}.")
    fits = facts.scorecard_fits
    reasons = [
        f"No {market} model, with {defaults:,} defaults in {loans:,} loans. {note}"
        for market, _, loans, defaults, note in fits.filter(status="skipped").rows()
    ]
    if len(reasons) == fits.height:
        return skipped(
            " ".join(["They need purchase loans with three years of history.", *reasons])
        )
    unsupported = facts.scorecard_limits.drop_nulls("withheld").filter(
        pl.col("scorecard").is_in([CYCLE, STRESS])
    )
    return Note(
        f"Models of {listed(fits.filter(status='fitted')['market'])} purchase loans. Under stress: "
        f"{facts.scenarios.filter(scorecard='stress')['origin'][0]}",
        [
            *reasons,
            *(
                f"No {name} scorecard for {market} loans: {reason}."
                for market, name, reason in unsupported.select(
                    "market", "scorecard", "withheld"
                ).rows()
            ),
            "A Federal Reserve scenario is used only with the historic file of its year."
            if facts.has("fed_scenario") and facts.scenarios["scorecard"].n_unique() == 2
            else "",
            "There is no target population: it needs a tape with `tract_income`."
            if facts.scorecards.filter(population="target").is_empty()
            else "",
            *market_gaps(facts, purchases_only=True),
        ],
    )


def outstanding_risk(facts: Facts) -> Note:
    series = facts.outstanding.filter(basis="published")
    total = series.filter(investor="all")
    if total.is_empty() or not facts.has(_PRICES):
        prices = "" if facts.has(_PRICES) else ", and FHFA's house prices"
        return skipped(f"Add loans with their monthly histories{prices}.")
    own = facts.outstanding_fits.filter(status="fitted").height
    investors = series.group_by("quarter").len()
    incomplete = investors.filter(pl.col("len") <= len(INVESTORS))["quarter"]
    unscaled = total.filter(~pl.col("scaled"))["quarter"]
    return Note(
        f"The loans that have histories, in {spans(total['quarter'])}. They are only the loaded "
        f"vintages, not the whole stock. {own} of the 12 models could be fitted on them.",
        [
            withheld(total, "quarter", "outstanding_risk"),
            f"Not every investor has loans in {spans(incomplete)}." if incomplete.len() else "",
            f"Dollars in {spans(unscaled)} are those of the loaded loans. The nation's need the "
            "Federal Reserve's mortgage debt (Z.1), and national loans of every recent vintage."
            if unscaled.len()
            else "",
            enterprise_gap(facts),
        ],
    )
