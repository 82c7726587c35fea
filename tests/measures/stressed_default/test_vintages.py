"""What became of each vintage, and how its scores compare with those before the crisis."""

from datetime import date

import polars as pl
import pytest
from judged import Says, every_group, keyed, rows_like, scope_rows
from made_up import loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.stressed_default.counterfactuals import mean_scores, score_shifts
from mortgage_risk.measures.stressed_default.observed_defaults import sum_outcomes, vintage_defaults

ANY_SIZE = EvidenceSettings(min_effective_loans=0)
YEAR = {"year": 2007, "purpose": "purchase"}
LOAN = YEAR | {"segment": "fha", "in_market": True, "weight": 1.0, "loan_amount": 100}
LOAN |= {"outcomes": "lifetime", "months_observed": 90, "first_seen": date(2007, 3, 1)}
LOAN |= {"defaulted_90": False, "defaulted_180": False}
LOST, UNKNOWN = ({"defaulted_90": flag, "defaulted_180": flag} for flag in (True, None))


def vintage(*changes, segment="all", settings=ANY_SIZE, **scope):
    types = {"defaulted_90": pl.Boolean, "defaulted_180": pl.Boolean, "months_observed": pl.Int32}
    sums = sum_outcomes(rows_like(LOAN, *changes, **types).lazy())
    stressed = rows_like(YEAR, {"segment": segment, "rate": 0.25})
    return vintage_defaults(sums, stressed, every_group(**scope), settings).row(0, named=True)


def test_rates_by_weight_and_by_balance_leave_out_unknown_outcomes():
    found = vintage(
        LOST | {"weight": 2, "loan_amount": 400},
        {"weight": 3, "defaulted_90": True, "months_observed": 85},
        {"weight": 5, "segment": "va", "months_observed": 120},
        UNKNOWN | {"weight": 4, "months_observed": 10},
        LOST | {"weight": 2, "outcomes": "late_start", "months_observed": 10},
    )
    expected = {
        "defaulted_90": 0.5,
        "defaulted_180": 0.2,
        "defaulted_180_by_balance": 800 / 1600,
        "balance": 1600,
        "loans": 3,
        "known_share": 10 / 16,
        "effective_loans": 100 / (4 + 9 + 25),
        "months_observed": 85,
        "stressed_rate": 0.25,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert (found["lifetime"], found["scope"]) == (True, Says("only the loans with outcomes"))


def test_a_young_cohorts_paying_loans_have_not_defaulted_so_far():
    young = {"outcomes": "short"}
    found = vintage(young | LOST, *[young | UNKNOWN] * 3, young | UNKNOWN | {"first_seen": None})
    assert (found["defaulted_180"], found["loans"], found["lifetime"]) == (0.25, 4, False)


def test_a_rate_can_be_zero_or_one():
    assert (vintage({})["defaulted_180"], vintage(LOST)["defaulted_180"]) == (0, 1)


@pytest.mark.parametrize("segment", ["fha", "va"])
@pytest.mark.parametrize(
    ("outcomes", "lifetime"),
    [("lifetime", True), ("incomplete", True), ("short", False), ("trusted", None)],
)
def test_a_rate_is_a_lifetime_one_only_if_each_cohort_in_it_is_known_to_be(
    segment, outcomes, lifetime
):
    assert vintage({}, {"segment": segment, "outcomes": outcomes})["lifetime"] is lifetime


def test_a_vintage_with_no_outcomes_keeps_its_row():
    found = vintage(UNKNOWN | {"outcomes": "none"})
    assert (found["defaulted_180"], found["lifetime"]) == (None, None)
    assert (found["withheld"], found["stressed_rate"]) == (Says("add their outcomes"), 0.25)
    assert vintage({})["lifetime"] is True


@pytest.mark.parametrize(("unflagged", "rate"), [(5, 1), (6, None)])
def test_the_90_day_rate_needs_nearly_all_the_loans_that_have_the_180_day_one(unflagged, rate):
    found = vintage(LOST | {"weight": 100 - unflagged}, {"weight": unflagged, "defaulted_90": None})
    assert found["defaulted_90"] == rate


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"unsupported": "why"}, "why"),
        ({"segment": "market"}, Says("part of the market")),
        ({"settings": EvidenceSettings()}, Says("fewer than 200")),
    ],
)
def test_a_vintages_rates_are_withheld_together(given, reason):
    found = vintage({}, LOST, UNKNOWN, **given)
    rates = [found[f"defaulted_{name}"] for name in ("90", "180", "180_by_balance")]
    assert (rates, found["withheld"]) == ([None] * 3, reason)


def test_a_years_mean_score_is_of_the_reported_ones_by_weight():
    found = mean_scores(loans(credit_score=[600, 700, None], weight=[1, 3, 9]).lazy())
    assert found.select("year", "credit_score", "effective_loans").rows() == [(2007, 675, 1.6)]


def shifts(means, scopes):
    plain = {"segment": "all", "purpose": "purchase", "effective_loans": 200}
    rows = rows_like(plain, *({"year": year} | row for year, row in means.items()))
    known = scope_rows(*({"period": str(year)} | scopes.get(year, {}) for year in means))
    found = score_shifts(rows, known, [2005, 2006, 2007], EvidenceSettings())
    return keyed(found, "year", "shift", "vintages")


SCORES = {2004: 500, 2005: 690, 2006: 700, 2007: 740, 2010: 760}
MEANS = {year: {"credit_score": score} for year, score in SCORES.items()}


def test_later_scores_are_shifted_to_the_mean_of_the_pre_crisis_years():
    assert shifts(MEANS, {}) == {2010: (710 - 760, 3)}


@pytest.mark.parametrize(
    ("mean", "scope"),
    [
        ({"effective_loans": 199}, {}),
        ({"credit_score": None}, {}),
        ({}, {"sources": "A book"}),
        ({}, {"unsupported": "why"}),
        ({}, {"no_score_donors": "why"}),
    ],
)
def test_only_sound_years_of_the_same_loans_are_compared(mean, scope):
    assert shifts(MEANS | {2007: MEANS[2007] | mean}, {2007: scope}) == {2010: (695 - 760, 2)}
    assert shifts(MEANS | {2010: MEANS[2010] | mean}, {2010: scope}) == {}
