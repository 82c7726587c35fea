"""One loan's HCAI, in Polars and in SQL, against the labels of the paper's table."""

import duckdb
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.measures.hcai import published
from mortgage_risk.measures.hcai.lookup_cells import CELLS
from mortgage_risk.measures.hcai.per_loan import loan_risks, sql_macro
from mortgage_risk.measures.hcai.settings import HcaiSettings

LOOKUP = published.hcai_lookup()
LEVELS = {
    "dti": {29.9: "(0,30)", 30: "[30,40)", 39.9: "[30,40)", 40: "[40,50)", 49.9: "[40,50)"}
    | {50: ">=50", None: "average"},
    "cltv": {68: "(0,68]", 68.1: "(68,78]", 78: "(68,78]", 78.1: "(78,82]", 82: "(78,82]"}
    | {82.1: "(82,90]", 90: "(82,90]", 90.1: "(90,95]", 95: "(90,95]", 95.1: ">95"}
    | {None: "average"},
    "credit_score": {580: "<=580", 581: "(580,620]", 620: "(580,620]", 621: "(620,660]"}
    | {660: "(620,660]", 661: "(660,700]", 700: "(660,700]", 701: "(700,740]", 740: "(700,740]"}
    | {741: ">740", None: "average"},
}


def printed(product="non_risky", **levels):
    cell = {"dti": "[30,40)", "cltv": "(78,82]", "credit_score": "(660,700]"} | levels
    rates = dict(LOOKUP.filter(product=product, **cell).select("scenario", "default_rate").rows())
    return 0.9 * rates["normal"] + 0.1 * rates["stressed"]


@pytest.fixture(scope="module")
def sql():
    with duckdb.connect() as connection:
        connection.execute(sql_macro(LOOKUP, HcaiSettings()))
        yield lambda call, *values: connection.execute(f"SELECT {call}", values).fetchone()[0]


@pytest.mark.parametrize("name", LEVELS)
def test_each_edge_falls_where_the_papers_labels_say(sql, name):
    book = loans(**{name: list(LEVELS[name])})
    expected = [printed(**{name: level}) for level in LEVELS[name].values()]
    found = loan_risks(book, HcaiSettings())
    assert CELLS[found["hcai_cell"]][name].to_list() == list(LEVELS[name].values())
    assert found["hcai"].to_list() == pytest.approx(expected)
    rows = book.select("credit_score", "cltv", "dti").rows()
    assert [sql("hcai(?, ?, ?, NULL)", *row) for row in rows] == pytest.approx(expected)


def test_a_risky_loan_with_low_documentation(sql):
    total, borrower = (printed(product, dti="low_or_no_doc") for product in ("risky", "non_risky"))
    found = loan_risks(loans(balloon=True, documentation="low"), HcaiSettings())
    assert found.select("hcai", "hcai_borrower_risk").row(0) == pytest.approx((total, borrower))
    assert sql("hcai(700, 80, 36, true, low_documentation := true)") == pytest.approx(total)


def test_a_loan_is_outside_the_index_only_if_it_is_known_to_be():
    book = loans(occupancy=["investor", None, "owner"], property_type=["pud", "pud", "coop"])
    found = loan_risks(book, HcaiSettings()).select("hcai", "hcai_borrower_risk")
    assert found.select(pl.all().is_null()).rows() == [(True, True), (False, False), (True, True)]


def test_a_loan_with_blank_features_is_not_risky():
    blank = loans(rate_type=None, balloon=None, interest_only=None)
    assert CELLS[loan_risks(blank, HcaiSettings())["hcai_cell"]]["product"].item() == "non_risky"
