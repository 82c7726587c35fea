"""Why a scored loan lacks a score.

A list of reasons is a frame with a row for each loan and reason: the loan's `place` in the book,
the name of the `reason`, and any `detail`. Code decides by `is_reason`. Words are only shown.
"""

from enum import Enum

import polars as pl


class Reason(Enum):
    """Each has its wording, in which `{}` stands for the detail."""

    EXCLUDED = "excluded: {}"  # by the filter with this name in `exclusions`
    REPEATED_ID = "another row has its id, and counts for the loan"
    OUTSIDE_HCAI = "the HCAI covers only owner-occupied purchases of one unit"
    MISSING_RISK_FACTOR = "it lacks a credit score, CLTV or DTI"
    MISSING_FIELD = "its {} is blank"  # the field's name in the loan tape
    NO_DEFAULT_TABLE = "no default table covers it"
    NO_PRICE_SHOCK = "no house price shock covers it"
    NO_REFERENCE_FOR_ADJUSTABLE = "the reference tables have no adjustable-rate loans"
    NO_REFERENCE_FOR_LOW_DOCUMENTATION = "the reference tables have no low-documentation loans"
    NO_REFERENCE_FOR_LESS_AMORTIZATION = (
        "the reference tables have no interest-only, balloon or negative-amortization loans"
    )
    NO_REFERENCE_FOR_LONG_TERM = "the reference tables have no terms over 30 years"
    NO_SCORECARD = "no scorecard covers it"
    UNLIKE_SCORECARD_LOANS = "the scorecards were fitted on no loans like it in {}"  # a feature
    # The detail of these two is `scorecard_limits.withheld`.
    CYCLE_SCORECARD_WITHHELD = "no through_the_cycle scorecard, as {}"
    STRESS_SCORECARD_WITHHELD = "no stress scorecard, as {}"


_NAMES = pl.Enum([reason.name for reason in Reason])


def reason_rows(loans: pl.DataFrame, reason: Reason, detail: pl.Expr | None = None) -> pl.DataFrame:
    """The list that gives one reason to all of these loans, which each have a `place`."""
    return loans.select(
        "place",
        reason=pl.lit(reason.name, _NAMES),
        detail=pl.lit(None, pl.String) if detail is None else detail,
    )


def is_reason(reason: Reason) -> pl.Expr:
    """Whether each row of a list has this reason."""
    return pl.col("reason") == reason.name


def worded(reasons: pl.DataFrame) -> pl.DataFrame:
    """The same list in the same order, with each `place` and the words of its `reason`."""
    kinds = reasons.select("reason", "detail").unique()
    words = [Reason[name].value.format(detail) for name, detail in kinds.rows()]
    return reasons.join(
        kinds.with_columns(words=pl.Series(words, dtype=pl.String)),
        on=["reason", "detail"],
        nulls_equal=True,
        maintain_order="left",
    ).select("place", reason="words")
