"""Appendix A of Davis et al., on markets small enough to weight by hand."""

import polars as pl
import pytest

from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights import hmda

SETTINGS = WeightSettings()
PLACE = {"year": 2012, "lending": "purchase", "state": "OH", "cbsa": "1", "amount_bucket": "small"}


def market(place=None, **kinds):
    return [PLACE | (place or {}) | {"kind": kind, "loans": n} for kind, n in kinds.items()]


def loaded(place=None, **segments):
    """Each segment has its loans before and after cleaning."""
    return [
        PLACE | (place or {}) | {"segment": segment, "reported": reported, "loans": kept}
        for segment, (reported, kept) in segments.items()
    ]


def cells(records, files, area="state", by=("segment",), value="target"):
    found = hmda.weight_cells(pl.DataFrame(records), pl.DataFrame(files), area, SETTINGS)
    return {" ".join(map(str, row[:-1])): row[-1] for row in found.select(*by, value).rows()}


@pytest.mark.parametrize(
    ("year", "coverage"),
    [(1992, 0.93), (1996, 0.93), (1998, 0.94), (2003, 0.965), (2010, 1), (2018, 1)],
)
def test_hmda_covers_93_percent_of_government_loans_in_1996_and_all_from_2010(year, coverage):
    records = market({"year": year}, fha=930, va=186, rural=93, conventional=50)
    weights = cells(records, loaded({"year": year}, fha=(12, 10), va=(2, 2)))
    expected = {"fha": 930 / coverage, "va": 186 / coverage, "rural": 93 / coverage}
    assert weights == pytest.approx(expected | {"portfolio": 50})


def test_portfolio_loans_are_the_grossed_up_conventional_ones_less_enterprise_and_pls():
    large, later = {"amount_bucket": "large"}, {"year": 2013}
    records = market(conventional=1000, enterprise=360, pls=50)
    records += market(large, conventional=500, enterprise=90, pls=10)
    records += market(later, conventional=5000, enterprise=900, pls=700)
    files = loaded(enterprise=(425, 400), pls=(100, 80), portfolio=(30, 29))
    files += loaded(large, enterprise=(200, 200)) + loaded({"state": "TX"}, enterprise=(99, 99))
    files += loaded(later, enterprise=(10, 10), pls=(7, 7))
    # In 2012 HMDA shows 450 sales, or 500 with the late ones, of the files' 625: it has 80%.
    assert cells(records, files, by=("year", "amount_bucket", "segment")) == pytest.approx(
        {
            "2012 small enterprise": 425,
            "2012 small pls": 100,
            "2012 small portfolio": 1250 - 425 - 100,
            "2012 large enterprise": 200,
            "2012 large portfolio": 625 - 200,
            # The files of 2013 are a sample, so HMDA's own counts stand.
            "2013 small enterprise": 1000,
            "2013 small pls": 700,
            "2013 small portfolio": 3300,
        }
    )


def test_files_as_large_as_hmda_are_the_universe():
    large = {"amount_bucket": "large"}
    records = market(pls=6) + market(large, pls=4)
    assert cells(records, loaded(pls=(10, 10)), by=("amount_bucket",)) == {"small": 10}


def test_a_cells_weight_is_never_under_one():
    records = market(fha=30, va=4, rural=5, conventional=3, pls=8)
    files = loaded(fha=(1, 1), va=(8, 8), pls=(8, 8), portfolio=(1, 1))
    assert cells(records, files)["portfolio"] == 0
    weights = cells(records, files, value="weight")
    assert weights == {"fha": 30, "va": 1, "rural": None, "pls": 1, "portfolio": 1}
    assert cells(records, files, value="status") == {
        **{"fha": "weighted", "pls": "weighted", "rural": "empty"},
        **{"va": "held_at_one", "portfolio": "held_at_one"},
    }


