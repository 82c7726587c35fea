"""Section 4 of Davis et al.: shares, mean risk factors and rate spreads, on a few loans."""

import numpy as np
import polars as pl
import pytest
from judged import Says, every_group, keyed, rows_like
from made_up import loans

from mortgage_risk.arrays.groups import floats
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.stressed_default import analyses, analysis_sums
from mortgage_risk.measures.stressed_default.analyses import jumps
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.settings import AnalysisSettings

SETTINGS, ANY_SIZE = AnalysisSettings(), EvidenceSettings(min_effective_loans=0, min_area_loans=0)
RATES = ("stressed_default_rate", "rate_without_risky_features", "rate_with_pre_crisis_scores")
Z = 1.959964


def rated(rate=0.1, imputation=1, **columns):
    added = dict.fromkeys(RATES, rate) | {"imputation": imputation}
    return loans(**columns).with_columns(
        year=2007,
        in_market=False,
        **{name: pl.Series(v) if isinstance(v, list) else v for name, v in added.items()},
    )


def sum_risk_factors(batch):
    rates = {name: floats(batch[name]) for name in RATES}
    return analysis_sums.sum_risk_factors(Copies(batch, batch["imputation"].max()), rates, SETTINGS)


def sum_spreads(batch):
    return analysis_sums.sum_spreads(
        Copies(batch, batch["imputation"].max()), floats(batch[RATES[0]]), SETTINGS
    )


def shares(scopes, settings):
    plain = {"quarter": "2007Q1", "purpose": "purchase", "segment": "fha", "basis": "hmda"}
    weights = rows_like(
        plain,
        {"loans": 10, "weight": 3},
        {"loans": 20, "weight": 1, "quarter": "2007Q2", "basis": "control_totals"},
        {"loans": 30, "weight": 5, "segment": "pls"},
        {"loans": 99, "weight": 9, "quarter": "2008Q1"},
    )
    return analyses.market_shares(weights, scopes, settings)


def test_a_segments_share_is_of_its_years_weight_and_rests_on_all_of_its_loans():
    effective = pytest.approx(200**2 / (10 * 9 + 20 + 30 * 25))
    found = shares(every_group(), ANY_SIZE)
    assert keyed(found, "segment", "loans", "share", "effective_loans", "weights") == {
        "fha": (30, 50 / 200, effective, "control_totals, hmda"),
        "pls": (30, 150 / 200, effective, "hmda"),
    }


@pytest.mark.parametrize(("stop", "reason"), [(None, Says("fewer than 200")), ("mixed", "mixed")])
def test_shares_are_withheld_together(stop, reason):
    found = shares(every_group(unsupported=stop), EvidenceSettings())
    assert found.select("share", "withheld").rows() == [(None, reason)] * 2


def test_imputed_shares_by_count_and_by_weight():
    four = rated(
        segment=["fha", "fha", "fha", "pls"],
        weight=[1, 2, 3, 4],
        dti=[None, None, 30, 30],
        balloon=[False, False, False, None],
    )
    found = analyses.imputed_shares(four.lazy())
    assert keyed(found.filter(segment="all"), "variable", "share", "weighted_share") == {
        **dict.fromkeys(["credit_score", "documentation", "occupancy"], (0, 0)),
        "dti": (0.5, 0.3),
        "amortization": (0.25, 0.4),
    }
    assert found.filter(segment="fha", variable="dti")["weighted_share"].item() == 0.5


def factors(*batches):
    sums = pl.concat(sum_risk_factors(batch) for batch in batches)
    return analyses.risk_factors(sums, 0.95)


def of_all(found, *columns):
    return keyed(found.filter(segment="all", score_group="all"), "variable", *columns)


def test_each_share_counts_the_weight_on_its_side_of_the_papers_line():
    three = rated(
        weight=[1, 2, 7],
        credit_score=[659, 660, 700],
        documentation=["full", "low", "full"],
        interest_only=[True, False, False],
        balloon=[False, True, False],
        rate_type=["fixed", "fixed", "adjustable"],
        occupancy=["investor", "second_home", "investor"],
        term_months=[253, 241, 180],
        cltv=[84.9, 85, 80],
        rate=[0.3, 0.2, 0.1],
    )
    assert of_all(factors(three), "value") == pytest.approx(
        {
            "credit_score": 65.9 + 132 + 490,
            "cltv": 8.49 + 17 + 56,
            "dti": 36,
            **dict.fromkeys(RATES, 0.03 + 0.04 + 0.07),
            "low_score_share": 0.1,
            "low_documentation_share": 0.2,
            "less_amortization_share": 0.3,
            "adjustable_share": 0.7,
            "investor_share": 0.8,
            "short_term_share": 0.9,
            "piggyback_share": 0.2,
        }
    )


