"""Walking loans along paths of the economy."""

import math
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from lives import random_loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.expected import expected_by, expected_by_age
from mortgage_risk.measures.life.late_loans import with_own_roll_chances
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.path_limits import path_warnings
from mortgage_risk.measures.life.paths import MONTHS, Paths, month_of
from mortgage_risk.measures.life.projection import project, projections
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES

MODEL = shipped_model()
NOW = date(2023, 12, 1)


def loan(**changes):
    usual = {
        **{"origination_date": date(2006, 7, 1), "state": "NV", "credit_score": 700.0},
        **{"ltv": 80.0, "interest_rate": 6.0, "loan_amount": 200_000.0, "term_months": 360},
    }
    return pl.DataFrame([usual | changes])


def walked(loans, model=MODEL, series=None, **options):
    return project(loans, model, Paths.of(loans, series), **options)


def book(seed):
    """New and seasoned loans of many kinds, some late, some past maturity and some with gaps."""
    random, count = np.random.default_rng(seed), 300

    def sometimes(values):
        return pl.when(pl.Series(random.random(count) < 0.6)).then(values)

    return random_loans(count, seed, years=(1985, 2023)).with_columns(
        sometimes(pl.col("credit_score")),
        sometimes(pl.col("interest_rate")),
        ltv=pl.Series(random.uniform(5, 160, count)),
        as_of=sometimes(pl.lit(NOW)),
        current_balance=sometimes(pl.col("loan_amount") * pl.Series(random.random(count))),
        months_late=sometimes(pl.Series(random.integers(0, 8, count))),
        segment=pl.Series(random.choice(["enterprise", "fha", "portfolio"], count)),
        interest_only=pl.Series(random.random(count) < 0.2),
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_chances_of_all_ends_sum_to_one(seed):
    life = walked(book(seed), forbearance=True)
    assert min(life.default.min(), life.payoff.min()) >= 0
    np.testing.assert_allclose((life.default + life.payoff).sum(axis=1), 1, atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_no_worse_price_path_lowers_the_chance_of_default_by_any_date(seed):
    loans, random = book(seed), np.random.default_rng(seed)
    for number, of_year in enumerate(loans.sort("origination_date").iter_slices(60)):
        paths = Paths.of(of_year)
        # Prices are lower by any amount in any month after the loans were made.
        lower = random.exponential(10.0 ** -(number % 3), paths.log_prices.shape)
        lower[:, : max(month_of(of_year["origination_date"].max()), 0) + 1] = 0
        before, after = (
            project(of_year, MODEL, replace(paths, log_prices=prices)).default.cumsum(axis=1)
            for prices in (paths.log_prices, paths.log_prices - lower)
        )
        assert (after >= before - 1e-12).all()
        assert after.sum() > before.sum()


def with_only(**coefficients):
    """A model whose other coefficients are zero. A name is an outcome, `__` and a term."""
    value = pl.format("{}__{}", "outcome", "term").replace_strict(coefficients, default=0.0)
    return LifeModel(MODEL.coefficients.with_columns(coefficient=value), MODEL.cohorts)


def test_constant_chances_give_a_geometric_series():
    model = with_only(default__intercept=math.log(1 / 99), payoff__intercept=math.log(1 / 19))
    life, stays = walked(loan(), model), 0.99 * 0.95
    assert life.default.shape == (1, 120)
    assert life.default[0, 7] == pytest.approx(stays**7 * 0.01)
    assert life.payoff[0, 7] == pytest.approx(stays**7 * 0.99 * 0.05)
    assert life.payoff[0, -1] == pytest.approx(stays**119 * 0.99)


def test_the_balance_follows_the_payments():
    balance, payment = 200_000, 1199.10105
    for _ in range(60):
        balance = balance * 1.005 - payment
    assert walked(loan()).balance[0, [0, 20]] == pytest.approx([200_000, balance])
    assert walked(loan(interest_only=True)).balance[0, 40] == pytest.approx(200_000)
    prepaid = loan(as_of=date(2011, 7, 1), current_balance=balance / 2)
    np.testing.assert_allclose(walked(prepaid).balance, walked(loan()).balance[:, 20:] / 2)


def test_a_seasoned_loan_continues_the_walk_from_origination():
    whole, rest = walked(loan()), walked(loan(as_of=date(2011, 7, 1)))
    alive = 1 - (whole.default + whole.payoff)[0, :20].sum()
    np.testing.assert_allclose(rest.default * alive, whole.default[:, 20:])
    np.testing.assert_allclose(rest.current_ltv, whole.current_ltv[:, 20:])


def prices(**indexes):
    """Each area's index, from 2006."""
    rows = [
        ("house_prices", area.lstrip("_"), date(year, 1, 1), value)
        for area, values in indexes.items()
        for year, value in enumerate(values, 2006)
    ]
    return pl.DataFrame(rows, ECONOMIC_SERIES.schema, orient="row")


@pytest.mark.parametrize(
    ("place", "area", "values"),
    [
        ({"cbsa": "31080", "zip": "89101"}, "cbsa", [0.5, 0.5 * 0.75, 0.5 * 0.75 * 0.9]),
        ({"msa": "31084"}, "cbsa", [0.5, 0.5 * 0.9, 0.5 * 0.9 * 0.9]),
        ({"cbsa": "99999", "zip": "891"}, "zip3", [0.8, 0.6, 0.6 * 0.9]),
        ({"zip": "895"}, "state", [0.9, 0.81, 0.729]),
    ],
)
def test_each_year_takes_the_finest_index_that_has_it(place, area, values):
    series = prices(_31080=[100, 50], _891=[100, 80, 60], NV=[100, 90, 81, 72.9])
    loans = loan(interest_only=True, **place)
    assert Paths.of(loans, series).places["price_area"].item() == area
    assert walked(loans, series=series).current_ltv[0, [4, 8, 12]] == pytest.approx(
        [80 / value for value in values]
    )


def test_the_shipped_series_have_nevadas_fall_and_go_on_after_their_end():
    paths = Paths.of(loan())
    log_prices = paths.log_prices[0]
    fall = log_prices[month_of(date(2012, 7, 1))] - log_prices[month_of(date(2006, 7, 1))]
    assert math.expm1(fall) == pytest.approx(-0.556, abs=0.001)
    assert math.exp(log_prices[MONTHS - 1] - log_prices[MONTHS - 13]) == pytest.approx(1.03)
    assert np.isfinite(paths.unemployment).all()


def test_forbearance_raises_only_what_is_compared_with_outcomes():
    def default(year, **options):
        made = loan(origination_date=date(year, 1, 1), interest_rate=None)
        return walked(made, quarters=12, **options).default.sum()

    assert default(2019, forbearance=True) > 3 * default(2019)
    assert default(2019) < default(2015) * 1.25
    assert default(2022, forbearance=True) == default(2022)


def test_a_late_loan_starts_from_mcmanus_or_from_its_own_roll_rate():
    def life(months, **more):
        late = loan(
            as_of=date(2006, 7, 1), months_late=months, ltv=70.0, credit_score=720.0, **more
        )
        return walked(late).default[0]

    # Table 2b, GSE loans in normal times: the intercept, the first year, the CLTV and 90 days.
    rolls = 1 / (1 + math.exp(2.048 + 0.131 - 0.010 * 70 - 1.492))
    assert life(3)[0] == pytest.approx(rolls + (1 - rolls) * life(0)[0])
    assert life(1, roll_chance=0.25)[:2] == pytest.approx([0, 0.25], abs=1e-3)
    assert 1 - life(5)[0] == pytest.approx(0.36 * (1 - life(3)[0]))
    assert life(7)[0] == 1
    assert [life(months).sum() for months in range(7)] == sorted(life(m).sum() for m in range(7))


def test_own_roll_rates_give_the_chance_that_a_spell_ends_in_default():
    states = ["late_30", "late_60", "late_90", "late_120", "late_150", "default"]
    # Of those that move, half roll on and half cure.
    moves = [
        ("2019", "unmarked", origin, end, 20)
        for origin, worse in pairwise(states)
        for end in (origin, worse, "current")
    ]
    moves += [
        (year, mark, "late_150", "default", 900)
        for year, mark in (("2020", "unmarked"), ("2019", "yes"))
    ]
    rates = pl.DataFrame(
        moves, ["period", "forbearance", "from_state", "to_state", "moves"], orient="row"
    ).with_columns(period_type=pl.lit("year"), investor=pl.lit("all"))
    loans = pl.DataFrame({"months_late": [0, 1, 5]})
    chances = with_own_roll_chances(loans, rates, least=30)["roll_chance"]
    assert chances.to_list() == [None, pytest.approx(1 / 32), pytest.approx(1 / 2)]
    assert with_own_roll_chances(loans, rates, least=100)["roll_chance"].count() == 0


def test_an_unknown_number_of_borrowers_has_its_average_effect():
    two, unknown, one = (walked(loan(borrowers=n)).default.sum() for n in (2, None, 1))
    assert two < unknown < one
    assert walked(loan()).default.sum() == unknown


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, None),
        ({"rate_type": "adjustable"}, "adjustable"),
        ({"segment": "fha"}, "government"),
        ({"term_months": 480}, "long_term"),
        ({"balloon": True}, "less_amortization"),
        ({"credit_score": None}, "credit_score"),
        ({"state": "PR"}, "state"),
    ],
)
def test_a_loan_unlike_those_of_the_fit_is_approximate(changes, cause):
    loans = loan(**changes)
    expected = expected_by(loans, MODEL, Paths.of(loans), pl.lit(60))
    assert expected["approximate"].item() == cause
    assert 0 < expected["expected_default"].item() < 1


