"""Why risk moved from year to year, and our figures beside the published ones."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from mortgage_risk import published
from mortgage_risk.measures.changes import split_change
from mortgage_risk.measures.validation import validation
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.tables import access, analyses, hcai, stressed_default
from mortgage_risk.store.tables.answers import RISK_CELLS, RISK_CHANGES, VALIDATION


def _plan_changes(inputs: Inputs) -> Iterator[Task]:
    years = inputs.years(RISK_CELLS)
    for year, quarters in years.items():
        if earlier := years.get(str(int(year) - 1)):
            parts = (inputs.parts(RISK_CELLS, keys=keys) for keys in (earlier, quarters))
            yield Task(year, _changes, (int(year), *parts))


def _changes(year: int, earlier: list[Part], later: list[Part]) -> Iterator[Output]:
    before, after, splits = (
        read(RISK_CELLS, earlier),
        read(RISK_CELLS, later),
        [RISK_CHANGES.empty()],
    )
    for (measure, purpose), cells in after.group_by("measure", "purpose"):
        split = split_change(before.filter(measure=measure, purpose=purpose), cells)
        if split.height:
            named = split.with_columns(measure=pl.lit(measure), purpose=pl.lit(purpose), year=year)
            splits.append(RISK_CHANGES.conform(named))
    yield RISK_CHANGES, "", pl.concat(splits)


def _plan_validation(inputs: Inputs) -> Iterator[Task]:
    yield Task("validation", _validation, (inputs.parts(*VALIDATED.reads),))


def _validation(parts: list[Part]) -> Iterator[Output]:
    yield VALIDATION, "", validation(partial(read, parts=parts), published.printed_results())


CHANGES = Step(
    "risk_changes",
    "published",
    "Each year's change in risk, split among score, CLTV, DTI, product and channel.",
    (RISK_CELLS,),
    (RISK_CHANGES,),
    _plan_changes,
)
VALIDATED = Step(
    "validation",
    "published",
    "Our figures beside the published ones.",
    (
        *(
            hcai.HCAI,
            hcai.HCAI_PERIODS,
            access.LCP_DEMAND,
            access.ACCESS,
            analyses.RISK_FACTOR_SERIES,
        ),
        *(stressed_default.DEFAULT_TABLES, stressed_default.HOUSE_PRICE_SHOCKS),
    ),
    (VALIDATION,),
    _plan_validation,
)
