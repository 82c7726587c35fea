"""Gives each loan of some quarters its weight and rates, and hands them to each measure to sum."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import floats
from mortgage_risk.evidence.cohorts import to_date, with_cohorts
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.imputation.completed import LOAN, completed, imputed_values_near
from mortgage_risk.loans.lenders.firms import Firms, with_firms
from mortgage_risk.loans.metro_areas import PriceShocks, with_shock_cltv
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.loans.weights.reweighting import benchmark_factors
from mortgage_risk.loans.weights.weight_choice import GROUP, with_local_weights
from mortgage_risk.measures.changes.sums import sum_risk_cells
from mortgage_risk.measures.changes.tables import IMPUTED_RATES, RISK_CELLS
from mortgage_risk.measures.hcai.lookup_cells import PLACED_BY
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.smooth_rate.rating import SmoothModel
from mortgage_risk.measures.stressed_default.analysis_sums import (
    ANALYZED,
    sum_risk_factors,
    sum_spreads,
)
from mortgage_risk.measures.stressed_default.analysis_tables import RISK_FACTOR_SUMS, SPREAD_SUMS
from mortgage_risk.measures.stressed_default.counterfactuals import counterfactual_rates
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_sums import imputed_rates, loan_rate_columns
from mortgage_risk.measures.stressed_default.rating import RATED_ON, rate
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
)
from mortgage_risk.measures.stressed_default.table_cache import StoredTables, rate_lookups
from mortgage_risk.measures.stressed_default.tables import (
    RATE_SUMS,
)
from mortgage_risk.measures.stressed_default.yearly_rates import sum_rates
from mortgage_risk.store.rows import Rows, by_quarter
from mortgage_risk.store.schema import Table

_QUARTER = "origination_quarter"
_WEIGHED_BY = (_QUARTER, *GROUP[1:], "year", "cbsa", "sample_weight")
_WEIGHTS = ("market_weight", "in_market", "state_weight", "metro_weight")


class Weights(NamedTuple):
    """The rows that say how some quarters' loans count, of the tables with these names."""

    cohorts: pl.DataFrame
    source_weights: pl.DataFrame
    metro_cells: pl.DataFrame
    benchmark_factors: pl.DataFrame


class Names(NamedTuple):
    """The rows that name a loan's lender and its metro area."""

    own_lenders: pl.DataFrame
    hmda_lenders: pl.DataFrame
    metros: pl.DataFrame


def rate_quarters(
    cleaned_loans: pl.LazyFrame,
    imputations: pl.LazyFrame,
    copies: int,
    weights: Weights,
    shocks: PriceShocks,
    tables: StoredTables,
    score_shifts: pl.DataFrame,
    analyses: AnalysisSettings,
    hcai: HcaiSettings,
    names: Names,
    smooth_coefficients: pl.DataFrame,
) -> Iterator[Rows]:
    """The rows of `loans` for some quarters of one year, and each measure's sums by quarter.

    The sums are taken here because they need every imputation's rate, which is not stored.
    """
    baseline_tables, shock_tables = rate_lookups(tables)
    smooth_model = SmoothModel(smooth_coefficients)
    sums: dict[Table, list[pl.DataFrame]] = defaultdict(list)
    for batch in in_batches(cleaned_loans, copies):
        loans = _with_weights(with_shock_cltv(batch.collect(), shocks), weights)
        drawn = imputed_values_near(loans, imputations).collect()
        imputed = _weighted_copies(loans, drawn, copies, weights.benchmark_factors)

        baseline = rate(imputed, baseline_tables)
        ratings = {"baseline": baseline, "shock": rate(imputed, shock_tables)}
        counterfactuals = counterfactual_rates(baseline, baseline_tables, score_shifts)
        loans = _after_benchmarks(loans, imputed).with_columns(
            *loan_risks(loans, hcai),
            *smooth_model.rate(loans),
            *(column for name in ratings for column in loan_rate_columns(ratings[name], name)),
            hcai_imputed=_imputed_hcai(loans, drawn, hcai),
            defaulted_to_date=_defaulted_to_date(loans, weights.cohorts),
            table_segment=baseline.table_segments(),
            rate_without_risky_features=imputed.loan_means(
                counterfactuals.rate_without_risky_features
            ),
        )
        by_imputation = imputed_rates(loans, ratings)
        yield from by_quarter(LOANS, _with_names(loans, names))
        yield from by_quarter(IMPUTED_RATES, by_imputation)

        rates = {"stressed_default_rate": baseline.rate, **counterfactuals._asdict()}
        of_batch = {
            RATE_SUMS: sum_rates(loans, by_imputation, _QUARTER),
            RISK_FACTOR_SUMS: sum_risk_factors(imputed, rates, analyses),
            SPREAD_SUMS: sum_spreads(imputed, baseline.rate, analyses),
            RISK_CELLS: sum_risk_cells(loans, baseline).with_columns(origination_quarter="quarter"),
        }
        for table, rows in of_batch.items():
            sums[table].append(rows)
    for table, batches in sums.items():
        yield from by_quarter(table, _added(batches))


