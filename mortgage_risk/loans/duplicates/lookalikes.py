"""Finds the loans that still seem to count twice, so that the run can warn of them.

Loans that were renumbered and have no ZIP code escape both matches, and so do those that were
renumbered within one source.
"""

import polars as pl

_MOST_BY_CHANCE = 0.1  # of a source's loans in a quarter


def likenesses(loans: pl.DataFrame) -> pl.DataFrame:
    """Each loan's `source`, and a `likeness` that it seldom shares, if it has the facts for one."""
    facts = (pl.col("credit_score", "loan_amount", "ltv"), pl.coalesce("dti", "interest_rate"))
    month = pl.col("origination_date").dt.month()
    likeness = pl.struct(month, "state", *facts).hash()
    is_telling = pl.all_horizontal(one.is_not_null() for one in facts)
    return loans.select("source", likeness=pl.when(is_telling).then(likeness))


def count_lookalikes(of_quarter: pl.DataFrame) -> pl.DataFrame:
    """From all of a quarter's `likenesses`, the sources with more alike than chance would give."""
    likeness = pl.col("likeness")
    return (
        of_quarter.with_columns(is_alike=likeness.is_duplicated() & likeness.is_not_null())
        .group_by("source")
        .agg(loans=pl.col("is_alike").sum(), share=pl.col("is_alike").mean())
        .filter(pl.col("share") > _MOST_BY_CHANCE)
        .sort("source")
    )
