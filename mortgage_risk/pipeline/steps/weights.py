"""Market-share weights, and reweighting to benchmarks."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk import published
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.weights.benchmarks import fit_factors, yearly_targets
from mortgage_risk.loans.weights.hmda import LENDING, undercount, weight_cells
from mortgage_risk.loans.weights.market import GROUP, market_weights
from mortgage_risk.measures.hcai.levels import IN_SCOPE
from mortgage_risk.pipeline.step import Inputs, Step, by_quarter
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.quarters import quarters_of, year_of
from mortgage_risk.settings import WeightSettings
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables import weights as tables
from mortgage_risk.store.tables.inputs import FILE_BENCHMARKS, FILE_TOTALS
from mortgage_risk.store.tables.loans import CLEANED_LOANS, CLEANED_OUT, IMPUTATIONS, RISK_FACTORS
from mortgage_risk.store.tables.stressed_default import METRO_CODES


def _plan_weights(inputs: Inputs) -> Iterator[Task]:
    yield Task("weights", _weights, (inputs.parts(*WEIGHTS.reads), inputs.settings.weights))


def _weights(parts: list[Part], settings: WeightSettings) -> Iterator[Output]:
    # The published volumes count the loans of the HCAI.
    kept = (
        scan(CLEANED_LOANS, parts)
        .rename({"origination_quarter": "quarter"})
        .group_by(*GROUP, "msa")
        .agg(loans=pl.len().cast(pl.Int64), in_volumes=IN_SCOPE.sum().cast(pl.Int64))
        .collect()
    )
    dropped = read(CLEANED_OUT, parts).rename(
        {"origination_quarter": "quarter", "loans": "reported"}
    )
    loaded = (
        pl.concat([kept.with_columns(reported="loans"), dropped], how="diagonal")
        .join(read(METRO_CODES, parts), on="msa", how="left")
        .with_columns(
            LENDING,
            year=pl.col("quarter").str.head(4).cast(pl.Int32),
            cbsa=pl.coalesce("cbsa", "msa"),
        )
    )
    market = read(tables.HMDA_COUNTS, parts)
    states, metros = (weight_cells(market, loaded, area, settings) for area in ("state", "cbsa"))
    counts = kept.drop("msa").group_by(GROUP).sum()
    totals = read(FILE_TOTALS, parts)
    weights, cells = market_weights(counts, totals, states, published.channel_volumes())
    yield from by_quarter(tables.MARKET_WEIGHTS, weights, "quarter")
    yield tables.WEIGHT_CELLS, "", cells
    yield tables.HMDA_UNDERCOUNT, "", undercount(market, loaded, settings)
    for (year,), rows in sorted(metros.partition_by("year", as_dict=True).items()):
        yield tables.METRO_CELLS, str(year), rows


def _plan_benchmarks(inputs: Inputs) -> Iterator[Task]:
    years = set(yearly_targets(inputs.read(FILE_BENCHMARKS))["year"])
    for year in sorted(years & set(map(year_of, inputs.quarters))):
        parts = inputs.parts(
            CLEANED_LOANS, IMPUTATIONS, tables.MARKET_WEIGHTS, keys=quarters_of(year)
        )
        args = (year, parts + inputs.parts(FILE_BENCHMARKS), inputs.settings.imputation.imputations)
        yield Task(str(year), _benchmarks, (*args, inputs.settings.weights))


def _benchmarks(
    year: int, parts: list[Part], copies: int, settings: WeightSettings
) -> Iterator[Output]:
    targets = yearly_targets(read(FILE_BENCHMARKS, parts)).filter(year=year)
    weights = read(tables.MARKET_WEIGHTS, parts).select(*GROUP, market_weight="weight")
    loans = (
        scan(CLEANED_LOANS, parts)
        .filter(pl.col("segment").is_in([*targets["segment"], "va"]))
        .select("source", "loan_id", *RISK_FACTORS, *GROUP[1:], quarter="origination_quarter")
        .collect()
        .join(weights, on=GROUP, nulls_equal=True)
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
    (CLEANED_LOANS, CLEANED_OUT, FILE_TOTALS, tables.HMDA_COUNTS, METRO_CODES),
    (tables.MARKET_WEIGHTS, tables.WEIGHT_CELLS, tables.METRO_CELLS, tables.HMDA_UNDERCOUNT),
    _plan_weights,
)
BENCHMARKED = Step(
    "benchmarks",
    "loans",
    "Factors that bring credit scores and DTIs to the user's outside distributions.",
    (FILE_BENCHMARKS, CLEANED_LOANS, IMPUTATIONS, tables.MARKET_WEIGHTS),
    (tables.BENCHMARKS, tables.BENCHMARK_FACTORS),
    _plan_benchmarks,
)
