"""Takes a quarter's reported loans to its cleaned ones."""

from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from mortgage_risk.loans.batching import BATCH_ROWS
from mortgage_risk.loans.cleaning import clean, count_reasons, without_heaped_dtis
from mortgage_risk.loans.conforming_limits import is_jumbo
from mortgage_risk.loans.duplicates.lookalikes import count_lookalikes, likenesses
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.loans.tables import (
    CLEANED_LOANS,
    CLEANED_OUT,
    FILTERED,
    LOOKALIKES,
    REPORTED_LOANS,
)
from mortgage_risk.loans.weights.freddie_mac_samples import sample_weight
from mortgage_risk.loans.weights.hmda import amount_bucket
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.quarters import year_of

_KEY = list(REPORTED_LOANS.key)
_SAMPLED_KEYS = 1000  # of each batch's, by which the batches are bounded


def clean_quarter(
    quarter: str,
    reported: pl.LazyFrame,
    reported_rows: int,
    removed: pl.LazyFrame,
    merged: pl.LazyFrame,
    loan_limits: pl.DataFrame,
    sample_weights: dict[str, float],
    settings: CleaningSettings,
    amount_buckets: list[int],
    government_dti_year: int,
) -> Iterator[Rows]:
    """A `merged` record takes the place of the one that was reported under its id."""
    # Heaped DTIs show only among all of a source's loans.
    is_whole = reported_rows <= BATCH_ROWS or year_of(quarter) < government_dti_year
    cell = [name for name in CLEANED_OUT.schema if name != "loans"]
    dropped_loans, alike = [], []
    tables = (reported, removed.select(*_KEY, "reason"), merged)
    batches = [list(tables)]
    if not is_whole:
        batches = [[table.filter(ids) for table in tables] for ids in _key_ranges(reported)]
    for batch in batches:
        loans = _with_removals(*(table.collect() for table in batch))
        loans = loans.with_columns(amount_bucket(amount_buckets), sample_weight(sample_weights))
        loans, dropped = clean(loans, settings)
        loans = without_heaped_dtis(loans, government_dti_year)
        dropped_loans.append(dropped.select(*cell, "reason", "is_true_loan"))
        alike.append(likenesses(loans))
        yield Rows(CLEANED_LOANS, loans.with_columns(is_jumbo(loans, loan_limits)))
    lookalikes = count_lookalikes(pl.concat(alike))
    yield Rows(LOOKALIKES, lookalikes.with_columns(origination_quarter=pl.lit(quarter)))
    dropped = pl.concat(dropped_loans)
    yield Rows(FILTERED, count_reasons(dropped))
    yield Rows(CLEANED_OUT, dropped.filter("is_true_loan").group_by(cell).len("loans").sort(cell))


def _key_ranges(reported: pl.LazyFrame) -> list[pl.Expr]:
    """Filters for batches of loans, whose parts one after another are in the order of the key."""
    step = max(1, BATCH_ROWS // _SAMPLED_KEYS)
    keys = reported.select(_KEY).gather_every(step).collect().sort(_KEY)
    source, loan_id = map(pl.col, _KEY)
    starts = [
        (source > first_source) | ((source == first_source) & (loan_id >= first_id))
        for first_source, first_id in keys.gather_every(BATCH_ROWS // step).rows()[1:]
    ]
    return [start & ~end for start, end in pairwise([pl.lit(True), *starts, pl.lit(False)])]


def _with_removals(
    reported: pl.DataFrame, removed: pl.DataFrame, merged: pl.DataFrame
) -> pl.DataFrame:
    """The loans with their merged records, and the `reason` of each that was removed."""
    if merged.height:
        is_kept = _looked_up(reported, merged, "origination_quarter").is_null()
        reported = pl.concat([reported.filter(is_kept), merged], rechunk=True)
    if removed.is_empty():
        return reported
    return reported.with_columns(_looked_up(reported, removed, "reason"))


def _looked_up(loans: pl.DataFrame, others: pl.DataFrame, name: str) -> pl.Series:
    """A column of the `others` for each loan, without a join that would copy all of its own."""
    values = others.select(*_KEY, name)
    return loans.select(_KEY).join(values, on=_KEY, how="left", maintain_order="left")[name]
