"""Finds the records that repeat a loan, and those that are no portfolio loans."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.duplicates.removal import find_removals
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.loans.tables import MERGED_LOANS, REMOVED_LOANS, REPORTED_LOANS
from mortgage_risk.pipeline.step import Inputs, Step, by_quarter
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of, year_of
from mortgage_risk.sources.tables import FILE_LIMITS
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.vocabulary import CONVENTIONAL

BATCH_LOANS = 250_000


def _plan(inputs: Inputs) -> Iterator[Task]:
    files = inputs.read(SOURCES).drop_nulls("source").sort("source")
    tapes = files.filter(layout="loan_tape")
    names = [
        rows["source"].unique(maintain_order=True).to_list()
        for rows in (tapes, tapes.filter("servicer"))
    ]
    years = sorted({year_of(part.key) for part in inputs.parts(REPORTED_LOANS)})
    for year in years if tapes.height else ():
        # Two records of a loan may fall on either side of the new year.
        quarters = [f"{year - 1}Q4", *quarters_of(year), f"{year + 1}Q1"]
        parts = inputs.parts(REPORTED_LOANS, keys=quarters) + inputs.parts(FILE_LIMITS)
        yield Task(str(year), _removals, (year, parts, *names, inputs.settings.duplicates))


def _removals(
    year: int,
    parts: list[Part],
    tapes: list[str],
    servicers: list[str],
    settings: DuplicateSettings,
) -> Iterator[Output]:
    loans, zip3 = scan(REPORTED_LOANS, parts), pl.col("zip").str.head(3)
    on_tape = pl.col("source").is_in(tapes)
    places = loans.filter(on_tape).select(zip3.unique()).collect().to_series().drop_nulls()
    near = loans.filter(zip3.is_in(places.to_list()) | (pl.col("segment") == CONVENTIONAL))
    # Records are compared only within a ZIP3, so those can be taken a few at a time.
    sizes = near.group_by(zip3.fill_null("")).len().sort("zip").collect()
    for _, batch in sizes.group_by(pl.col("len").cum_sum() // BATCH_LOANS, maintain_order=True):
        own = near.filter(zip3.fill_null("").is_in(batch["zip"].to_list())).collect()
        found = find_removals(own, tapes, servicers, read(FILE_LIMITS, parts), settings)
        for table, rows in zip((REMOVED_LOANS, MERGED_LOANS), found, strict=True):
            yield from by_quarter(
                table, rows.filter(pl.col("origination_quarter").is_in(quarters_of(year)))
            )


REMOVED = Step(
    "removed_loans",
    "loans",
    "Duplicates across servicers' tapes, and PLS and Enterprise loans among portfolio ones.",
    (SOURCES, REPORTED_LOANS, FILE_LIMITS),
    (REMOVED_LOANS, MERGED_LOANS),
    _plan,
)
