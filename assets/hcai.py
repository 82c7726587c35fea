"""The Housing Credit Availability Index of Li and Goodman."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.hcai.counting import count_year
from mortgage_risk.measures.hcai.series import hcai_tables
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import (
    HCAI,
    HCAI_BY_YEAR,
    HCAI_CHANNEL_SHARES,
    HCAI_COUNTS,
    HCAI_LOOKUPS,
    HCAI_PERIODS,
    HCAI_VOLUME_SUMMARY,
    HCAI_VOLUMES,
    URBAN_HCAI,
)
from mortgage_risk.measures.hcai.urban_institute import latest_series
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.asset_checks import claims_supported
from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


@table_assets(HCAI_COUNTS, group="hcai")
def hcai_counts(
    cleaned_loans: Stored,
    imputations: Stored,
    source_weights: Stored,
    cohorts: Stored,
    quarters: Quarters,
    settings: HcaiSettings,
) -> Iterator[Piece]:
    """The index's loans by quarter and cell, as reported and as imputed."""
    needed = cleaned_loans.only([*quarters, *quarters_of(*settings.lookup_years)])
    for year, in_year in needed.keys_by_year().items():
        fills_lookup = int(year) in settings.lookup_years
        yield Piece(
            year,
            count_year,
            cleaned_loans=cleaned_loans.only(in_year),
            imputations=imputations.only(in_year),
            source_weights=source_weights.only(in_year),
            cohorts=cohorts.only([year] if fills_lookup else []),
            fills_lookup=fills_lookup,
            settings=settings,
        )


@table_assets(
    *(HCAI, HCAI_BY_YEAR, HCAI_LOOKUPS, HCAI_PERIODS),
    *(HCAI_VOLUMES, HCAI_VOLUME_SUMMARY, HCAI_CHANNEL_SHARES),
    group="hcai",
    audits=[
        claims_supported(
            {HCAI: "total_risk", HCAI_BY_YEAR: "total_risk", HCAI_PERIODS: "period_risk"}
        )
    ],
)
def hcai(
    hcai_counts: Stored,
    cleaned_loans: Stored,
    cohorts: Stored,
    scopes: Stored,
    nsmo_hcai: Stored,
    quarters: Quarters,
    settings: HcaiSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The index by quarter, channel and scenario, split into borrower and product risk."""
    yield Piece(
        "hcai",
        hcai_tables,
        hcai_counts=hcai_counts,
        published_quarters=cleaned_loans.only(quarters).keys,
        lookup_loans=cleaned_loans.only(quarters_of(*settings.lookup_years)),
        cohorts=cohorts.only(settings.lookup_years),
        scopes=scopes,
        surveyed=nsmo_hcai,
        settings=settings,
        evidence=evidence,
    )


@table_assets(URBAN_HCAI, group="hcai")
def urban_hcai(file_hcai: Stored) -> Iterator[Piece]:
    """The Urban Institute's own index, to set beside ours."""
    yield Piece("series", latest_series, downloads=file_hcai)
