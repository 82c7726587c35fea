"""From reported loans to cleaned ones, and what each source's vintage can stand for."""

from collections.abc import Iterator

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.cohorts_and_scopes import cohorts_by_year, unusable_outcomes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.batching import year_batches
from mortgage_risk.loans.duplicates.yearly_removal import remove_duplicates
from mortgage_risk.loans.quarter_cleaning import clean_quarter
from mortgage_risk.loans.settings import (
    CleaningSettings,
    DuplicateSettings,
    ImputationSettings,
    WeightSettings,
)
from mortgage_risk.loans.tables import (
    CLEANED_LOANS,
    CLEANED_OUT,
    FILTERED,
    LOOKALIKES,
    MERGED_LOANS,
    REMOVED_LOANS,
)
from mortgage_risk.loans.weights.freddie_mac_samples import weigh_samples, weights_by_origination
from mortgage_risk.loans.weights.tables import SAMPLE_WEIGHTS
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.layouts import IS_LENDERS_LOANS
from mortgage_risk.vocabulary.quarters import quarters_of, year_of, year_spans

from .support.asset_checks import AssetCheck, Tables
from .support.parts_by_year import DatedFiles, rows_by_year
from .support.table_assets import table_assets

COHORT_LOANS = 600_000  # of several years, judged at once


@table_assets(REMOVED_LOANS, MERGED_LOANS, group="loans")
def removed_loans(
    sources: Stored,
    reported_loans: Stored,
    source_quarters: Stored,
    file_limits: Stored,
    duplicates: DuplicateSettings,
) -> Iterator[Piece]:
    """Duplicates across servicers' tapes, and PLS and Enterprise loans among portfolio ones."""
    tape_files = sources.read().drop_nulls("source").filter(IS_LENDERS_LOANS)
    if tape_files.is_empty():
        return
    servicers = set(tape_files.filter("servicer")["source"])
    on_tapes = source_quarters.read().join(tape_files, on="source", how="semi")
    tape_quarters = on_tapes.select("source", "origination_quarter").unique().rows()
    limits = DatedFiles(file_limits)
    for year in map(int, reported_loans.keys_by_year()):
        # Two records of a loan may fall on either side of the new year.
        quarters = [f"{year - 1}Q4", *quarters_of(year), f"{year + 1}Q1"]
        if tapes := {source for source, quarter in tape_quarters if quarter in quarters}:
            yield Piece(
                str(year),
                remove_duplicates,
                year=year,
                loans=reported_loans.only(quarters),
                loan_limits=limits.of(range(year - 1, year + 3)),  # and each loan's next year
                tapes=sorted(tapes),
                servicers=sorted(tapes & servicers),
                settings=duplicates,
            )


@table_assets(SAMPLE_WEIGHTS, group="loans")
def sample_weights(sample_counts: Stored) -> Iterator[Piece]:
    """What scales Freddie Mac's samples to its published volumes."""
    if sample_counts.rows:
        yield Piece("samples", weigh_samples, counts=sample_counts)


@table_assets(CLEANED_LOANS, FILTERED, CLEANED_OUT, LOOKALIKES, group="loans", by_quarter=True)
def cleaned_loans(
    reported_loans: Stored,
    removed_loans: Stored,
    merged_loans: Stored,
    file_limits: Stored,
    sample_counts: Stored,
    sample_weights: Stored,
    cleaning: CleaningSettings,
    weights: WeightSettings,
    imputation: ImputationSettings,
) -> Iterator[Piece]:
    """The loans that pass the filters of Davis et al., Table A.1."""
    limits = DatedFiles(file_limits)
    weights_of = weights_by_origination(sample_counts.read(), sample_weights.read())
    for quarter in sorted({*reported_loans.keys, *merged_loans.keys}):
        yield Piece(
            quarter,
            clean_quarter,
            quarter=quarter,
            reported=reported_loans.only([quarter]),
            reported_rows=reported_loans.only([quarter]).rows,
            removed=removed_loans.only([quarter]),
            merged=merged_loans.only([quarter]),
            loan_limits=limits.of([year_of(quarter)]),
            sample_weights=weights_of.get(quarter, {}),
            settings=cleaning,
            amount_buckets=weights.amount_buckets,
            government_dti_year=imputation.government_dti_year,
        )


def _unusable_outcomes(tables: Tables, settings: Settings) -> list[str]:
    return unusable_outcomes(tables[COHORTS].read(), settings.stressed_default.cohort_years)


@table_assets(
    COHORTS,
    group="loans",
    audits=[
        AssetCheck(
            "outcomes_usable",
            "Warns if a vintage fills no default table because its outcomes look biased.",
            _unusable_outcomes,
            blocking=False,
        )
    ],
)
def cohorts(
    cleaned_loans: Stored, file_totals: Stored, evidence: EvidenceSettings
) -> Iterator[Piece]:
    """What each source's vintage stands for, and whether its outcomes are a lifetime's."""
    totals = DatedFiles(file_totals)
    for years in year_batches(rows_by_year(cleaned_loans), COHORT_LOANS):
        yield Piece(
            year_spans(years),
            cohorts_by_year,
            cleaned_loans=cleaned_loans.only(quarters_of(*years)),
            control_totals=totals.of(years),
            settings=evidence,
        )
