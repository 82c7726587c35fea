"""Li and Goodman's tables by period, from a few quarters."""

import polars as pl
import pytest
from judged import Says, every_group, keyed, rows_like

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.hcai import period_summaries

PLAIN = {"channel": "all", "lookup": "published", "scenario": "weighted", "scope": "A"}
PLAIN |= {"scale": "nation", "stopped": None, "loans": 200, "weighted_loans": 1000.0}
PLAIN |= {"scored_share": 1.0, "scored": None, "effective_loans": 200.0}
PLAIN |= {"national": True, "overflow": False}
PLAIN |= {"total_risk": 0.1, "borrower_risk": 0.06, "product_risk": 0.04}


def periods(*quarters):
    rows = ({"quarter": f"2005Q{n}"} | row for n, row in enumerate(quarters, 1))
    index = rows_like(PLAIN, *rows, stopped=pl.String)
    return period_summaries.periods(index, EvidenceSettings()).filter(risk="total")


@pytest.mark.parametrize(
    ("last", "first", "names"),
    [
        ("1997Q4", "1998Q1", {"earlier", "pre_bubble"}),
        ("2003Q4", "2004Q1", {"pre_bubble", "bubble"}),
        ("2007Q2", "2007Q3", {"bubble", "crisis"}),
        ("2009Q2", "2009Q3", {"crisis", "post_crisis"}),
        ("2013Q4", "2014Q1", {"post_crisis", "later"}),
    ],
)
def test_the_periods_are_the_papers(last, first, names):
    assert set(periods({"quarter": last}, {"quarter": first})["period"]) == names


def test_a_thin_quarter_counts_in_the_periods_mean_and_not_in_its_range():
    found = periods(
        {},
        {"total_risk": 0.2, "weighted_loans": 4000.0, "scored_share": 0.5},
        {"total_risk": 0.6},
        {"total_risk": 0.9, "effective_loans": 100.0},
    )
    names = ("period_risk", "quarters", "quarter_min", "quarter_median", "quarter_max")
    assert found.select(names).row(0) == pytest.approx((2.0 / 5, 4, 0.1, 0.2, 0.6))
    assert found["effective_loans"].item() == pytest.approx(25 / (6 / 200 + 1 / 100))


def test_a_periods_quarters_are_pooled_by_count_only_if_their_own_scales_differ():
    other = {"total_risk": 0.3, "loans": 600}
    elsewhere = {"quarter": "2010Q1", "scale": "loaded"}
    same = periods({}, other, elsewhere).filter(period="bubble")
    assert same["period_risk"].item() == pytest.approx(0.2)
    assert periods({}, other | {"scale": "loaded"})["period_risk"].item() == pytest.approx(0.25)


@pytest.mark.parametrize("flaw", [{"stopped": "why"}, {"overflow": True}])
def test_a_stopped_or_overflow_quarter_is_left_out_unless_the_period_has_no_other(flaw):
    found = periods({}, flaw | {"total_risk": 0.9}, flaw | {"quarter": "2010Q1"})
    rows = keyed(found, "period", "period_risk", "quarters", "withheld")
    assert rows["bubble"] == (0.1, 1, None)
    assert rows["post_crisis"] == ((None, 1, "why") if "stopped" in flaw else (0.1, 1, None))


@pytest.mark.parametrize(
    ("quarters", "reason"),
    [
        ([{"stopped": "b"}, {"stopped": "a"}], "a"),
        ([{}, {"scope": "B"}], Says("different loans")),
        ([{"effective_loans": 99.0}] * 2, Says("fewer than 200")),
        ([{"effective_loans": 100.0}] * 2, None),
    ],
)
def test_a_period_needs_one_scope_and_enough_loans_in_all(quarters, reason):
    found = periods(*quarters).select("period_risk", "withheld")
    assert found.row(0) == (None if reason else 0.1, reason)


def volumes(second_scale="nation"):
    plain = {"quarter": "2005Q1", "segment": "pls", "product": "non_risky", "scale": "nation"}
    second = {"quarter": "2005Q2", "scale": second_scale}
    counts = rows_like(
        plain,
        {"loans": 1, "weighted_loans": 10.0, "product": "risky"},
        {"loans": 1, "weighted_loans": 20.0, "product": "risky", "segment": "portfolio"},
        {"loans": 2, "weighted_loans": 20.0},
        {"loans": 6, "weighted_loans": 50.0, "segment": "fha"},
        second | {"loans": 10, "weighted_loans": 300.0, "segment": "fha"},
        second | {"loans": 5, "weighted_loans": 0.0},
        {"quarter": "2010Q1", "scale": "publisher", "loans": 7, "weighted_loans": 70.0},
    )
    return period_summaries.volumes(counts, every_group("2005Q1", "2005Q2", "2010Q1"))


def test_a_quarters_volumes_by_channel():
    first = volumes().filter(quarter="2005Q1")
    assert keyed(first, "channel", "loans", "risky_loans", "market_share", "risky_share") == {
        "pp": (4, 30, 0.5, 0.6),
        "fvr": (6, 0, 0.5, 0),
        "all": (10, 30, 1, 0.3),
    }


def test_the_range_of_volumes_over_a_periods_quarters():
    found = period_summaries.volume_summary(volumes()).filter(period="bubble", channel="pp")
    assert keyed(found, "statistic", "quarters", "quarter_min", "quarter_mean", "quarter_max") == {
        "weighted_loans": (2, 0, 25, 50),
        "risky_loans": (2, 0, 15, 30),
        "non_risky_loans": (2, 0, 10, 20),
        "risky_share": (1, 0.6, 0.6, 0.6),
    }


@pytest.mark.parametrize(
    ("scale", "private", "government"), [("nation", 50, 350), ("loaded", 4, 16)]
)
def test_channel_shares_count_each_loan_once_if_the_periods_scales_differ(
    scale, private, government
):
    found = period_summaries.channel_shares(volumes(scale).filter(pl.col("weighted_loans") > 0))
    shares = keyed(found.filter(period="bubble"), "channel", "weighted_loans", "risky_share")
    assert (shares["pp"], shares["fvr"]) == (pytest.approx((private, 0.6)), (government, 0))
