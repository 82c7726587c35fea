"""The estimator's intervals, against sums worked by hand and textbook examples."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

from mortgage_risk.arrays.groups import Groups
from mortgage_risk.measures import rubin
from mortgage_risk.measures.estimates import Means, MeansBothWays, Ratios, Shares, TableErrors

Z = 1.959964
FIRST, SECOND, THIRD = np.array([0]), np.array([1]), np.array([2])
# Two observed cells, whose errors are a tenth and a fifth of their rates.
ERRORS = TableErrors.of(
    pl.DataFrame(
        {"estimate": [5, 9], "logit": 0, "own_error": [0.1, 0.2]}
        | {"loadings": [[0.0]] * 2, "shifts": [[0.0]] * 2}
    )
)


def means(group, value, errors=None, **columns):
    loans = pl.DataFrame({"group": group, "value": value, "weight": 1.0, "factors": None} | columns)
    terms = loans.with_columns(pl.col("factors").cast(pl.Int32), **rubin.terms(pl.col("value")))
    return Means.of(terms, Groups.by_value(loans.select("group")), errors)


def error(interval):
    return ((interval.high - interval.value) / Z).item()


def test_the_error_of_a_cell_that_two_groups_share_drops_out_of_their_difference():
    found = means([0, 0, 1, 1], [0.1, 0.1, 0.1, 0.3], ERRORS, cell=[5, 5, 5, 9])
    sampling = math.hypot(0.1, 0.1) / 2
    assert error(found.interval(0.95).take(FIRST)) == pytest.approx(0.01)
    assert error(found.interval(0.95).take(SECOND)) == pytest.approx(
        math.hypot(sampling, 0.005, 0.03)
    )
    change = found.change(SECOND, FIRST, 0.95)
    assert change.value.item() == pytest.approx(0.1)
    assert error(change) == pytest.approx(math.hypot(sampling, 0.01 - 0.005, 0.03))


def test_a_fall_has_a_negative_interval_though_a_mean_has_none():
    found = means([0, 0, 1, 1], [0.0, 0.2, 0.5, 0.5])
    assert found.interval(0.95).low[0] == 0
    assert found.change(FIRST, SECOND, 0.95).high.item() < 0


def test_a_groups_gap_to_its_whole_is_its_gap_to_the_rest_times_the_rests_share():
    random = np.random.default_rng(0)
    own, rest = random.normal(5, 1, 3000), random.normal(5, 1, 1000)
    found = means([0] * 3000 + [1] * 1000 + [2] * 4000, [*own, *rest, *own, *rest])
    gap, change = found.gap(FIRST, THIRD, 0.95), found.change(FIRST, SECOND, 0.95)
    assert gap.value == pytest.approx(change.value / 4)
    assert error(gap) == pytest.approx(error(change) / 4, rel=0.01)


def test_imputations_add_their_spread_and_no_loans():
    found = means([0] * 4, [0.1, 0.1, 0.2, 0.3], imputation=[0, 1, 2, 3])
    draws = np.array([0.1, 0.15, 0.2])
    within, between = np.mean((draws - 0.1) ** 2 / 2), 4 / 3 * draws.var(ddof=1)
    t = stats.t.ppf(0.975, 2 * (1 + within / between) ** 2)
    assert found.loans.item() == found.effective_loans.item() == 2
    assert found.interval(0.95).high.item() == pytest.approx(0.15 + t * (within + between) ** 0.5)


def test_a_group_with_no_value_has_no_figure():
    found = means([0, 1], [None, 0.2]).interval(0.95)
    assert np.isnan([part[0] for part in found]).all()


def test_an_interval_holds_that_of_the_imputed_values_too():
    found = MeansBothWays(means([0, 1], [0.1, 0.2]), means([0, 1], [0.15, 0.1]))
    assert np.array(found.interval(0.95).take(FIRST)).ravel() == pytest.approx([0.1, 0.1, 0.15])
    change = found.change(SECOND, FIRST, 0.95)
    assert np.array(change).ravel() == pytest.approx([0.1, -0.05, 0.1])


def test_shares_match_newcombes_worked_example():
    """Newcombe (1998), Statistics in Medicine 17, 873-890: Table II, method 10, examples a, e."""
    shares = Shares(np.array([56 / 70, 48 / 80, 0, 0]), np.array([70.0, 80, 10, 20]))
    change = shares.change(np.array([0, 2]), np.array([1, 3]), 0.95)
    assert change.low == pytest.approx([0.0524, -0.1611], abs=1e-4)
    assert change.high == pytest.approx([0.3339, 0.2775], abs=1e-4)


def test_a_ratio_has_the_interval_of_its_count():
    found = Ratios(np.array([2.0, 0.0, 1.0]), np.array([5.0, 5.0, np.inf])).interval(0.95)
    assert found.high[:2] == pytest.approx(stats.chi2.ppf(0.975, [21, 1]) / 10)
    assert found.low == pytest.approx([stats.chi2.ppf(0.025, 21) / 10, 0, 1])


def test_a_share_is_set_against_a_whole_that_a_few_heavy_loans_make_uncertain():
    """10,000 loans of weight 1 have 10%, and 200 of weight 50 have 12%, which chance explains."""
    weight, squares = np.array([10_000.0, 20_000]), np.array([10_000, 10_000 + 200 * 50**2])
    gap = Shares(np.array([0.1, 0.11]), weight**2 / squares, weight).gap(FIRST, SECOND, 0.95)
    margin = 1.96 * 0.5 * np.sqrt(0.1 * 0.9 * (1 / 10_000 + 1 / 200))
    assert (gap.high - gap.low).item() / 2 == pytest.approx(margin, rel=0.01)


def test_a_ratio_is_set_against_that_of_the_selected_loans():
    """Where a state's loans default twice as often as expected, its usual lender is no worse."""
    gap = Ratios(np.array([2.0, 2.0]), np.array([100.0, 1000])).gap(FIRST, SECOND, 0.95)
    assert gap.low < gap.value == 0 < gap.high


def test_a_group_with_no_default_can_be_lower_than_its_whole():
    shares = Shares(np.array([0.0, 0.1]), np.array([200.0, 1e9])).gap(FIRST, SECOND, 0.95)
    ratios = Ratios(np.array([0.0, 1.0]), np.array([20.0, np.inf])).gap(FIRST, SECOND, 0.95)
    assert (*shares.low, *shares.high) == pytest.approx((-0.1, 0.9 - 0.025 ** (1 / 200)), rel=1e-4)
    assert (*ratios.low, *ratios.high) == pytest.approx((-1, -np.log(0.025) / 20 - 1))
