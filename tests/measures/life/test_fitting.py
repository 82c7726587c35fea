"""Fitting the life model, and choosing between that fit and the shipped one."""

from datetime import date

import made_up
import numpy as np
import polars as pl
import pytest
from lives import DEFAULT_BY_YEAR, LAST_MONTH, SCORE_EFFECT, random_loans, with_lives

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life import age_curve, dated_fit, undated_fit
from mortgage_risk.measures.life.expected import age_at, expected_by
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.life.terms import AGES, CURRENT_LTV, LOAN_COLUMNS, completed
from mortgage_risk.measures.stressed_default.tables import METRO_CODES


def chosen(loans, outcomes="lifetime", **settings):
    """The model that a run would use, and its row of `life_choice`."""
    absent = {name: None for name in LOAN_COLUMNS if name not in loans and name != "cbsa"}
    types = {name: dtype for name, dtype in made_up.loans(1).schema.items() if name in absent}
    loans = loans.with_columns(**absent).cast(types)
    loans = loans.with_columns(segment=pl.lit("portfolio"), msa=pl.lit(None, pl.String))
    cohorts = loans.select(
        "source", "segment", year=pl.col("origination_date").dt.year(), outcomes=pl.lit(outcomes)
    )
    coefficients, fitted_on, choice = dated_fit.choose_model(
        *(loans.lazy(), cohorts.unique(), METRO_CODES.empty(), ECONOMIC_SERIES.empty().lazy()),
        *(LifeSettings(**settings), EvidenceSettings()),
    )
    return LifeModel(coefficients.frame, fitted_on.frame), choice.frame.row(0, named=True)


def of_default(model, column="coefficient"):
    return dict(model.coefficients.filter(outcome="default").select("term", column).rows())


@pytest.fixture(scope="module")
def histories():
    return with_lives(random_loans(24_000))


def test_the_fit_recovers_a_known_effect_of_age(histories):
    model, choice = chosen(histories)
    assert (choice["choice"], choice["unseen_moves"], model.is_shipped) == ("fitted", [], False)
    fitted, errors = of_default(model), of_default(model, "standard_error")
    years = {"0_6": 0, "6_12": 0, "12_24": 1, "36_48": 3, "48_60": 4, "60_72": 5, "72_84": 6}
    for band, year in (years | {"84_96": 7, "96_108": 8, "108_on": 9}).items():
        error = errors[f"age_{band}"]
        assert error < 0.15
        assert fitted[f"age_{band}"] == pytest.approx(np.log(DEFAULT_BY_YEAR[year]), abs=3 * error)
    assert fitted["score_680_740"] == pytest.approx(SCORE_EFFECT, abs=0.1)
    bases = of_default(model, "basis")
    assert [bases[term] for term in ("dti", "one_borrower", "adjustable")] == [
        *("fitted", "shipped", "unseen")
    ]
    expected = expected_by(histories, model, Paths.of(histories), pl.lit(84))
    for outcome in ("default", "payoff"):
        actual = histories.select((age_at(f"{outcome}_month") <= 84).fill_null(False).mean()).item()
        assert expected[f"expected_{outcome}"].mean() == pytest.approx(actual, abs=0.01)


def test_ages_at_which_only_defaulters_are_left_continue_from_the_last_fitted_band(histories):
    # Every sound loan is paid off by 52 months, and a few defaults come later.
    loans, end = histories.head(7000), pl.col("origination_date").dt.offset_by("52mo")
    is_straggler = pl.col("default_month").is_not_null() & (pl.int_range(pl.len()) % 10 == 0)
    is_cut = (pl.col("last_seen") > end) & ~is_straggler
    loans = loans.with_columns(
        pl.when(is_cut).then(end).otherwise(pl.col("payoff_month")).alias("payoff_month"),
        pl.when(is_cut).then(end).otherwise(pl.col("last_seen")).alias("last_seen"),
        pl.when(~is_cut).then(pl.col("default_month")).alias("default_month"),
    )
    model, _ = chosen(loans)
    last = AGES.index("age_36_48")
    own, shipped = (one.matrix()[:, -len(AGES) :][:, last:] for one in (model, shipped_model()))
    np.testing.assert_allclose(np.diff(own), np.diff(shipped), atol=1e-9)
    assert own[0, 0] == pytest.approx(np.log(DEFAULT_BY_YEAR[3]), abs=0.3)
    assert [of_default(model, "basis")[age] for age in AGES[last:]] == ["fitted"] + 6 * [
        "continued"
    ]
    assert age_curve.AGES_CONTINUED(months=48) in age_curve.age_notices(model)
    aged = random_loans(2).with_columns(
        **{"credit_score": 700.0, "dti": 35.0, "ltv": 80.0, "cltv": 80.0, "interest_rate": 6.0},
        origination_date=date(2005, 1, 1),
        as_of=pl.Series([date(2008, 12, 1), date(2009, 1, 1)]),
    )
    assert model.approximations(completed(aged, Paths.of(aged))).to_list() == [None, "age"]


def test_no_age_is_fitted_unless_enough_loans_finish_the_third_year():
    made = date(2010, 1, 1)
    loans = pl.DataFrame({"origination_date": made, "as_of": made, "quarters": [11, 12, 12]})
    assert age_curve.seen_ages(loans, least=2) == list(AGES[:4])
    assert age_curve.seen_ages(loans, least=3) == []


