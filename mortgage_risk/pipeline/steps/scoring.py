"""Gives each loan its weight and rates, and accounts for every record that was read."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.weights.benchmarks import benchmark_factors
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.stressed_default.analyses import ANALYZED, sum_risk_factors, sum_spreads
from mortgage_risk.measures.stressed_default.local import sum_by_place
from mortgage_risk.measures.stressed_default.scoring import (
    RATED_ON,
    mean_rates,
    rate_loans,
    without_risky_features,
)
from mortgage_risk.measures.stressed_default.series import sum_rates
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.steps.stressed_default import DRAWS, SUMS, TABLE_SETS, read_tables
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import AnalysisSettings, StressedDefaultSettings
from mortgage_risk.store.checks import unaccounted_loans
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables.analyses import RISK_FACTOR_SUMS, SPREAD_SUMS
from mortgage_risk.store.tables.loans import (
    CLEANED_LOANS,
    EXCLUSIONS,
    FILTERED,
    IMPUTATIONS,
    LOANS,
    UNPLACED,
)
from mortgage_risk.store.tables.provenance import SOURCES
from mortgage_risk.store.tables.stressed_default import LOCAL_SUMS
from mortgage_risk.store.tables.weights import BENCHMARK_FACTORS, MARKET_WEIGHTS, METRO_CELLS

BATCH_LOANS = 200_000  # times the imputations, held at once
_ALL_SUMS = (*SUMS, RISK_FACTOR_SUMS, SPREAD_SUMS)


def _plan_scoring(inputs: Inputs) -> Iterator[Task]:
    own = inputs.parts(CLEANED_LOANS, IMPUTATIONS, MARKET_WEIGHTS, keys=inputs.quarters)
    settings = inputs.settings
    chosen = (settings.imputation.imputations, settings.stressed_default, settings.analyses)
    for quarter, parts in by_key(own).items():
        parts += inputs.parts(METRO_CELLS, BENCHMARK_FACTORS, keys=[quarter[:4]])
        yield Task(quarter, _score, (quarter, parts + inputs.parts(*DRAWS, *SHOCK_TABLES), *chosen))


def _score(
    quarter: str,
    parts: list[Part],
    copies: int,
    settings: StressedDefaultSettings,
    analysis: AnalysisSettings,
) -> Iterator[Output]:
    weights = (read(table, parts) for table in (MARKET_WEIGHTS, METRO_CELLS))
    loans = with_weights(shocked(read(CLEANED_LOANS, parts), parts), *weights)
    imputations, tables = read(IMPUTATIONS, parts), read_tables(parts, "loadings")
    benchmarks = read(BENCHMARK_FACTORS, parts)
    scored, sums = [], []
    for batch in loans.iter_slices(BATCH_LOANS):
        needed = batch.select("source", "loan_id", "market_weight", *RATED_ON, *ANALYZED)
        filled = completed(needed, imputations, copies)
        filled = filled.with_columns(factor=benchmark_factors(filled, benchmarks)).with_columns(
            weight=pl.col("market_weight") * pl.col("factor")
        )
        baseline, shock = (rate_loans(filled, tables, name, settings) for name in TABLE_SETS)
        plain = rate_loans(without_risky_features(filled), tables, "baseline", settings)
        plain = plain.with_columns(pl.when(baseline["rate"].is_not_null()).then("rate"))
        factor = filled.group_by("row").agg(pl.col("factor").mean()).sort("row")["factor"]
        scored.append(
            batch.with_columns(
                *mean_rates(baseline).rename({"rate": "stressed_default_rate"}),
                shock_default_rate=mean_rates(shock)["rate"],
                rate_without_risky_features=mean_rates(plain)["rate"],
                weight=pl.col("market_weight") * factor,
                metro_weight=pl.col("metro_weight") * factor,
            )
        )
        rated = filled.with_columns(
            stressed_default_rate=baseline["rate"], rate_without_risky_features=plain["rate"]
        )
        sums.append(
            (*sum_rates(baseline), sum_risk_factors(rated, analysis), sum_spreads(rated, analysis))
        )
    whole = pl.concat(scored, rechunk=True)
    yield LOANS, quarter, whole
    yield LOCAL_SUMS, quarter, sum_by_place(whole)
    for table, frames in zip(_ALL_SUMS, zip(*sums, strict=True), strict=True):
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
    (
        CLEANED_LOANS,
        IMPUTATIONS,
        MARKET_WEIGHTS,
        METRO_CELLS,
        BENCHMARK_FACTORS,
        *DRAWS,
        *SHOCK_TABLES,
    ),
    (LOANS, LOCAL_SUMS, *_ALL_SUMS),
    _plan_scoring,
    partitioned=True,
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