def test_loans_are_split_by_score_and_private_ones_by_size():
    five = rated(
        segment=["pls", "portfolio", "pls", "enterprise", "pls"],
        jumbo=[True, True, False, False, None],
        credit_score=[600, 700, 700, None, 700],
        dti=[10, 20, 40, 50, 60],
    )
    dti = factors(five).filter(variable="dti")
    by_size = keyed(dti.filter(score_group="all"), "segment", "value")
    assert by_size == {
        **{"jumbo": 15, "private_conforming": 40, "all": 36},
        **{"pls": pytest.approx(110 / 3), "portfolio": 20, "enterprise": 50},
    }
    by_score = keyed(dti.filter(segment="all"), "score_group", "value", "known_share")
    assert by_score == {"low": (10, 1), "higher": (40, 1), "all": (36, 1)}


def test_means_have_intervals_a_shares_stops_at_one_and_rates_have_none():
    two = rated(weight=[0.1, 0.3], dti=[30, 50], rate_type=["fixed", "adjustable"], rate=[0.1, 0.2])
    found = of_all(factors(two), "low", "high")
    error = np.hypot(1 * 15, 3 * 5) / 4
    assert found["dti"] == pytest.approx((45 - Z * error, 45 + Z * error))
    assert found["adjustable_share"] == pytest.approx((0.75 - Z * error / 20, 1))
    assert found["investor_share"] == (0, 0)
    assert [found[name] for name in RATES] == [(None, None)] * 3


def test_batches_add_up_and_imputations_are_averaged():
    batches = [
        rated(imputation=n, weight=weight, dti=dti, credit_score=None)
        for n, first in ((1, 30), (2, 38))
        for weight, dti in ((1, first), (3, 50), (4, None))
    ]
    found = of_all(factors(*batches), "value", "loans", "effective_loans", "known_share")
    assert found["dti"] == pytest.approx(((45 + 47) / 2, 2, 1.6, 0.5))
    assert found["credit_score"] == (None, 0, 0, 0)


def supported(*rows, **scope):
    plain = {"year": 2007, "segment": "all", "purpose": "purchase", "score_group": "all"}
    plain |= {"variable": "cltv", "value": 1.0, "low": 1.0, "high": 1.0}
    plain |= {"known_share": 1.0, "effective_loans": 200}
    scopes = every_group(**scope).with_columns(sources="segments")
    return analyses.supported_factors(rows_like(plain, *rows), scopes, EvidenceSettings())


@pytest.mark.parametrize(
    ("lacking", "stopped"),
    [
        ("no_score_donors", {"credit_score", "low_score_share", *RATES}),
        ("no_dti_donors", {"dti", *RATES}),
        ("unsupported", {"credit_score", "low_score_share", "dti", "cltv", *RATES}),
    ],
)
def test_a_lack_of_donors_stops_only_the_means_that_need_them(lacking, stopped):
    names = ("credit_score", "low_score_share", "dti", "cltv", *RATES)
    found = supported(*({"variable": name} for name in names), **{lacking: "why"})
    assert set(found.filter(withheld="why")["variable"]) == stopped
    assert found.drop_nulls("value").height == len(names) - len(stopped)


@pytest.mark.parametrize(
    ("row", "scope", "reason"),
    [
        ({"segment": "jumbo"}, "Pp; only jumbo loans", None),
        ({"known_share": 0.9}, Says("only the loans that have"), None),
        ({"known_share": 0.4}, Says("only the loans that have"), Says("do not report it")),
        ({"known_share": 0.9, "segment": "market"}, Says("Market"), Says("part of the market")),
        ({"effective_loans": 199}, "All", Says("fewer than 200")),
        ({"score_group": "low"}, "All", "no scores"),
    ],
)
def test_a_mean_claims_only_the_loans_that_have_it(row, scope, reason):
    found = supported(row, no_score_donors="no scores")
    assert found.select("scope", "withheld").row(0) == (scope, reason)


def test_a_counterfactual_says_whether_it_lacks_tables_or_earlier_vintages():
    known = {"fha": (0.4, 0.4, 0.4), "va": (1.0, 0.4, 0.4)}
    found = supported(
        *(
            {"segment": segment, "variable": name, "known_share": share}
            for segment, own in known.items()
            for name, share in zip(("cltv", *RATES), (1.0, *own), strict=True)
        )
    )
    assert found["withheld"].to_list() == [
        *(None, *[Says("cannot be rated")] * 3),
        *(None, None, Says("do not report it"), Says("pre-crisis vintages")),
    ]


