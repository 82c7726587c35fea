"""Accounts for every loan record that was read."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.tables import CLEANED_LOANS, EXCLUSIONS, FILTERED, LOANS, UNPLACED
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.store.checks import unaccounted_loans
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.provenance import SOURCES


def _plan_exclusions(inputs: Inputs) -> Iterator[Task]:
    outside = [part for part in inputs.parts(CLEANED_LOANS) if part.key not in inputs.quarters]
    yield Task("exclusions", _exclusions, (inputs.parts(UNPLACED, FILTERED) + outside,))


def _exclusions(parts: list[Part]) -> Iterator[Output]:
    outside = (
        scan(CLEANED_LOANS, parts)
        .group_by("source")
        .agg(reason=pl.lit("outside_requested_quarters"), loans=pl.len().cast(pl.Int64))
    )
    dropped = pl.concat([read(UNPLACED, parts), read(FILTERED, parts), outside.collect()])
    yield EXCLUSIONS, "", dropped.group_by("source", "reason").sum()


def _unaccounted(inputs: Inputs) -> list[str]:
    return unaccounted_loans(*(scan(t, inputs.parts(t)) for t in (SOURCES, LOANS, EXCLUSIONS)))


EXCLUDED = Step(
    "exclusions",
    "published",
    "The records that were dropped, by reason.",
    (SOURCES, UNPLACED, FILTERED, CLEANED_LOANS, LOANS),
    (EXCLUSIONS,),
    _plan_exclusions,
    audits={"rows_accounted_for": _unaccounted},
)
