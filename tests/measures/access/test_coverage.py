"""The notices of matched access, from a few rows of its tables."""

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.measures.access.coverage import access_matched
from mortgage_risk.measures.access.tables import ACCESS, MATCH_RATES


def test_the_scopes_of_matched_years_come_in_order_of_year():
    years = range(2004, 2018)
    shown = {"basis": "matched", "real_denial_rate": 0.3}
    rows = [shown | {"year": year, "scope": f"Lenders of {year}"} for year in reversed(years)]
    tables = {table.name: table.empty() for table in (MATCH_RATES, COHORTS)}
    tables[ACCESS.name] = pl.DataFrame(rows, ACCESS.schema)
    data = LoadedData(lambda table: tables[table.name], [], pl.DataFrame(), pl.DataFrame())
    scopes = [
        dict(one.values)["scope"] for one in access_matched(data) if one.code == "access_scope"
    ]
    assert scopes == [f"Lenders of {year}" for year in years]
