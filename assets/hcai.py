"""The Housing Credit Availability Index of Li and Goodman."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.hcai.series import hcai_tables
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import (
    HCAI,
    HCAI_BY_YEAR,
    HCAI_CHANNEL_SHARES,
    HCAI_LOOKUPS,
    HCAI_PERIODS,
    HCAI_VOLUME_SUMMARY,
    HCAI_VOLUMES,
)
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece

from .support.audits import claims_supported
from .support.declaring import table_assets
from .support.recipes import Quarters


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
    cleaned_loans: Stored,
    imputations: Stored,
    source_weights: Stored,
    cohorts: Stored,
    scopes: Stored,
    quarters: Quarters,
    settings: HcaiSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The index by quarter, channel and scenario, split into borrower and product risk."""
    yield Piece(
        "hcai",
        hcai_tables,
        cleaned_loans=cleaned_loans,
        published_loans=cleaned_loans.only(quarters),
        imputations=imputations,
        source_weights=source_weights,
        cohorts=cohorts,
        scopes=scopes,
        settings=settings,
        evidence=evidence,
    )
