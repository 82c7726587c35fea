import numpy as np
import polars as pl
import pytest
from judged import scope_rows
from made_up import loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.hcai import period_summaries, published
from mortgage_risk.measures.hcai.estimated_lookup import estimate_lookup
from mortgage_risk.measures.hcai.index import hcai, with_limits
from mortgage_risk.measures.hcai.lookup_cells import count_cells
from mortgage_risk.measures.hcai.settings import HcaiSettings

SETTINGS = HcaiSettings()
LOOKUP = published.hcai_lookup().with_columns(
    lookup=pl.lit("published"), loans=pl.lit(None, pl.Int64)
)


def counts(frame):
    weighted = frame.with_columns(basis=pl.lit("control_totals"), scale=pl.lit("nation"))
    return count_cells(weighted.with_columns(in_market=True).lazy(), SETTINGS)


def quarterly(frame, lookup=LOOKUP):
    return hcai(counts(frame), "quarter", lookup, SETTINGS)


def one_scope(*quarters):
    return scope_rows(*({"period": quarter} for quarter in quarters))


def printed(scenario, product, dti, cltv, score):
    cell = {"product": product, "dti": dti, "cltv": cltv, "credit_score": score}
    return LOOKUP.filter(scenario=scenario, **cell)["default_rate"].item()


@pytest.mark.parametrize(
    ("changes", "name", "level"),
    [
        ({"cltv": 82}, "cltv", "(78,82]"),
        ({"cltv": 82.1}, "cltv", "(82,90]"),
        ({"cltv": 68}, "cltv", "(0,68]"),
        ({"cltv": 96}, "cltv", ">95"),
        ({"dti": 30}, "dti", "[30,40)"),
        ({"dti": 50}, "dti", ">=50"),
        ({"dti": None}, "dti", "average"),
        ({"documentation": "low"}, "dti", "low_or_no_doc"),
        ({"documentation": None}, "dti", "[30,40)"),
        ({"credit_score": 740}, "credit_score", "(700,740]"),
        ({"credit_score": 580}, "credit_score", "<=580"),
        ({"credit_score": None}, "credit_score", "average"),
        ({"documentation": "low", "balloon": None}, "product", "non_risky"),
        ({"rate_type": "adjustable", "fixed_period_months": 60}, "product", "non_risky"),
        ({"rate_type": "adjustable", "fixed_period_months": 59}, "product", "risky"),
        ({"rate_type": "adjustable"}, "product", "risky"),
        ({"prepayment_penalty": True}, "product", "risky"),
        ({"interest_only": True}, "product", "risky"),
        ({"negative_amortization": True}, "product", "risky"),
        ({"balloon": True}, "product", "risky"),
    ],
)
def test_levels(changes, name, level):
    assert counts(loans(**changes))[name].item() == level


@pytest.mark.parametrize(
    ("changes", "stays"),
    [
        ({"purpose": "refinance"}, 0),
        ({"occupancy": "investor"}, 0),
        ({"units": 2}, 0),
        ({"property_type": "manufactured"}, 0),
        ({"property_type": "condo"}, 1),
        ({"property_type": None, "units": None, "state": None}, 1),
    ],
)
def test_scope(changes, stays):
    assert counts(loans(**changes)).height == stays


def test_the_index_of_two_loans_by_hand():
    two = loans(segment=["enterprise", "pls"], interest_only=[False, True], weight=[1, 3])
    index = quarterly(two).filter(channel="all", scenario="weighted")
    plain, risky = (
        sum(
            chance * printed(scenario, product, "[30,40)", "(78,82]", "(660,700]")
            for scenario, chance in (("normal", 0.9), ("stressed", 0.1))
        )
        for product in ("non_risky", "risky")
    )
    assert index.select("total_risk", "borrower_risk", "product_risk", "loans").row(0) == (
        pytest.approx((plain + 3 * risky) / 4),
        pytest.approx(plain),
        pytest.approx(0.75 * (risky - plain)),
        2,
    )


def test_a_loan_with_nothing_reported_takes_the_papers_average():
    index = quarterly(loans(dti=None, cltv=None, credit_score=None))
    assert index.filter(channel="gse", scenario="stressed")["total_risk"].item() == 0.15


def test_summaries_by_hand():
    four = loans(
        origination_quarter=["2007Q1", "2007Q1", "2007Q2", "2007Q3"],
        segment=["fha", "pls", "pls", "pls"],
        balloon=[False, True, False, False],
        weight=[1, 3, 2, 5],
    )
    scopes, any_size = (
        one_scope("2007Q1", "2007Q2", "2007Q3"),
        EvidenceSettings(min_effective_loans=0),
    )
    volumes = period_summaries.volumes(counts(four), scopes)
    assert volumes.filter(quarter="2007Q1", channel="pp")["market_share"].item() == 0.75
    shares = period_summaries.channel_shares(volumes).filter(period="bubble", channel="pp")
    names = ("market_share", "risky_share", "share_of_risky", "share_of_non_risky")
    assert shares.select(names).row(0) == pytest.approx((5 / 6, 3 / 5, 1, 2 / 3))
    spread = period_summaries.volume_summary(volumes).filter(
        period="bubble", channel="all", statistic="weighted_loans"
    )
    assert spread.select("quarter_min", "quarter_mean", "quarter_max").row(0) == (2, 3, 4)

    index = quarterly(four).filter(channel="all", scenario="weighted")
    first, second, _ = index.sort("quarter")["total_risk"]
    limited = with_limits(index, "quarter", scopes, any_size)
    bubble = period_summaries.periods(limited, any_size).filter(period="bubble", risk="total")
    assert bubble["period_risk"].item() == pytest.approx((4 * first + 2 * second) / 6)


def cohort(quarter, rate, count=2000):
    return loans(
        origination_quarter=quarter,
        credit_score=np.where(np.arange(count) < 50, 600, 750),
        defaulted_90=np.arange(count) % round(1 / rate) == 0,
    )


def test_an_estimated_lookup():
    unknown = loans(500, origination_quarter="2001Q1", credit_score=750)
    both = pl.concat([cohort("2001Q1", 0.02), cohort("2006Q4", 0.2), unknown])
    lookup = estimate_lookup(counts(both), SETTINGS)
    margin = lookup.filter(dti="average", cltv="average", credit_score="average").sort("scenario")
    assert margin["default_rate"].to_list() == pytest.approx([0.02, 0.2])
    assert set(lookup.filter(credit_score="(580,620]")["method"]) == {"logit"}

    later = loans(credit_score=750, balloon=[False, True])
    index = quarterly(later, lookup.with_columns(lookup=pl.lit("estimated")))
    row = index.filter(channel="all", scenario="weighted").select("total_risk", "scored_share")
    assert row.row(0) == pytest.approx((0.9 * 0.02 + 0.1 * 0.2, 0.5))


def test_no_estimate_without_both_cohorts():
    assert estimate_lookup(counts(cohort("2006Q4", 0.2)), SETTINGS).is_empty()


def test_a_cell_adds_up_loans_of_unequal_weights():
    cell = counts(loans(weight=[2, 2, 5]))
    assert cell.select("loans", "weighted_loans", "squares").rows() == [(3, 9, 4 + 4 + 25)]
