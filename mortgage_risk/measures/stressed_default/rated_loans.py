"""Gives each loan of a quarter its weight and rates, and sums them for the yearly series."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, floats, nullable
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.places import with_shock_cltv
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.loans.weights.benchmarks import benchmark_factors
from mortgage_risk.loans.weights.market import GROUP, with_local_weights
from mortgage_risk.measures.changes.splitting import FACTORS
from mortgage_risk.measures.changes.tables import IMPUTED_RATES, RISK_CELLS
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.imputed_values import imputed_values_near
from mortgage_risk.measures.stressed_default.analysis_sums import (
    ANALYZED,
    sum_risk_factors,
    sum_spreads,
)
from mortgage_risk.measures.stressed_default.analysis_tables import RISK_FACTOR_SUMS, SPREAD_SUMS
from mortgage_risk.measures.stressed_default.cells import Positions
from mortgage_risk.measures.stressed_default.change_cells import hcai_and_cells, stressed_cells
from mortgage_risk.measures.stressed_default.copies import LOAN, Copies, completed_cases
from mortgage_risk.measures.stressed_default.estimation import Tables
from mortgage_risk.measures.stressed_default.local import sum_by_place
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup
from mortgage_risk.measures.stressed_default.scoring import (
    RATED_ON,
    Rating,
    loan_means,
    rate_copies,
    with_shifted_scores,
    without_risky_features,
)
from mortgage_risk.measures.stressed_default.series import sum_rates
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.measures.stressed_default.stored_tables import StoredTables
from mortgage_risk.measures.stressed_default.tables import (
    CELL_EXPOSURES,
    FACTOR_EXPOSURES,
    LOCAL_SUMS,
    RATE_SUMS,
)
from mortgage_risk.quarters import year_of
from mortgage_risk.store.rows import Rows
from mortgage_risk.store.schema import Table

_WEIGHED_BY = ("origination_quarter", *GROUP[1:], "year", "cbsa", "sample_weight")
_WEIGHTS = ("market_weight", "in_market", "state_weight", "metro_weight")


@dataclass(frozen=True)
class _Rates:
    """The copies' baseline rating, and their other rates in the same order."""

    positions: Positions
    baseline: Rating
    shock: Floats
    without_risky_features: Floats
    with_pre_crisis_scores: Floats


def rate_quarter(
    quarter: str,
    cleaned_loans: pl.LazyFrame,
    imputations: pl.LazyFrame,
    source_weights: pl.DataFrame,
    metro_cells: pl.DataFrame,
    factors_to_benchmarks: pl.DataFrame,
    score_shifts: pl.DataFrame,
    cells: pl.LazyFrame,
    factors: pl.LazyFrame,
    models: pl.LazyFrame,
    tables_version: str,
    shocks: pl.LazyFrame,
    metro_codes: pl.DataFrame,
    copies: int,
    settings: StressedDefaultSettings,
    analyses: AnalysisSettings,
    hcai: HcaiSettings,
) -> Iterator[Rows]:
    baseline, shock = _lookups(StoredTables(tables_version, cells, factors, models, settings))
    shocks_of_year = shocks.filter(year=year_of(quarter)).drop("name").collect()
    sums: dict[Table, list[pl.DataFrame]] = defaultdict(list)
    risk_cells: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for batch in in_batches(cleaned_loans, copies):
        loans = with_shock_cltv(batch.collect(), shocks_of_year, metro_codes)
        weights = with_local_weights(loans.select(_WEIGHED_BY), source_weights, metro_cells)
        loans = loans.hstack(weights.select(_WEIGHTS)).rechunk()
        imputed_values = imputed_values_near(loans, imputations)
        completed = Copies(_cases(loans, imputed_values, factors_to_benchmarks, copies), copies)
        rates = _rate(completed, baseline, shock, score_shifts)
        rate = rates.baseline.rate
        hcai_rate, hcai_cells = hcai_and_cells(loans, hcai)

        loans = loans.with_columns(nullable("hcai", hcai_rate))
        rated_loans = _with_mean_rates(loans, completed, rates)
        yield Rows(LOANS, rated_loans)
        yield Rows(LOCAL_SUMS, sum_by_place(rated_loans))
        yield Rows(IMPUTED_RATES, _varying_copies(loans, completed, rate))

        rate_sums = sum_rates(rates.baseline, completed.weight)
        analyzed_rates = {
            "stressed_default_rate": rate,
            "rate_without_risky_features": rates.without_risky_features,
            "rate_with_pre_crisis_scores": rates.with_pre_crisis_scores,
        }
        sums[RATE_SUMS].append(rate_sums.rates)
        sums[CELL_EXPOSURES].append(rate_sums.cells)
        sums[FACTOR_EXPOSURES].append(rate_sums.factors)
        sums[RISK_FACTOR_SUMS].append(sum_risk_factors(completed, analyzed_rates, analyses))
        sums[SPREAD_SUMS].append(sum_spreads(completed, rate, analyses))
        risk_cells["stressed_default"].append(
            stressed_cells(completed, rates.positions, baseline.buckets, rate)
        )
        risk_cells["hcai"].append(hcai_cells)
    yield from (Rows(table, _added(batches)) for table, batches in sums.items())
    by_measure = (
        _added(batches)
        .cast(dict.fromkeys(("purpose", *FACTORS), pl.String))
        .with_columns(measure=pl.lit(measure), quarter=pl.lit(quarter))
        for measure, batches in risk_cells.items()
    )
    yield Rows(RISK_CELLS, pl.concat([RISK_CELLS.empty(), *by_measure], how="diagonal"))


