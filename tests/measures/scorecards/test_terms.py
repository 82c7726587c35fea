"""Courchane et al.: the terms of the logit, and the classes that are too thin to have one."""

import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from by_hand import logistic, still_owed
from made_up import loans

from mortgage_risk.measures.economy import Economy
from mortgage_risk.measures.scorecards import model
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.sources.tables import FILE_SERIES

CALM = dict.fromkeys(model.MACRO, 0.0)
EDGES = {
    "ltv": (40, 60, 75, 80, 85, 90, 95, 105, 115),
    "dti": (20, 30, 40, 45, 50),
    "loan_amount": (50_000, 150_000, 250_000, 350_000, 450_000),
}


def terms(economy=None, **changes):
    return model.design(loans(**changes).with_columns(**CALM | (economy or {})), list(model.TERMS))


@pytest.mark.parametrize("name", EDGES)
def test_a_class_includes_its_upper_edge(name):
    for edge in EDGES[name]:
        assert terms(**{name: [edge, edge + 1, None]})[f"{name}>{edge}"].to_list() == [0, 1, 0]


@pytest.mark.parametrize(
    ("changes", "dummies"),
    [
        ({}, set()),
        ({"credit_score": None}, {"credit_score_missing"}),
        ({"dti": None, "documentation": None}, {"dti_missing", "documentation_missing"}),
        ({"documentation": "low"}, {"low_documentation"}),
        ({"origination_channel": "retail"}, {"retail"}),
        ({"origination_channel": "wholesale"}, {"wholesale"}),
        ({"occupancy": "second_home", "property_type": "condo"}, {"not_owner_occupied", "condo"}),
        ({"occupancy": None, "property_type": None, "balloon": None}, set()),
        ({"rate_type": "adjustable", "term_months": 180}, {"arm"}),
        ({"rate_type": "adjustable", "fixed_period_months": 12}, {"arm"}),
        ({"rate_type": "adjustable", "fixed_period_months": 13, "term_months": 480}, {"hybrid"}),
        ({"rate_type": "adjustable", "fixed_period_months": 60, "balloon": True}, {"balloon"}),
        ({"rate_type": "adjustable", "balloon": True}, {"balloon"}),
        ({"term_months": 180, "balloon": True}, {"balloon"}),
        ({"term_months": 180, "fixed_period_months": 180}, {"fixed_15"}),
        ({"term_months": 240}, {"fixed_other"}),
    ],
)
def test_the_dummies(changes, dummies):
    row = terms(**changes).select(pl.exclude("^.*>.*$", "^updated_ltv.*$")).row(0, named=True)
    assert {term: x for term, x in row.items() if x != 0} == dict.fromkeys(
        {"intercept", *dummies}, 1
    )


def test_the_continuous_terms_and_their_interactions():
    economy = {"house_prices_1": 0.1, "house_prices_2": -0.2, "house_prices_3": 0.25}
    economy |= {"unemployment_1": 7.0, "rate_change_3": -1.5}
    expected = {
        **{"credit_score": -0.6, "credit_score:ltv>90": -0.6, "credit_score:ltv>95": 0},
        **{"credit_score:loan_amount>350000": -0.6, "credit_score:loan_amount>450000": 0},
        "updated_ltv_1": 0.95 * still_owed(6, 360, 12) / 1.1,
        "updated_ltv_2": 0.95 * still_owed(6, 360, 24) / 0.8,
        "updated_ltv_3": 0.95 * still_owed(6, 360, 36) / 1.25,
        **{"unemployment_1": 7, "rate_change_3": -1.5, "log_loan_amount:ltv": 1.5 * math.log(2)},
    }
    found = terms(economy, credit_score=640, ltv=95, loan_amount=400_000)
    assert found.select(*expected).row(0, named=True) == pytest.approx(expected)
    assert "house_prices_3" not in found  # prices act only through the updated LTV


def test_government_loans_are_a_market_whether_or_not_subprime():
    book = loans(segment=["va", "pls", "pls", "enterprise"], subprime=[True, True, False, None])
    assert list(book.select(model.MARKET)["market"]) == ["government", "subprime", "prime", "prime"]


def test_each_year_of_the_economy_is_read_on_the_loans_anniversary():
    prices = pl.DataFrame({"area": "OH", "year": range(2005, 2009), "index": [50.0, 60, 45, 40]})
    series = [
        (name, area, date(year, 7, 1), value)
        for name, area, values in (
            ("unemployment", "OH", (4, 5, 7, 10)),
            ("mortgage_rate", "US", (6, 6.5, 5, 4)),
        )
        for year, value in enumerate(values, 2005)
    ]
    economy = Economy.of(prices, pl.DataFrame(series, FILE_SERIES.schema, orient="row"))
    loan = loans(origination_date=date(2005, 7, 1)).with_columns(cbsa=pl.lit(""))
    found = model.with_economy(loan, economy).select(model.MACRO).row(0)
    assert found == pytest.approx((0.2, -0.1, -0.2, 5, 7, 10, 0.5, -1, -2))


def test_a_loan_is_predicted_only_where_its_economy_is_known():
    book = loans(credit_score=[650, 650]).with_columns(unemployment_1=pl.Series([8.0, None]))
    coefficients = pl.DataFrame(
        {"term": ["intercept", "credit_score", "unemployment_1"], "coefficient": [-4.0, -2, 0.1]}
    )
    assert model.predict(book, coefficients).to_list() == pytest.approx([logistic(-2.2), None])


def fit(classes, years=(2004, 2005, 2006)):
    """Each class of LTV has 40 loans, and the given number of defaults."""
    book = pl.concat(
        loans(
            ltv=ltv,
            defaulted_90_in_36=np.arange(40) < defaults,
            origination_date=[date(years[n % len(years)], 1, 1) for n in range(40)],
        )
        for ltv, defaults in classes.items()
    )
    unknown = loans(9, ltv=80, origination_date=date(2007, 1, 1))
    settings = ScorecardSettings(min_defaults=10)
    return model.fit_market(pl.concat([book, unknown]).with_columns(**CALM), settings)


@pytest.mark.parametrize(
    ("classes", "steps"),
    [
        ({60: 5, 75: 5, 80: 5}, ["ltv>60", "ltv>75"]),
        ({60: 5, 75: 4, 80: 5}, ["ltv>60"]),
        ({60: 4, 75: 5, 80: 5}, ["ltv>75"]),
        ({60: 5, 75: 5, 80: 4}, ["ltv>60"]),
    ],
)
def test_a_class_with_under_five_defaults_joins_its_neighbor(classes, steps):
    found = fit(classes)
    assert [term for term in found.coefficients["term"] if term.startswith("ltv>")] == steps
    assert found.report == {"status": "fitted", "loans": 120, "defaults": sum(classes.values())}


def test_two_vintages_with_outcomes_are_too_few():
    report = fit({60: 10, 80: 10}, years=(2005, 2006)).report
    assert (report["status"], report["loans"]) == ("skipped", 80)
