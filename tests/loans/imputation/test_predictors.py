"""What the imputations are drawn on (Davis et al., Appendix A), and how they are put back."""

from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.loans.imputation import predictive_mean_matching, predictors
from mortgage_risk.loans.imputation.chained_equations import Equations
from mortgage_risk.loans.imputation.completed import completed
from mortgage_risk.loans.imputation.design_matrix import Design
from mortgage_risk.loans.imputation.draws import impute
from mortgage_risk.loans.imputation.windows import choose_windows
from mortgage_risk.loans.settings import ImputationSettings

STATES = ["OH", "KY", "TX", "CA", "NY", "FL", "WA", "MA"]


def never_imputed(frame):
    return predictors.NeverImputed.of(frame).design(np.arange(frame.height))


def written_out(frame):
    fixed = never_imputed(frame)
    return fixed.times(np.eye(len(fixed.gram()))).T


def rank(*blocks):
    return np.linalg.matrix_rank(np.column_stack(blocks), tol=1e-7)


def imputed(frame):
    settings = ImputationSettings(imputations=2, iterations=3, min_donors=20)
    return impute(frame, choose_windows(frame.lazy().with_columns(stands=True), settings), settings)


@pytest.mark.parametrize("outcome", ["defaulted_90", "defaulted_180"])
def test_a_defaulted_loan_takes_a_defaulted_loans_score(outcome):
    defaulted, place = np.arange(200) % 2 == 0, np.arange(200)
    scores = np.where(place < 40, np.nan, np.where(defaulted, 600, 750) + place % 7)
    frame = loans(credit_score=scores, **{outcome: defaulted})
    values = imputed(frame)[0].join(frame, on="loan_id")
    assert values.height == 80
    assert ((values["value"] < 700) == values[outcome]).all()


@pytest.mark.parametrize(
    ("name", "values", "groups"),
    [
        ("state", [*STATES, None, "OH"], [0, 1, 2, 3, 4, 5, 6, 7, 8, 0]),
        ("rate_type", ["fixed", "adjustable", "fixed"], [0, 1, 0]),
        ("property_type", ["condo", "pud", None, "pud"], [0, 1, 2, 1]),
        ("term_months", [120, 192, 193, 252, 253, 372, 373, 480], [0, 0, 1, 1, 2, 2, 3, 3]),
        ("defaulted_90", [True, False, None, True], [0, 1, 2, 0]),
        ("origination_date", [date(2007, 1, 1), date(2007, 1, 31), date(2007, 2, 1)], [0, 0, 1]),
    ],
)
def test_each_category_has_a_dummy_for_each_level(name, values, groups):
    design, dummies = written_out(loans(**{name: values})), np.eye(max(groups) + 1)[groups]
    assert rank(design) == rank(dummies) == rank(design, dummies)


@pytest.mark.parametrize("name", ["interest_rate", "cltv", "shock_cltv", "loan_amount", "income"])
def test_each_amount_has_a_polynomial_of_the_fourth_degree_and_a_dummy_for_blanks(name):
    x = np.linspace(1, 3, 12)
    values = np.exp(x) if name in ("loan_amount", "income") else x
    design = written_out(loans(**{name: [*values, None]}))
    expected = np.block([[np.vander(x, 5), np.zeros((12, 1))], [np.zeros(5), 1]])
    assert rank(design) == rank(design, expected) == 6


def test_powers_are_of_standard_scores_held_within_four():
    powers = predictors.polynomial(np.array([8.0, 12.0]))(np.array([14.0, 100.0, -100.0]))
    assert powers.T.tolist() == [[2, 4, 8, 16], [4, 16, 64, 256], [-4, 16, -64, 256]]


def test_a_risk_factor_with_levels_enters_as_dummies_against_the_first():
    values = np.array([0.0, 1.0, 2.0])
    assert predictors.expansion("occupancy", values)(values).T.tolist() == [[0, 0], [1, 0], [0, 1]]


def test_cross_products_are_those_of_the_dummies_written_out():
    frame = loans(state=STATES * 3, origination_date=[date(2007, 1 + n % 12, 1) for n in range(24)])
    design = written_out(frame)
    assert never_imputed(frame).gram() == pytest.approx(design.T @ design)


@pytest.mark.parametrize(("count", "numbers"), [(1, 0), (30, 3), (1100, 9)])
def test_a_design_acts_as_the_matrix_that_it_stands_for(count, numbers):
    random = np.random.default_rng(count)
    amounts = random.normal(size=(numbers, count))
    state, *traits = (random.integers(levels, size=count) for levels in (9, 2, 4))
    fixed = Design.of(amounts, [state], traits)
    states, *of_traits = (np.eye(codes.max() + 1)[codes] for codes in (state, *traits))
    matrix = np.column_stack([np.ones(count), *of_traits, amounts.T, states])
    coefficients, values = random.normal(size=(3, matrix.shape[1])), random.normal(size=(count, 5))
    assert np.allclose(fixed.times(coefficients), coefficients @ matrix.T)
    assert np.allclose(fixed.cross(values), matrix.T @ values)
    assert np.allclose(fixed.take(np.arange(0, count, 2)).gram(), matrix[::2].T @ matrix[::2])


def test_a_windows_design_owes_nothing_to_the_loans_outside_it():
    random = np.random.default_rng(0)
    frame = loans(
        state=random.choice(STATES, 60),
        interest_rate=random.normal(6, 1, 60),
        property_type=["pud"] * 30 + ["condo", None] * 15,
    )
    among_others = predictors.NeverImputed.of(frame).design(np.arange(30, 60))
    assert (among_others.gram() == never_imputed(frame.tail(30)).gram()).all()


