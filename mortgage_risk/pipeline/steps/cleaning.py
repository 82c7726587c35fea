"""Joins each source's loans to their outcomes, sorts them into quarters and filters them."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans import outcomes
from mortgage_risk.loans.cleaning import (
    clean,
    count_reasons,
    is_true_loan,
    one_row_each,
    without_heaped_dtis,
)
from mortgage_risk.loans.conforming import is_jumbo
from mortgage_risk.loans.settings import CleaningSettings, OutcomeSettings
from mortgage_risk.loans.tables import (
    CLEANED_LOANS,
    CLEANED_OUT,
    FILTERED,
    HISTORY_MATCHES,
    MERGED_LOANS,
    REMOVED_LOANS,
    REPORTED_LOANS,
    UNPLACED,
)
from mortgage_risk.loans.weights import published
from mortgage_risk.loans.weights.hmda import amount_bucket
from mortgage_risk.loans.weights.samples import sample_weight, sample_weights
from mortgage_risk.loans.weights.tables import SAMPLE_WEIGHTS
from mortgage_risk.pipeline.step import Inputs, Step, by_key, by_quarter
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.sources.lots import Lot, lot_and_path, lots_for
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LIMITS, FILE_LOANS
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.provenance import SOURCES

BUCKET_ROWS = 1_000_000  # loans and histories


def _plan_reported(inputs: Inputs) -> Iterator[Task]:
    files = (
        inputs.read(SOURCES).drop_nulls("source").filter(~pl.col("layout").str.starts_with("hmda"))
    )
    stored = {part: lot_and_path(part) for part in inputs.parts(FILE_LOANS, FILE_HISTORIES)}
    for (source,), own in files.sort("source").group_by("source", maintain_order=True):
        paths, layout = set(own["path"]), own["layout"].sort()[0]
        parts = {part: lot for part, (lot, path) in stored.items() if path in paths}
        # A source is split by id, so that its repeats and histories meet in a piece that fits.
        for lot in lots_for(sum(part.rows for part in parts), BUCKET_ROWS):
            needed = [part for part, theirs in parts.items() if lot.overlaps(theirs)]
            args = (source, layout, needed, lot.number, lot.of, inputs.settings.outcomes)
            yield Task(source, _reported, args)


def _reported(
    source: str, layout: str, parts: list[Part], lot: int, of: int, settings: OutcomeSettings
) -> Iterator[Output]:
    records, histories = (
        scan(table, parts).filter(Lot(lot, of).holds).collect()
        for table in (FILE_LOANS, FILE_HISTORIES)
    )
    loans, dropped = one_row_each(records.with_columns(source=pl.lit(source)))
    loans = loans.join(outcomes.first_months(histories), on="loan_id", how="left")
    if layout == "ginnie_mae":
        histories = outcomes.whole_histories(histories, loans)
    known = outcomes.outcomes(histories, settings)
    ids = loans["loan_id"], known["loan_id"]
    if layout.startswith("freddie_mac"):
        outcomes.refuse_mixed_releases(*ids)
        outcomes.refuse_unmatched(source, *ids, by=r"\d\dQ\d")
    elif not layout.startswith("fannie_mae"):  # whose ids do not say which file they belong in
        outcomes.refuse_unmatched(source, *ids, by="^")

    yield from by_quarter(REPORTED_LOANS, outcomes.with_outcomes(loans, known))
    yield UNPLACED, source, dropped
    matched = known.join(records, on="loan_id", how="semi").height
    counts = (source, loans.height, matched, known.height - matched)
    yield HISTORY_MATCHES, source, pl.DataFrame([counts], HISTORY_MATCHES.schema, orient="row")


def _plan_samples(inputs: Inputs) -> Iterator[Task]:
    yield Task("samples", _samples, (inputs.parts(REPORTED_LOANS),))


def _samples(parts: list[Part]) -> Iterator[Output]:
    volumes = published.freddie_mac_volumes()
    yield SAMPLE_WEIGHTS, "", sample_weights(scan(REPORTED_LOANS, parts), volumes)


def _plan_cleaned(inputs: Inputs) -> Iterator[Task]:
    shared, settings = inputs.parts(FILE_LIMITS, SAMPLE_WEIGHTS), inputs.settings
    chosen = (
        settings.cleaning,
        settings.weights.amount_buckets,
        settings.imputation.government_dti_year,
    )
    for quarter, parts in by_key(inputs.parts(REPORTED_LOANS, REMOVED_LOANS, MERGED_LOANS)).items():
        yield Task(quarter, _cleaned, (quarter, parts + shared, *chosen))


def _cleaned(
    quarter: str, parts: list[Part], settings: CleaningSettings, amounts: list[int], dti_year: int
) -> Iterator[Output]:
    key, merged = list(REPORTED_LOANS.key), read(MERGED_LOANS, parts)
    loans = (
        pl.concat([read(REPORTED_LOANS, parts).join(merged, on=key, how="anti"), merged])
        .join(read(REMOVED_LOANS, parts).select(*key, "reason"), on=key, how="left")
        .with_columns(amount_bucket(amounts), sample_weight(read(SAMPLE_WEIGHTS, parts)))
    )
    kept, dropped = clean(loans, settings)
    kept = without_heaped_dtis(kept, dti_year)
    yield CLEANED_LOANS, quarter, kept.with_columns(is_jumbo(kept, read(FILE_LIMITS, parts)))
    yield FILTERED, quarter, count_reasons(dropped)
    cells = list(CLEANED_OUT.schema)[:-1]
    yield (
        CLEANED_OUT,
        quarter,
        dropped.filter(is_true_loan()).group_by(cells).len("loans").sort(cells),
    )


REPORTED = Step(
    "reported_loans",
    "loans",
    "One row for each loan of each source, with the outcome of its history.",
    (SOURCES, FILE_LOANS, FILE_HISTORIES),
    (REPORTED_LOANS, UNPLACED, HISTORY_MATCHES),
    _plan_reported,
)
SAMPLES = Step(
    "sample_weights",
    "loans",
    "What scales Freddie Mac's samples to its published volumes.",
    (REPORTED_LOANS,),
    (SAMPLE_WEIGHTS,),
    _plan_samples,
)
CLEANED = Step(
    "cleaned_loans",
    "loans",
    "The loans that pass the filters of Davis et al., Table A.1.",
    (REPORTED_LOANS, REMOVED_LOANS, MERGED_LOANS, FILE_LIMITS, SAMPLE_WEIGHTS),
    (CLEANED_LOANS, FILTERED, CLEANED_OUT),
    _plan_cleaned,
    partitioned=True,
)
