"""The LCP share of demand, on families that can be counted."""

import numpy as np
import polars as pl
import pytest

from mortgage_risk.errors import InputError
from mortgage_risk.measures.access import published
from mortgage_risk.measures.access.demand import (
    demand_in,
    has_low_profile,
    lcp_demand,
    standard_error,
)
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.sources.tables import FILE_REPLICATES, FILE_SURVEY

SETTINGS = AccessSettings()
BLANK = dict.fromkeys(("net_worth", "debt", "liquid_assets", "debt_payments", "rent"), 0)
BLANK |= {"income": 60_000, "assets": 100_000, "owner": False}
RICH, POOR = {"income": 200_000}, {"income": 10_000}


def is_low(**family):
    return pl.DataFrame(BLANK | family).select(has_low_profile(SETTINGS)).item()


@pytest.mark.parametrize(
    ("family", "low"),
    [
        ({"income": 30_000, "owner": True}, True),
        ({"income": 30_001, "owner": True}, False),
        ({"income": 30_000, "net_worth": 500_000}, False),
        ({"income": 30_000, "net_worth": 499_999}, True),
        ({"income": 150_000}, True),
        ({"income": 150_001}, False),
        ({"liquid_assets": 48_000, "rent": 1500}, False),
        ({"owner": True, "debt": 40_000, "debt_payments": 2000}, False),
    ],
)
def test_table_a6s_ends(family, low):
    assert is_low(**family) is low


# Table A.6, in percent: a renter's down payment and payments, and an owner's debt and payments.
@pytest.mark.parametrize(
    ("income", "down", "renting", "owning"),
    [
        *((income, 20, 30, 40) for income in (30_001, 60_000)),
        *((income, 15, 40, 50) for income in (60_001, 90_000)),
        *((income, 10, 50, 60) for income in (90_001, 120_000)),
        *((income, 10, 60, 70) for income in (120_001, 150_000)),
    ],
)
def test_table_a6s_bands(income, down, renting, owning):
    renter = {"liquid_assets": income * down / 25 + 1, "rent": income * renting / 1200 - 101}
    renter |= {"debt_payments": 100}
    owner = {"owner": True, "debt": 1000 * owning - 1, "debt_payments": income * owning / 1200 - 1}
    for sound, slips in (
        (renter, {"liquid_assets": -2, "rent": 2, "debt_payments": 2}),
        (owner, {"debt": 2, "debt_payments": 2}),
    ):
        assert not is_low(income=income, **sound)
        for name, slip in slips.items():
            assert is_low(income=income, **sound | {name: sound[name] + slip}), name


def error_of(rows, weights):
    return standard_error(rows.with_row_index("place").with_columns(scale=1.0), weights)


def test_the_surveys_standard_error_by_hand():
    # Two families in two implicates. The second is LCP in the second implicate only.
    rows = pl.DataFrame({"row_id": [11, 12, 21, 22], "low": [True, True, False, True]})
    weights = np.array([[1, 3, 1], [1, 3, 1], [1, 1, 3], [1, 1, 3]])
    # The shares are 1/2, 3/4 and 1/4, with a variance of 1/16, and 1, 1 and 1.
    expected = ((1 + 1 / 2) * 0.125 + 1 / 32) ** 0.5
    assert error_of(rows, weights) == pytest.approx(expected)
    assert error_of(rows, weights / 10) == pytest.approx(expected)
    # A replicate that drew no family for one implicate is left out.
    assert error_of(rows, np.c_[weights, [1, 0, 1, 0]]) == pytest.approx(expected)
    assert error_of(rows[::2], weights[::2]) == pytest.approx(1 / 4)
    assert error_of(rows[::2], weights[::2, :2]) == pytest.approx(32**-0.5)
    assert error_of(rows, weights[:, :1]) is None