def test_a_state_adds_up_its_metros_and_a_metro_stands_alone():
    records = market(fha=30, va=1) + market({"cbsa": "2"}, fha=12) + market({"cbsa": None}, fha=18)
    files = loaded(fha=(3, 3)) + loaded({"cbsa": "2"}, fha=(2, 2))
    files += loaded({"cbsa": None}, fha=(1, 1)) + loaded({"cbsa": "3"}, fha=(4, 4))
    by = ("area", "segment")
    assert cells(records, files, "state", by, "weight") == {"OH fha": 6, "OH va": None}
    assert cells(records, files, "cbsa", by, "weight") == {"1 fha": 10, "2 fha": 6, "1 va": None}
    assert cells(records, files, "state", by, "loans") == {"OH fha": 10, "OH va": 0}


def test_enterprise_and_pls_files_add_up_over_a_states_metros():
    records = market(conventional=100, enterprise=9) + market({"cbsa": "2"}, enterprise=9)
    files = loaded(enterprise=(15, 15), pls=(1, 1))
    files += loaded({"cbsa": "2"}, enterprise=(25, 25), pls=(2, 2))
    assert cells(records, files) == pytest.approx({"enterprise": 40, "pls": 3, "portfolio": 157})


@pytest.mark.parametrize(
    ("sold", "files", "share"), [(90, 125, 0.8), (90, 60, 1), (0, 60, 1), (0.45, 1, 0.5)]
)
def test_figure_a1(sold, files, share):
    records = market(enterprise=sold, conventional=500) + market({"year": 2013}, enterprise=9)
    own = loaded(enterprise=(files, 1), pls=(1000, 1000))
    found = hmda.undercount(pl.DataFrame(records), pl.DataFrame(own), SETTINGS).sort("year")
    assert found["reported_share"].to_list() == pytest.approx([share, 1])
    assert found["loaded_loans"].to_list() == [files, 0]


def test_a_bucket_of_amounts_includes_its_upper_end():
    amounts = pl.DataFrame({"loan_amount": [1, 100, 101, 200, 300, 301, None]})
    buckets = amounts.select(hmda.amount_bucket([100, 200, 300])).to_series().to_list()
    assert buckets == ["0-100", "0-100", "100-200", "100-200", "200-300", ">300", None]


@pytest.mark.parametrize(
    ("changes", "counted"),
    [
        ({}, {("purchase", "conventional"), ("purchase", "enterprise")}),
        ({"purpose": "cash_out"}, {("refinance", "conventional"), ("refinance", "enterprise")}),
        ({"purchaser": None}, {("purchase", "conventional")}),
        ({"loan_type": "fha"}, {("purchase", "fha")}),
        ({"action": 6}, {("purchase", "enterprise")}),  # footnote 53
        *(({"action": action}, set()) for action in (2, 3, 7)),
        ({"junior_lien": True}, set()),
        ({"home_loan": False}, set()),
        ({"purpose": "improvement"}, set()),
        ({"loan_amount": None}, set()),
    ],
)
def test_the_records_that_count(changes, counted):
    record = PLACE | {"home_loan": True, "junior_lien": False, "purpose": "purchase", "action": 1}
    record |= {"loan_amount": 5e4, "loan_type": "conventional", "purchaser": "enterprise"}
    records = pl.LazyFrame([record | changes] * 3, schema=pl.DataFrame([record]).schema)
    found = hmda.count_market(records, SETTINGS).select("lending", "kind", "loans")
    assert set(found.rows()) == {(*kind, 3) for kind in counted}


@pytest.mark.parametrize("elsewhere", [None, "2"])
def test_files_outside_hmdas_metros_still_count_towards_the_universe(elsewhere):
    records = market(pls=9) + market({"cbsa": None}, pls=1)
    files = loaded(pls=(6, 6)) + loaded({"cbsa": elsewhere}, pls=(4, 4))
    assert cells(records, files, "cbsa") == {"pls": 6}
