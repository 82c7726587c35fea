"""What outstanding risk rests on, or why it was skipped."""

import polars as pl

from mortgage_risk.evidence.notes import Note, skipped, withheld
from mortgage_risk.loans.facts import PRICE_LAYOUTS, Facts, enterprise_gap
from mortgage_risk.measures.outstanding.tables import INVESTORS, OUTSTANDING_FITS, OUTSTANDING_RISK
from mortgage_risk.quarters import spans


def outstanding_risk(facts: Facts) -> Note:
    series = facts.read(OUTSTANDING_RISK).filter(basis="published")
    total = series.filter(investor="all")
    if total.is_empty() or not facts.has(PRICE_LAYOUTS):
        prices = "" if facts.has(PRICE_LAYOUTS) else ", and FHFA's house prices"
        return skipped(f"Add loans with their monthly histories{prices}.")
    own = facts.read(OUTSTANDING_FITS).filter(status="fitted").height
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


READS = (OUTSTANDING_RISK, OUTSTANDING_FITS)
NOTES = {"outstanding_risk": outstanding_risk}
