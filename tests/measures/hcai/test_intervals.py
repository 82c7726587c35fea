"""The index's interval and its limits, on a lookup of three cells."""

import math

import polars as pl
import pytest
from judged import Says, every_group, keyed, rows_like

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.hcai import index
from mortgage_risk.measures.hcai.settings import HcaiSettings

Z = 1.959964
CELL = {"product": "non_risky", "dti": "a", "cltv": "a", "credit_score": "a"}
RISKY, NO_SCORE, UNRATED = {"product": "risky"}, {"credit_score": "average"}, {"dti": "b"}
RATES = [({}, 0.1, 0.3), (RISKY, 0.2, 1.0), (NO_SCORE, 0.0, 0.0)]


def hcai(*groups, behind=None):
    """A group is a cell, its loans and their weight. A lookup's cell has `behind` loans."""
    lookup = rows_like(
        CELL | {"lookup": "own", "loans": behind},
        *(
            cell | {"scenario": scenario, "default_rate": rate}
            for cell, *rates in RATES
            for scenario, rate in zip(("normal", "stressed"), rates, strict=True)
        ),
        loans=pl.Int64,
    )
    counts = rows_like(
        CELL | {"year": 2007, "segment": "fha", "in_market": False, "basis": "hmda"},
        *(
            cell | {"loans": n, "weighted_loans": n * w, "squares": n * w**2}
            for cell, n, w in groups
        ),
    )
    return index.hcai(counts, "year", lookup, HcaiSettings()).filter(channel="all")


def interval(found):
    return keyed(found, "scenario", "total_risk_low", "total_risk", "total_risk_high")


def around(value, error):
    return pytest.approx((value - Z * error, value, value + Z * error), rel=1e-6)


def test_with_a_published_lookup_the_error_is_that_of_a_weighted_mean():
    found = hcai(({}, 60, 1.0), ({}, 20, 4.5), (RISKY, 25, 2.0))
    mean = (150 * 0.1 + 50 * 0.2) / 200
    squares = (60 + 20 * 4.5**2) * (0.1 - mean) ** 2 + 25 * 4 * (0.2 - mean) ** 2
    assert interval(found)["normal"] == around(mean, math.sqrt(squares) / 200)
    assert found["effective_loans"].to_list() == pytest.approx([200**2 / (60 + 405 + 100)] * 3)


@pytest.mark.parametrize(("behind", "counted"), [(400, 400), (3, 100)])
def test_an_estimated_lookup_adds_each_scenarios_binomial_error(behind, counted):
    normal, stressed = math.sqrt(0.1 * 0.9 / counted), math.sqrt(0.3 * 0.7 / counted)
    assert interval(hcai(({}, 1000, 3.0), behind=behind)) == {
        "normal": around(0.1, normal),
        "stressed": around(0.3, stressed),
        "weighted": around(0.12, math.hypot(0.9 * normal, 0.1 * stressed)),
    }


def test_the_interval_stays_between_zero_and_one():
    assert interval(hcai((RISKY, 1, 1.0), (NO_SCORE, 1, 1.0)))["stressed"] == (0, 0.5, 1)
    assert interval(hcai((NO_SCORE, 1, 1.0)))["stressed"] == (0, 0, 0)


def test_the_index_says_how_much_of_the_weight_has_a_rate_and_a_score():
    columns = ("loans", "scored_share", "with_score", "effective_loans")
    found = hcai(({}, 1, 1.0), (RISKY, 1, 1.0), (NO_SCORE, 1, 3.0), (UNRATED, 1, 5.0))
    assert found.select(columns).row(0) == pytest.approx((4, 0.5, 0.7, 25 / 11))
    assert hcai((UNRATED, 2, 1.0)).select(*columns, "total_risk").rows() == [(2, 0, 1, 0, None)] * 3


@pytest.mark.parametrize(
    ("imputed", "ends"), [((0.05, 0.15), (0.05, 0.3)), ((0.25, 0.4), (0.1, 0.4))]
)
def test_the_interval_widens_to_hold_that_of_the_imputed_values(imputed, ends):
    key = {"year": 2007, "channel": "all", "lookup": "own", "scenario": "normal"}
    ours, other = (
        rows_like(key, {"total_risk": risk, "total_risk_low": low, "total_risk_high": high})
        for risk, (low, high) in ((0.2, (0.1, 0.3)), (0.27, imputed))
    )
    found = index.with_imputed(ours, other, "year")
    assert interval(found) == {"normal": (ends[0], 0.2, ends[1])}
    assert found["total_risk_imputed"].item() == 0.27


@pytest.mark.parametrize(
    ("row", "scope", "reason"),
    [
        ({}, {}, None),
        ({}, {"unsupported": "why"}, "why"),
        ({}, {"no_dti_donors": "why"}, "why"),
        ({"with_score": 0.4}, {}, Says("no credit score")),
        ({"scored_share": 0.4}, {}, Says("lookup has no rate")),
        ({"scored_share": 0.9}, {}, None),
        ({"scored_share": 0.9, "channel": "market"}, {}, Says("part of the market")),
        ({"effective_loans": 199}, {}, Says("fewer than 200")),
    ],
)
def test_what_withholds_the_index(row, scope, reason):
    plain = {"year": 2007, "channel": "all", "lookup": "published"}
    plain |= {"scored_share": 1, "with_score": 1}
    rows = rows_like(plain | dict.fromkeys(index.RISKS, 0.1) | {"effective_loans": 200}, row)
    limited = index.with_limits(rows, "year", every_group(**scope), EvidenceSettings())
    found = index.supported(limited, EvidenceSettings())
    assert found.select("withheld", *index.RISKS).row(0) == (reason, *[None if reason else 0.1] * 6)
    assert ("; only" in found["scope"].item()) is ("scored_share" in row)


def test_rounding_does_not_take_the_scored_share_past_one():
    # In floating point these weights add up to more by cell than they do in order.
    found = hcai(({}, 1, 0.3), (RISKY, 1, 0.2), ({}, 1, 0.1))
    assert found["scored_share"].to_list() == pytest.approx([1] * 3)
    assert found["scored_share"].max() <= 1
