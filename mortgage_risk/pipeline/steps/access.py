"""The share of demand with a low credit profile, and the progression rates."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk import published
from mortgage_risk.errors import InputError
from mortgage_risk.measures.access import access_from_published, lcp_demand
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import AccessSettings
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.tables.access import ACCESS, LCP_DEMAND
from mortgage_risk.store.tables.inputs import FILE_SURVEY


def _plan_demand(inputs: Inputs) -> Iterator[Task]:
    yield Task("demand", _demand, (inputs.parts(FILE_SURVEY), inputs.settings.access))


def _demand(parts: list[Part], settings: AccessSettings) -> Iterator[Output]:
    waves: dict[int, tuple[Part, pl.DataFrame]] = {}
    for part in sorted(parts, key=lambda part: part.digest):
        families = read(FILE_SURVEY, [part])
        year = families["survey_year"][0]
        # Two copies of a wave differ only in their dollars, which the reader has undone.
        first, kept = waves.setdefault(year, (part, families))
        if not kept["row_id"].equals(families["row_id"]):
            raise InputError(
                f"{part.key} and {first.key} are both taken for the survey's {year} wave, but "
                "hold different families. Keep one, or give each its year in a map file."
            )
    surveyed = pl.concat([FILE_SURVEY.empty(), *(families for _, families in waves.values())])
    yield LCP_DEMAND, "", lcp_demand(surveyed, published.lcp_demand_shares(), settings)


def _plan_rates(inputs: Inputs) -> Iterator[Task]:
    yield Task("access", _rates, (inputs.parts(LCP_DEMAND), inputs.settings.access))


def _rates(parts: list[Part], settings: AccessSettings) -> Iterator[Output]:
    rates = access_from_published(published.access_inputs(), read(LCP_DEMAND, parts), settings)
    yield ACCESS, "", rates


DEMAND = Step(
    "lcp_demand",
    "access",
    "The share of families wanting credit that have a low credit profile.",
    (FILE_SURVEY,),
    (LCP_DEMAND,),
    _plan_demand,
)
RATES = Step(
    "access",
    "access",
    "Real denial rate, deter rate, DAPR, AOPR and DOPR, by year and race.",
    (LCP_DEMAND,),
    (ACCESS,),
    _plan_rates,
)
