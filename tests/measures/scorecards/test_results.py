"""Whom a scorecard accepts and how they fared, on loans few enough to count."""

import numpy as np
import polars as pl
import pytest
from by_hand import logistic
from judged import Says, keyed, rows_like, scope_rows
from made_up import loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.scorecards import acceptance, limits
from mortgage_risk.measures.scorecards.holdout import Claims
from mortgage_risk.measures.scorecards.model import MACRO, OUTCOME
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS, scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.unpenalized_logit import LogitFit

SETTINGS, EVIDENCE = ScorecardSettings(blends=[25]), EvidenceSettings()
PATHS = scenarios([], SETTINGS)


def test_the_cutpoints_are_the_papers_and_the_curve_has_every_half_percent_to_a_half():
    assert acceptance.select_cutpoints(SETTINGS) == {
        "prime": 0.05,
        "subprime": 0.15,
        "government": 0.1,
    }
    assert pytest.approx(np.linspace(0.005, 0.5, 100)) == acceptance.CURVE


def test_each_scorecard_scores_under_its_own_path_and_a_blend_lies_between():
    fitted = pl.DataFrame({"term": ["intercept", "unemployment_2"], "coefficient": [-4.0, 0.2]})
    cycle, stress = logistic(-4 + 0.2 * 6), logistic(-4 + 0.2 * 10)
    found = acceptance.scores(loans(), fitted, PATHS, SETTINGS)
    assert {name: score.item() for name, score in found.items()} == pytest.approx(
        {CYCLE: cycle, STRESS: stress, "blend_25": 0.75 * cycle + 0.25 * stress}
    )


@pytest.mark.parametrize(
    "outside", [{"tract_income": 80}, {"credit_score": 721}, {"ltv": 89}, {"occupancy": "investor"}]
)
def test_target_borrowers_meet_all_four_of_the_papers_conditions(outside):
    target = {"tract_income": 79, "credit_score": 720, "ltv": 90, "occupancy": "owner"}
    found = dict(acceptance.populations(rows_like(target, {}, outside), SETTINGS))
    assert (found["full"].height, found["target"].to_dicts()) == (2, [target])


HOLDOUT = pl.DataFrame(
    [
        (2007, None, 10.0, True),
        (2007, 0.30, 8.0, False),
        (2007, 0.20, 6.0, True),
        (2007, 0.15, 9.0, None),
        (2007, 0.10, 2.0, True),
        (2007, 0.05, 3.0, False),
        (2007, 0.02, 2.0, None),
        (2007, 0.01, 0.0, True),
        (2008, 0.01, 50.0, True),
    ],
    ["year", "score", "weight", OUTCOME],
    orient="row",
).with_columns(pooled_weight=1.0)


def cuts(cutpoints, least=1, holdout=HOLDOUT):
    return acceptance.at_cutpoints(holdout, cutpoints, least)


def test_a_loan_at_the_cutpoint_is_accepted_and_rates_are_of_known_outcomes():
    found = cuts([0.001, 0.1, 0.25, 0.5]).filter(year=2007)
    assert keyed(found, "cutpoint", *acceptance.CUT_VALUES) == {
        0.001: pytest.approx((0, 0, None, 8 / 19)),
        0.1: pytest.approx((7 / 30, 2 / 8, 2 / 5, 6 / 14)),
        0.25: pytest.approx((22 / 30, 1, 8 / 11, 0)),
        0.5: pytest.approx((1, 1, 8 / 19, None)),
    }
    sizes = found.select("loans", "weighted_loans", "scored_share", "effective_loans").row(0)
    assert sizes == pytest.approx((8, 40, 0.75, 30**2 / (64 + 36 + 81 + 4 + 9 + 4)))


def test_all_years_together_use_the_pooled_weights():
    found = keyed(cuts([0.1]), "year", "accept_rate", "default_rate", "loans")
    assert (found[None], found[2008]) == ((5 / 8, 3 / 4, 9), (1, 1, 1))
    assert cuts([0.1], holdout=HOLDOUT.clear()).is_empty()


@pytest.mark.parametrize(
    ("least", "given"),
    [(2, [True] * 3), (3, [True, False, False]), (4, [True, False, False]), (5, [False] * 3)],
)
def test_a_realized_rate_needs_enough_outcomes_on_its_side(least, given):
    rates = cuts([0.1], least).filter(year=2007).select(acceptance.CUT_VALUES[1:]).row(0)
    assert [rate is not None for rate in rates] == given


