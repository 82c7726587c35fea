"""The risk of each quarter's loans by investor, under models that are only an intercept."""

import math
from datetime import date
from itertools import product
from statistics import NormalDist

import polars as pl
import pytest
from judged import Says, keyed, rows_like

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.outstanding.series import Models, outstanding_risk
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_SUPPORT
from mortgage_risk.sources.tables import FILE_SERIES

ANY_SIZE = EvidenceSettings(min_effective_loans=0, min_stock_vintages=0)
CHANCES = {"ginnie": 0.2, "gse": 0.1, "private": 0.3}
LOAN = {"quarter": "2012Q1", "investor": "gse", "weight": 1.0, "age": 24, "months_late": 0}
LOAN |= {"balance": 100.0, "current_ltv": 70.0, "credit_score": 720, "product": "fixed"}
LOAN |= {"label": "some loans", "stands": True}
EACH = [{"investor": name} for name in CHANCES]
UNRATED = {"current_ltv": None}


def model(basis, investor, scenario, chance):
    names = {"basis": basis, "investor": investor, "delinquency": "current", "scenario": scenario}
    return names | {"term": "intercept", "coefficient": math.log(chance / (1 - chance))}


def risk(*loans, estimated=False, debt=(), evidence=ANY_SIZE):
    """If `estimated`, the user's normal GSE model gives 0.5, and saw LTVs up to 80."""
    pairs = product(CHANCES, ("normal", "stressed"))
    printed = [model("published", name, scenario, CHANCES[name]) for name, scenario in pairs]
    own = [model("estimated", "gse", "normal", 0.5)] * estimated
    seen = [row | {"term": "cltv", "low": 0, "high": 80} for row in own]
    return outstanding_risk(
        rows_like(LOAN, *loans, balance=pl.Float64, current_ltv=pl.Float64),
        Models(pl.DataFrame(printed + own), pl.DataFrame(seen, OUTSTANDING_SUPPORT.schema)),
        pl.DataFrame([("debt", *row) for row in debt], FILE_SERIES.schema, orient="row"),
        OutstandingSettings(min_loans=1, cure_share=0),
        evidence,
    )


def loss_rate(chance):
    normal = NormalDist()
    bad_year = (0.15**0.5 * normal.inv_cdf(0.99) + normal.inv_cdf(chance)) / 0.85**0.5
    return 0.4 * (normal.cdf(bad_year) - chance)


def debt(year, month=10):
    day = date(year, month, 1)
    return [("all", day, 10), ("enterprises", day, 5), ("agency_pools", day, 2)]


def test_an_investors_rated_loans_stand_for_its_whole_balance():
    private = {"investor": "private", "balance": 300, "weight": 2.0, "current_ltv": 90}
    found = risk({}, {"balance": 200}, UNRATED, private, {"quarter": "2013Q1"})
    rows = {row["investor"]: row for row in found.filter(quarter="2012Q1").to_dicts()}
    losses = 400 * loss_rate(0.1), 600 * loss_rate(0.3)
    expected = {
        "loans": 3,
        "balance": 1000,
        "current_ltv": 0.4 * 70 + 0.6 * 90,
        "default_probability": 0.4 * 0.1 + 0.6 * 0.3,
        "unexpected_loss": sum(losses),
        "unexpected_loss_share": 1,
        "scored_share": 0.9,
        "effective_loans": 1000**2 / ((400 / 3) ** 2 + (800 / 3) ** 2 + 600**2),
    }
    assert {name: rows["all"][name] for name in expected} == pytest.approx(expected)
    assert rows["gse"]["unexpected_loss_share"] == pytest.approx(losses[0] / sum(losses))
    assert set(found["basis"]) == {"published"}


def test_an_investor_with_no_rated_loan_is_withheld_and_does_not_dilute_the_mean():
    found = risk({"balance": 300}, UNRATED | {"investor": "ginnie", "label": "other loans"})
    columns = ("default_probability", "scored_share", "estimated_share", "withheld", "scope")
    rows = keyed(found, "investor", *columns)
    assert rows["ginnie"] == (
        None,
        0,
        None,
        Says("add house prices"),
        "Other loans; each loan counted once",
    )
    assert rows["all"] == (
        pytest.approx(0.1),
        0.75,
        0,
        None,
        Says("some loans; each loan counted once; only"),
    )


def test_loans_with_no_weight_have_nothing_scored():
    assert risk({"weight": 0.0})["scored_share"].to_list() == [0, 0]


def test_a_loan_outside_the_estimated_model_keeps_the_published_one():
    found = risk({}, {"current_ltv": 81, "balance": 300}, {"investor": "ginnie"}, estimated=True)
    own = 0.9 * 0.5 + 0.1 * 0.1  # the stressed model is still the paper's
    assert keyed(
        found.filter(investor="gse"), "basis", "default_probability", "estimated_share"
    ) == {
        "published": pytest.approx((0.1, 0)),
        "estimated": pytest.approx((0.25 * own + 0.75 * 0.1, 0.25)),
    }
    assert found.filter(investor="ginnie")["basis"].to_list() == ["published"]


@pytest.mark.parametrize(
    ("quarter", "dated", "millions"),
    [
        ("2010Q1", (2009, 10), {"ginnie": 7 * 0.25, "gse": 7 * 0.75}),
        ("2010Q2", (2010, 1), {"ginnie": 2, "gse": 5}),
    ],
)
def test_the_agencies_share_their_debt_as_loaded_until_the_pools_are_consolidated(
    quarter, dated, millions
):
    loans = [loan | {"quarter": quarter} for loan in (*EACH, {"balance": 200})]
    found = risk(*loans, {"quarter": "2005Q1"}, debt=debt(*dated))
    expected = millions | {"private": 3, "all": 10, "market": 10}
    scaled = found.filter(quarter=quarter).with_columns(pl.col("balance") / 1e6)
    assert keyed(scaled, "investor", "balance") == pytest.approx(expected)
    assert set(scaled["scope"]) == {"Some loans; scaled to the nation's debt"}
    assert found.filter(quarter="2005Q1")["balance"].to_list() == [100, 100]


@pytest.mark.parametrize(
    ("loans", "balance", "scaled"),
    [(EACH[:2], 7e6, True), ([*EACH[:2], EACH[2] | {"stands": False}], 300, False)],
    ids=["two investors", "one is a book"],
)
def test_there_is_no_market_without_all_three_investors_on_the_nations_scale(
    loans, balance, scaled
):
    rows = keyed(risk(*loans, debt=debt(2011)), "investor", "balance", "scaled")
    assert (rows["all"], "market" in rows) == ((balance, scaled), False)


def test_the_market_needs_nearly_all_of_its_balance_rated_and_any_figure_enough_loans():
    rows = keyed(risk(*EACH, UNRATED, debt=debt(2011)), "investor", "withheld")
    assert (rows["market"], rows["all"]) == (Says("part of the market"), None)
    few = risk({}, evidence=EvidenceSettings())
    values = ("current_ltv", "default_probability", "unexpected_loss_rate", "unexpected_loss")
    assert few.select("withheld", *values).row(0) == (Says("fewer than 200"), *[None] * 4)
