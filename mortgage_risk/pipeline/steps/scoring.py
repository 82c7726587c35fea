"""Gives each loan its weight and rates."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.tables import CLEANED_LOANS, IMPUTATIONS, LOANS
from mortgage_risk.loans.weights.benchmarks import benchmark_factors
from mortgage_risk.loans.weights.market import with_local_weights
from mortgage_risk.loans.weights.tables import BENCHMARK_FACTORS, METRO_CELLS, SOURCE_WEIGHTS
from mortgage_risk.measures.changes.splitting import risk_cells
from mortgage_risk.measures.changes.tables import IMPUTED_RATES, RISK_CELLS
from mortgage_risk.measures.hcai import published
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.stressed_default.analyses import ANALYZED, sum_risk_factors, sum_spreads
from mortgage_risk.measures.stressed_default.analysis_tables import (
    PRE_CRISIS_SCORES,
    RISK_FACTOR_SUMS,
    SPREAD_SUMS,
)
from mortgage_risk.measures.stressed_default.estimation import Tables
from mortgage_risk.measures.stressed_default.local import sum_by_place
from mortgage_risk.measures.stressed_default.scoring import (
    PRODUCT,
    RATED_ON,
    mean_rates,
    rate_loans,
    with_shifted_scores,
    without_risky_features,
)
from mortgage_risk.measures.stressed_default.series import sum_rates
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.measures.stressed_default.tables import CELL_EXPOSURES, LOCAL_SUMS
from mortgage_risk.pipeline.step import Inputs, Step, by_key
from mortgage_risk.pipeline.steps.shocks import SHOCK_TABLES, shocked
from mortgage_risk.pipeline.steps.stressed_default import DRAWS, SUMS, TABLE_SETS, read_tables
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.schema import Table

BATCH_LOANS = 50_000  # times the imputations, held at once
_LOAN = ["source", "loan_id"]


def _plan_scoring(inputs: Inputs) -> Iterator[Task]:
    own = inputs.parts(CLEANED_LOANS, IMPUTATIONS, SOURCE_WEIGHTS, keys=inputs.quarters)
    settings = inputs.settings
    chosen = (
        settings.imputation.imputations,
        settings.stressed_default,
        settings.analyses,
        settings.hcai,
    )
    for quarter, parts in by_key(own).items():
        parts += inputs.parts(METRO_CELLS, BENCHMARK_FACTORS, PRE_CRISIS_SCORES, keys=[quarter[:4]])
        yield Task(quarter, _score, (quarter, parts + inputs.parts(*DRAWS, *SHOCK_TABLES), *chosen))


def _score(
    quarter: str,
    parts: list[Part],
    copies: int,
    settings: StressedDefaultSettings,
    analysis: AnalysisSettings,
    index: HcaiSettings,
) -> Iterator[Output]:
    weights = [read(table, parts) for table in (SOURCE_WEIGHTS, METRO_CELLS)]
    shifts = read(PRE_CRISIS_SCORES, parts)
    imputations, tables = read(IMPUTATIONS, parts), read_tables(parts, "loadings")
    benchmarks, cleaned = read(BENCHMARK_FACTORS, parts), scan(CLEANED_LOANS, parts)
    sums: dict[Table, pl.DataFrame] = {}
    for start in range(0, cleaned.select(pl.len()).collect().item(), BATCH_LOANS):
        batch = with_local_weights(
            shocked(cleaned.slice(start, BATCH_LOANS).collect(), parts), *weights
        )
        indexed = loan_risks(batch, published.hcai_lookup(), index).with_columns(
            batch["purpose"], channel=batch["segment"], weight=batch["market_weight"]
        )
        needed = batch.select(
            "source", "loan_id", "market_weight", "in_market", *RATED_ON, *ANALYZED
        )
        drawn = imputations.join(needed, on=_LOAN, how="semi")
        filled = completed(needed, drawn, copies)
        filled = filled.with_columns(factor=benchmark_factors(filled, benchmarks)).with_columns(
            weight=pl.col("market_weight") * pl.col("factor")
        )
        found = dict(
            _rate(batch.with_columns(indexed["hcai"]), filled, tables, shifts, settings, analysis)
        )
        reweighted = filled.filter(pl.col("factor") != 1).select(_LOAN)
        varying = pl.concat([drawn.select(_LOAN), reweighted])
        imputed = found.pop(IMPUTED_RATES).join(varying, on=_LOAN, how="semi")
        yield IMPUTED_RATES, quarter, imputed.with_columns(origination_quarter=pl.lit(quarter))
        yield LOCAL_SUMS, quarter, sum_by_place(found[LOANS])
        yield LOANS, quarter, found.pop(LOANS)
        cells = {
            "stressed_default": found[RISK_CELLS].with_columns(pl.col("^weight.*$") / copies),
            "hcai": risk_cells(indexed, "hcai"),
        }
        found[RISK_CELLS] = pl.concat(
            rows.with_columns(measure=pl.lit(name), quarter=pl.lit(quarter))
            for name, rows in cells.items()
        )
        for table, rows in found.items():
            sums[table] = _added(table, sums[table], rows) if table in sums else rows
    yield from ((table, quarter, rows) for table, rows in sums.items())


def _added(table: Table, earlier: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """The tables with a row for each cell are summed as they grow. The others are only stacked."""
    both = pl.concat([earlier, rows], rechunk=True)
    if table not in (RISK_CELLS, CELL_EXPOSURES):
        return both
    cells = both.group_by(pl.exclude(pl.Float64), maintain_order=True).sum()
    return cells.select(both.columns)


def _rate(
    batch: pl.DataFrame,
    filled: pl.DataFrame,
    tables: Tables,
    shifts: pl.DataFrame,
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
        state_weight=pl.col("state_weight") * factor,
        metro_weight=pl.col("metro_weight") * factor,
    )
    pre_crisis = (
        rate_loans(with_shifted_scores(filled, shifts), tables, "baseline", settings)["rate"]
        if shifts.height
        else pl.lit(None, pl.Float64)
    )
    rated = filled.with_columns(
        stressed_default_rate=baseline["rate"],
        rate_without_risky_features=plain["rate"],
        rate_with_pre_crisis_scores=pre_crisis,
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
        SOURCE_WEIGHTS,
        PRE_CRISIS_SCORES,
        METRO_CELLS,
        BENCHMARK_FACTORS,
        *DRAWS,
        *SHOCK_TABLES,
    ),
    (LOANS, LOCAL_SUMS, *SUMS, RISK_FACTOR_SUMS, SPREAD_SUMS, RISK_CELLS, IMPUTED_RATES),
    _plan_scoring,
    partitioned=True,
)
