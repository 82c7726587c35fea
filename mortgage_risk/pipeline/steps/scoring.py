"""Gives each loan its weight and rates, and accounts for every record that was read."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.weights import with_weights
from mortgage_risk.measures.stressed_default.local import sum_by_place
from mortgage_risk.measures.stressed_default.scoring import RATED_ON, mean_rates, rate_loans
from mortgage_risk.measures.stressed_default.series import sum_rates
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.steps.stressed_default import DRAWS, SUMS, read_tables
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import StressedDefaultSettings
from mortgage_risk.store.checks import unaccounted_loans
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables.loans import (
    CLEANED_LOANS,
    EXCLUSIONS,
    FILTERED,
    IMPUTATIONS,
    LOANS,
    MARKET_WEIGHTS,
    UNPLACED,
)
from mortgage_risk.store.tables.provenance import SOURCES
from mortgage_risk.store.tables.stressed_default import LOCAL_SUMS

BATCH_LOANS = 200_000  # times the imputations, held at once


def _plan_scoring(inputs: Inputs) -> Iterator[Task]:
    own = inputs.parts(CLEANED_LOANS, IMPUTATIONS, MARKET_WEIGHTS, keys=inputs.quarters)
    shared, settings = inputs.parts(*DRAWS, *SHOCK_TABLES), inputs.settings
    for quarter, parts in by_key(own).items():
        args = (quarter, parts + shared, settings.imputation.imputations, settings.stressed_default)
        yield Task(quarter, _score, args)


def _score(
    quarter: str, parts: list[Part], copies: int, settings: StressedDefaultSettings
) -> Iterator[Output]:
    loans = with_weights(shocked(read(CLEANED_LOANS, parts), parts), read(MARKET_WEIGHTS, parts))
    imputations, tables = read(IMPUTATIONS, parts), read_tables(parts)
    scored, sums = [], []
    for batch in loans.iter_slices(BATCH_LOANS):
        filled = completed(batch.select("source", "loan_id", *RATED_ON), imputations, copies)
        baseline = rate_loans(filled, tables, "baseline", settings)
        shock = rate_loans(filled, tables, "shock", settings)
        scored.append(
            batch.with_columns(
                *mean_rates(baseline).rename({"rate": "stressed_default_rate"}),
                shock_default_rate=mean_rates(shock)["rate"],
            )
        )
        sums.append(sum_rates(baseline))
    rated = pl.concat(scored, rechunk=True)
    yield LOANS, quarter, rated
    yield LOCAL_SUMS, quarter, sum_by_place(rated)
    for table, frames in zip(SUMS, zip(*sums, strict=True), strict=True):
        yield table, quarter, pl.concat(frames)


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


SCORED = Step(
    "loans",
    "stressed_default",
    "Each kept loan with its weight, shock CLTV and stressed default rates.",
    (CLEANED_LOANS, IMPUTATIONS, MARKET_WEIGHTS, *DRAWS, *SHOCK_TABLES),
    (LOANS, LOCAL_SUMS, *SUMS),
    _plan_scoring,
    by_quarter=True,
)
EXCLUDED = Step(
    "exclusions",
    "published",
    "The records that were dropped, by reason.",
    (SOURCES, UNPLACED, FILTERED, CLEANED_LOANS, LOANS),
    (EXCLUSIONS,),
    _plan_exclusions,
    audits={"rows_accounted_for": _unaccounted},
)
