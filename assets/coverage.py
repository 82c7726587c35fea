"""What became of each record, and what each measure rests on."""

from collections.abc import Iterator

from mortgage_risk.config.discovery import modules_named
from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.config.sections import Section
from mortgage_risk.loans.batching import year_batches
from mortgage_risk.loans.exclusions import count_exclusions, unaccounted_loans
from mortgage_risk.loans.measure_coverage import (
    SHARED_READS,
    count_loans,
    coverage_and_notices,
)
from mortgage_risk.loans.tables import EXCLUSIONS, LOAN_COUNTS, LOANS
from mortgage_risk.measures import unmet_settings
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.store.provenance import COVERAGE, NOTICES, SOURCES
from mortgage_risk.vocabulary.quarters import quarters_of, year_spans

from .support.asset_checks import AssetCheck, Tables
from .support.asset_declaration import Quarters
from .support.parts_by_year import rows_by_year
from .support.table_assets import table_assets

COUNTED_LOANS = 1_000_000  # years with fewer between them share a piece
# Each folder's `coverage.py` has its `MEASURES`, and names the tables that they read.
_MODULES = modules_named("coverage.py")
_MEASURES = {name: find for module in _MODULES for name, find in module.MEASURES.items()}
_FROM_PAPERS = [name for module in _MODULES for name in getattr(module, "FROM_PAPERS", ())]
_TABLES = dict.fromkeys(
    [
        *SHARED_READS,
        *unmet_settings.READS,
        *(table for module in _MODULES for table in module.READS),
    ]
)


def _unaccounted(tables: Tables, _: Settings) -> list[str]:
    return unaccounted_loans(
        tables[SOURCES].scan(), tables[LOANS].scan(), tables[EXCLUSIONS].scan()
    )


@table_assets(
    EXCLUSIONS,
    group="published",
    reads=[SOURCES, LOANS],
    audits=[
        AssetCheck(
            "rows_accounted_for",
            "Fails unless each loan record that was read is in `loans` or counted here.",
            _unaccounted,
        )
    ],
)
def exclusions(
    reported_loans: Stored,
    unplaced: Stored,
    cleaned_loans: Stored,
    filtered: Stored,
    quarters: Quarters,
) -> Iterator[Piece]:
    """The records that were dropped, by reason."""
    yield Piece(
        "exclusions",
        count_exclusions,
        unplaced=unplaced,
        filtered=filtered,
        unpublished=cleaned_loans.without(quarters),
        never_cleaned=reported_loans.without({*quarters, *cleaned_loans.keys, *filtered.keys}),
    )


@table_assets(LOAN_COUNTS, group="published")
def loan_counts(loans: Stored) -> Iterator[Piece]:
    """The published loans, counted for the notes on coverage."""
    for years in year_batches(rows_by_year(loans), COUNTED_LOANS):
        yield Piece(year_spans(years), count_loans, loans=loans.only(quarters_of(*years)))


@table_assets(
    COVERAGE,
    NOTICES,
    group="published",
    reads=_TABLES,
    settings=RESULT_SECTIONS,
    calls=_MEASURES.values(),
)
def coverage(tables: list[Stored], sections: list[Section], quarters: Quarters) -> Iterator[Piece]:
    """What each measure rests on, or why it was skipped, and the notices on files and settings."""
    yield Piece(
        "coverage",
        coverage_and_notices,
        measures=_MEASURES,
        from_papers=_FROM_PAPERS,
        unmet=unmet_settings.unmet_settings,
        read=tables,
        sections=sections,
        quarters=sorted(quarters),
    )
