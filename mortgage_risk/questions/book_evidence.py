"""Whether enough of a book's loans are rated for their mean to describe the book.

The page, the terminal and the workbook all follow this rule. The `loans` are the `kept` ones of
one purpose.
"""

import polars as pl

from mortgage_risk.config.run_settings import Settings


def covered(loans: pl.DataFrame, measure: str) -> int:
    """The number that the measure is meant for, with those that it could not rate."""
    return loans["hcai"].count() if measure == "hcai" else loans.height


def is_informed(loans: pl.DataFrame, measure: str, settings: Settings) -> bool:
    """Whether most of those are rated, and on their own score, CLTV and DTI."""
    informed = loans.select(measure, "credit_score", "cltv", "dti").drop_nulls().height
    return bool(informed >= settings.evidence.min_scored_share * covered(loans, measure))


def is_withheld(loans: pl.DataFrame, measure: str, settings: Settings) -> bool:
    """The HCAI has averages for what is unknown. A stressed rate would omit those loans."""
    return measure == "stressed_default_rate" and not is_informed(loans, measure, settings)
