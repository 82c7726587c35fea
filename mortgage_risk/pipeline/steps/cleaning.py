"""Joins each source's loans to their outcomes, sorts them into quarters and filters them."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans import outcomes
from mortgage_risk.loans.cleaning import clean, one_row_each
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import CleaningSettings, OutcomeSettings
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables.inputs import FILE_HISTORIES, FILE_LOANS
from mortgage_risk.store.tables.loans import (
    CLEANED_LOANS,
    FILTERED,
    HISTORY_MATCHES,
    REPORTED_LOANS,
    UNPLACED,
)
from mortgage_risk.store.tables.provenance import SOURCES

BUCKET_ROWS = 2_000_000


def _plan_reported(inputs: Inputs) -> Iterator[Task]:
    files = inputs.read(SOURCES).drop_nulls("source")
    for (source,), own in files.sort("source").group_by("source", maintain_order=True):
        parts = inputs.parts(FILE_LOANS, FILE_HISTORIES, keys=set(own["path"]))
        layout = own["layout"].sort()[0]
        # A source is split by id, so that its repeats and histories meet in a piece that fits.
        buckets = 1 << (sum(part.rows for part in parts) // (2 * BUCKET_ROWS)).bit_length()
        for bucket in range(buckets):
            args = (source, layout, parts, bucket, buckets, inputs.settings.outcomes)
            yield Task(source, _reported, args)


def _reported(
    source: str, layout: str, parts: list[Part], bucket: int, of: int, settings: OutcomeSettings
) -> Iterator[Output]:
    # By an id's last digits, which stay the same however its start is written.
    in_bucket = pl.col("loan_id").str.tail(4).hash() % of == bucket
    records, histories = (
        scan(table, parts).filter(in_bucket).collect() for table in (FILE_LOANS, FILE_HISTORIES)
    )
    loans, dropped = one_row_each(records.with_columns(source=pl.lit(source)))
    known = outcomes.outcomes(histories, settings)
    ids = loans["loan_id"], known["loan_id"]
    if layout.startswith("freddie_mac"):
        outcomes.refuse_mixed_releases(*ids)
        outcomes.refuse_unmatched(source, *ids, by=r"\d\dQ\d")
    elif not layout.startswith("fannie_mae"):  # whose ids do not say which file they belong in
        outcomes.refuse_unmatched(source, *ids, by="^")

    joined = outcomes.with_outcomes(loans, known)
    for (quarter,), rows in sorted(
        joined.partition_by("origination_quarter", as_dict=True).items()
    ):
        yield REPORTED_LOANS, quarter, rows
    yield UNPLACED, source, dropped
    matched = known.join(loans, on="loan_id", how="semi").height
    counts = (source, loans.height, matched, known.height - matched)
    yield HISTORY_MATCHES, source, pl.DataFrame([counts], HISTORY_MATCHES.schema, orient="row")


def _plan_cleaned(inputs: Inputs) -> Iterator[Task]:
    for quarter, parts in by_key(inputs.parts(REPORTED_LOANS)).items():
        yield Task(quarter, _cleaned, (quarter, parts, inputs.settings.cleaning))


def _cleaned(quarter: str, parts: list[Part], settings: CleaningSettings) -> Iterator[Output]:
    kept, dropped = clean(read(REPORTED_LOANS, parts), settings)
    yield CLEANED_LOANS, quarter, kept
    yield FILTERED, quarter, dropped


REPORTED = Step(
    "reported_loans",
    "loans",
    "One row for each loan of each source, with the outcome of its history.",
    (SOURCES, FILE_LOANS, FILE_HISTORIES),
    (REPORTED_LOANS, UNPLACED, HISTORY_MATCHES),
    _plan_reported,
)
CLEANED = Step(
    "cleaned_loans",
    "loans",
    "The loans that pass the filters of Davis et al., Table A.1.",
    (REPORTED_LOANS,),
    (CLEANED_LOANS, FILTERED),
    _plan_cleaned,
    by_quarter=True,
)
