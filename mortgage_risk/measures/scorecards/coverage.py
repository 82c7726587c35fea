"""What the scorecards rest on, or why they were skipped."""

import polars as pl

from mortgage_risk.evidence.notes import Note, listed, skipped
from mortgage_risk.loans.facts import PRICE_LAYOUTS, Facts, market_gaps
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_FITS,
    SCORECARD_LIMITS,
    SCORECARD_RESULTS,
    SCORECARD_SCENARIOS,
)


def scorecards(facts: Facts) -> Note:
    wanted = {
        PRICE_LAYOUTS: "FHFA's house prices",
        "^unemployment$": "BLS's unemployment by state",
        "^mortgage_rate$": "mortgage rates (MORTGAGE30US.csv from FRED)",
    }
    if lacking := [files for layout, files in wanted.items() if not facts.has(layout)]:
        return skipped(f"Add {' and '.join(lacking)}.")
    fits = facts.read(SCORECARD_FITS)
    reasons = [
        f"No {market} model, with {defaults:,} defaults in {loans:,} loans. {note}"
        for market, _, loans, defaults, note in fits.filter(status="skipped").rows()
    ]
    if len(reasons) == fits.height:
        return skipped(
            " ".join(["They need purchase loans with three years of history.", *reasons])
        )
    unsupported = (
        facts.read(SCORECARD_LIMITS)
        .drop_nulls("withheld")
        .filter(pl.col("scorecard").is_in([CYCLE, STRESS]))
    )
    return Note(
        f"Models of {listed(fits.filter(status='fitted')['market'])} purchase loans. Under stress: "
        f"{facts.read(SCORECARD_SCENARIOS).filter(scorecard='stress')['origin'][0]}",
        [
            *reasons,
            *(
                f"No {name} scorecard for {market} loans: {reason}."
                for market, name, reason in unsupported.select(
                    "market", "scorecard", "withheld"
                ).rows()
            ),
            "A Federal Reserve scenario is used only with the historic file of its year."
            if facts.has("fed_scenario")
            and facts.read(SCORECARD_SCENARIOS)["scorecard"].n_unique() == 2
            else "",
            "There is no target population: it needs a tape with `tract_income`."
            if facts.read(SCORECARD_RESULTS).filter(population="target").is_empty()
            else "",
            *market_gaps(facts, purchases_only=True),
        ],
    )


READS = (SCORECARD_FITS, SCORECARD_LIMITS, SCORECARD_SCENARIOS, SCORECARD_RESULTS)
NOTES = {"scorecards": scorecards}