@pytest.mark.parametrize(
    ("term", "odds", "months"),
    [("age_48_60", 4, [48]), ("age_36_48", 0.2, [36]), ("age_48_60", 2, []), ("age_0_6", 1e-3, [])],
)
def test_a_curve_far_from_the_assumed_one_gets_a_warning(term, odds, months):
    value = pl.when(term=term).then(np.log(odds)).otherwise("coefficient")
    rows = shipped_model().coefficients.with_columns(coefficient=value, basis=pl.lit("fitted"))
    notices = age_curve.age_notices(LifeModel(rows, shipped_model().cohorts))
    assert [notice["months"] for notice in notices if notice.text] == months


def test_forbearance_in_the_histories_does_not_raise_a_forecast():
    usual = with_lives(random_loans(6000, years=(2005, 2019)), last_month=date(2023, 12, 1))
    month = date(2020, 11, 1)
    is_forborne = (pl.col("last_seen") > month) & (pl.int_range(pl.len()) % 4 == 0)
    forborne = usual.with_columns(
        default_month=pl.when(is_forborne).then(month).otherwise("default_month")
    )
    assert forborne["default_month"].count() > 1.2 * usual["default_month"].count()
    new = random_loans(200, years=(2024, 2024))
    without, with_spells = (
        expected_by(new, chosen(loans)[0], Paths.of(new), pl.lit(60))["expected_default"].mean()
        for loans in (usual, forborne)
    )
    assert with_spells == pytest.approx(without, rel=0.05)


def test_histories_that_saw_no_fall_in_prices_keep_its_shipped_effect():
    calm = random_loans(5000, years=(2009, 2012)).with_columns(state=pl.lit("ND"))
    model, choice = chosen(with_lives(calm))
    assert choice["unseen_moves"][:2] == ["house_prices", "unemployment"]
    assert all(of_default(model)[term] == of_default(shipped_model())[term] for term in CURRENT_LTV)


@pytest.mark.parametrize(
    ("count", "options", "why"),
    [
        (800, {}, "too_few"),
        (5000, {"outcomes": "short"}, "too_few"),
        (5000, {"outcomes": "late_start"}, "too_few"),
        (5000, {"model": "shipped"}, "setting"),
    ],
)
def test_otherwise_the_shipped_model_is_used(histories, count, options, why):
    model, choice = chosen(histories.head(count), **options)
    assert (choice["choice"], model.is_shipped) == (why, True)


@pytest.mark.parametrize(
    ("dates", "ends"),
    [
        ({"default_month": date(2018, 11, 1)}, (3, 2, None, False)),
        (
            {"default_month": date(2018, 11, 1), "payoff_month": date(2019, 6, 1)},
            (3, 2, None, False),
        ),
        ({"payoff_month": date(2018, 10, 1)}, (2, None, 1, False)),
        ({"last_seen": date(2018, 12, 1)}, (2, None, None, True)),
        ({"payoff_month": date(2019, 12, 1)}, (6, None, None, True)),  # in a quarter cut short
        ({"default_month": date(2018, 2, 1)}, None),  # in default when first seen
    ],
)
def test_a_history_is_followed_for_whole_quarters_from_when_it_is_first_seen(dates, ends):
    usual = {
        **{"origination_date": date(2018, 1, 1), "first_seen": date(2018, 2, 1)},
        **{"last_seen": LAST_MONTH, "observed_through": LAST_MONTH},
        **{"default_month": None, "payoff_month": None},
    }
    loans = pl.LazyFrame([usual | dates], dict.fromkeys(usual, pl.Date))
    dated = dated_fit.with_dated_ends(loans.with_columns(ltv=80, term_months=360)).collect()
    assert dated["quarters", "default_from", "payoff_from", "may_outlast"].rows() == (
        [ends] if ends else []
    )


def test_defaults_with_no_dates_give_the_same_model_if_the_effect_of_age_is_known(histories):
    loans = histories.head(8000).with_columns(defaulted_180=pl.col("default_month").is_not_null())
    payoffs = loans.gather_every(2).select(
        "loan_id", last_month="last_seen", paid_off=pl.col("payoff_month").is_not_null()
    )
    paths, curve = Paths.of(loans), (DEFAULT_BY_YEAR[0], *DEFAULT_BY_YEAR)
    model = undated_fit.fit_undated(undated_fit.with_undated_ends(loans, payoffs), paths, curve)
    assert of_default(model, "basis")["age_12_24"] == "assumed"
    early = loans.select((age_at("default_month") <= 36).fill_null(False).mean()).item()
    expected = expected_by(loans, model, paths, pl.lit(36))["expected_default"].mean()
    assert expected == pytest.approx(early, rel=0.1)


def test_a_run_with_no_histories_publishes_the_shipped_model_and_says_why(small_book):
    notices = small_book.notices("life_model")
    assert set(notices) == {"shipped_life_model", "too_few_dated_events", "shipped_series"}
    published = small_book.rows(
        "SELECT term, coefficient FROM life_coefficients WHERE outcome = 'default'"
    )
    assert dict(published) == of_default(shipped_model())
