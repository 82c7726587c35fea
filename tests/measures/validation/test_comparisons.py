"""Our figures meet only the published ones that describe the same loans."""

import polars as pl
import pytest
from judged import keyed

from mortgage_risk.measures.hcai.published import urban_series
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.validation.comparisons import printed_results, validation
from mortgage_risk.vocabulary.codes import PURPOSES

PRINTED = printed_results()
PLAIN = {"scope": "The nation", "lookup": "published", "scenario": "weighted", "year": 2006}
PLAIN |= {"purpose": "purchase", "segment": "enterprise", "score_group": "all"}
PLAIN |= {"national": True}
BOOK = {"scope": "A book", "national": False}


def compared(settings=None, **tables):
    def read(table):
        if table.name == "urban_hcai":
            return urban_series()
        rows = tables.get(table.name, [])
        return pl.DataFrame([PLAIN | row for row in rows], table.schema)

    return validation(read, PRINTED, settings or HcaiSettings())


def pairs(found, key="item"):
    rounded = found.with_columns(pl.col("published", "ours").round(9))
    return keyed(rounded, key, "published", "ours")


def test_the_whole_market_meets_only_our_market_and_a_channel_only_national_sources():
    quarter = {"quarter": "2000Q1", "channel": "gse", "total_risk": 0.9}
    found = compared(
        hcai=[
            quarter | {"channel": "market", "total_risk": 0.15},
            quarter | {"total_risk": 0.05},
            quarter | {"channel": "all"},
            quarter | {"channel": "fvr"} | BOOK,
            quarter | {"channel": "pp", "total_risk": None},
            quarter | {"lookup": "estimated"},
            quarter | {"scenario": "stressed"},
        ]
    )
    assert pairs(found) == {"2000Q1, all": (0.14764, 0.15), "2000Q1, gse": (0.067, 0.05)}
    assert sorted(found["difference"]) == pytest.approx([-0.017, 0.00236])
    assert set(found.select("scope", "from_loaded_data").rows()) == {("The nation", True)}


@pytest.mark.parametrize(("refinance_rate", "ours"), [(0.3, [0.25]), (None, [])])
def test_fhas_purposes_are_pooled_to_meet_aeis_year(refinance_rate, ours):
    row = {"year": 2019, "segment": "fha", "weighted_loans": 100, "rate": 0.2}
    rows = [row, row | {"purpose": "refinance", "rate": refinance_rate}, row | {"segment": "va"}]
    months = PRINTED["aei_fha_months"].filter(pl.col("month").str.starts_with("2019"))
    found = compared(nsmo_stressed_default=rows)
    assert found["ours"].to_list() == pytest.approx(ours)
    assert found["published"].to_list() == pytest.approx(
        [months["rate_pct"].sum() / 1200] * len(ours)
    )


def test_a_periods_index_meets_table_1_in_the_weighted_scenario():
    row = {"period": "pre_bubble", "channel": "fvr", "risk": "total", "period_risk": 0.2}
    found = compared(
        hcai_periods=[row, row | {"scenario": "normal"}, row | {"scenario": "stressed"}]
    )
    assert list(pairs(found).values()) == [(0.209, 0.2)]


@pytest.mark.parametrize("compares", [True, False])
def test_the_default_table_is_compared_if_its_loans_are_national(compares):
    fit = {"fitted_on": "the book ours and Enterprise loans", "national": compares}
    unused = [{"purpose": "cash_out", "national": True}, {"segment": "fha", "national": True}]
    cell = {"table_set": "baseline", "credit_score": "720-769", "dti": "<=33", "cltv": "61-70"}
    cell |= {"rate_type": "fixed", "documentation": "full", "amortization": "full"}
    others = [{"table_set": "shock"}, {"documentation": "low"}, {"purpose": "cash_out"}]
    found = compared(
        default_table_fits=[fit, *(fit | row for row in unused)],
        default_tables=[cell | {"default_rate": 0.02} | row for row in [{}, *others]],
    )
    row = ("score 720-769, DTI <=33, CLTV 61-70", "The book ours and Enterprise loans", 0.02)
    assert found.select("item", "scope", "ours").rows() == [row] * compares


