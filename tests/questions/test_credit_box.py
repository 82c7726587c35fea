"""The share shut out by a credit box, and the risk that remains, on a few loans."""

import math

import polars as pl
import pytest
from judged import Says, keyed, scope_rows
from made_up import loans
from pydantic import ValidationError

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.questions.credit_box import CreditBox, sum_box, what_if

ANY_SIZE = EvidenceSettings(min_effective_loans=0, min_area_loans=0)
DTI_43 = CreditBox(max_dti=43)
Z = 1.959964


def completed(**columns):
    added = {"year": 2007, "imputation": 1, "stressed_default_rate": 0.1, "hcai": 0.05}
    added = {name: columns.pop(name, v) for name, v in (added | {"market_weight": 1.0}).items()}
    return loans(**columns).with_columns(
        **{name: pl.Series(v) if isinstance(v, list) else v for name, v in added.items()}
    )


def asked(book, box=DTI_43, scopes=({},), settings=ANY_SIZE, pooled=None):
    sums = [sum_box(own, box, HcaiSettings()) for own in (book, book if pooled is None else pooled)]
    known = scope_rows(*scopes).with_columns(year=pl.col("period").str.head(4).cast(pl.Int32))
    return what_if(*sums, known, box, 0.95, settings)


def overall(*given, **named):
    return asked(*given, **named).filter(by="all").row(0, named=True)


@pytest.mark.parametrize(
    ("box", "column", "inside", "outside"),
    [
        ({"max_dti": 43}, "dti", 43, 43.5),
        ({"max_cltv": 90}, "cltv", 90, 90.5),
        ({"min_credit_score": 660}, "credit_score", 660, 659),
        ({"no_risky_products": True}, "balloon", False, True),
        ({"full_documentation": True}, "documentation", "full", "low"),
    ],
)
def test_a_loan_at_a_limit_or_unknown_is_inside(box, column, inside, outside):
    three = completed(**{column: [inside, None, outside]}, weight=[1, 2, 7])
    assert overall(three, CreditBox(**box))["shut_out"] == pytest.approx(0.7)
    assert overall(three, CreditBox())["shut_out"] == 0


@pytest.mark.parametrize(
    ("name", "allowed", "refused"),
    [
        ("max_dti", 1, 0.43),
        ("max_cltv", 2, 1.05),
        ("min_credit_score", 300, 299),
        ("min_credit_score", 850, 851),
    ],
)
def test_a_fraction_or_an_impossible_score_is_refused(name, allowed, refused):
    assert getattr(CreditBox(**{name: allowed}), name) == allowed
    with pytest.raises(ValidationError, match=name):
        CreditBox(**{name: refused})