def survey(*families, year=2013):
    """Each family in two like implicates."""
    plain = BLANK | {"survey_year": year, "race": "white", "weight": 1}
    plain |= {"applied": True, "discouraged": False}
    rows = [
        plain | family | {"row_id": 10 * number + implicate}
        for number, family in enumerate(families, 1)
        for implicate in (1, 2)
    ]
    return pl.DataFrame(rows, FILE_SURVEY.schema)


def replicates(weights, year=2013):
    rows = [{"survey_year": year, "family": n, "weights": w} for n, w in enumerate(weights, 1)]
    return pl.DataFrame(rows, FILE_REPLICATES.schema)


def shares(families, weights=None):
    weights = FILE_REPLICATES.empty() if weights is None else weights
    return lcp_demand(families, weights, published.lcp_demand_shares(), SETTINGS)


def test_demand_is_the_weighted_families_that_applied_or_feared_to():
    families = survey(
        POOR | {"weight": 50, "applied": False},
        POOR | {"weight": 3, "applied": False, "discouraged": True},
        RICH | {"weight": 5},
        POOR | {"weight": 2, "race": "black"},
        POOR | {"weight": 0, "race": "asian"},
    )
    weights = replicates([[9, 9, 9], [4, 5, 6], [6, 5, 4], [0, 0, 0], [0, 0, 0]])
    others = replicates([[1, 1, 1]] * 5, year=2016)
    found = shares(families, pl.concat([others, weights, weights])).filter(basis="survey")
    assert set(found["race", "share", "families", "interval_basis"].rows()) == {
        ("all", 0.5, 4, "replicates"),
        ("white", 0.375, 2, "replicates"),
        ("black", 1, 1, "replicates"),
    }
    # The replicates give 0.4, 0.5 and 0.6.
    assert found.filter(race="white")["standard_error", "share_low", "share_high"].row(
        0
    ) == pytest.approx((0.1, 0.375 - 0.196, 0.375 + 0.196), abs=1e-5)


def test_an_interval_stays_between_zero_and_one():
    found = shares(survey(POOR, RICH), replicates([[1, 0], [0, 1]])).filter(basis="survey")
    assert set(found["share_low", "share_high"].rows()) == {(0, 1)}


def test_replicate_weights_of_other_families_are_refused():
    with pytest.raises(InputError, match="2013 wave lack family 2"):
        shares(survey(POOR, RICH), replicates([[1, 2]]))


def test_the_bootstrap_gives_the_error_of_a_weighted_mean():
    families = survey(*[POOR | {"weight": 9}] * 100, *[RICH] * 100)
    found = shares(families).filter(basis="survey", race="all").row(0, named=True)
    linearized = (100 * (9 * 0.1) ** 2 + 100 * 0.9**2) ** 0.5 / 1000
    assert found["standard_error"] == pytest.approx(linearized, rel=0.08)
    assert (found["share"], found["interval_basis"]) == (0.9, "bootstrap")


def test_the_questions_changed_in_2016():
    both = shares(pl.concat([survey(POOR, year=year) for year in (2015, 2016)]))
    found = both.filter(basis="survey", race="all")["survey_year", "lookback_months"]
    assert dict(found.rows()) == {2015: 60, 2016: 12}


def test_a_printed_interval_gives_its_standard_error():
    printed = pl.DataFrame(
        {
            "survey_year": 2010,
            "race": "white",
            "share": 0.5,
            "share_low": 0.402,
            "share_high": 0.598,
        }
    )
    found = lcp_demand(FILE_SURVEY.empty(), FILE_REPLICATES.empty(), printed, SETTINGS)
    assert found["standard_error"].item() == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize(
    ("year", "waves"),
    [
        (2002, {(2004, "published")}),
        (2007, {(2007, "bootstrap")}),
        (2013, {(2010, "published")}),
        (2014, set()),
    ],
)
def test_a_year_takes_the_users_wave_before_the_papers_and_none_that_is_too_old(year, waves):
    found = demand_in(year, shares(survey(POOR, RICH, year=2007)), SETTINGS)
    assert set(found["survey_year", "interval_basis"].rows()) == waves