def test_a_vintage_is_compared_by_balance_if_all_three_purposes_have_lifetime_rates():
    def vintage(year, **last):
        rows = [
            {"year": year, "purpose": purpose, "lifetime": True, "balance": balance}
            | {"defaulted_180_by_balance": rate}
            for purpose, balance, rate in zip(PURPOSES, (5, 3, 2), (0.01, 0.02, 0.04), strict=True)
        ]
        return [*rows[:2], rows[2] | last]

    flawed = [{"lifetime": False}, {"defaulted_180_by_balance": None}, {"segment": "fha"}]
    flawed += [{"purpose": "relief_refinance"}, BOOK]
    rows = vintage(2000) + [
        row for n, flaw in enumerate(flawed) for row in vintage(2001 + n, **flaw)
    ]
    assert pairs(compared(vintage_defaults=rows)) == {"2000": (0.0145, 0.019)}


def test_the_rise_in_risk_is_from_1998_to_2006_within_one_scope():
    def rates(variable, first, last, **changes):
        own = {"segment": "market", "variable": variable}
        return [own | {"year": 1998, "value": first}, own | {"value": last} | changes]

    rows = rates("stressed_default_rate", 0.2, 0.35, purpose="cash_out")[1:]
    rows += rates("stressed_default_rate", 0.2, 0.36)
    plain = "rate_without_risky_features"
    assert pairs(compared(risk_factors=rows + rates(plain, 0.2, 0.25))) == {
        "stressed_default_rate": (0.157, 0.16),
        plain: (0.07, 0.05),
    }
    assert compared(risk_factors=rates(plain, 0.2, 0.25, scope="Enterprise loans")).is_empty()


def test_washingtons_shock_of_2006():
    shock = {"area": "47900", "loss": 0.42, "trend_slope": 0.015}
    found = compared(house_price_shocks=[shock, shock | {"year": 2007, "loss": 0.3}])
    assert pairs(found, "figure") == {
        "Washington's shock": (0.41, 0.42),
        "Washington's price trend": (0.014, 0.015),
    }


def test_only_a_surveys_own_demand_is_compared():
    share = {"survey_year": 1995, "race": "black", "basis": "survey", "share": 0.79}
    found = compared(lcp_demand=[share, share | {"basis": "published"}])
    assert pairs(found) == {"1995, black": (0.8, 0.79)}


@pytest.mark.parametrize(
    ("basis", "national", "from_loaded_data"),
    [
        ("published_inputs", True, {False}),
        ("matched", True, {True}),
        ("matched", False, set()),
    ],
)
def test_access_rates_are_compared_if_from_the_papers_inputs_or_a_national_match(
    basis, national, from_loaded_data
):
    row = {"year": 1998, "race": "black", "purpose": "all", "channel": "all", "basis": basis}
    row |= {"national": national, "real_denial_rate": 0.6, "deter_rate": 0.5, "dopr": 0.1}
    found = compared(
        access=[row, row | {"channel": "gse", "dopr": 0.05}, row | {"purpose": "purchase"}]
    )
    expected = [(0.04, 0.05), (0.16, 0.1), (0.52, 0.5), (0.66, 0.6), (0.91, 0.6)]
    assert sorted(pairs(found, "figure").values()) == expected * len(from_loaded_data)
    assert set(found["from_loaded_data"]) == from_loaded_data


def test_a_redefined_index_is_not_compared():
    rows = [{"quarter": "2006Q1", "channel": "market", "total_risk": 0.15}]
    assert compared(hcai=rows)["figure_id"].to_list() == ["hcai_by_quarter"]
    assert compared(HcaiSettings(stressed_weight=0.5), hcai=rows).is_empty()
    assert compared(HcaiSettings(confidence=0.9), hcai=rows).height == 1
