"""The yearly stressed default rate and its interval, from tables small enough to follow."""

import math
from types import SimpleNamespace

import polars as pl
import pytest
from judged import Says, every_group, keyed, rows_like

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures import rubin
from mortgage_risk.measures.stressed_default import yearly_rates
from mortgage_risk.measures.stressed_default.rate_lookup import RISK_GROUPS, RatingTables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import buckets, cell_numbers
from mortgage_risk.measures.stressed_default.table_errors import estimate_numbers, rate_errors

Z = 1.959964
SETTINGS = StressedDefaultSettings(score_buckets=[700], cltv_buckets=[80], dti_buckets=[1, 2, 3, 4])
DTIS = dict(zip("abcde", ["<=1", "2-2", "3-3", "4-4", ">=5"], strict=True))
MODEL = {"segment": "enterprise", "purpose": "purchase", "imputation": 1}
ANY_CELL = {"rate_type": "fixed", "documentation": "full", "amortization": "full"}
ANY_CELL |= {"credit_score": "<=700", "cltv": "<=80", "dti": "a"}
LOAN = MODEL | ANY_CELL | {"year": 2007, "in_market": False, "factors": 0}
LOAN |= {"table_segment": "enterprise", "weight": 2.0, "rate": 0.2}
CELLS = rows_like(
    MODEL | ANY_CELL | {"table_set": "baseline", "method": "observed", "loadings": [0.5, 0.5, 0]},
    {"standard_error": 0.0},
    {"standard_error": 0.5, "segment": "fha"},
    {"dti": "b", "standard_error": 0.01},
    {"dti": "c", "standard_error": 0.02},
    {"dti": "d", "standard_error": 0.5, "method": "logit_mean", "loadings": [0.01, 0.02, 0]},
    {"dti": "e", "standard_error": 0.5, "method": "logit_midpoint", "loadings": [0.03, -0.01, 0]},
).with_columns(pl.col("dti").replace(DTIS), default_rate=0.2)
FACTORS = rows_like(
    MODEL | {"table_set": "baseline", "feature": "investor", "risk_group": "high"},
    {"factor": 2.0, "loadings": [0.1, 0.0, 0.3]},
)
INVESTOR = {"factors": RISK_GROUPS.rows().index((None, None, "high", None))}


def yearly(*loans, cells=CELLS):
    rated = rows_like(LOAN, *loans, rate=pl.Float64).with_columns(pl.col("dti").replace(DTIS))
    weights = (
        rated.filter(pl.col("imputation") <= 1)
        .group_by("segment", "purpose", "weight", "in_market")
        .len("loans")
        .with_columns(quarter=pl.lit("2007Q1"), basis=pl.lit("hmda"))
    )
    cell = rated.select(cell_numbers(buckets("baseline", SETTINGS))).to_series()
    rating = SimpleNamespace(
        rate=floats(rated["rate"]),
        series=Groups.of(rated.select("table_segment", "purpose")),
        cell=Groups((), cell.to_numpy()),
        risk_groups=Groups((), rated["factors"].to_numpy()),
    )
    sums = rated.with_columns(*estimate_numbers(rating, "baseline"), **rubin.terms(pl.col("rate")))
    errors = rate_errors(
        RatingTables(cells, FACTORS if cells is CELLS else FACTORS.clear(), None), SETTINGS
    )
    return yearly_rates.yearly_rates(sums, weights, errors, 0.95)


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


def test_a_loan_with_nothing_imputed_has_the_spread_of_its_cell_between_imputations():
    cells = pl.concat(
        CELLS.head(1).with_columns(imputation=n, default_rate=rate)
        for n, rate in ((1, 0.19), (2, 0.2), (3, 0.21))
    )
    row = yearly({"imputation": 0}, cells=cells).filter(segment="all").row(0, named=True)
    # Rubin's variance is (1 + 1/3) times 0.01 squared, and t is 4.303 with 2 degrees of freedom.
    assert row["rate_high"] == pytest.approx(0.2 + 4.3027 * 0.01 * math.sqrt(4 / 3), abs=1e-5)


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