def test_the_profile_of_each_class_by_weight():
    five = loans(
        weight=[1, 3, 4, 2, 10],
        credit_score=[700, 740, None, 600, 500],
        ltv=[60, 80, 90, 95, 100],
        property_type=["condo", "pud", "pud", "condo", "condo"],
        rate_type=["fixed", "fixed", "fixed", "adjustable", "fixed"],
        defaulted_90_in_36=[True, False, None, True, True],
    ).with_columns(score=pl.Series([0.01, 0.02, 0.05, 0.06, None]))
    columns = ("loans", "effective_loans", "scored_share", *acceptance.PROFILE_VALUES)
    assert keyed(acceptance.profiles(five, 0.05), "risk_class", *columns) == {
        "accept": pytest.approx((3, 64 / 26, 0.5, 0.25, 730, 660 / 8, 1 / 8, 1)),
        "caution": (1, 1, 0.5, 1, 600, 95, 1, 0),
    }
    assert acceptance.profiles(five.tail(1), 0.05)["loans"].to_list() == [0, 0]
    assert acceptance.profiles(five.clear(), 0.05).is_empty()


def predicted(outcomes, year=2007):
    """Loans in falling order of risk, whose `outcomes` are given in rising order."""
    ranks = np.arange(len(outcomes))
    columns = {"predicted": ranks / 100_000, OUTCOME: outcomes, "year": year, "weight": 1.0}
    return pl.DataFrame(columns).reverse()


def test_calibration_has_200_equal_buckets_of_the_loans_with_outcomes():
    found = acceptance.calibration(predicted([False] * 399 + [True, None])).sort("bucket")
    assert found.select("bucket", "loans").rows() == [(n, 2) for n in range(1, 201)]
    assert found["predicted_rate"].to_numpy() == pytest.approx(np.arange(0.5, 400, 2) / 100_000)
    assert found["actual_rate"].to_list() == [0] * 199 + [0.5]


def test_calibration_is_the_same_to_the_last_digit_each_time():
    book = predicted([False] * 1500)
    assert len({tuple(acceptance.calibration(book)["predicted_rate"]) for _ in range(50)}) == 1


def test_the_spread_is_of_the_rates_of_each_years_buckets():
    three = [n < defaults for defaults in (0, 5, 25) for n in range(50)]
    found = acceptance.risk_spread(pl.concat([predicted(three), predicted([True, False], 2008)]))
    assert keyed(found, "year", "loans", "buckets", "p5", "p25", "p50", "p75", "p95") == {
        2007: pytest.approx((150, 3, 0.01, 0.05, 0.1, 0.3, 0.46)),
        2008: (2, 1, *[0.5] * 5),
    }


@pytest.mark.parametrize(("count", "buckets"), [(99, 1), (100, 2), (10_050, 200)])
def test_a_bucket_has_50_loans_or_more_and_there_are_200_at_most(count, buckets):
    assert acceptance.risk_spread(predicted([False] * count))["buckets"].item() == buckets


def fit(variance=0.0):
    """Its log odds have the error of the second year's unemployment times that coefficient's."""
    terms = pl.DataFrame({"term": ["intercept", "unemployment_2", "condo"], "coefficient": 0.0})
    return LogitFit({}, terms, np.diag([0, variance, 0]))


def fitted_on(calm=0.0, crash=-0.2, jobless=9.0, **columns):
    """Sixty loans, half of which met a crash."""
    economy = {"house": (calm, crash), "unemployment": (6.0, jobless), "rate": (0.0, 0.0)}
    return loans(60, **columns).with_columns(
        pl.Series(name, economy[name.split("_")[0]] * 30) for name in MACRO
    )


