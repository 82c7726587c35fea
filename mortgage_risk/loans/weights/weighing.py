"""Weighs all the loans to the market, and reweights a year's to outside benchmarks."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.kinds import IN_SCOPE
from mortgage_risk.loans.places import with_metro
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.loans.weights import market
from mortgage_risk.loans.weights.benchmarks import fit_factors, yearly_targets
from mortgage_risk.loans.weights.hmda import undercount, weight_cells
from mortgage_risk.loans.weights.published import channel_volumes
from mortgage_risk.loans.weights.tables import (
    BENCHMARK_FACTORS,
    BENCHMARKS,
    HMDA_UNDERCOUNT,
    MARKET_WEIGHTS,
    METRO_CELLS,
    SOURCE_WEIGHTS,
    WEIGHT_CELLS,
)
from mortgage_risk.store.rows import Rows, split_by

_QUARTER = {"origination_quarter": "quarter"}


def weigh_loans(
    cleaned_loans: pl.LazyFrame,
    cleaned_out: pl.DataFrame,
    cohorts: pl.DataFrame,
    control_totals: pl.DataFrame,
    hmda_counts: pl.DataFrame,
    metro_codes: pl.DataFrame,
    settings: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    cell = [*market.GROUP, "msa", "sample_weight"]
    kept = (
        cleaned_loans.rename(_QUARTER)
        .group_by(cell)
        .agg(loans=pl.len().cast(pl.Int64), in_volumes=IN_SCOPE.sum().cast(pl.Int64))
        .collect()
        .sort(cell)
    )
    groups = market.with_standing(kept, cohorts)
    standing = market.standing_loans(kept, cleaned_out.rename(_QUARTER), groups)
    loaded = with_metro(standing.lazy(), metro_codes).collect()

    state_cells = weight_cells(hmda_counts, loaded, "state", settings)
    weights, cells = market.source_weights(
        groups, control_totals, state_cells, channel_volumes(), evidence
    )
    yield from split_by(MARKET_WEIGHTS, market.across_sources(weights), pl.col("quarter"))
    yield from split_by(SOURCE_WEIGHTS, weights, pl.col("quarter"))
    yield Rows(WEIGHT_CELLS, cells)
    yield Rows(HMDA_UNDERCOUNT, undercount(hmda_counts, loaded, settings))

    metro_cells = weight_cells(hmda_counts, loaded, "cbsa", settings)
    whole_metros = market.whole_metros(metro_cells, loaded, hmda_counts, evidence)
    yield from split_by(METRO_CELLS, whole_metros, pl.col("year"))


def fit_benchmarks(
    year: int,
    benchmarks: pl.DataFrame,
    cleaned_loans: pl.LazyFrame,
    imputations: pl.DataFrame,
    source_weights: pl.DataFrame,
    copies: int,
    settings: WeightSettings,
) -> Iterator[Rows]:
    targets = yearly_targets(benchmarks).filter(year=year)
    covered = cleaned_loans.filter(pl.col("segment").is_in([*targets["segment"], "va"]))
    loans = (
        market.with_weights(covered, source_weights)
        .select("source", "loan_id", *RISK_FACTORS, "segment", "purpose", market_weight="weight")
        .collect()
        .sort("loan_id", "source")
    )
    factors = fit_factors(completed(loans, imputations, copies), targets, settings)
    if factors.height:
        yield Rows(BENCHMARK_FACTORS, factors)
        means = pl.col("^.*share$", "factor").mean()
        yield Rows(BENCHMARKS, factors.group_by(*BENCHMARKS.key, "basis").agg(means))
