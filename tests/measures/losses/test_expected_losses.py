import math
from datetime import date
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
from lives import random_loans
from polars.testing import assert_frame_equal

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.paths import Paths, month_of
from mortgage_risk.measures.life.projection import project
from mortgage_risk.measures.losses import expected_losses as engine
from mortgage_risk.measures.losses.expected_losses import Models, expected_losses
from mortgage_risk.measures.losses.scenarios import named_scenario, price_scenario

MODELS = Models.shipped()
START = date(2012, 7, 1)
# The loan of docs/models.md.
WORKED = {
    **{"origination_date": date(2010, 7, 1), "state": "OH", "segment": "portfolio", "ltv": 90.0},
    **{"loan_amount": 200_000.0, "interest_rate": 5.15, "mortgage_insurance_percent": 25.0},
    **{"credit_score": 700.0, "current_balance": 190_000.0, "months_late": 6},
}


def losses(loans, *scenarios, start=START):
    scenarios = scenarios or [price_scenario(-0.2)]
    return expected_losses(loans, MODELS, scenarios, start, EvidenceSettings())


def one(start=START, **changes):
    return losses(pl.DataFrame([WORKED | changes]), start=start).loans.row(0, named=True)


def mean_over_prices(loss_at, mean_price):
    """By summing over the quantiles of a lognormal price, with no closed form."""
    spread, count = MODELS.severity.proceeds_spread, 20_000
    draws = np.array([NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)])
    return loss_at(mean_price * np.exp(spread * draws - spread**2 / 2)).mean()


# Each step as the docs give it.
VALUE = 200_000 / 0.9 * 325.24 / 343.31 * 0.8 ** (17 / 24)
LOG_LTV = math.log(190_000 / VALUE / 0.8)
FIXED_COST = 13_165.182 * 1.025 ** (17 / 12)
CLAIM = 190_000 * (1 + 23 * 0.048 / 12 + 0.04) + FIXED_COST
PRICE = VALUE * math.exp(-0.483 + 0.098 * 1.5)
SALE_ODDS = math.exp(0.572 + 1.741 * LOG_LTV - 2.28 * math.log(1.4 * VALUE / 190_000))
SALE_CHANCE = SALE_ODDS / (1 + SALE_ODDS)


def by_hand(paid):
    """The expected loss, where `paid` is what the insurer pays of a sale's loss."""

    def net(price):
        loss = (CLAIM - price).clip(0)
        return loss - paid(loss)

    return SALE_CHANCE * mean_over_prices(net, PRICE)


def test_the_loan_that_the_docs_work_by_hand():
    loan = one()
    assert (loan["default_probability"], loan["cover"]) == (1, "private")
    assert loan["sale_probability"] == pytest.approx(SALE_CHANCE)
    assert loan["gross_loss"] == pytest.approx(by_hand(lambda loss: 0), rel=1e-4)
    insured = by_hand(lambda loss: 0.8 * loss.clip(0, 0.25 * CLAIM))
    assert loan["expected_loss"] == pytest.approx(insured, rel=1e-4)
    assert loan["severity"] * SALE_CHANCE * 190_000 == pytest.approx(insured, rel=1e-4)
    assert (round(loan["gross_loss"], -2), round(loan["expected_loss"], -2)) == (61_200, 35_900)


@pytest.mark.parametrize(
    ("changes", "cover", "paid"),
    [
        ({"segment": "fha"}, "fha", lambda loss: (loss - 2 * 760 - FIXED_COST / 3).clip(0)),
        ({"segment": "va"}, "va", lambda loss: loss.clip(0, 0.25 * CLAIM)),
        ({"segment": "rural"}, "rural", lambda loss: loss - 0.15 * (loss - 70_000).clip(0)),
        ({"mortgage_insurance_percent": 0.0}, "none", lambda loss: 0),
        ({"mortgage_insurance_percent": None}, "unknown", lambda loss: 0),
        (
            {"mortgage_insurance_percent": None, "mortgage_insurance": True},
            "private_assumed",
            lambda loss: 0.8 * loss.clip(0, 0.25 * CLAIM),
        ),
        (
            {"mortgage_insurance_percent": 0.0, "segment": "enterprise"},
            "none",
            lambda loss: MODELS.severity.recourse * loss,
        ),
    ],
)
def test_each_kind_of_cover_pays_by_its_own_rule(changes, cover, paid):
    loan = one(**changes)
    assert loan["cover"] == cover
    assert loan["expected_loss"] == pytest.approx(by_hand(paid), rel=1e-4)


