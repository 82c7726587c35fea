"""Finds a year's removals a few ZIP3s at a time, since records are compared only within one."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.batching import BATCH_ROWS
from mortgage_risk.loans.duplicates.removal import PRIVATE_OR_SOLD, SIDE, find_removals
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.loans.tables import MERGED_LOANS, REMOVED_LOANS
from mortgage_risk.store.rows import Rows, by_quarter
from mortgage_risk.vocabulary.codes import CONVENTIONAL
from mortgage_risk.vocabulary.quarters import quarters_of

_ZIP3 = pl.col("zip").str.head(3)
# Loans with no ZIP code are compared with none, so they may go in any batch.
_SHARE = pl.coalesce(_ZIP3, pl.col("loan_id").str.tail(2)).alias("share")


def remove_duplicates(
    year: int,
    loans: pl.LazyFrame,
    loan_limits: pl.DataFrame,
    tapes: list[str],
    servicers: list[str],
    settings: DuplicateSettings,
) -> Iterator[Rows]:
    """`loans` include those of the quarters on either side of the year."""
    counts = loans.group_by("source", SIDE, "segment", _ZIP3, _SHARE).len().collect()
    is_conventional = pl.col("segment") == CONVENTIONAL
    places = counts.filter(pl.col("source").is_in(tapes))["zip"].drop_nulls().unique()
    is_in_doubt = pl.col("segment").is_in(_segments_in_doubt(counts, tapes, servicers)) & (
        _ZIP3.is_in(places.implode()) | is_conventional
    )
    sizes = counts.filter(is_in_doubt).group_by("share").agg(pl.col("len").sum())
    batches = sizes.sort("share").group_by(
        pl.col("len").cum_sum() // BATCH_ROWS, maintain_order=True
    )
    in_year = pl.col("origination_quarter").is_in(quarters_of(year))
    for _, shares in batches:
        batch = loans.filter(is_in_doubt)
        if shares.height < sizes.height:
            batch = batch.filter(_SHARE.is_in(shares["share"].implode()))
        removed, merged = find_removals(batch.collect(), tapes, servicers, loan_limits, settings)
        yield from by_quarter(REMOVED_LOANS, removed.filter(in_year))
        yield from by_quarter(MERGED_LOANS, merged.filter(in_year))


def _segments_in_doubt(counts: pl.DataFrame, tapes: list[str], servicers: list[str]) -> list[str]:
    """The segments whose loans may be removed, or may be what another is removed for."""
    sources = (
        counts.drop_nulls("segment")
        .group_by("segment")
        .agg(pl.col("source").unique(), pl.col("side").n_unique())
    )
    sources_of = {segment: (set(names), sides) for segment, names, sides in sources.rows()}
    in_doubt = {
        segment
        for segment, (names, sides) in sources_of.items()
        if names.intersection(servicers) or (sides > 1 and names.intersection(tapes))
    }
    private_or_sold = sources_of.keys() & PRIVATE_OR_SOLD
    if CONVENTIONAL in sources_of or private_or_sold > {"portfolio"}:
        in_doubt |= {CONVENTIONAL, *PRIVATE_OR_SOLD}
    return sorted(in_doubt)