def test_a_loan_with_no_ltv_or_date_gets_no_chance_and_spoils_no_other():
    loans = pl.concat([loan(ltv=None), loan(origination_date=None), loan()], how="vertical_relaxed")
    expected = expected_by(loans, MODEL, Paths.of(loans), pl.lit(60))["expected_default"]
    assert expected.to_list() == [None, None, pytest.approx(walked(loan()).default[0, :20].sum())]
    assert expected_by(loans.clear(), MODEL, Paths.of(loans.clear()), pl.lit(60)).is_empty()


def test_blocks_and_groups_give_what_one_walk_gives():
    loans = random_loans(600)
    paths = Paths.of(loans)
    whole = project(loans, MODEL, paths, 20, forbearance=True).default
    blocks = [block.default for _, block in projections(loans, MODEL, paths, 20, True)]
    np.testing.assert_allclose(np.vstack(blocks), whole)
    ages = pl.Series(np.resize([0, 31, 60], 600))
    shares = np.resize([[0] * 20, [1] * 10 + [1 / 3] + [0] * 9, [1] * 20], (600, 20))
    by_age = expected_by(loans, MODEL, paths, pl.lit(ages))["expected_default"]
    np.testing.assert_allclose(by_age, (whole * shares).sum(axis=1))
    curve = expected_by_age(loans, MODEL, paths, ["state"], 20).filter(state="OH")
    in_ohio = whole[(loans["state"] == "OH").to_numpy()]
    np.testing.assert_allclose(curve["expected_default"], in_ohio.mean(axis=0).cumsum())


