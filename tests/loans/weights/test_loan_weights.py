"""From the weights of groups to those of loans: samples, metro areas and HMDA's counts."""

from itertools import product

import polars as pl
import pytest
from judged import keyed, rows_like

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights import weight_choice
from mortgage_risk.loans.weights.freddie_mac_samples import (
    count_samples,
    sample_weight,
    sample_weights,
    weights_by_origination,
)
from mortgage_risk.vocabulary.codes import PURPOSES
from mortgage_risk.vocabulary.geography import POPULATION

GROUP = {"quarter": "2007Q1", "segment": "enterprise", "purpose": "cash_out", "state": "OH"}
GROUP |= {"amount_bucket": "any", "source": "freddie_mac", "source_kind": "sample"}


def counted(loans):
    return count_samples(loans.with_columns(origination_quarter=pl.lit("2007Q1")))


def test_a_sample_is_scaled_by_the_quarter_in_its_ids():
    ids = ["F99Q10000001", "F99Q10000002", "F90Q10000001", "F07Q40000001", "F23Q10000001"]
    loans = pl.DataFrame(
        {"loan_id": ids + ids[:2], "source_kind": ["sample"] * 5 + ["publisher", "tape"]}
    ).with_columns(state=pl.lit(None, pl.String))
    each_purpose = loans.join(pl.DataFrame({"purpose": PURPOSES}), how="cross")
    full = pl.DataFrame({"quarter": ["1999Q1", "1990Q1", "2007Q4"], "loans": [150, 21, 0]})
    counts = counted(each_purpose)
    weights = weights_by_origination(counts, sample_weights(counts, full))["2007Q1"]
    found = loans.select(sample_weight(weights)).to_series()
    assert found.to_list() == [25, 25, 7, 1, None, 1, None]


@pytest.mark.parametrize(
    ("kept", "weight"),
    [
        (pl.col("copy") == 0, 250_000 / (51 * 3)),
        (pl.col("purpose") == "purchase", 20),
        (pl.col("state").is_in(["CA", "FL"]), 20),
    ],
    ids=["thinned", "purchases", "two states"],
)
def test_a_sample_does_not_stand_for_the_states_or_purposes_dropped_from_it(kept, weight):
    loans = pl.DataFrame(
        list(product(POPULATION, PURPOSES, range(80))), ["state", "purpose", "copy"], orient="row"
    ).with_columns(loan_id=pl.lit("F07Q10000001"), source_kind=pl.lit("sample"))
    full = pl.DataFrame({"quarter": ["2007Q1"], "loans": [250_000]})
    counts = counted(loans.filter(kept))
    assert sample_weights(counts, full)["weight"].item() == pytest.approx(weight)


def test_a_groups_sample_weight_is_the_mean_over_its_loans_that_have_one():
    counts = rows_like(
        GROUP | {"in_volumes": 1},
        {"loans": 1, "sample_weight": 10.0},
        {"loans": 3, "sample_weight": 30.0},
        {"loans": 6, "sample_weight": None},
        {"loans": 7, "sample_weight": None, "purpose": "purchase"},
    )
    cohort = GROUP | {"stands_for": "publisher", "survivors": False}
    found = weight_choice.with_standing(counts, rows_like(cohort, {"year": 2007}, year=pl.Int32))
    assert found.select("loans", "in_volumes", "sample_weight").rows() == [
        (10, 3, 25),
        (7, 1, None),
    ]


def test_hmdas_cells_count_the_loans_that_stand_scaled_up_and_add_back_those_dropped():
    book = {"source": "book", "source_kind": "book"}
    groups = rows_like(
        GROUP | {"year": 2007, "stands": True},
        {"sample_weight": 10.0},
        {"sample_weight": 30.0, "state": None},
        book | {"sample_weight": None, "stands": False},
        year=pl.Int32,
    )
    kept = rows_like(GROUP | {"sample_weight": 99.0, "loans": 2}, {}, {"state": None}, book)
    dropped = rows_like(GROUP | {"loans": 5, "state": "TX"}, {}, book)
    found = weight_choice.standing_loans(kept, dropped, groups)
    assert keyed(found, "state", "loans", "reported", "lending") == {
        "OH": (20, 20, "refinance"),
        None: (60, 60, "refinance"),
        "TX": (0, 100, "refinance"),
    }


@pytest.mark.parametrize(("in_ohio", "areas"), [(90, ["17140"]), (89, [])])
def test_a_metro_has_cells_only_if_nine_loans_in_ten_are_in_states_with_registers(in_ohio, areas):
    standing = rows_like(
        {"year": 2007, "cbsa": "17140"},
        {"state": "OH", "loans": in_ohio},
        {"state": "KY", "loans": 100 - in_ohio},
        {"state": "KY", "loans": 500, "cbsa": "31140"},
    )
    cells = pl.DataFrame({"year": 2007, "area": ["17140", "31140"]})
    registers = pl.DataFrame({"year": [2007, 2007, 2008], "state": ["OH", "OH", "KY"]})
    found = weight_choice.whole_metros(cells, standing, registers, EvidenceSettings())
    assert found["area"].to_list() == areas


def test_a_loan_takes_its_metros_weight_only_where_a_register_weights_its_state():
    weights = rows_like(
        GROUP | {"in_market": True, "sample_weight": 2.0, "registered": True},
        {"weight": 5.0, "state_weight": 6.0},
        {"weight": 7.0, "state_weight": 8.0, "state": None, "registered": False},
    )
    loan = GROUP | {"origination_quarter": "2007Q1", "year": 2007, "sample_weight": 99.0}
    loans = rows_like(loan | {"cbsa": "17140"}, {}, {"cbsa": "18140"}, {"state": None})
    cell = GROUP | {"year": 2007, "lending": "refinance", "area": "17140", "weight": 10.0}
    found = weight_choice.with_local_weights(loans, weights, pl.DataFrame([cell]))
    assert found.select("market_weight", "state_weight", "metro_weight").rows() == [
        (5, 6, 20),
        (5, 6, 5),
        (7, 8, 7),
    ]