def test_private_insurance_ends_at_78_percent_of_the_original_value():
    above, below = one(current_balance=174_000.0), one(current_balance=173_000.0)
    assert above["expected_loss"] < 0.8 * above["gross_loss"]
    assert below["expected_loss"] == below["gross_loss"]


def test_each_further_month_late_adds_to_the_loss_with_no_leap():
    late = pl.DataFrame([WORKED | {"months_late": months} for months in range(5, 30)])
    growth = losses(late).loans["expected_loss"].pct_change().drop_nulls()
    assert 0 < growth.min() < growth.max() < 0.25


def test_a_home_that_was_taken_is_sure_to_be_sold():
    held = one(ending="lost_home", months_late=None)
    assert held["gross_loss"] == pytest.approx(by_hand(lambda loss: 0) / SALE_CHANCE, rel=1e-4)


def test_a_junior_lien_is_at_the_risk_of_all_liens_and_gets_nothing_from_a_sale():
    second = {"lien": "junior", "ltv": 10.0, "cltv": 90.0, "mortgage_insurance_percent": 0.0}
    loan = one(**second, loan_amount=22_000.0, current_balance=5000.0)
    assert loan["current_ltv"] == pytest.approx(90 * 343.31 / 325.24)
    assert (loan["severity"], loan["approximate"]) == (pytest.approx(1), "junior_lien")


def test_a_current_loan_loses_the_sum_over_its_quarters():
    """Each quarter's loss is that of the same loan, were it to default then with that balance."""
    current = WORKED | {"months_late": 0, "term_months": 36, "mortgage_insurance_percent": 0.0}
    loan, scenario = pl.DataFrame([current]), named_scenario("actual")
    walk = project(loan.with_columns(as_of=START), MODELS.life, Paths.of(loan))
    days = [date(2012, 7, 1), date(2012, 10, 1), date(2013, 1, 1), date(2013, 4, 1)]
    total = 0
    for day, chance, owed in zip(days, walk.default[0], walk.balance[0], strict=True):
        late = loan.with_columns(months_late=6, current_balance=owed)
        total += chance * losses(late, scenario, start=day).loans["expected_loss"].item()
    assert losses(loan, scenario).loans["expected_loss"].item() == pytest.approx(total)


@pytest.mark.parametrize(
    ("changes", "payoff"),
    [
        ({"ending": "paid_off"}, 1),
        ({"current_balance": 0.0}, 1),
        ({"ending": "removed", "ltv": None}, 0),
        ({"ending": "lost_home", "current_balance": 0.0}, 0),
    ],
)
def test_a_loan_that_has_ended_loses_nothing(changes, payoff):
    loan = one(**changes)
    assert (loan["balance"], loan["expected_loss"], loan["reason"]) == (0, 0, None)
    assert (loan["default_probability"], loan["payoff_probability"]) == (0, payoff)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"ending": "unknown"}, "its status or balance cannot be read"),
        ({"origination_date": None}, "it has no date of origination"),
        ({"origination_date": date(2012, 8, 1)}, "it was made after the starting date"),
        ({"ltv": None}, "it has no LTV"),
        ({"ltv": 0.0}, "it has no LTV"),
        ({"lien": "junior", "ltv": 15.0, "cltv": None}, "it is a junior lien with no combined LTV"),
        ({"loan_amount": None, "current_balance": None}, "it has no balance"),
        ({"term_months": 999}, "its term is over 50 years"),
    ],
)
def test_a_loan_that_cannot_be_walked_keeps_its_row_and_says_why(changes, reason):
    rows = losses(pl.DataFrame([WORKED | changes, WORKED])).loans
    assert rows["reason"].to_list() == [reason, None]
    assert rows["expected_loss"].to_list() == [None, pytest.approx(one()["expected_loss"])]


