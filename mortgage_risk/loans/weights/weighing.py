"""Weighs all the loans to the market, and reweights a year's to outside benchmarks."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import numbers_by_value, summed_by
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.hcai_eligibility import IS_HCAI_LOAN
from mortgage_risk.loans.imputation.completed import LOAN, completed, split_by_score_and_dti
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights import weight_choice
from mortgage_risk.loans.weights.hmda import undercount, weight_cells
from mortgage_risk.loans.weights.nmdb import latest_statistics
from mortgage_risk.loans.weights.published import channel_volumes
from mortgage_risk.loans.weights.reweighting import fit_factors, yearly_targets
from mortgage_risk.loans.weights.tables import (
    BENCHMARK_FACTORS,
    BENCHMARKS,
    HMDA_UNDERCOUNT,
    MARKET_WEIGHTS,
    METRO_CELLS,
    SOURCE_WEIGHTS,
    WEIGHT_CELLS,
)
from mortgage_risk.store.rows import ByFile, ByKey, Rows, by_year, split_by
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR, quarters_of

_QUARTER = {"origination_quarter": "quarter"}
_NO_CELLS = METRO_CELLS.empty().cast({"loans": pl.Float64})
_WHOLE = "weights"  # the key of the tables that are only read whole


def weigh_loans(
    years: list[int],
    cleaned_loans: pl.LazyFrame,
    cleaned_out: pl.DataFrame,
    cohorts: pl.DataFrame,
    control_totals: pl.DataFrame,
    hmda_counts: pl.DataFrame,
    nmdb_files: ByFile,
    metro_codes: pl.DataFrame,
    settings: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """The weights of some `years`, none of which depends on another."""
    cell = [*weight_choice.GROUP, "sample_weight", *(["msa"] if hmda_counts.height else [])]
    kept = (
        cleaned_loans.rename(_QUARTER)
        .group_by(cell)
        .agg(loans=pl.len().cast(pl.Int64), in_volumes=IS_HCAI_LOAN.sum().cast(pl.Int64))
        .collect()
    )
    kept = kept[np.argsort(numbers_by_value(kept.select(cell)))]
    groups = weight_choice.with_standing(kept, cohorts)
    state_cells = _NO_CELLS
    if hmda_counts.height:
        registered = kept.filter(QUARTER_YEAR.is_in(hmda_counts["year"].unique().implode()))
        standing = weight_choice.standing_loans(registered, cleaned_out.rename(_QUARTER), groups)
        loaded = with_metro(standing.lazy(), metro_codes).collect()
        state_cells = weight_cells(hmda_counts, loaded, "state", settings)
        yield Rows(HMDA_UNDERCOUNT, undercount(hmda_counts, loaded, settings), _WHOLE)
        metro_cells = weight_cells(hmda_counts, loaded, "cbsa", settings)
        whole_metros = weight_choice.whole_metros(metro_cells, loaded, hmda_counts, evidence)
        yield from by_year(METRO_CELLS, whole_metros)

    totals = control_totals.filter(pl.col("year").is_in(years))
    weights, cells = weight_choice.source_weights(
        groups, totals, state_cells, channel_volumes(), evidence, latest_statistics(nmdb_files)
    )
    yield from split_by(MARKET_WEIGHTS, weight_choice.across_sources(weights), pl.col("quarter"))
    yield from split_by(SOURCE_WEIGHTS, weights.select(*SOURCE_WEIGHTS.schema), pl.col("quarter"))
    yield Rows(WEIGHT_CELLS, cells, _WHOLE)


def fit_benchmarks(
    year: int,
    benchmarks: pl.DataFrame,
    cleaned_loans: ByKey,
    imputations: ByKey,
    source_weights: pl.DataFrame,
    copies: int,
    settings: WeightSettings,
) -> Iterator[Rows]:
    targets = yearly_targets(benchmarks).filter(year=year)
    is_covered = pl.col("segment").is_in([*targets["segment"], "va"])
    cells = [
        _weighted_cells(
            weight_choice.with_weights(cleaned_loans[quarter].filter(is_covered), source_weights),
            imputations[quarter],
            copies,
        )
        for quarter in quarters_of(year)
    ]
    factors = fit_factors(pl.concat(cells), targets, settings)
    if factors.height:
        yield Rows(BENCHMARK_FACTORS, factors)
        means = pl.col("share", "loaded_share", "weighted_share", "factor").mean()
        yield Rows(BENCHMARKS, factors.group_by(*BENCHMARKS.key, "basis").agg(means))


def _weighted_cells(loans: pl.LazyFrame, imputations: pl.LazyFrame, copies: int) -> pl.DataFrame:
    """In each `imputation`, the `market_weight` of the loans with each score and DTI."""
    kind = ["segment", "purpose"]
    cell = [*kind, "credit_score", "dti"]
    whole, partial = split_by_score_and_dti(
        loans.select(*LOAN, *cell, market_weight="weight").collect()
    )
    observed = summed_by(whole.select(*cell, "market_weight"), cell)
    imputed = completed(partial, imputations, copies).select(*cell, "imputation", "market_weight")
    return pl.concat(
        [
            *(observed.with_columns(imputation=pl.lit(n + 1, pl.Int32)) for n in range(copies)),
            summed_by(imputed, [*cell, "imputation"]),
        ],
        how="diagonal",
    )