def test_the_risk_that_remains_by_hand_with_the_index_on_the_markets_weights():
    found = overall(
        completed(
            dti=[30, 30, 50, 30],
            weight=[0.1, 0.3, 0.4, 0.2],
            market_weight=[1.0, 1.0, 2.0, 4.0],
            stressed_default_rate=[0.1, 0.2, 0.4, None],
            hcai=[0.02, 0.04, 0.2, 0.06],
            state=["OH", "OH", "TX", "TX"],
        )
    )
    error = math.hypot(1 * 0.075, 3 * 0.025) / 4
    expected = {
        "loans": 4,
        "shut_out": 0.4,
        "shut_out_low": 0,
        "shut_out_high": 0.4 + Z * math.hypot(0.04, 0.12, 0.24, 0.08),
        "baseline_rate": (0.01 + 0.06 + 0.16) / 0.8,
        "remaining_rate": 0.175,
        "remaining_rate_low": 0.175 - Z * error,
        "remaining_rate_high": 0.175 + Z * error,
        "baseline_hcai": (0.02 + 0.04 + 0.4 + 0.24) / 8,
        "remaining_hcai": (0.02 + 0.04 + 0.24) / 6,
        "scored_share": 0.8,
        "effective_loans": 1 / 0.3,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert "baseline_rate_low" not in found


def test_a_share_stops_at_one_and_nothing_remains_of_a_box_that_shuts_out_all():
    assert overall(completed(dti=[50, 50, 30]))["shut_out_high"] == 1
    found = overall(completed(dti=50))
    assert (found["shut_out"], found["remaining_rate"], found["baseline_rate"]) == (1, None, 0.1)


def test_imputations_are_averaged_and_do_not_add_loans():
    found = overall(completed(imputation=[1, 1, 2, 2], dti=[50, 30, 30, 30]))
    assert (found["shut_out"], found["loans"], found["effective_loans"]) == (0.25, 2, 2)


def test_a_year_uses_its_own_weights_and_the_other_groups_the_pooled_ones():
    three = {"year": [2007, 2007, 2008], "dti": [50, 30, 30], "state": ["OH", "OH", None]}
    three |= {"segment": ["fha", "va", "fha"]}
    scopes = [{}, {"period": "2008"}, {"segments": "va", "sources": "VA loans"}]
    scopes += [
        {"period": year, "segments": "fha", "sources": "FHA loans"} for year in ("2007", "2008")
    ]
    found = asked(completed(**three, weight=[1, 3, 6]), scopes=scopes, pooled=completed(**three))
    assert keyed(found, "group", "shut_out", "scope") == {
        "all": (1 / 3, "The nation (2007-2008)"),
        "2007": (0.25, "The nation (2007)"),
        "2008": (0, "The nation (2008)"),
        "fha": (0.5, "FHA loans (2007-2008)"),
        "va": (0, "VA loans (2007)"),
        "OH": (0.5, "The nation (2007)"),
    }


@pytest.mark.parametrize(
    ("stop", "box", "is_stopped"),
    [
        ("unsupported", {}, True),
        ("no_dti_donors", {"max_dti": 43}, True),
        ("no_dti_donors", {"min_credit_score": 600}, False),
        ("no_score_donors", {"min_credit_score": 600}, True),
        ("no_score_donors", {"max_dti": 43}, False),
    ],
)
def test_a_year_that_cannot_be_judged_is_withheld_and_left_out_of_the_pool(stop, box, is_stopped):
    book = completed(year=[2007, 2008], cltv=[80, 99])
    scopes = [{}, {"period": "2008Q1"}, {"period": "2008Q2", stop: "why"}]
    found = asked(book, CreditBox(max_cltv=90, **box), scopes)
    rows = keyed(found, "group", "shut_out", "withheld", "loans")
    assert rows["2008"] == ((None, "why", 1) if is_stopped else (1, None, 1))
    assert rows["all"] == ((0, None, 1) if is_stopped else (0.5, None, 2))


def test_a_pool_of_stopped_years_gives_the_first_ones_reason():
    scopes = [{"period": "2008", "unsupported": "later"}, {"unsupported": "first"}]
    assert overall(completed(count=2, year=[2008, 2007]), scopes=scopes)["withheld"] == "first"


def test_each_risk_needs_enough_loans_of_its_own_and_a_state_needs_fewer():
    found = asked(completed(dti=[30] * 29 + [50]), settings=EvidenceSettings())
    rows = keyed(found, "by", "baseline_rate", "remaining_rate", "remaining_rate_low", "withheld")
    assert rows["state"] == (pytest.approx(0.1), None, None, None)
    assert rows["all"] == (None, None, None, Says("fewer than 200"))


@pytest.mark.parametrize(("unrated", "rate"), [(1, 0.1), (1.1, None)])
def test_the_stressed_rate_needs_half_of_the_weight_and_the_index_does_not(unrated, rate):
    found = overall(completed(weight=[1.0, unrated], stressed_default_rate=[0.1, None]))
    assert (found["baseline_rate"], found["remaining_rate"]) == (rate, rate)
    assert found["remaining_hcai"] == 0.05


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({}, None),
        ({"stressed_default_rate": [0.1] + [None] * 29}, Says("no stressed default rate")),
        ({"stressed_default_rate": [0.1] * 29 + [None]}, Says("fewer than 30")),
        ({"hcai": [0.1] * 29 + [None]}, Says("fewer than 30")),
        ({"hcai": [0.1] * 29 + [None], "purpose": "cash_out"}, None),
    ],
)
def test_a_null_risk_in_a_row_that_is_given_has_its_own_reason(changes, reason):
    scopes = [{}, {"purpose": "cash_out"}]
    found = asked(completed(count=30, **changes), scopes=scopes, settings=EvidenceSettings())
    assert keyed(found, "by", "withheld", "risks_withheld")["state"] == (None, reason)
