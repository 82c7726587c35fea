"""Market-share weights, and reweighting to benchmarks."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.kinds import IN_SCOPE
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.tables import CLEANED_LOANS, CLEANED_OUT, IMPUTATIONS, RISK_FACTORS
from mortgage_risk.loans.weights import market, published, tables
from mortgage_risk.loans.weights.benchmarks import fit_factors, yearly_targets
from mortgage_risk.loans.weights.hmda import undercount, weight_cells
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.pipeline.step import Inputs, Step, by_quarter
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of, year_of
from mortgage_risk.sources.tables import FILE_BENCHMARKS, FILE_TOTALS
from mortgage_risk.store.lake import Part, read, scan


def _plan_weights(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings
    yield Task(
        "weights", _weights, (inputs.parts(*WEIGHTS.reads), settings.weights, settings.evidence)
    )


def _weights(
    parts: list[Part], settings: WeightSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    quarter = {"origination_quarter": "quarter"}
    # The published volumes count the loans of the HCAI.
    kept = (
        scan(CLEANED_LOANS, parts)
        .rename(quarter)
        .group_by(*market.GROUP, "msa", "sample_weight")
        .agg(loans=pl.len().cast(pl.Int64), in_volumes=IN_SCOPE.sum().cast(pl.Int64))
        .collect()
        .sort(*market.GROUP, "msa", "sample_weight")
    )
    groups = market.with_standing(kept, read(COHORTS, parts))
    loaded = (
        market.standing_loans(kept, read(CLEANED_OUT, parts).rename(quarter), groups)
        .join(read(METRO_CODES, parts), on="msa", how="left")
        .with_columns(cbsa=pl.coalesce("cbsa", "msa"))
    )
    registers = read(tables.HMDA_COUNTS, parts)
    states, metros = (weight_cells(registers, loaded, area, settings) for area in ("state", "cbsa"))
    weights, cells = market.source_weights(
        groups, read(FILE_TOTALS, parts), states, published.channel_volumes(), evidence
    )
    yield from by_quarter(tables.MARKET_WEIGHTS, market.across_sources(weights), "quarter")
    yield from by_quarter(tables.SOURCE_WEIGHTS, weights, "quarter")
    yield tables.WEIGHT_CELLS, "", cells
    yield tables.HMDA_UNDERCOUNT, "", undercount(registers, loaded, settings)
    metros = market.whole_metros(metros, loaded, registers, evidence)
    for (year,), rows in sorted(metros.partition_by("year", as_dict=True).items()):
        yield tables.METRO_CELLS, str(year), rows


def _plan_benchmarks(inputs: Inputs) -> Iterator[Task]:
    years = set(yearly_targets(inputs.read(FILE_BENCHMARKS))["year"])
    for year in sorted(years & set(map(year_of, inputs.quarters))):
        parts = inputs.parts(
            CLEANED_LOANS, IMPUTATIONS, tables.SOURCE_WEIGHTS, keys=quarters_of(year)
        )
        args = (year, parts + inputs.parts(FILE_BENCHMARKS), inputs.settings.imputation.imputations)
        yield Task(str(year), _benchmarks, (*args, inputs.settings.weights))


def _benchmarks(
    year: int, parts: list[Part], copies: int, settings: WeightSettings
) -> Iterator[Output]:
    targets = yearly_targets(read(FILE_BENCHMARKS, parts)).filter(year=year)
    covered = scan(CLEANED_LOANS, parts).filter(
        pl.col("segment").is_in([*targets["segment"], "va"])
    )
    loans = (
        market.with_weights(covered, read(tables.SOURCE_WEIGHTS, parts))
        .select("source", "loan_id", *RISK_FACTORS, "segment", "purpose", market_weight="weight")
        .collect()
        .sort("loan_id", "source")
    )
    factors = fit_factors(completed(loans, read(IMPUTATIONS, parts), copies), targets, settings)
    if factors.height:
        yield tables.BENCHMARK_FACTORS, str(year), factors
        means = factors.group_by(*tables.BENCHMARKS.key, "basis").agg(
            pl.col("^.*share$", "factor").mean()
        )
        yield tables.BENCHMARKS, str(year), means


WEIGHTS = Step(
    "market_weights",
    "loans",
    "Weights from the user's control totals, HMDA or the published channel shares.",
    (CLEANED_LOANS, CLEANED_OUT, COHORTS, FILE_TOTALS, tables.HMDA_COUNTS, METRO_CODES),
    (
        tables.MARKET_WEIGHTS,
        tables.SOURCE_WEIGHTS,
        tables.WEIGHT_CELLS,
        tables.METRO_CELLS,
        tables.HMDA_UNDERCOUNT,
    ),
    _plan_weights,
)
BENCHMARKED = Step(
    "benchmarks",
    "loans",
    "Factors that bring credit scores and DTIs to the user's outside distributions.",
    (FILE_BENCHMARKS, CLEANED_LOANS, IMPUTATIONS, tables.SOURCE_WEIGHTS),
    (tables.BENCHMARKS, tables.BENCHMARK_FACTORS),
    _plan_benchmarks,
)