@pytest.mark.parametrize(
    ("seen", "name", "inside", "outside", "term"),
    [
        ({}, "credit_score", 670, 669, "credit_score"),
        ({"credit_score": 850}, "credit_score", 730, 729, "credit_score"),
        ({}, "ltv", 85, 85.5, "ltv"),
        ({"ltv": 30}, "ltv", 65, 65.5, "ltv"),
        ({}, "dti", 41, 41.5, "dti"),
        ({"dti": 10}, "dti", 35, 35.5, "dti"),
        # A quarter of the range from $100,000 to $1.6 million, in logs, is a doubling.
        ({"loan_amount": [1e5, 16e5] * 30}, "loan_amount", 31e5, 33e5, "log_loan_amount"),
        ({}, "interest_only", None, True, "interest_only"),
        ({"interest_only": None}, "interest_only", False, True, "interest_only"),
    ],
)
def test_a_loan_is_scored_only_within_a_margin_of_those_of_the_fit(
    seen, name, inside, outside, term
):
    ranges = limits.support(fitted_on(**seen), fit(), EVIDENCE)
    two = loans(**{name: [inside, outside]})
    assert limits.unseen_features(two, ranges).to_list() == [None, term]


def test_a_feature_that_the_fit_saw_and_dropped_is_not_scored():
    both = {"property_type": ["condo", "pud"] * 30, "occupancy": ["investor", "owner"] * 30}
    ranges = limits.support(fitted_on(**both), fit(), EVIDENCE)
    ends = keyed(ranges, "term", "low", "high")
    assert ends["condo"] == (-0.25, 1.25)
    assert ends["not_owner_occupied"] in [(0, 0), (1, 1)]
    assert ends["house_prices_1"] == pytest.approx((-0.3, 0.1))
    assert ends["unemployment_3"] == (4, 11)


def scenario_limits(book, variance=0.0):
    found = limits.scenario_limits(book, fit(variance), PATHS, SETTINGS, EVIDENCE)
    return keyed(found, "scorecard", "standard_error", "withheld")


def test_a_scenario_outside_the_data_is_withheld_with_its_blend():
    assert scenario_limits(fitted_on(crash=-0.1)) == {
        CYCLE: (0, None),
        STRESS: (0, Says("house_prices_2 lies outside")),
        "blend_25": (None, Says("house_prices_2 lies outside")),
    }
    only_bust = scenario_limits(fitted_on(calm=-0.2))
    assert only_bust[CYCLE][1] == only_bust["blend_25"][1] == Says("house_prices_1")


@pytest.mark.parametrize(("error", "reason"), [(0.025, None), (0.026, Says("too alike"))])
def test_a_scenario_is_withheld_if_its_log_odds_are_uncertain_by_over_a_quarter(error, reason):
    found = scenario_limits(fitted_on(), error**2)
    assert found[CYCLE] == (pytest.approx(6 * error), None)
    assert found[STRESS] == (pytest.approx(10 * error), reason)


@pytest.mark.parametrize(
    ("row", "limit", "scope", "reason"),
    [
        ({"year": None}, None, "The nation (2007)", None),
        ({"year": 2007}, None, "The nation", None),
        ({"year": 2008}, "limit", "The nation", "first"),
        ({"year": 2007}, "limit", "The nation", "limit"),
        ({"year": 2007, "scored_share": 0.4}, None, Says("only the kinds"), Says("unlike those")),
        ({"year": 2007, "effective_loans": 199}, None, "The nation", Says("fewer than 200")),
    ],
)
def test_results_pool_only_the_years_that_can_give_a_figure(row, limit, scope, reason):
    scopes = scope_rows(
        {},
        {"period": "2008Q3", "unsupported": "second"},
        {"period": "2008Q2", "unsupported": "first"},
        {"period": "2008Q1"},
    ).with_columns(year=pl.col("period").str.head(4).cast(pl.Int32))
    rows = rows_like({"rate": 0.1, "scored_share": 1, "effective_loans": 200}, row, year=pl.Int32)
    found = Claims(scopes, EVIDENCE).supported(rows, ["rate"], limit)
    assert found.select("scope", "withheld", "rate").row(0) == (
        scope,
        reason,
        None if reason else 0.1,
    )


def test_rounding_does_not_take_a_default_rate_past_one():
    # In floating point, 0.7 + 0.1 - 0.7 is less than 0.1.
    two = pl.DataFrame({"year": 2007, "score": [0.01, 0.3], OUTCOME: [False, True]})
    two = two.with_columns(weight=pl.Series([0.7, 0.1]), pooled_weight=1.0)
    assert cuts([0.1], holdout=two)["caution_default_rate"].to_list() == [1, 1]