@pytest.fixture(scope="module")
def book():
    random, count = np.random.default_rng(1), 300
    return random_loans(count, years=(2004, 2011)).with_columns(
        segment=random.choice(["portfolio", "enterprise", "fha", "va", "rural"], count),
        months_late=random.choice([0, 0, 0, 1, 3, 5, 6, 30], count),
        lien=random.choice(["first"] * 9 + ["junior"], count),
        weight=random.uniform(1, 3, count),
    )


def test_a_deeper_fall_never_lowers_any_loans_loss(book):
    scenarios = [price_scenario(change) for change in (0.3, 0, -0.01, -0.1, -0.3, -0.6, -0.95)]
    rows = losses(book, *scenarios).loans
    for name in ("gross_loss", "expected_loss"):
        by_fall = rows[name].to_numpy().reshape(len(scenarios), -1)
        assert (np.diff(by_fall, axis=0) >= -1e-6).all()
        assert by_fall[-1].sum() > 3 * by_fall[0].sum()


def test_the_years_add_up_to_the_weighted_loans(book):
    rows, years, _ = losses(book)
    for name in ("gross_loss", "expected_loss"):
        assert years[name].sum() == pytest.approx(rows[name].dot(book["weight"]))
    assert years["balance"][0] == pytest.approx(rows["balance"].dot(book["weight"]))
    assert (rows["default_probability"] + rows["payoff_probability"]).to_numpy() == pytest.approx(1)


@pytest.mark.parametrize("start", [START, None])
def test_a_loans_figures_do_not_depend_on_the_others(book, start, monkeypatch):
    scenario, book = named_scenario("repeat_2007"), book.head(40)
    together = losses(book, scenario, start=start).loans
    monkeypatch.setattr(engine, "_CHUNK_LOANS", 7)
    assert_frame_equal(losses(book.reverse(), scenario, start=start).loans.reverse(), together)


def test_from_origination_a_scenario_starts_when_each_loan_is_made():
    new = one(start=date(2010, 7, 1), current_balance=None, months_late=None)
    assert one(start=None) == pytest.approx(new)


def test_a_repeat_of_2007_from_its_own_eve_is_what_happened():
    actual, eve = Paths.of(pl.DataFrame({"state": ["NV", "TX"]})), month_of(date(2006, 12, 1))
    repeat, _ = named_scenario("repeat_2007").paths(actual, eve)
    for name in ("log_prices", "unemployment", "mortgage_rates"):
        assert getattr(repeat, name)[..., : eve + 121] == pytest.approx(
            getattr(actual, name)[..., : eve + 121]
        )


def test_prices_that_are_not_yet_known_are_said_to_be_assumed():
    def months(start):
        notices = losses(pl.DataFrame([WORKED]), start=start).notices
        return [one["months"] for one in notices if one.code == "prices_assumed"]

    assert (months(date(2024, 12, 1)), months(date(2027, 1, 1))) == ([], [30])


def test_the_range_is_wider_for_a_smaller_loss_rate():
    rates = pl.Series([0.0, 0.001, 0.001 * 10**0.5, 0.01, 0.2])
    factors = pl.select(engine.error_factor(pl.lit(rates))).to_series()
    assert factors.to_list() == pytest.approx([3, 3, 4.5**0.5, 1.5, 1.5])


def test_no_loans_give_no_rows():
    rows, years, _ = losses(pl.DataFrame([WORKED]).clear())
    assert (rows.height, years.height) == (0, 0)