def uninsured(**columns):
    return rated(**{"segment": "pls"} | columns)


@pytest.mark.parametrize(
    ("rate", "tier"),
    [(0.0, "0-10"), (0.1, "0-10"), (0.1001, "10-20"), (0.4, "30-40"), (0.41, ">40")],
)
def test_a_tier_includes_its_upper_end(rate, tier):
    assert sum_spreads(uninsured(rate=rate))["risk_tier"].item() == tier


@pytest.mark.parametrize(
    ("changes", "counts"),
    [
        ({"ltv": 80}, 1),
        ({"ltv": 80.5}, 0),
        ({"ltv": 90, "mortgage_insurance": False}, 1),
        ({"mortgage_insurance": True}, 0),
        ({"term_months": 240}, 0),
        ({"term_months": 253}, 1),
        ({"term_months": 373}, 0),
        ({"rate_type": "adjustable"}, 0),
        ({"segment": "enterprise"}, 0),
        ({"interest_rate": None}, 0),
    ],
)
def test_spreads_use_private_uninsured_30_year_fixed_loans(changes, counts):
    assert sum_spreads(uninsured(**changes)).height == counts


def spreads(settings=ANY_SIZE, **scope):
    batches = [
        uninsured(imputation=1, rate=[0.05, 0.15], interest_rate=[6, 7]),
        uninsured(imputation=1, rate=[0.15, 0.25], interest_rate=[9, 10], weight=[3, 1]),
        uninsured(imputation=2, rate=[0.05, 0.05, 0.15, 0.15], interest_rate=[6, 7, 9, 10]),
        uninsured(imputation=1, rate=0.15, interest_rate=8, segment="portfolio"),
    ]
    sums = pl.concat(sum_spreads(batch) for batch in batches)
    return analyses.rate_spreads(sums, "0-10", 2, every_group(**scope), settings)


def test_a_spread_is_over_the_lowest_tier_of_the_same_segment_and_imputation():
    columns = ("interest_rate", "spread", "loans", "effective_loans")
    assert keyed(spreads().filter(segment="pls"), "risk_tier", *columns) == {
        "0-10": ((6 + 6.5) / 2, 0, 1.5, 1.5),
        "10-20": ((8.5 + 9.5) / 2, (2.5 + 3) / 2, 2, pytest.approx((1.6 + 2) / 2)),
        "20-30": (10, 4, 0.5, 0.5),
    }
    assert spreads().filter(segment="portfolio").select(columns[:2]).rows() == [(8, None)]


@pytest.mark.parametrize("stop", ["unsupported", "no_dti_donors"])
def test_spreads_are_withheld_with_their_scope(stop):
    found = spreads(**{stop: "why"}).select("interest_rate", "spread", "withheld")
    assert set(found.rows()) == {(None, None, "why")}


def test_no_spread_is_given_over_a_lowest_tier_that_is_withheld():
    pls = uninsured(count=59, rate=[0.05] * 29 + [0.15] * 30)
    portfolio = uninsured(count=30, rate=0.05, segment="portfolio")
    sums = sum_spreads(pl.concat([pls, portfolio]))
    found = analyses.rate_spreads(sums, "0-10", 1, every_group(), EvidenceSettings())
    rows = found.sort("segment", "risk_tier").select("interest_rate", "spread", "withheld").rows()
    assert rows == [
        (None, None, Says("fewer than 30")),
        (6, None, Says("lowest tier")),
        (6, 0, None),
    ]


def test_a_jump_in_an_imputed_share_is_found():
    shares = pl.DataFrame(
        {"year": [2005, 2006, 2007], "share": [0.5, 0.1, 0.9], "loans": 100}
    ).with_columns(segment=pl.lit("fha"), purpose=pl.lit("purchase"), variable=pl.lit("dti"))
    assert jumps(shares, 0.25) == [
        "dti is missing for 90% of 2007's fha purchase loans, up from 10%"
    ]


def test_like_loans_each_add_their_weight_to_the_imputed_share():
    found = analyses.imputed_shares(rated(weight=[2, 2, 2, 4], dti=[None, None, None, 30]).lazy())
    dti = found.filter(segment="all", variable="dti")
    assert dti.select("loans", "share", "weighted_share").row(0) == pytest.approx(
        (4, 3 / 4, 6 / 10)
    )
