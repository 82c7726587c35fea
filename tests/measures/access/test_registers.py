"""A year of HMDA matched to the loaded loans, on a few records."""

import polars as pl
from made_up import loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.tables import IMPUTATIONS
from mortgage_risk.measures.access import published
from mortgage_risk.measures.access.credit_profiles import lcp_tables
from mortgage_risk.measures.access.registers import match_year
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import LCP_DEMAND, MATCH_RATES
from mortgage_risk.measures.stressed_default.tables import METRO_CODES
from mortgage_risk.sources.tables import FILE_APPLICATIONS

RECORD = {"year": 2007, "lender": "A", "state": "OH", "county": "049", "tract": 100, "action": 1}
RECORD |= {"loan_type": "conventional", "purpose": "purchase", "purchaser": "enterprise"}
RECORD |= {"loan_amount": 200_000, "owner_occupied": True, "junior_lien": False, "race": "white"}
RECORD |= {"home_loan": True, "lacks": ""}


def test_only_originations_are_matched():
    # Two were originated, of which one is the loan. The rest were denied, withdrawn or bought.
    changes = [{}, {"loan_amount": 90_000}, {"action": 3}, {"action": 4}, {"action": 6}]
    records = pl.LazyFrame([RECORD | change for change in changes], FILE_APPLICATIONS.schema)
    settings = AccessSettings()
    results = match_year(
        2007,
        files={"2007 lar.csv": records},
        units=pl.DataFrame({"path": ["lar.csv"]}),
        cleaned_loans=loans().lazy(),
        imputations=IMPUTATIONS.empty().lazy(),
        crosswalks={},
        counties=pl.DataFrame({"county": ["39049"], "cbsa": ["18140"]}),
        metro_codes=METRO_CODES.empty(),
        lcp_tables=lcp_tables(loans().clear().lazy(), published.lcp_borrowers(), settings),
        lcp_demand=LCP_DEMAND.empty(),
        copies=1,
        settings=settings,
        weights=WeightSettings(),
        evidence=EvidenceSettings(),
    )
    rates = next(rows.frame for rows in results if rows.table is MATCH_RATES).filter(channel="all")
    assert rates.select("originations", "hmda_match_rate", "loan_match_rate").row(0) == (2, 0.5, 1)
