"""Scales Freddie Mac's samples to the loans that they were drawn from.

A sample is drawn from each quarter's file, and a loan's id names that file. Scaling by the
quarter of origination instead would blow up the few loans that spill into a missing year.
"""

from collections.abc import Iterator, Mapping

import polars as pl

from mortgage_risk.evidence.populations import absent_states
from mortgage_risk.loans.weights.published import freddie_mac_volumes
from mortgage_risk.loans.weights.tables import SAMPLE_WEIGHTS
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import PURPOSES

_SAMPLE_SIZE = 12_500  # from each quarter's file
_IS_SAMPLED = pl.col("source_kind") == "sample"
ID_QUARTER = pl.col("loan_id").str.extract(r"\d\dQ\d", 0).alias("quarter")
_YEAR = pl.col("quarter").str.head(4)


def count_samples(reported: pl.DataFrame) -> pl.DataFrame:
    """The rows of `sample_counts`. They are before cleaning, as the published counts are."""
    cell = ["origination_quarter", "quarter", "state", "purpose"]
    century = pl.when(pl.col("quarter") >= "90").then(pl.lit("19")).otherwise(pl.lit("20"))
    return (
        reported.select("loan_id", "source_kind", "origination_quarter", "state", "purpose")
        .filter(_IS_SAMPLED)
        .with_columns(ID_QUARTER)
        .group_by(cell)
        .len("loans")
        .with_columns(quarter=century + pl.col("quarter"))
        .sort(cell)
    )


def weigh_samples(counts: pl.DataFrame) -> Iterator[Rows]:
    yield Rows(SAMPLE_WEIGHTS, sample_weights(counts, freddie_mac_volumes()))


def sample_weights(counts: pl.DataFrame, published: pl.DataFrame) -> pl.DataFrame:
    """Weight each sampled `quarter`. `counts` are from `count_samples`."""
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
    return lacks_purpose or bool(absent_states(counts))


def weights_by_origination(
    counts: pl.DataFrame, weights: pl.DataFrame
) -> dict[str, dict[str, float]]:
    """For each quarter of origination, the weights of the quarters in its loans' ids."""
    needed = counts.select("origination_quarter", "quarter").unique().join(weights, on="quarter")
    found: dict[str, dict[str, float]] = {}
    for row in needed.drop_nulls("weight").sort("quarter").iter_rows(named=True):
        found.setdefault(row["origination_quarter"], {})[row["quarter"]] = row["weight"]
    return found


def sample_weight(weight_of_quarter: Mapping[str, float]) -> pl.Expr:
    """The publisher's loans that each loan stands for. Null for a tape, or with no count to use."""
    weight = pl.when(source_kind="publisher").then(1.0)
    if not weight_of_quarter:
        return weight.alias("sample_weight")
    as_in_ids = {quarter[2:]: value for quarter, value in weight_of_quarter.items()}
    sampled = ID_QUARTER.replace_strict(as_in_ids, default=None, return_dtype=pl.Float64)
    return weight.when(_IS_SAMPLED).then(sampled).alias("sample_weight")
