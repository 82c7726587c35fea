"""Why risk moved from year to year, and our figures beside the published ones."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from mortgage_risk.evidence.periods import scopes_of
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATE_SCOPES, SCOPES, TABLE_FITS
from mortgage_risk.measures.access import tables as access
from mortgage_risk.measures.changes.splitting import Period, supported_changes
from mortgage_risk.measures.changes.tables import RISK_CELLS, RISK_CHANGES
from mortgage_risk.measures.hcai import tables as hcai
from mortgage_risk.measures.stressed_default import analysis_tables as analyses
from mortgage_risk.measures.stressed_default import tables as stressed_default
from mortgage_risk.measures.validation.comparisons import printed_results, validation
from mortgage_risk.measures.validation.tables import VALIDATION
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.steps.evidence import claims_audit
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.store.lake import Part, read


def _plan_changes(inputs: Inputs) -> Iterator[Task]:
    years = inputs.years(RISK_CELLS)
    for year, quarters in years.items():
        if earlier := years.get(last_year := str(int(year) - 1)):
            keys = ([last_year, *earlier], [year, *quarters])
            sides = (inputs.parts(*CHANGES.reads, keys=own) for own in keys)
            yield Task(year, _changes, (int(year), *sides, inputs.settings.evidence))


def _changes(
    year: int, earlier: list[Part], later: list[Part], evidence: EvidenceSettings
) -> Iterator[Output]:
    splits = supported_changes(_period(earlier), _period(later), evidence)
    rows = (RISK_CHANGES.conform(split.with_columns(year=year)) for split in splits)
    yield RISK_CHANGES, "", pl.concat([RISK_CHANGES.empty(), *rows])


def _period(parts: list[Part]) -> Period:
    return Period(
        cells=read(RISK_CELLS, parts),
        scopes=scopes_of(read(SCOPES, parts), {part.key for part in parts}),
        rates=read(stressed_default.STRESSED_DEFAULT, parts),
        rate_scopes=read(RATE_SCOPES, parts),
    )


def _plan_validation(inputs: Inputs) -> Iterator[Task]:
    yield Task("validation", _validation, (inputs.parts(*VALIDATED.reads),))


def _validation(parts: list[Part]) -> Iterator[Output]:
    yield VALIDATION, "", validation(partial(read, parts=parts), printed_results())


CHANGES = Step(
    "risk_changes",
    "published",
    "Each year's change in risk, split among score, CLTV, DTI, product and channel.",
    (RISK_CELLS, SCOPES, RATE_SCOPES, stressed_default.STRESSED_DEFAULT),
    (RISK_CHANGES,),
    _plan_changes,
    audits=claims_audit((RISK_CHANGES, "contribution")),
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
        *(stressed_default.VINTAGE_DEFAULTS, TABLE_FITS, SCOPES),
    ),
    (VALIDATION,),
    _plan_validation,
)
