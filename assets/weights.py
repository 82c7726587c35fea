"""How many loans in the market each loaded loan stands for, and so what a figure describes."""

from collections.abc import Iterator

from mortgage_risk.evidence.cohorts_and_scopes import scopes_by_year
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import SCOPES
from mortgage_risk.loans.batching import year_batches
from mortgage_risk.loans.settings import ImputationSettings, WeightSettings
from mortgage_risk.loans.weights.hmda_registers import count_register
from mortgage_risk.loans.weights.reweighting import yearly_targets
from mortgage_risk.loans.weights.tables import (
    BENCHMARK_FACTORS,
    BENCHMARKS,
    HMDA_COUNTS,
    HMDA_COVERAGE,
    HMDA_FILES,
    HMDA_UNDERCOUNT,
    HMDA_UNITS,
    MARKET_WEIGHTS,
    METRO_CELLS,
    SOURCE_WEIGHTS,
    WEIGHT_CELLS,
)
from mortgage_risk.loans.weights.weighing import fit_benchmarks, weigh_loans
from mortgage_risk.sources.raw_to_lake import year_and_path
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.layouts import Layout
from mortgage_risk.vocabulary.quarters import quarters_of, year_of, year_spans

from .support.asset_declaration import Quarters
from .support.parts_by_year import DatedFiles, rows_by_year
from .support.table_assets import table_assets

WEIGHED_LOANS = 600_000  # years with fewer between them share a piece


@table_assets(HMDA_FILES, HMDA_UNITS, HMDA_COVERAGE, HMDA_COUNTS, group="weights")
def hmda_files(
    sources: Stored,
    file_applications: Stored,
    metro_codes: Stored,
    file_delineations: Stored,
    weights: WeightSettings,
) -> Iterator[Piece]:
    """Each year's HMDA records, counted once, and the market totals that they give."""
    # A lender's filings share a source, but two of one year are the same records filed again.
    registers = sources.read().drop_nulls("source").remove(layout=Layout.HMDA_FILING)
    releases = dict(registers.select("path", "source").rows())
    for year, keys in file_applications.keys_by_year().items():
        paths = (year_and_path(key)[1] for key in keys)
        yield Piece(
            year,
            count_register,
            year=int(year),
            files=file_applications.only(keys),
            release_of_path={path: releases.get(path, path) for path in paths},
            metro_codes=metro_codes,
            counties=file_delineations,
            settings=weights,
        )


@table_assets(
    MARKET_WEIGHTS, SOURCE_WEIGHTS, METRO_CELLS, WEIGHT_CELLS, HMDA_UNDERCOUNT, group="weights"
)
def market_weights(
    cleaned_loans: Stored,
    cleaned_out: Stored,
    cohorts: Stored,
    file_totals: Stored,
    hmda_counts: Stored,
    file_nmdb: Stored,
    metro_codes: Stored,
    weights: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Weights from the user's control totals, HMDA, NMDB or the published channel shares."""
    totals = DatedFiles(file_totals)
    # A year that has a total is listed among the cells, even with no loans.
    without_loans = dict.fromkeys({*totals.years, *map(int, hmda_counts.keys)}, 0)
    for years in year_batches(without_loans | rows_by_year(cleaned_loans), WEIGHED_LOANS):
        yield Piece(
            year_spans(years),
            weigh_loans,
            years=years,
            cleaned_loans=cleaned_loans.only(quarters_of(*years)),
            cleaned_out=cleaned_out.only(quarters_of(*years)),
            cohorts=cohorts.only(years),
            control_totals=totals.of(years),
            hmda_counts=hmda_counts.only(years),
            nmdb_files=file_nmdb,
            metro_codes=metro_codes,
            settings=weights,
            evidence=evidence,
        )


@table_assets(BENCHMARKS, BENCHMARK_FACTORS, group="weights")
def benchmarks(
    file_benchmarks: Stored,
    cleaned_loans: Stored,
    imputations: Stored,
    source_weights: Stored,
    quarters: Quarters,
    weights: WeightSettings,
    imputation: ImputationSettings,
) -> Iterator[Piece]:
    """Factors that bring credit scores and DTIs to the user's outside distributions."""
    years = set(yearly_targets(file_benchmarks.read())["year"]) & set(map(year_of, quarters))
    for year in sorted(years):
        yield Piece(
            str(year),
            fit_benchmarks,
            year=year,
            benchmarks=file_benchmarks,
            cleaned_loans=cleaned_loans.only(quarters_of(year)),
            imputations=imputations.only(quarters_of(year)),
            source_weights=source_weights.only(quarters_of(year)),
            copies=imputation.imputations,
            settings=weights,
        )


@table_assets(SCOPES, group="weights")
def scopes(
    source_weights: Stored,
    cohorts: Stored,
    weight_cells: Stored,
    imputation_windows: Stored,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """What the figures of each period describe, and what stops them."""
    if source_weights.rows:
        yield Piece(
            "scopes",
            scopes_by_year,
            source_weights=source_weights,
            cohorts=cohorts,
            weight_cells=weight_cells,
            imputation_windows=imputation_windows,
            settings=evidence,
        )
