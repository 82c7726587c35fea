"""Scales Freddie Mac's samples to the loans that they were drawn from.

A sample is drawn from each quarter's file, and a loan's id names that file. Scaling by the
quarter of origination instead would blow up the few loans that spill into a missing year.
"""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.populations import places_in_words
from mortgage_risk.loans.weights.published import freddie_mac_volumes
from mortgage_risk.loans.weights.tables import SAMPLE_WEIGHTS
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary import PURPOSES

_SAMPLE_SIZE = 12_500  # from each quarter's file
_IS_SAMPLED = pl.col("source_kind") == "sample"
_ID_QUARTER = pl.col("loan_id").str.extract(r"(\d\dQ\d)")
_CENTURY = pl.when(_ID_QUARTER >= "90").then(pl.lit("19")).otherwise(pl.lit("20"))
_FILE_QUARTER = (_CENTURY + _ID_QUARTER).alias("quarter")
_YEAR = pl.col("quarter").str.head(4)


def weigh_samples(reported_loans: pl.LazyFrame) -> Iterator[Rows]:
    yield Rows(SAMPLE_WEIGHTS, sample_weights(reported_loans, freddie_mac_volumes()))


def sample_weights(reported: pl.LazyFrame, published: pl.DataFrame) -> pl.DataFrame:
    """Weight each sampled `quarter`. `reported` is before cleaning, as `published` counts are."""
    counts = (
        reported.filter(_IS_SAMPLED)
        .group_by(_FILE_QUARTER, "state", "purpose")
        .len("loans")
        .collect()
    )
    # Loans that are left when states or purposes are dropped do not stand for those that went.
    cut_years = [year for (year,), of_year in counts.group_by(_YEAR) if _is_cut(of_year)]
    sampled = pl.col("sampled")
    uncut = pl.when(_YEAR.is_in(cut_years)).then(sampled.clip(_SAMPLE_SIZE)).otherwise(sampled)
    return (
        counts.group_by("quarter")
        .agg(sampled=pl.col("loans").sum())
        .join(published, on="quarter", how="left")
        .with_columns(drawn=uncut)
        .with_columns(weight=(pl.col("loans") / pl.col("drawn")).clip(1))
    )


def _is_cut(counts: pl.DataFrame) -> bool:
    """Whether a year's sample lacks states or purposes, as one thinned at random would not."""
    lacks_purpose = not set(PURPOSES) <= set(counts["purpose"])
    return lacks_purpose or bool(places_in_words(counts))


def sample_weight(weights: pl.DataFrame) -> pl.Expr:
    """The publisher's loans that each loan stands for. Null for a tape, or with no count to use."""
    of_quarter = dict(weights.select("quarter", "weight").rows())
    return (
        pl.when(_IS_SAMPLED)
        .then(_FILE_QUARTER.replace_strict(of_quarter, default=None, return_dtype=pl.Float64))
        .when(source_kind="publisher")
        .then(1.0)
        .alias("sample_weight")
    )
