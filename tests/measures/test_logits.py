import math

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from by_hand import logistic, ridge_logit

from mortgage_risk.errors import ConvergenceError
from mortgage_risk.measures.logit import additive_rates, fit_logit
from mortgage_risk.measures.unpenalized_logit import estimable, fit_terms


def test_an_intercept_alone_adds_half_a_loan_to_each_outcome():
    logit = fit_logit(np.ones((2, 1)), np.array([4.0, 5.0]), np.array([0.0, 2.0]))
    assert logit.coefficients == pytest.approx([math.log(2.5 / 7.5)])
    assert logit.covariance.item() == pytest.approx(1 / (9 * 0.25 * 0.75))


def test_the_ridge_keeps_a_feature_with_no_default_finite():
    design = np.array([[1.0, 0], [1, 1]])
    logit = fit_logit(design, np.array([10.0, 6]), np.array([1.0, 0]))
    coefficients, covariance = ridge_logit(design.repeat([10, 6], axis=0), np.arange(16) == 0)
    assert logit.coefficients == pytest.approx(coefficients)
    assert logit.covariance == pytest.approx(covariance)


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_fit_without_a_ridge_is_that_of_statsmodels(scale):
    random = np.random.default_rng(0)
    terms = random.normal(size=(5000, 4)) * [1, scale, 3, 1] + [0, scale, 0, 5]
    defaults = 1.0 * (random.random(5000) < logistic(terms @ [1, 1 / scale, -1, 0] - 6))
    design = np.column_stack([np.ones(5000), terms])
    peer = sm.Logit(defaults, design).fit(disp=False, tol=1e-12)
    logit = fit_logit(design, np.ones(5000), defaults, prior=np.inf)
    assert logit.coefficients == pytest.approx(peer.params, rel=1e-9)
    assert logit.covariance == pytest.approx(peer.cov_params())


@pytest.mark.parametrize(
    ("last_term", "defaults"), [([0, 1, 2], [1, 2, 3]), ([0, 0, 1], [0, 0, 0])]
)
def test_a_fit_with_no_one_maximum_is_refused(last_term, defaults):
    design = np.column_stack([np.ones(3), [0, 1, 2], last_term])
    with pytest.raises(ConvergenceError, match="did not converge"):
        fit_logit(design, np.full(3, 9.0), np.array(defaults, float), prior=np.inf)


def test_additive_rates_fill_a_cell_from_its_row_and_its_column():
    levels = pl.DataFrame({"row": [*"aabb"], "column": [*"xyxy"]})
    counts, defaults = np.array([10.0, 20, 10, 0]), np.array([1.0, 5, 4, 0])
    design = np.array([[1.0, 0, 0], [1, 0, 1], [1, 1, 0], [1, 1, 1]])
    coefficients, _ = ridge_logit(design, np.array([0.1, 0.25, 0.4, 0]), counts)
    assert additive_rates(levels, counts, defaults) == pytest.approx(
        logistic(design @ coefficients)
    )


def two_groups(without, with_it):
    """Each is a number of defaults and a number of other loans."""
    sizes = [*without, *with_it]
    design = pl.DataFrame({"intercept": 1.0, "x": np.repeat([0.0, 0, 1, 1], sizes)})
    return design, pl.Series(np.repeat([True, False] * 2, sizes))


def test_a_two_by_two_table_gives_its_odds_ratio_and_woolfs_error():
    fit = fit_terms(*two_groups((10, 40), (20, 30)), 30)
    assert fit.report == {"status": "fitted", "loans": 100, "defaults": 30}
    assert fit.coefficients.row(1) == pytest.approx(
        ("x", math.log(20 / 30 / (10 / 40)), (1 / 10 + 1 / 40 + 1 / 20 + 1 / 30) ** 0.5)
    )


@pytest.mark.parametrize("groups", [((10, 40), (20, 30)), ((40, 10), (30, 20))])
def test_a_fit_needs_enough_loans_of_both_outcomes(groups):
    assert fit_terms(*two_groups(*groups), 31).report["status"] == "skipped"


@pytest.mark.parametrize(("far", "status"), [(-21, "fitted"), (-22, "skipped")])
def test_log_odds_beyond_30_are_taken_for_separation(far, status):
    # The slope is ln 4, so one loan that hardly moves the fit has log odds of -29.1 or -30.5.
    design, outcomes = two_groups((20, 20), (40, 10))
    design = pl.concat([design, pl.DataFrame({"intercept": 1.0, "x": float(far)})])
    assert fit_terms(design, outcomes.append(pl.Series([False])), 1).report["status"] == status


@pytest.mark.parametrize(
    ("without", "with_it", "kept"),
    [
        ((5, 5), (5, 5), True),
        ((9, 9), (4, 9), False),
        ((9, 9), (9, 4), False),
        ((4, 9), (9, 9), False),
    ],
)
def test_a_dummy_needs_five_of_each_outcome_on_each_side(without, with_it, kept):
    assert ("x" in estimable(*two_groups(without, with_it)).columns) is kept


def test_a_term_that_earlier_ones_explain_is_left_out():
    design, outcomes = two_groups((10, 10), (10, 10))
    design = design.with_columns(
        opposite=1 - pl.col("x"), large=1e6 * pl.col("x"), amount=pl.int_range(40) / 1e4 + 1
    )
    assert estimable(design, outcomes).columns == ["intercept", "x", "amount"]
