import polars as pl
import pytest

from mortgage_risk.loans.metro_areas import with_cbsa
from mortgage_risk.measures.stressed_default.price_shocks import metro_codes
from mortgage_risk.sources.tables import FILE_DELINEATIONS


def delineations(**counties):
    rows = [(county, cbsa, None) for cbsa, members in counties.items() for county in members]
    return pl.DataFrame(rows, FILE_DELINEATIONS.empty().drop("name").schema, orient="row")


@pytest.mark.parametrize(
    ("counties", "successor"),
    [
        ({"old": "abc", "new": "ab"}, "new"),
        ({"old": "abcd", "new": "abx"}, None),
        ({"old": "abcc", "new": "ab", "other": "vwxyz"}, "new"),  # listed in two files
        ({"old": "abc", "new": "abc", "next": "ab"}, "new"),
        ({"old": "abc", "other": "abc"}, None),
    ],
)
def test_a_former_metro_becomes_the_priced_one_with_most_of_its_counties(counties, successor):
    codes = dict(metro_codes(delineations(**counties), {"new", "next"}).rows())
    assert codes.get("old") == successor


def test_a_code_with_its_own_prices_is_left_as_it_is():
    codes = dict(
        metro_codes(delineations(old="a", new="a"), {"old", "new", "17460", "31084"}).rows()
    )
    assert not {"old", "new", "17460", "31084", None} & set(codes)
    assert codes["19380"] == "19430"  # Dayton


def test_a_record_is_placed_by_its_metro_code_and_else_by_its_county():
    counties = delineations(**{"17460": ["39035"], "17410": ["39035"], "31080": ["06037"]})
    codes = pl.DataFrame({"msa": ["17460", "31084"], "cbsa": ["17410", "31080"]})
    places = [("CA", "037", None), ("OH", "035", None), ("OH", "035", "18140")]
    places += [("CA", None, "31084"), ("OH", "001", None), ("PR", "035", None)]
    records = pl.LazyFrame(places, ["state", "county", "msa"], orient="row").with_row_index()
    found = with_cbsa(records, codes, counties).sort("index").collect()
    assert found["cbsa"].to_list() == ["31080", "17410", "18140", "31080", None, None]
