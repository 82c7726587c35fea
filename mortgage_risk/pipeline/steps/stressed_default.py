"""The default tables, and the national and local series that are averaged from the loans."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.measures.stressed_default.local import local_risk, quintiles
from mortgage_risk.measures.stressed_default.scoring import RATED_ON
from mortgage_risk.measures.stressed_default.series import Sums, yearly_rates
from mortgage_risk.measures.stressed_default.tables import (
    Tables,
    cohort_counts,
    estimate_tables,
    pooled,
)
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of
from mortgage_risk.settings import StressedDefaultSettings
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables import stressed_default as tables
from mortgage_risk.store.tables.analyses import LOCAL_QUINTILES
from mortgage_risk.store.tables.loans import CLEANED_LOANS, IMPUTATIONS
from mortgage_risk.store.tables.weights import MARKET_WEIGHTS
from mortgage_risk.vocabulary import PURPOSES, SEGMENTS

TABLE_SETS = ("baseline", "shock")
DRAWS = (tables.CELL_DRAWS, tables.FACTOR_DRAWS, tables.MODEL_DRAWS)
SUMS = (tables.RATE_SUMS, tables.CELL_EXPOSURES, tables.FACTOR_EXPOSURES)
_POOLED = (tables.DEFAULT_TABLES, tables.ADJUSTMENT_FACTORS, tables.DEFAULT_MODELS)


def read_tables(parts: list[Part], *without: str) -> Tables:
    return Tables(*(scan(table, parts).drop(without, strict=False).collect() for table in DRAWS))


def _plan_tables(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings.stressed_default
    cohort = [quarter for year in settings.cohort_years for quarter in quarters_of(year)]
    parts = inputs.parts(CLEANED_LOANS, IMPUTATIONS, keys=cohort)
    loaded = scan(CLEANED_LOANS, parts).select("segment", "purpose").unique().collect().rows()
    parts += inputs.parts(*SHOCK_TABLES)
    # Portfolio loans use the Enterprise tables, as in the paper.
    for segment in (segment for segment in SEGMENTS if segment != "portfolio"):
        for purpose in (purpose for purpose in PURPOSES if (segment, purpose) in loaded):
            for table_set in TABLE_SETS:
                names, copies = (
                    (table_set, segment, purpose),
                    inputs.settings.imputation.imputations,
                )
                yield Task(" ".join(names), _tables, (*names, parts, copies, settings))


def _tables(
    table_set: str,
    segment: str,
    purpose: str,
    parts: list[Part],
    copies: int,
    settings: StressedDefaultSettings,
) -> Iterator[Output]:
    counts = []
    for quarter in by_key(part for part in parts if part.key).values():
        loans = scan(CLEANED_LOANS, quarter).filter(segment=segment, purpose=purpose).collect()
        needed = shocked(loans, parts).select("source", "loan_id", "defaulted_180", *RATED_ON)
        drawn = scan(IMPUTATIONS, quarter).join(needed.lazy(), on=["source", "loan_id"], how="semi")
        counts.append(
            cohort_counts(completed(needed, drawn.collect(), copies), table_set, settings)
        )
    if estimated := estimate_tables(pl.concat(counts), table_set, settings):
        named = estimated.named(table_set, segment, purpose)
        frames = (named.cells, named.factors, named.models)
        for draws, by_imputation, table in zip(frames, DRAWS, _POOLED, strict=True):
            yield by_imputation, "", draws
            yield table, "", pooled(draws, table)


def _plan_series(inputs: Inputs) -> Iterator[Task]:
    for year, quarters in inputs.years(MARKET_WEIGHTS).items():
        parts = inputs.parts(*SUMS, MARKET_WEIGHTS, keys=quarters) + inputs.parts(*DRAWS)
        yield Task(year, _series, (parts, inputs.settings.stressed_default.confidence))


def _series(parts: list[Part], confidence: float) -> Iterator[Output]:
    sums = Sums(*(read(table, parts) for table in SUMS))
    rates = yearly_rates(sums, read(MARKET_WEIGHTS, parts), read_tables(parts), confidence)
    yield tables.STRESSED_DEFAULT, "", rates


def _plan_local(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    ranking = (settings.stressed_default.cohort_years, settings.analyses.min_area_loans)
    yield Task("local risk", _local, (inputs.parts(tables.LOCAL_SUMS), *ranking))


def _local(parts: list[Part], years: list[int], min_loans: int) -> Iterator[Output]:
    local = local_risk(read(tables.LOCAL_SUMS, parts))
    yield tables.LOCAL_RISK, "", local
    yield LOCAL_QUINTILES, "", quintiles(local.sort("year"), years, min_loans)


TABLES = Step(
    "default_tables",
    "stressed_default",
    "The default experience of the 2006-07 loans, by CLTV and again by shock CLTV.",
    (CLEANED_LOANS, IMPUTATIONS, *SHOCK_TABLES),
    (*_POOLED, *DRAWS),
    _plan_tables,
)
SERIES = Step(
    "stressed_default",
    "stressed_default",
    "The stressed default rate by year, segment and purpose, with its interval.",
    (*SUMS, MARKET_WEIGHTS, *DRAWS),
    (tables.STRESSED_DEFAULT,),
    _plan_series,
)
LOCAL = Step(
    "local_risk",
    "stressed_default",
    "Shock CLTV and the rate built on it, for the nation, states and metro areas.",
    (tables.LOCAL_SUMS,),
    (tables.LOCAL_RISK, LOCAL_QUINTILES),
    _plan_local,
)
