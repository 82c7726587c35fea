"""Scales Freddie Mac's samples to the loans that they were drawn from.

A sample is drawn from each quarter's file, and a loan's id names that file. Scaling by the
quarter of origination instead would blow up the few loans that spill into a missing year.
"""

import polars as pl

_IS_SAMPLED = pl.col("source_kind") == "sample"
_NUMBER = pl.col("loan_id").str.extract(r"(\d\dQ\d)")
_CENTURY = pl.when(_NUMBER >= "90").then(pl.lit("19")).otherwise(pl.lit("20"))
_FILE_QUARTER = (_CENTURY + _NUMBER).alias("quarter")


def sample_weights(reported: pl.LazyFrame, published: pl.DataFrame) -> pl.DataFrame:
    """For each sampled `quarter`. `reported` is before cleaning, as the `published` counts are."""
    return (
        reported.filter(_IS_SAMPLED)
        .group_by(_FILE_QUARTER)
        .len("sampled")
        .collect()
        .join(published, on="quarter", how="left")
        .with_columns(weight=(pl.col("loans") / pl.col("sampled")).clip(1))
    )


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
