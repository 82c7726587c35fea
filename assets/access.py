"""The real denial rate and the progression rates of Li et al., from HMDA and the loaded loans."""

from collections.abc import Iterator

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.settings import ImputationSettings, WeightSettings
from mortgage_risk.measures.access.breakdown_tables import (
    DENIAL_REASON_SHARES,
    DENIALS_BY_FACTOR,
    DENIALS_BY_LENDER,
    HMDA_RISK_SHARES,
)
from mortgage_risk.measures.access.credit_profiles import calibrate_profiles
from mortgage_risk.measures.access.demand import demand_from_surveys
from mortgage_risk.measures.access.registers import denials_of_year, match_year
from mortgage_risk.measures.access.series import access_rates, broken_access_claims
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import (
    ACCESS,
    ACCESS_BY_DEFINITION,
    ACCESS_RATIOS,
    DENIALS,
    LCP_DEMAND,
    LCP_TABLES,
    LOCAL_ACCESS,
    MATCH_COMPARISON,
    MATCH_RATES,
    MATCHED_ACCESS,
)
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.quarters import quarters_of, year_of

from .support.asset_checks import CLAIMS_DESCRIPTION, AssetCheck, Tables
from .support.asset_declaration import Quarters
from .support.table_assets import table_assets


@table_assets(
    DENIALS,
    DENIALS_BY_LENDER,
    DENIALS_BY_FACTOR,
    DENIAL_REASON_SHARES,
    HMDA_RISK_SHARES,
    group="access",
)
def denials(
    file_applications: Stored,
    hmda_units: Stored,
    file_lender_names: Stored,
    file_hmda_lenders: Stored,
    access: AccessSettings,
    hcai: HcaiSettings,
    weights: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """HMDA's denials with each record counted once, and from 2018 their causes and loans' risks."""
    for year, keys in file_applications.keys_by_year().items():
        yield Piece(
            year,
            denials_of_year,
            year=int(year),
            files=file_applications.only(keys),
            units=hmda_units.only([year]),
            own_lenders=file_lender_names,
            hmda_lenders=file_hmda_lenders,
            settings=access,
            min_fixed_months=hcai.min_fixed_months,
            weights=weights,
            evidence=evidence,
        )


@table_assets(LCP_DEMAND, group="access")
def lcp_demand(
    file_survey: Stored, file_replicates: Stored, access: AccessSettings
) -> Iterator[Piece]:
    """The share of families wanting credit that have a low credit profile."""
    yield Piece(
        "demand",
        demand_from_surveys,
        surveys=file_survey,
        replicates=file_replicates,
        settings=access,
    )


@table_assets(LCP_TABLES, group="access")
def lcp_tables(cleaned_loans: Stored, cohorts: Stored, access: AccessSettings) -> Iterator[Piece]:
    """Which borrowers have a low credit profile: the paper's table, and calibrated ones."""
    yield Piece(
        "profiles",
        calibrate_profiles,
        cleaned_loans=cleaned_loans.only(quarters_of(*access.lcp_years)),
        cohorts=cohorts.only(access.lcp_years),
        settings=access,
    )


@table_assets(
    MATCH_RATES,
    MATCH_COMPARISON,
    MATCHED_ACCESS,
    LOCAL_ACCESS,
    ACCESS_BY_DEFINITION,
    group="access",
)
def match_rates(
    file_applications: Stored,
    hmda_units: Stored,
    cleaned_loans: Stored,
    imputations: Stored,
    file_crosswalks: Stored,
    file_delineations: Stored,
    metro_codes: Stored,
    lcp_tables: Stored,
    lcp_demand: Stored,
    quarters: Quarters,
    access: AccessSettings,
    imputation: ImputationSettings,
    weights: WeightSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """The probabilistic match of HMDA's originations to the loaded loans."""
    files_by_year = file_applications.keys_by_year()
    for year in hmda_units.only(map(year_of, quarters)).keys:
        yield Piece(
            year,
            match_year,
            year=int(year),
            files=file_applications.only(files_by_year.get(year, [])),
            units=hmda_units.only([year]),
            cleaned_loans=cleaned_loans.only(quarters_of(int(year))),
            imputations=imputations.only(quarters_of(int(year))),
            crosswalks=file_crosswalks,
            counties=file_delineations,
            metro_codes=metro_codes,
            lcp_tables=lcp_tables,
            lcp_demand=lcp_demand,
            copies=imputation.imputations,
            settings=access,
            weights=weights,
            evidence=evidence,
        )


def _broken_claims(tables: Tables, settings: Settings) -> list[str]:
    findings = broken_access_claims(tables[ACCESS].read(), settings.evidence)
    return [f"{ACCESS.name}: {finding}" for finding in findings]


@table_assets(
    ACCESS,
    ACCESS_RATIOS,
    group="access",
    audits=[AssetCheck("claims_supported", CLAIMS_DESCRIPTION, _broken_claims)],
)
def access(
    matched_access: Stored,
    nsmo_loans: Stored,
    nsmo_scopes: Stored,
    denials: Stored,
    lcp_demand: Stored,
    settings: AccessSettings,
    evidence: EvidenceSettings,
) -> Iterator[Piece]:
    """Real denial rate, deter rate, DAPR, AOPR and DOPR, by year and race."""
    yield Piece(
        "rates",
        access_rates,
        matched=matched_access,
        nsmo_loans=nsmo_loans,
        nsmo_scopes=nsmo_scopes,
        denials=denials,
        lcp_demand=lcp_demand,
        settings=settings,
        evidence=evidence,
    )
