"""The weights, names and standing of the loans outstanding."""

import polars as pl
import pytest
from judged import keyed, rows_like

from mortgage_risk.evidence.outstanding_loans import (
    followed_to_the_end,
    stands_for_debt,
    stock_scale,
    stock_sources,
    stock_weight,
)
from mortgage_risk.evidence.settings import EvidenceSettings

COHORT = {"year": 2005, "source": "freddie_mac", "segment": "enterprise", "loans": 100}
COHORT |= {"histories": 100, "states": 40, "stands_for": "publisher", "survivors": False}
BY_VINTAGE, BY_SAMPLE, ONCE = [50, 0], [20, 1], [1, 1]


@pytest.mark.parametrize(
    ("cohort", "weights", "expected"),
    [
        ({}, {}, BY_VINTAGE),
        ({"histories": 0}, {"scale": "loaded"}, BY_VINTAGE),
        ({"histories": 1}, {"scale": "publisher"}, BY_SAMPLE),
        ({"survivors": True}, {"sample_weight": None}, BY_SAMPLE),
        ({}, {"scale": "loaded", "sample_weight": None}, ONCE),
        ({"stands_for": "segment"}, {"scale": "loaded"}, ONCE),
        ({"stands_for": "book", "survivors": True}, {}, ONCE),
    ],
)
def test_the_stock_is_on_the_widest_scale_that_its_vintages_share(cohort, weights, expected):
    plain = {"quarter": "2005Q1", "source": "freddie_mac", "segment": "enterprise"}
    plain |= {"scale": "nation", "sample_weight": 20.0}
    scale = stock_scale(
        rows_like(COHORT, {}, {"year": 2006} | cohort, year=pl.Int32),
        rows_like(plain, {}, {"quarter": "2006Q3"} | weights).lazy(),
    )
    loans = pl.DataFrame({"weight": [50.0, 0.0], "sample_weight": [20.0, None]})
    assert loans.with_columns(stock_weight(scale))["weight"].to_list() == expected


def sources(*cohorts, state=None):
    rows = rows_like(COHORT, *cohorts)
    return stock_sources(rows, rows.with_columns(state=pl.lit(state, str)), EvidenceSettings())


def test_a_source_is_named_for_each_investor_with_the_vintages_that_have_histories():
    tape = {"source": "tape", "stands_for": "segment"}
    found = sources(
        {},
        {"year": 2006, "histories": 90},
        {"year": 2007, "histories": 0},
        tape | {"segment": "va"},
        tape | {"segment": "fha"},
        tape | {"segment": "fha", "year": 2008},
        tape | {"segment": "pls", "histories": 94},
        tape | {"segment": "pls", "year": 2006, "loans": 1, "histories": 1},
    )
    assert keyed(found, "investor", "label") == {
        "gse": "Freddie Mac's public loans of 2005-2006",
        "ginnie": "FHA loans and VA loans of 2005, 2008",
        "private": "private-label loans of 2005-2006 that have monthly payment histories",
    }
    assert sources({}, state="OH")["label"].item() == "Freddie Mac's public loans of 2005 in OH"


@pytest.mark.parametrize("local", [{"states": 39}, {"stands_for": "book"}])
@pytest.mark.parametrize(("histories", "stands"), [(20, True), (21, False)])
def test_a_source_stands_if_nine_histories_in_ten_are_national(local, histories, stands):
    national = ({"year": year, "histories": 90} for year in (2005, 2006))
    found = sources(*national, local | {"year": 2007, "histories": histories})
    assert found["stands"].item() is stands


def stands(ages, quarter="2012Q1", national=True, min_loans=5):
    loans = pl.DataFrame({"age": ages, "quarter": quarter, "stands": national})
    return loans.select(stands_for_debt(min_loans, EvidenceSettings())).item()


@pytest.mark.parametrize(
    ("quarter", "ages", "expected"),
    [
        ("2012Q1", [1, 13, 25, 37, 49], True),  # the Decembers of 2007 to 2011
        ("2012Q1", [12, 24, 36, 48, 60], True),  # the Januaries
        ("2012Q4", [10, 22, 34, 46, 58], True),
        ("2012Q4", [21, 33, 45, 57, 69], True),
        ("2012Q1", [0, 1, 13, 25, 37, 49, 61], True),
        ("2012Q1", [0, 13, 25, 37, 49], False),  # none of 2011
        ("2012Q4", [9, 22, 34, 46, 58], False),
        ("2012Q1", [1, 13, 25, 37, 61], False),  # none of 2007
    ],
)
def test_loans_stand_for_the_debt_only_with_each_of_the_last_five_vintages(quarter, ages, expected):
    assert stands(ages, quarter) is expected


def test_loans_stand_for_the_debt_only_if_many_and_95_percent_national():
    ages = [1, 13, 25, 37, 49] * 4
    assert stands(ages, national=[True] * 19 + [False], min_loans=20)
    assert not stands(ages, national=[True] * 18 + [None, None])
    assert not stands(ages, min_loans=21)


@pytest.mark.parametrize(("paying", "kept"), [(10, 1000), (11, 500)])
def test_short_histories_tell_of_later_default_only_once_99_in_100_have_ended(paying, kept):
    plain = {"source": "a", "quarter": "2006Q1", "months_followed": 83, "still_open": True}
    long = [{"months_followed": 84}, {"months_followed": None}] * 250
    short = [{}] * paying + [{"still_open": False}] * (500 - paying)
    others = [{"source": "b"}, {"quarter": "2000Q1"}]
    found = followed_to_the_end(rows_like(plain, *long, *short, *others), EvidenceSettings())
    assert found.group_by("source", "quarter").len().rows() == [("a", "2006Q1", kept)]