@lru_cache(maxsize=1)
def _lookups(stored: StoredTables) -> tuple[RateLookup, RateLookup]:
    """The baseline tables and the shock tables."""
    # Only the intervals need the loadings, which are most of the tables' size.
    cells, factors = (frame.drop("loadings").collect() for frame in (stored.cells, stored.factors))
    tables = Tables(cells, factors, stored.models.collect())
    baseline = RateLookup.of(tables, "baseline", stored.settings)
    return baseline, RateLookup.of(tables, "shock", stored.settings)


def _cases(
    loans: pl.DataFrame, imputed_values: pl.DataFrame, benchmarks: pl.DataFrame, copies: int
) -> pl.DataFrame:
    """The completed loans, whose `weight` includes their benchmark `factor`."""
    traits = loans.select(*LOAN, "market_weight", "in_market", *RATED_ON, *ANALYZED)
    # Each imputation has its own factors, even for a loan with nothing imputed.
    has_benchmark = np.zeros(loans.height, np.bool_)
    for segment, purpose in set(zip(benchmarks["segment"], benchmarks["purpose"], strict=True)):
        has_benchmark |= ((loans["segment"] == segment) & (loans["purpose"] == purpose)).to_numpy()
    cases = completed_cases(traits, imputed_values, copies, is_copied=has_benchmark)
    factor = benchmark_factors(
        cases.select("segment", "purpose", "imputation", "credit_score", "dti"), benchmarks
    )
    return cases.with_columns(factor=factor, weight=pl.col("market_weight") * factor)


def _rate(copies: Copies, baseline: RateLookup, shock: RateLookup, shifts: pl.DataFrame) -> _Rates:
    positions = baseline.positions(copies.cases)
    rating = rate_copies(copies, positions, baseline)

    plain = baseline.positions(without_risky_features(copies.cases))
    plain_rate = rating.rate
    if (plain.product != positions.product).any():
        plain_rate = rate_copies(copies, plain, baseline).rate
        plain_rate[np.isnan(rating.rate)] = np.nan
    shifted_rate = np.full(len(rating.rate), np.nan)
    if shifts.height:
        shifted = baseline.positions(with_shifted_scores(copies.cases, shifts))
        shifted_rate = rate_copies(copies, shifted, baseline).rate
    return _Rates(
        positions,
        baseline=rating,
        shock=rate_copies(copies, shock.positions(copies.cases), shock).rate,
        without_risky_features=plain_rate,
        with_pre_crisis_scores=shifted_rate,
    )


def _with_mean_rates(loans: pl.DataFrame, copies: Copies, rates: _Rates) -> pl.DataFrame:
    """Each loan with its rates and weights, averaged over the imputations."""

    def mean(name: str, rate: Floats) -> pl.Series:
        return nullable(name, loan_means(copies.loan, rate, copies.weight))

    factor = np.bincount(copies.loan, floats(copies.cases["factor"])[copies.case]) / copies.count
    series, series_of_loan = rates.baseline.series, np.empty(loans.height, np.intp)
    series_of_loan[copies.loan] = series.of_row
    baseline = mean("stressed_default_rate", rates.baseline.rate)
    table_segment = series.keys()["table_segment"].gather(series_of_loan)
    return loans.with_columns(
        baseline,
        mean("shock_default_rate", rates.shock),
        mean("rate_without_risky_features", rates.without_risky_features),
        table_segment=pl.when(baseline.is_not_null()).then(table_segment),
        weight=pl.col("market_weight") * factor,
        state_weight=pl.col("state_weight") * factor,
        metro_weight=pl.col("metro_weight") * factor,
    )


def _varying_copies(loans: pl.DataFrame, copies: Copies, rate: Floats) -> pl.DataFrame:
    """Those of the loans whose rate or weight can differ between imputations."""
    differs = (copies.cases["is_imputed"] | (copies.cases["factor"] != 1)).to_numpy()
    varying = np.flatnonzero(copies.of_same_loans(differs[copies.case]))
    return loans.select(*LOAN, "origination_quarter")[copies.loan[varying]].with_columns(
        nullable("stressed_default_rate", rate[varying]),
        imputation=copies.imputation[varying],
        weight=copies.weight[varying],
    )


def _added(batches: list[pl.DataFrame]) -> pl.DataFrame:
    if len(batches) == 1:
        return batches[0]
    stacked = pl.concat(batches, rechunk=True)
    return stacked.group_by(pl.exclude(pl.Float64), maintain_order=True).sum()