def test_occupancy_is_drawn_in_two_steps_and_follows_a_complete_risk_factor():
    kinds = np.arange(300) % 3
    occupancy = np.array(["owner", "second_home", "investor"])[kinds].tolist()
    frame = loans(occupancy=[None] * 30 + occupancy[30:], dti=20 + 10 * kinds)
    values = imputed(frame)[0].sort("imputation", "loan_id")
    assert values["label"].to_list() == occupancy[:30] * 2


def test_a_variable_with_one_reported_value_takes_it_and_one_with_none_is_left():
    frame = loans(balloon=[True] * 25 + [None], dti=None)
    values, chains = imputed(frame)
    assert values.select("variable", "label").rows() == [("balloon", "yes")] * 2
    assert chains.is_empty()


def test_the_last_mean_of_each_chain_is_that_of_its_values():
    values, chains = imputed(loans(dti=[None] * 9 + list(range(20, 60))))
    assert chains.select("year", "segment", "purpose", "window").unique().rows() == [
        (2007, "enterprise", "purchase", "2007-02")
    ]
    assert sorted(chains.select("imputation", "iteration").rows()) == [
        (imputation, iteration) for imputation in (1, 2) for iteration in (1, 2, 3)
    ]
    means = values.group_by("imputation").agg(pl.col("value").mean()).sort("imputation")
    last = chains.filter(iteration=3).sort("imputation")
    assert last["mean"].to_list() == pytest.approx(means["value"].to_list())


def test_a_month_that_borrows_donors_does_not_impute_their_month_again():
    dates = [date(2007, 1, 1)] * 30 + [date(2007, 2, 1)] * 2
    values, _ = imputed(loans(origination_date=dates, dti=[None, *range(20, 50), None]))
    assert sorted(values["loan_id"]) == ["L0000000"] * 2 + ["L0000031"] * 2


def test_a_chain_is_the_same_alone_as_among_others():
    random = np.random.default_rng(0)
    numbers = random.normal(size=(3, 80))
    blank = np.where(random.random((2, 80)) < 0.2, np.nan, numbers[0] + numbers[1:])
    fixed = Design.of(numbers[:1], np.empty((0, 80), int))
    equations = Equations(fixed, {"credit_score": blank[0], "dti": blank[1]})
    chains = [partial(generator, number) for number in range(7)]
    together = [draw.values["dti"].tolist() for draw in equations.draw(2, 3, chains)]
    assert together == [next(equations.draw(2, 3, [c])).values["dti"].tolist() for c in chains]
    assert len(set(map(tuple, together))) == 7


def test_a_recipient_draws_evenly_among_the_donors_tied_with_its_nearest():
    donors = np.array([[5.0, -2.0, 1.0, -2.0, 1.0, 1.0]])
    lots = np.array([np.zeros(6), [0.1, 0.5, 0.9, 0.2, 0.7, 0.99]])[None]
    recipients = np.array([[0.9, 1.0, 1.1, -3.0, -2.5, 9.0]])
    order = recipients[0].argsort()  # the lots go to the recipients from the lowest up
    ranked = predictive_mean_matching.ranked(donors), predictive_mean_matching.ranked(recipients)
    assert predictive_mean_matching.match(*ranked, 1, lots[..., order]).tolist() == [
        [2, 4, 5, 1, 3, 0]
    ]


def test_each_copy_gets_its_own_imputations_and_a_feature_left_blank_its_default():
    frame = loans(loan_id=[*"abc"], dti=[30, None, None], balloon=[None, None, True])
    rows = [("b", "dti", 1, 41), ("b", "dti", 2, 42), ("a", "balloon", 2, 1)]
    drawn = pl.DataFrame(rows, ["loan_id", "variable", "imputation", "value"], orient="row")
    copies = completed(frame, drawn.with_columns(source=pl.lit("book")), 2)
    assert copies.select("imputation", "dti", "balloon").rows() == [
        *((1, 30, False), (1, 41, False), (1, None, True)),
        *((2, 30, True), (2, 42, False), (2, None, True)),
    ]


def test_a_loan_with_nothing_imputed_can_have_one_row_for_every_imputation():
    frame = loans(loan_id=[*"abcd"], dti=[30, None, 35, 20]).select("source", "loan_id", "dti")
    rows = [("b", "dti", 2, 42), ("b", "dti", 1, 41), ("b", "dti", 3, 43)]
    rows += [("a", "balloon", 1, 1), ("another loan", "dti", 1, 50)]
    drawn = pl.DataFrame(rows, ["loan_id", "variable", "imputation", "value"], orient="row")
    is_copied = np.array([False, False, True, False])
    copies = completed(frame, drawn.with_columns(source=pl.lit("book")), 2, is_copied)
    assert copies.select("imputation", "row", "dti").rows() == [
        *((0, 0, 30), (0, 3, 20)),
        *((1, 1, 41), (1, 2, 35), (2, 1, 42), (2, 2, 35)),
    ]


def test_a_fall_in_the_markets_rates_does_not_make_a_years_borrowers_look_strong():
    random = np.random.default_rng(0)
    scores, later = random.normal(700, 50, 1200), np.arange(1200) >= 600
    frame = loans(
        origination_date=[date(2007 + year, 6, 1) for year in later.astype(int)],
        interest_rate=6.5 - 1.5 * later - (scores - 700) / 200 + random.normal(0, 0.1, 1200),
        credit_score=np.where(later, np.nan, scores),
    )
    assert imputed(frame)[0]["value"].mean() == pytest.approx(scores[later].mean(), abs=5)


def test_loans_that_report_no_amount_and_share_every_category_have_only_an_intercept():
    amounts = dict.fromkeys(["interest_rate", "loan_amount", "cltv", "shock_cltv", "income"])
    assert written_out(loans(3, **amounts)).tolist() == [[1], [1], [1]]
