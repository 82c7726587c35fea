"""The yearly stressed default rate and its interval, from tables small enough to follow."""

import math

import polars as pl
import pytest
from judged import Says, every_group, keyed, rows_like

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.stressed_default import yearly_rates
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rating import Rating
from mortgage_risk.measures.stressed_default.table_cells import CELL, FEATURES
from mortgage_risk.measures.stressed_default.table_errors import SUMMED_BY, TableErrors

Z = 1.959964
MODEL = {"segment": "enterprise", "purpose": "purchase", "imputation": 1}
ANY_CELL = dict.fromkeys(CELL, "a")
LOAN = MODEL | ANY_CELL | dict.fromkeys(FEATURES) | {"year": 2007, "in_market": False}
LOAN |= {"table_segment": "enterprise", "weight": 2.0, "rate": 0.2, "adjustment": 1.0}
CELLS = rows_like(
    MODEL | ANY_CELL | {"table_set": "baseline", "method": "observed", "loadings": [0.5, 0.5]},
    {"standard_error": 0.0},
    {"standard_error": 0.5, "table_set": "shock"},
    {"dti": "b", "standard_error": 0.01},
    {"dti": "c", "standard_error": 0.02},
    {"dti": "d", "standard_error": 0.5, "method": "logit_mean", "loadings": [0.01, 0.02]},
    {"dti": "e", "standard_error": 0.5, "method": "logit_midpoint", "loadings": [0.03, -0.01]},
)
FACTORS = rows_like(
    MODEL | {"table_set": "baseline", "feature": "investor", "risk_group": "high"},
    {"factor": 2.0, "loadings": [0.1, 0.0, 0.3]},
)
INVESTOR = {"investor": "high", "adjustment": 2.0}


def yearly(*loans):
    rated = rows_like(LOAN, *loans, rate=pl.Float64, **dict.fromkeys(FEATURES, pl.String))
    weights = (
        rated.filter(imputation=1)
        .group_by("segment", "purpose", "weight", "in_market")
        .len("loans")
        .with_columns(quarter=pl.lit("2007Q1"), basis=pl.lit("hmda"))
    )
    rating = Rating(
        Copies(rated, count=rated["imputation"].max()),
        positions=None,
        rate=floats(rated["rate"]),
        adjustment=floats(rated["adjustment"]),
        series=Groups.of(rated.select(SUMMED_BY)),
        cell=Groups.of(rated.select(CELL)),
        risk_groups=Groups.of(rated.select(FEATURES)),
    )
    sums = yearly_rates.sum_rates(rating)
    return yearly_rates.yearly_rates(sums, weights, TableErrors.of(CELLS, FACTORS), 0.95)


def error(*loans):
    row = yearly(*loans).filter(segment="all").row(0, named=True)
    return (row["rate"] - row["rate_low"]) / Z


def test_with_exact_tables_the_error_is_that_of_a_weighted_mean():
    assert error({"weight": 1}, {"weight": 3, "rate": 0.4}) == pytest.approx(
        math.hypot(1 * 0.15, 3 * 0.05) / 4
    )


def test_a_cells_loans_share_its_error_and_observed_cells_are_independent():
    assert error(*[{"dti": "b"}] * 50, {"dti": "b", "rate": None}) == pytest.approx(0.01)
    mixed = [{"dti": "b"}, {"dti": "b", "segment": "portfolio"}, {"dti": "c", "weight": 6}]
    assert error(*mixed) == pytest.approx(math.hypot(0.4 * 0.01, 0.6 * 0.02))


def test_the_logits_errors_add_up_across_cells_before_they_are_squared():
    both = math.hypot(0.25 * 0.01 + 0.75 * 0.03, 0.25 * 0.02 - 0.75 * 0.01)
    assert error({"dti": "d"}, {"dti": "e", "weight": 6}) == pytest.approx(both)


def test_a_factor_scales_its_cells_error_and_adds_its_own():
    # The rate is a cell's 0.2 times a factor of 2.
    product = math.hypot(2 * 0.01 + 0.2 * 0.1, 2 * 0.02, 0.2 * 0.3)
    assert error(*[INVESTOR | {"dti": "d", "rate": 0.4}] * 2) == pytest.approx(product)


def test_a_rate_held_at_one_does_not_move_with_its_factor_and_its_interval_stops_there():
    assert error(INVESTOR | {"rate": 1}) == 0
    assert set(yearly({"rate": 1}, {"rate": 0.9})["rate_high"]) == {1}
    assert set(yearly({"rate": 0})["rate_high"]) == {0}


def test_the_series_says_how_much_is_rated():
    found = yearly(
        {"weight": 0.1},
        {"weight": 0.1},
        {"weight": 0.3, "segment": "fha", "rate": 0.4},
        {"weight": 0.5, "segment": "portfolio"},
        {"weight": 1.0, "segment": "va", "rate": None},
        {"weight": 0.0, "segment": "rural"},
    )
    rows = keyed(found, "segment", "rate", "scored_share", "effective_loans")
    assert rows["all"] == pytest.approx((0.26, 0.5, 1 / (0.02 + 0.09 + 0.25)))
    assert rows["fha_va"] == pytest.approx((0.4, 0.3 / 1.3, 1))
    assert rows["portfolio"] == pytest.approx((0.2, 1, 1))
    assert rows["va"] == (None, 0, 0)
    assert rows["rural"] == (None, None, 0)
    assert keyed(found, "segment", "loans", "weighted_loans")["all"] == (6, 2)


def test_imputations_are_averaged_and_do_not_add_loans():
    found = yearly({}, {"rate": None}, {"imputation": 2, "rate": 0.3}).filter(segment="all")
    assert found.select("rate", "scored_share", "effective_loans").row(0) == (0.25, 0.5, 1)


@pytest.mark.parametrize(
    ("row", "scope", "reason"),
    [
        ({}, "A", None),
        ({"scored_share": 0.9}, Says("A; only"), None),
        ({"scored_share": 0.9, "segment": "market"}, Says("A"), Says("part of the market")),
        ({"scored_share": 0.4}, Says("A"), Says("cannot be rated")),
        ({"effective_loans": 199}, "A", Says("fewer than 200")),
    ],
)
def test_a_rate_claims_only_the_loans_and_tables_behind_it(row, scope, reason):
    values = dict.fromkeys(["rate", "rate_low", "rate_high"], 0.1)
    plain = MODEL | values | {"year": 2007, "scored_share": 1}
    rates = rows_like(plain | {"effective_loans": 200}, row)
    found = yearly_rates.supported(rates, every_group(sources="A"), EvidenceSettings())
    assert found.select("scope", "withheld").row(0) == (scope, reason)
    assert found.select(*values).row(0) == (None if reason else 0.1,) * 3
