"""What is drawn from several measures: why risk moved, and our figures beside the published."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.changes.decomposition import change_into_year
from mortgage_risk.measures.changes.tables import RISK_CHANGES
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.validation.comparisons import COMPARED_TABLES, compare_with_published
from mortgage_risk.measures.validation.nmdb_checks import check_loaded, check_surveyed
from mortgage_risk.measures.validation.tables import NMDB_CHECKS, VALIDATION
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of

from .support.asset_checks import claims_supported
from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


@table_assets(
    RISK_CHANGES, group="answers", audits=[claims_supported({RISK_CHANGES: "contribution"})]
)
def risk_changes(
    risk_cells: Stored,
    scopes: Stored,
    stressed_default: Stored,
    rate_scopes: Stored,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Each year's change in risk, split among score, CLTV, DTI, product and channel."""
    years = list(map(int, risk_cells.keys_by_year()))
    for year in years:
        if year - 1 in years:
            both = (year - 1, year)
            yield Piece(
                str(year),
                change_into_year,
                year=year,
                cells=risk_cells.only(quarters_of(*both)),
                scopes=scopes.only(both),
                rates=stressed_default.only(both),
                rate_scopes=rate_scopes.only(both),
                evidence=evidence,
            )


@table_assets(NMDB_CHECKS, group="answers")
def nmdb_checks(
    file_nmdb: Stored,
    cleaned_loans: Stored,
    source_weights: Stored,
    scopes: Stored,
    nsmo_loans: Stored,
    nsmo_scopes: Stored,
    quarters: Quarters,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The loans' DTIs and CLTVs beside the National Mortgage Database's."""
    if not file_nmdb.rows:
        return
    for year, in_year in source_weights.only(quarters).keys_by_year().items():
        yield Piece(
            year,
            check_loaded,
            cleaned_loans=cleaned_loans.only(in_year),
            source_weights=source_weights.only(in_year),
            scopes=scopes.only([year]),
            nmdb_files=file_nmdb,
            evidence=evidence,
        )
    if nsmo_loans.rows:
        yield Piece(
            "survey",
            check_surveyed,
            nsmo_loans=nsmo_loans,
            scopes=nsmo_scopes,
            nmdb_files=file_nmdb,
            evidence=evidence,
        )


@table_assets(VALIDATION, group="answers", reads=COMPARED_TABLES)
def validation(ours: list[Stored], settings: HcaiSettings) -> Iterator[Piece]:
    """Our figures beside the published ones."""
    yield Piece("comparisons", compare_with_published, read=ours, settings=settings)