def test_the_model_says_which_loans_it_was_fitted_on():
    loans = pl.DataFrame(
        {
            "source": ["freddie_mac", "freddie_mac", "fannie_mae"],
            "origination_date": [date(2007, 1, 1), date(2008, 1, 1), date(2007, 1, 1)],
        }
    )
    assert MODEL.fitted_on(loans).to_list() == [True, False, False]


def test_only_a_path_far_beyond_the_fitted_years_gets_a_warning():
    paths, is_later = Paths.of(random_loans(50)), np.arange(MONTHS) > month_of(NOW)

    def warned(start=NOW, **changes):
        notices = path_warnings(replace(paths, **changes), start, EvidenceSettings())
        assert all(notice.text for notice in notices)
        return [notice["extreme"][0][0] for notice in notices]

    assert warned(date(1999, 1, 1)) == []
    assert warned(log_prices=paths.log_prices + is_later * math.log(0.6)) == []
    assert warned(log_prices=paths.log_prices + is_later * math.log(0.25)) == ["price_fall"]
    assert warned(unemployment=paths.unemployment + is_later * 15) == ["unemployment"]
    assert warned(mortgage_rates=paths.mortgage_rates + is_later * 6) == ["high_rate"]
    assert warned(mortgage_rates=np.full(MONTHS, 1.0)) == ["low_rate"]
