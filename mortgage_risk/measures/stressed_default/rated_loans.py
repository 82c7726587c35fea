"""Gives each loan of a quarter its weight and rates, and sums them for the yearly series."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.loans.weights.benchmarks import benchmark_factors
from mortgage_risk.loans.weights.market import with_local_weights
from mortgage_risk.measures.changes.splitting import risk_cells
from mortgage_risk.measures.changes.tables import IMPUTED_RATES, RISK_CELLS
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.stressed_default.analyses import ANALYZED, sum_risk_factors, sum_spreads
from mortgage_risk.measures.stressed_default.analysis_tables import RISK_FACTOR_SUMS, SPREAD_SUMS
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
from mortgage_risk.measures.stressed_default.tables import (
    CELL_EXPOSURES,
    FACTOR_EXPOSURES,
    LOCAL_SUMS,
    RATE_SUMS,
)
from mortgage_risk.store.rows import Rows
from mortgage_risk.store.schema import Table

BATCH_LOANS = 50_000  # times the imputations, held at once
_LOAN = ["source", "loan_id"]
# These have a row for each cell, and are summed as they grow. The others are only stacked.
_SUMMED = (RISK_CELLS, CELL_EXPOSURES)


@dataclass(frozen=True)
class _Rates:
    """Each is the completed loans with a `rate`, in the same order."""

    baseline: pl.DataFrame
    shock: pl.DataFrame
    without_risky_features: pl.DataFrame
    with_pre_crisis_scores: pl.DataFrame


def rate_quarter(
    quarter: str,
    cleaned_loans: pl.LazyFrame,
    imputations: pl.DataFrame,
    source_weights: pl.DataFrame,
    metro_cells: pl.DataFrame,
    factors_to_benchmarks: pl.DataFrame,
    score_shifts: pl.DataFrame,
    cells: pl.LazyFrame,
    factors: pl.LazyFrame,
    models: pl.DataFrame,
    shocks: pl.DataFrame,
    metro_codes: pl.DataFrame,
    copies: int,
    settings: StressedDefaultSettings,
    analyses: AnalysisSettings,
    hcai: HcaiSettings,
) -> Iterator[Rows]:
    # Only the intervals need the loadings, which are most of the tables' size.
    tables = Tables(cells.drop("loadings").collect(), factors.drop("loadings").collect(), models)
    sums: dict[Table, pl.DataFrame] = {}
    for start in range(0, cleaned_loans.select(pl.len()).collect().item(), BATCH_LOANS):
        batch = cleaned_loans.slice(start, BATCH_LOANS).collect()
        shocked = with_shock_cltv(batch, shocks, metro_codes)
        loans = with_local_weights(shocked, source_weights, metro_cells)
        imputed_values = imputations.join(loans, on=_LOAN, how="semi")
        completed_loans = _completed(loans, imputed_values, factors_to_benchmarks, copies)
        rates = _rate(completed_loans, tables, score_shifts, settings)
        indexed = loan_risks(loans, hcai_lookup(), hcai).with_columns(
            loans["purpose"], channel=loans["segment"], weight=loans["market_weight"]
        )

        rated_loans = _with_mean_rates(loans, completed_loans, rates).with_columns(indexed["hcai"])
        rated_copies = completed_loans.with_columns(
            stressed_default_rate=rates.baseline["rate"],
            rate_without_risky_features=rates.without_risky_features["rate"],
            rate_with_pre_crisis_scores=rates.with_pre_crisis_scores["rate"],
        )
        yield Rows(LOANS, rated_loans)
        yield Rows(LOCAL_SUMS, sum_by_place(rated_loans))
        yield Rows(IMPUTED_RATES, _varying_copies(quarter, rated_copies, imputed_values))

        rate_sums = sum_rates(rates.baseline)
        _add(sums, RATE_SUMS, rate_sums.rates)
        _add(sums, CELL_EXPOSURES, rate_sums.cells)
        _add(sums, FACTOR_EXPOSURES, rate_sums.factors)
        _add(sums, RISK_FACTOR_SUMS, sum_risk_factors(rated_copies, analyses))
        _add(sums, SPREAD_SUMS, sum_spreads(rated_copies, analyses))
        _add(sums, RISK_CELLS, _risk_cells(quarter, rates.baseline, indexed, copies))
    yield from (Rows(table, rows) for table, rows in sums.items())


def _completed(
    loans: pl.DataFrame, imputed_values: pl.DataFrame, benchmarks: pl.DataFrame, copies: int
) -> pl.DataFrame:
    """A copy of the loans for each imputation, whose `weight` includes its benchmark `factor`."""
    traits = loans.select(*_LOAN, "market_weight", "in_market", *RATED_ON, *ANALYZED)
    completed_loans = completed(traits, imputed_values, copies)
    return completed_loans.with_columns(
        factor=benchmark_factors(completed_loans, benchmarks)
    ).with_columns(weight=pl.col("market_weight") * pl.col("factor"))


def _rate(
    loans: pl.DataFrame, tables: Tables, shifts: pl.DataFrame, settings: StressedDefaultSettings
) -> _Rates:
    baseline = rate_loans(loans, tables, "baseline", settings)
    plain = rate_loans(without_risky_features(loans), tables, "baseline", settings)
    return _Rates(
        baseline=baseline,
        shock=rate_loans(loans, tables, "shock", settings),
        without_risky_features=plain.with_columns(
            pl.when(baseline["rate"].is_not_null()).then("rate")
        ),
        with_pre_crisis_scores=(
            rate_loans(with_shifted_scores(loans, shifts), tables, "baseline", settings)
            if shifts.height
            else baseline.with_columns(rate=pl.lit(None, pl.Float64))
        ),
    )


def _with_mean_rates(
    loans: pl.DataFrame, completed_loans: pl.DataFrame, rates: _Rates
) -> pl.DataFrame:
    """Each loan with its rates and weights, averaged over the imputations."""
    factor = completed_loans.group_by("row").agg(pl.col("factor").mean()).sort("row")["factor"]
    return loans.with_columns(
        *mean_rates(rates.baseline).rename({"rate": "stressed_default_rate"}),
        shock_default_rate=mean_rates(rates.shock)["rate"],
        rate_without_risky_features=mean_rates(rates.without_risky_features)["rate"],
        weight=pl.col("market_weight") * factor,
        state_weight=pl.col("state_weight") * factor,
        metro_weight=pl.col("metro_weight") * factor,
    )


def _varying_copies(
    quarter: str, rated_copies: pl.DataFrame, imputed_values: pl.DataFrame
) -> pl.DataFrame:
    """Those of the loans whose rate or weight can differ between imputations."""
    reweighted = rated_copies.filter(pl.col("factor") != 1)
    varying = pl.concat([imputed_values.select(_LOAN), reweighted.select(_LOAN)])
    return (
        rated_copies.select(*_LOAN, "imputation", "stressed_default_rate", "weight")
        .join(varying, on=_LOAN, how="semi")
        .with_columns(origination_quarter=pl.lit(quarter))
    )


def _risk_cells(
    quarter: str, baseline: pl.DataFrame, indexed: pl.DataFrame, copies: int
) -> pl.DataFrame:
    stressed = risk_cells(baseline.with_columns(product=PRODUCT, channel="segment"), "rate")
    by_measure = {
        "stressed_default": stressed.with_columns(pl.col("^weight.*$") / copies),
        "hcai": risk_cells(indexed, "hcai"),
    }
    return pl.concat(
        cells.with_columns(measure=pl.lit(measure), quarter=pl.lit(quarter))
        for measure, cells in by_measure.items()
    )


def _add(sums: dict[Table, pl.DataFrame], table: Table, batch: pl.DataFrame) -> None:
    if table not in sums:
        sums[table] = batch
        return
    both = pl.concat([sums[table], batch], rechunk=True)
    if table in _SUMMED:
        both = both.group_by(pl.exclude(pl.Float64), maintain_order=True).sum().select(both.columns)
    sums[table] = both
