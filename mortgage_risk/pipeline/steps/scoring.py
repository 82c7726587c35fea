"""Gives each loan its weight and rates."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from mortgage_risk import published
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.weights.benchmarks import benchmark_factors
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.changes import FACTORS, risk_cells
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.stressed_default.analyses import ANALYZED, sum_risk_factors, sum_spreads
from mortgage_risk.measures.stressed_default.local import sum_by_place
from mortgage_risk.measures.stressed_default.scoring import (
    PRODUCT,
    RATED_ON,
    mean_rates,
    rate_loans,
    without_risky_features,
)
from mortgage_risk.measures.stressed_default.series import sum_rates
from mortgage_risk.measures.stressed_default.tables import Tables
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.steps.stressed_default import DRAWS, SUMS, TABLE_SETS, read_tables
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import AnalysisSettings, HcaiSettings, StressedDefaultSettings
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.schema import Table
from mortgage_risk.store.tables.analyses import RISK_FACTOR_SUMS, SPREAD_SUMS
from mortgage_risk.store.tables.answers import IMPUTED_RATES, RISK_CELLS
from mortgage_risk.store.tables.loans import (
    CLEANED_LOANS,
    IMPUTATIONS,
    LOANS,
)
from mortgage_risk.store.tables.stressed_default import LOCAL_SUMS
from mortgage_risk.store.tables.weights import BENCHMARK_FACTORS, MARKET_WEIGHTS, METRO_CELLS

BATCH_LOANS = 50_000  # times the imputations, held at once


def _plan_scoring(inputs: Inputs) -> Iterator[Task]:
    own = inputs.parts(CLEANED_LOANS, IMPUTATIONS, MARKET_WEIGHTS, keys=inputs.quarters)
    settings = inputs.settings
    chosen = (
        settings.imputation.imputations,
        settings.stressed_default,
        settings.analyses,
        settings.hcai,
    )
    for quarter, parts in by_key(own).items():
        parts += inputs.parts(METRO_CELLS, BENCHMARK_FACTORS, keys=[quarter[:4]])
        yield Task(quarter, _score, (quarter, parts + inputs.parts(*DRAWS, *SHOCK_TABLES), *chosen))


def _score(
    quarter: str,
    parts: list[Part],
    copies: int,
    settings: StressedDefaultSettings,
    analysis: AnalysisSettings,
    index: HcaiSettings,
) -> Iterator[Output]:
    weights = (read(table, parts) for table in (MARKET_WEIGHTS, METRO_CELLS))
    loans = with_weights(shocked(read(CLEANED_LOANS, parts), parts), *weights)
    indexed = loan_risks(loans, published.hcai_lookup(), index)
    loans = loans.with_columns(indexed["hcai"])
    imputations, tables = read(IMPUTATIONS, parts), read_tables(parts, "loadings")
    benchmarks = read(BENCHMARK_FACTORS, parts)
    found: dict[Table, list[pl.DataFrame]] = defaultdict(list)
    for batch in loans.iter_slices(BATCH_LOANS):
        needed = batch.select("source", "loan_id", "market_weight", *RATED_ON, *ANALYZED)
        filled = completed(needed, imputations, copies)
        filled = filled.with_columns(factor=benchmark_factors(filled, benchmarks)).with_columns(
            weight=pl.col("market_weight") * pl.col("factor")
        )
        for table, rows in _rate(batch, filled, tables, settings, analysis):
            found[table].append(rows)

    whole = {table: pl.concat(frames, rechunk=True) for table, frames in found.items()}
    in_index = indexed.with_columns(
        loans["purpose"], channel=loans["segment"], weight=loans["market_weight"]
    )
    stressed = whole[RISK_CELLS].group_by("purpose", *FACTORS).agg(pl.all().sum() / copies)
    cells = {"stressed_default": stressed, "hcai": risk_cells(in_index, "hcai")}
    whole[RISK_CELLS] = pl.concat(
        rows.with_columns(measure=pl.lit(name), quarter=pl.lit(quarter))
        for name, rows in cells.items()
    )
    whole[IMPUTED_RATES] = (
        whole[IMPUTED_RATES]
        .join(imputations, on=["source", "loan_id"], how="semi")
        .with_columns(origination_quarter=pl.lit(quarter))
    )
    whole[LOCAL_SUMS] = sum_by_place(whole[LOANS])
    yield from ((table, quarter, rows) for table, rows in whole.items())


def _rate(
    batch: pl.DataFrame,
    filled: pl.DataFrame,
    tables: Tables,
    settings: StressedDefaultSettings,
    analysis: AnalysisSettings,
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """One batch of loans, and the sums over their completed copies."""
    baseline, shock = (rate_loans(filled, tables, name, settings) for name in TABLE_SETS)
    plain = rate_loans(without_risky_features(filled), tables, "baseline", settings)
    plain = plain.with_columns(pl.when(baseline["rate"].is_not_null()).then("rate"))
    factor = filled.group_by("row").agg(pl.col("factor").mean()).sort("row")["factor"]
    scored = batch.with_columns(
        *mean_rates(baseline).rename({"rate": "stressed_default_rate"}),
        shock_default_rate=mean_rates(shock)["rate"],
        rate_without_risky_features=mean_rates(plain)["rate"],
        weight=pl.col("market_weight") * factor,
        metro_weight=pl.col("metro_weight") * factor,
    )
    rated = filled.with_columns(
        stressed_default_rate=baseline["rate"], rate_without_risky_features=plain["rate"]
    )
    yield LOANS, scored
    yield from zip(SUMS, sum_rates(baseline), strict=True)
    yield RISK_FACTOR_SUMS, sum_risk_factors(rated, analysis)
    yield SPREAD_SUMS, sum_spreads(rated, analysis)
    yield RISK_CELLS, risk_cells(baseline.with_columns(product=PRODUCT, channel="segment"), "rate")
    yield (
        IMPUTED_RATES,
        rated.select("source", "loan_id", "imputation", "stressed_default_rate", "weight"),
    )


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
    (LOANS, LOCAL_SUMS, *SUMS, RISK_FACTOR_SUMS, SPREAD_SUMS, RISK_CELLS, IMPUTED_RATES),
    _plan_scoring,
    partitioned=True,
)
