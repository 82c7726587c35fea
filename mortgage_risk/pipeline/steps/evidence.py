"""Judges each cohort, and works out what each period's figures may claim."""

from collections.abc import Callable, Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, judge_cohorts, with_usable_outcomes
from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.evidence.fits import with_rate_scopes
from mortgage_risk.evidence.scopes import scopes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS, RATE_SCOPES, SCOPES
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATION_WINDOWS
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS, WEIGHT_CELLS
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import QUARTER_YEAR, quarters_of, year_of
from mortgage_risk.sources.tables import FILE_TOTALS
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.schema import Table

_BIASED = {
    "short": "were observed too briefly for lifetime rates",
    "late_start": "were first seen too long after they were made",
    "incomplete": "have too many histories that break off",
}


def usable_loans(parts: list[Part]) -> pl.LazyFrame:
    """The cleaned loans, with only the outcomes that their cohorts support."""
    return with_usable_outcomes(scan(CLEANED_LOANS, parts), read(COHORTS, parts))


def rated_scopes(parts: list[Part]) -> pl.DataFrame:
    """The scopes, with what the default tables add to them."""
    return with_rate_scopes(read(SCOPES, parts), read(RATE_SCOPES, parts))


def claims_audit(*figures: tuple[Table, str]) -> dict[str, Callable[[Inputs], list[str]]]:
    """For a step's `audits`: each table's figure is given with its scope, or withheld with why."""

    def audit(inputs: Inputs) -> list[str]:
        return [
            f"{table.name}: {finding}"
            for table, value in figures
            for finding in broken_claims(inputs.read(table), value, inputs.settings.evidence)
        ]

    return {"claims_supported": audit}


def _plan_cohorts(inputs: Inputs) -> Iterator[Task]:
    for year in sorted({year_of(part.key) for part in inputs.parts(CLEANED_LOANS)}):
        parts = inputs.parts(CLEANED_LOANS, keys=quarters_of(year)) + inputs.parts(FILE_TOTALS)
        yield Task(str(year), _cohorts, (str(year), parts, inputs.settings.evidence))


def _cohorts(year: str, parts: list[Part], settings: EvidenceSettings) -> Iterator[Output]:
    yield (
        COHORTS,
        year,
        judge_cohorts(scan(CLEANED_LOANS, parts), read(FILE_TOTALS, parts), settings),
    )


def _unusable_outcomes(inputs: Inputs) -> list[str]:
    """Of the vintages that fill the default tables. Young ones are short as a matter of course."""
    years = inputs.settings.stressed_default.cohort_years
    cohorts = inputs.read(COHORTS).filter(pl.col("year").is_in(years))
    return [
        f"{source}'s {segment} loans of {year} {_BIASED[outcomes]}, so they fill no default table"
        for year, source, segment, outcomes in cohorts.select(*COHORT, "outcomes").rows()
        if outcomes in _BIASED
    ]


def _plan_scopes(inputs: Inputs) -> Iterator[Task]:
    if inputs.parts(SOURCE_WEIGHTS):
        yield Task("scopes", _scopes, (inputs.parts(*SCOPED.reads), inputs.settings.evidence))


def _scopes(parts: list[Part], settings: EvidenceSettings) -> Iterator[Output]:
    cohorts = read(COHORTS, parts).select(*COHORT, "stands_for", "survivors", "unreported")
    groups = (
        read(SOURCE_WEIGHTS, parts)
        .with_columns(year=QUARTER_YEAR)
        .join(cohorts, on=COHORT, maintain_order="left")
    )
    found = scopes(groups, read(WEIGHT_CELLS, parts), read(IMPUTATION_WINDOWS, parts), settings)
    for (year,), rows in found.group_by(pl.col("period").str.head(4), maintain_order=True):
        yield SCOPES, year, rows


JUDGED = Step(
    "cohorts",
    "loans",
    "What each source's vintage stands for, and whether its outcomes are a lifetime's.",
    (CLEANED_LOANS, FILE_TOTALS),
    (COHORTS,),
    _plan_cohorts,
    warnings={"outcomes_usable": _unusable_outcomes},
)
SCOPED = Step(
    "scopes",
    "loans",
    "What the figures of each period describe, and what stops them.",
    (SOURCE_WEIGHTS, COHORTS, WEIGHT_CELLS, IMPUTATION_WINDOWS),
    (SCOPES,),
    _plan_scopes,
)
