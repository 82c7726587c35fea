"""The whole market's risk, from FHFA's National Survey of Mortgage Originations."""

from collections.abc import Iterator

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.settings import CleaningSettings, ImputationSettings
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.nsmo.hcai_and_stressed_default import (
    survey_hcai,
    survey_stressed_default,
)
from mortgage_risk.measures.nsmo.settings import NsmoSettings
from mortgage_risk.measures.nsmo.surveyed_loans import survey_loans
from mortgage_risk.measures.nsmo.tables import (
    NSMO_HCAI,
    NSMO_LOANS,
    NSMO_RECORDS,
    NSMO_SCOPES,
    NSMO_STRESSED_DEFAULT,
)
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece

from .support.asset_checks import claims_supported
from .support.table_assets import table_assets


@table_assets(NSMO_LOANS, NSMO_SCOPES, NSMO_RECORDS, group="nsmo")
def nsmo_loans(
    file_nsmo: Stored, cleaning: CleaningSettings, nsmo: NsmoSettings
) -> Iterator[Piece]:
    """The survey's loans that pass the filters, each year's from the latest release."""
    if file_nsmo.rows:
        yield Piece("survey", survey_loans, files=file_nsmo, cleaning=cleaning, settings=nsmo)


@table_assets(NSMO_HCAI, group="nsmo", audits=[claims_supported({NSMO_HCAI: "total_risk"})])
def nsmo_hcai(
    nsmo_loans: Stored, nsmo_scopes: Stored, hcai: HcaiSettings, evidence: EvidenceSettings
) -> Iterator[Piece]:
    """The HCAI of the surveyed loans, by year and channel."""
    if nsmo_loans.rows:
        yield Piece(
            "survey",
            survey_hcai,
            loans=nsmo_loans,
            scopes=nsmo_scopes,
            settings=hcai,
            evidence=evidence,
        )


@table_assets(
    NSMO_STRESSED_DEFAULT, group="nsmo", audits=[claims_supported({NSMO_STRESSED_DEFAULT: "rate"})]
)
def nsmo_stressed_default(
    nsmo_loans: Stored,
    nsmo_scopes: Stored,
    default_tables_by_imputation: Stored,
    adjustment_factors_by_imputation: Stored,
    default_models_by_imputation: Stored,
    default_table_fits: Stored,
    stressed_default: StressedDefaultSettings,
    imputation: ImputationSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The stressed default rate of the surveyed loans, by year, segment and purpose."""
    if nsmo_loans.rows:
        yield Piece(
            "survey",
            survey_stressed_default,
            loans=nsmo_loans,
            scopes=nsmo_scopes,
            own_tables={
                "default_tables": default_tables_by_imputation,
                "adjustment_factors": adjustment_factors_by_imputation,
                "default_models": default_models_by_imputation,
            },
            table_fits=default_table_fits,
            copies=imputation.imputations,
            settings=stressed_default,
            evidence=evidence,
        )
