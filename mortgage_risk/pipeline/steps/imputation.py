"""Chooses the windows, and then imputes each year's missing values."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import STANDS, with_cohorts
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.imputation.draws import impute
from mortgage_risk.loans.imputation.windows import MONTH, choose_windows, months_of
from mortgage_risk.loans.settings import ImputationSettings
from mortgage_risk.loans.tables import (
    CLEANED_LOANS,
    IMPUTATION_CHAINS,
    IMPUTATION_WINDOWS,
    IMPUTATIONS,
)
from mortgage_risk.pipeline.step import Inputs, Step, by_key, by_quarter
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of, year_of
from mortgage_risk.store.lake import Part, read, scan

YEAR_LOANS = 200_000  # a year with more is imputed a quarter at a time


def _loans(parts: list[Part]) -> pl.LazyFrame:
    cohorts = read(COHORTS, parts).with_columns(stands=STANDS)
    return with_cohorts(scan(CLEANED_LOANS, parts), cohorts, "stands").drop("year")


def _plan_windows(inputs: Inputs) -> Iterator[Task]:
    yield Task("windows", _windows, (inputs.parts(*WINDOWS.reads), inputs.settings.imputation))


def _windows(parts: list[Part], settings: ImputationSettings) -> Iterator[Output]:
    windows = choose_windows(_loans(parts), settings).sort("month")
    for (year,), rows in windows.group_by(pl.col("month").str.head(4), maintain_order=True):
        yield IMPUTATION_WINDOWS, year, rows


def _plan_imputations(inputs: Inputs) -> Iterator[Task]:
    """The years asked for, and those that the default tables need whatever was asked for."""
    years = {*map(year_of, inputs.quarters), *inputs.settings.stressed_default.cohort_years}
    shocks = inputs.parts(*SHOCK_TABLES)
    for year, windows in by_key(inputs.parts(IMPUTATION_WINDOWS)).items():
        if int(year) in years:
            size = sum(
                part.rows for part in inputs.parts(CLEANED_LOANS, keys=quarters_of(int(year)))
            )
            for name, own in _shares(read(IMPUTATION_WINDOWS, windows), size > YEAR_LOANS).items():
                first, last = _span(own)
                quarters = {_quarter(month) for month in range(first, last + 1)}
                parts = [*windows, *inputs.parts(CLEANED_LOANS, keys=quarters), *shocks]
                parts += inputs.parts(COHORTS, keys={quarter[:4] for quarter in quarters})
                names = own["window"].unique().sort().to_list()
                yield Task(
                    name or year, _imputations, (year, names, parts, inputs.settings.imputation)
                )


def _shares(windows: pl.DataFrame, by_quarters: bool) -> dict[str, pl.DataFrame]:
    """A year's windows for each task: by the quarter that holds them, or else under no name."""
    ends = {name: set(map(_quarter, months_of(name))) for name in windows["window"].unique()}
    tasks = {name: min(own) if by_quarters and len(own) == 1 else "" for name, own in ends.items()}
    named = windows.with_columns(task=pl.col("window").replace(tasks))
    return {name: own for (name,), own in sorted(named.partition_by("task", as_dict=True).items())}


def _quarter(month: int) -> str:
    return quarters_of(month // 12)[month % 12 // 3]


def _span(windows: pl.DataFrame) -> tuple[int, int]:
    firsts, lasts = zip(*map(months_of, windows["window"].unique()), strict=True)
    return min(firsts), max(lasts)


def _imputations(
    year: str, names: list[str], parts: list[Part], settings: ImputationSettings
) -> Iterator[Output]:
    values, chains = [IMPUTATIONS.empty()], [IMPUTATION_CHAINS.empty()]
    wanted = read(IMPUTATION_WINDOWS, parts).filter(
        pl.col("status") != "no_donors", pl.col("window").is_in(names)
    )
    loaded = _loans(parts)
    for (segment, purpose), windows in wanted.group_by("segment", "purpose"):
        loans = loaded.filter(MONTH.is_between(*_span(windows)), segment=segment, purpose=purpose)
        drawn, means = impute(shocked(loans.collect(), parts), windows, settings)
        values.append(drawn)
        chains.append(means)
    yield from by_quarter(IMPUTATIONS, pl.concat(values))
    yield IMPUTATION_CHAINS, year, pl.concat(chains)


WINDOWS = Step(
    "imputation_windows",
    "loans",
    "For each month with missing values, the shortest window that has enough donors.",
    (CLEANED_LOANS, COHORTS),
    (IMPUTATION_WINDOWS,),
    _plan_windows,
)
IMPUTED = Step(
    "imputations",
    "loans",
    "Missing risk factors, drawn by chained equations with predictive mean matching.",
    (CLEANED_LOANS, COHORTS, IMPUTATION_WINDOWS, *SHOCK_TABLES),
    (IMPUTATIONS, IMPUTATION_CHAINS),
    _plan_imputations,
    partitioned=True,
)