def _with_names(loans: pl.DataFrame, names: Names) -> pl.DataFrame:
    metro = pl.col("cbsa").replace_strict(*names.metros, default=None, return_dtype=pl.String)
    firms = Firms(names.own_lenders, names.hmda_lenders, next(iter(loans["year"]), 0))
    return with_firms(loans, firms).with_columns(metro=metro)


def _with_weights(loans: pl.DataFrame, weights: Weights) -> pl.DataFrame:
    """The loans with their weights in the nation, their state and their metro area."""
    weighed = with_local_weights(
        loans.select(_WEIGHED_BY), weights.source_weights, weights.metro_cells
    )
    return loans.hstack(weighed.select(_WEIGHTS)).rechunk()


def _weighted_copies(
    loans: pl.DataFrame, drawn: pl.DataFrame, count: int, benchmarks: pl.DataFrame
) -> Copies:
    """The completed loans, whose `weight` includes their benchmark `factor`."""
    traits = loans.select(*LOAN, _QUARTER, "market_weight", "in_market", *RATED_ON, *ANALYZED)
    # Each imputation has its own factors, even for a loan with nothing imputed.
    has_benchmark = np.zeros(loans.height, np.bool_)
    for segment, purpose in set(zip(benchmarks["segment"], benchmarks["purpose"], strict=True)):
        has_benchmark |= ((loans["segment"] == segment) & (loans["purpose"] == purpose)).to_numpy()
    cases = Copies.of(traits, count, drawn, has_benchmark).cases
    factor = benchmark_factors(
        cases.select("segment", "purpose", "imputation", "credit_score", "dti"), benchmarks
    )
    return Copies(cases.with_columns(factor=factor, weight=pl.col("market_weight") * factor), count)


def _imputed_hcai(loans: pl.DataFrame, drawn: pl.DataFrame, settings: HcaiSettings) -> pl.Series:
    traits = loans.select(*LOAN, "purpose", "occupancy", "units", "property_type", *PLACED_BY)
    return loan_risks(completed(traits, drawn, 1), settings)["hcai"]


def _defaulted_to_date(loans: pl.DataFrame, cohorts: pl.DataFrame) -> pl.Series:
    outcomes = with_cohorts(loans.lazy(), cohorts, "outcomes")
    return outcomes.select(to_date("defaulted_180")).collect().to_series()


def _after_benchmarks(loans: pl.DataFrame, copies: Copies) -> pl.DataFrame:
    """The loans with each weight multiplied by the mean of their copies' benchmark factors."""
    factor = np.bincount(copies.loan, floats(copies.cases["factor"])[copies.case]) / copies.count
    return loans.with_columns(
        weight=pl.col("market_weight") * factor,
        state_weight=pl.col("state_weight") * factor,
        metro_weight=pl.col("metro_weight") * factor,
    )


def _added(batches: list[pl.DataFrame]) -> pl.DataFrame:
    if len(batches) == 1:
        return batches[0]
    stacked = pl.concat(batches, rechunk=True)
    return stacked.group_by(pl.exclude(pl.Float64), maintain_order=True).sum()
