"""A lookup like Li and Goodman's, estimated on a few counts."""

import numpy as np
import polars as pl
import pytest
from by_hand import logistic, ridge_logit

from mortgage_risk.measures.hcai.estimated_lookup import estimate_lookup
from mortgage_risk.measures.hcai.settings import HcaiSettings

CELL = {"product": "non_risky", "dti": "[30,40)", "cltv": "(78,82]", "credit_score": ">740"}
MARGIN = {"dti": "average", "cltv": "average", "credit_score": "average"}


def group(count, defaults, weight=1.0, quarter="2002Q4", **cell):
    return [
        CELL
        | cell
        | {"quarter": quarter, "defaulted_90": outcome, "scale": "nation"}
        | {"loans": loans, "weighted_loans": loans * weight}
        for outcome, loans in ((True, defaults), (False, count - defaults))
        if loans
    ]


def normal_lookup(*groups):
    rows = [row for rows in (group(1000, 200, quarter="2005Q1"), *groups) for row in rows]
    lookup = estimate_lookup(pl.DataFrame(rows), HcaiSettings())
    return lookup if lookup.is_empty() else lookup.filter(scenario="normal")


@pytest.mark.parametrize(
    ("count", "defaults", "enough"),
    [(1000, 20, True), (1000, 980, True), (999, 50, False), (1000, 19, False), (1000, 981, False)],
)
def test_a_scenario_needs_1000_loans_and_20_of_each_outcome(count, defaults, enough):
    others = group(50, 25, quarter="2003Q1"), group(50, 25, weight=0.0)
    assert normal_lookup(group(count, defaults), *others).is_empty() is not enough


def test_rates_are_weighted_and_a_loan_counts_in_each_margin_that_it_reports():
    lookup = normal_lookup(
        group(600, 30), group(400, 40, weight=0.5), group(100, 50, weight=2.0, dti="average")
    )
    assert lookup.height == 8
    reported = pl.col("dti") != "average"
    assert list(lookup.filter(reported)["default_rate"]) == pytest.approx([50 / 800] * 4)
    assert list(lookup.filter(~reported)["default_rate"]) == pytest.approx([150 / 1000] * 4)
    assert lookup.filter(**MARGIN)["loans"].item() == 1100


@pytest.mark.parametrize(
    ("count", "methods"), [(100, ["observed"]), (99, ["logit"]), (20, ["logit"]), (19, [])]
)
def test_a_cell_needs_100_loans_for_its_own_rate_and_a_level_20_for_any(count, methods):
    lookup = normal_lookup(group(1000, 50), group(count, 5, product="risky"))
    assert lookup.filter(product="risky", **MARGIN)["method"].to_list() == methods


def test_a_margin_whose_loans_have_one_outcome_is_left_out():
    lookup = normal_lookup(group(1000, 50, dti="average"), group(200, 0))
    assert set(lookup["dti"]) == {"average"}


def test_thin_and_empty_cells_take_a_logit_fitted_as_on_the_real_number_of_loans():
    lookup = normal_lookup(
        group(1000, 50, weight=10.0),
        group(30, 6, weight=40.0, product="risky"),
        group(70, 7, weight=20.0, cltv=">95"),
    )
    design = np.array([[1.0, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]])
    weights = np.array([10_000, 1400, 1200, 0]) * 1100 / 12_600
    coefficients, _ = ridge_logit(design, np.array([0.05, 0.1, 0.2, 0]), weights)
    cells = lookup.filter(pl.col("cltv") != "average", dti="[30,40)", credit_score=">740")
    assert cells.sort("product", "cltv")["default_rate"].to_list() == pytest.approx(
        [0.05, *logistic(design @ coefficients)[1:]]
    )
