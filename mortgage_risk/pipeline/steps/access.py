"""The share of demand with a low credit profile, and the progression rates."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.measures.access import published
from mortgage_risk.measures.access.demand import lcp_demand
from mortgage_risk.measures.access.printed import access_from_published
from mortgage_risk.measures.access.rates import ratios
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import ACCESS, ACCESS_RATIOS, LCP_DEMAND, MATCHED_ACCESS
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.sources.tables import FILE_REPLICATES, FILE_SURVEY
from mortgage_risk.store.lake import Part, read


def _plan_demand(inputs: Inputs) -> Iterator[Task]:
    yield Task("demand", _demand, (inputs.parts(*DEMAND.reads), inputs.settings.access))


def _demand(parts: list[Part], settings: AccessSettings) -> Iterator[Output]:
    waves: dict[int, tuple[Part, pl.DataFrame]] = {}
    for part in sorted((p for p in parts if p.table == FILE_SURVEY.name), key=lambda p: p.digest):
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
    replicates = read(FILE_REPLICATES, sorted(parts, key=lambda part: part.digest))
    yield LCP_DEMAND, "", lcp_demand(surveyed, replicates, published.lcp_demand_shares(), settings)


def _plan_rates(inputs: Inputs) -> Iterator[Task]:
    yield Task("access", _rates, (inputs.parts(*RATES.reads), inputs.settings.access))


def _rates(parts: list[Part], settings: AccessSettings) -> Iterator[Output]:
    rates = access_from_published(published.access_inputs(), read(LCP_DEMAND, parts), settings)
    both = pl.concat([read(MATCHED_ACCESS, parts), rates], how="diagonal_relaxed")
    yield ACCESS, "", both
    yield ACCESS_RATIOS, "", ratios(both)


def _broken_claims(inputs: Inputs) -> list[str]:
    """A row that has its real denial rate may still say why it has no DOPR."""
    rates = inputs.read(ACCESS).with_columns(
        pl.when(pl.col("real_denial_rate").is_null() | pl.col("dopr").is_not_null()).then(
            "withheld"
        )
    )
    found = broken_claims(rates, "real_denial_rate", inputs.settings.evidence)
    return [f"{ACCESS.name}: {finding}" for finding in found]


DEMAND = Step(
    "lcp_demand",
    "access",
    "The share of families wanting credit that have a low credit profile.",
    (FILE_SURVEY, FILE_REPLICATES),
    (LCP_DEMAND,),
    _plan_demand,
)
RATES = Step(
    "access",
    "access",
    "Real denial rate, deter rate, DAPR, AOPR and DOPR, by year and race.",
    (LCP_DEMAND, MATCHED_ACCESS),
    (ACCESS, ACCESS_RATIOS),
    _plan_rates,
    audits={"claims_supported": _broken_claims},
)
