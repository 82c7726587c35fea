"""Which figure of a measure is the latest, and which it is compared with."""

import pytest
from summarized import index, loaded, reading, stressed

from mortgage_risk.summary.latest import LATEST
from mortgage_risk.vocabulary.quarters import quarters_of


def latest(**tables):
    (row,) = reading(**tables)(LATEST).to_dicts()
    return row


def test_it_is_the_newest_given_figure_of_all_the_purchases():
    row = latest(
        stressed_default=[
            stressed(2009, 0.3),
            stressed(2010, 0.1),
            stressed(2011, None),
            stressed(2012, 0.8, purpose="cash_out"),
            stressed(2013, 0.8, overflow=True),
            stressed(2014, 0.8, segment="fha"),
        ]
    )
    assert (row["period"], row["value"], row["year_ago"]) == ("2010", 0.1, 0.3)
    assert (row["low"], row["high"], row["change"]) == pytest.approx((0.099, 0.101, -0.2))


@pytest.mark.parametrize(
    "earlier",
    [stressed(2009, 0.3, scope="B"), stressed(2009, None), stressed(2008, 0.3)],
    ids=["other loans", "withheld", "two years ago"],
)
def test_a_change_needs_the_same_loans_a_year_earlier(earlier):
    assert latest(stressed_default=[earlier, stressed(2010, 0.1)])["change"] is None


@pytest.mark.parametrize(("last", "period"), [("2026Q1", "2025Q4"), ("2027Q1", "2027Q1")])
def test_a_total_that_has_just_lost_a_channel_is_not_the_latest_outstanding_risk(last, period):
    rows = [
        {"basis": "published", "investor": one, "quarter": quarter, "default_probability": risk}
        for investor, quarter, risk in (("gse", "2025Q4", 0.04), ("ginnie", last, 0.06))
        for one in (investor, "all")
    ]
    assert latest(outstanding_risk=rows)["period"] == period


def test_a_quarter_is_compared_with_the_same_quarter():
    quarters = [index("2020Q2", 0.02), index("2021Q1", 0.09), index("2021Q2", 0.03)]
    row = latest(hcai=quarters, hcai_by_year=[index(2020, 0.5), index(2021, 0.5)])
    assert (row["period"], row["year_ago_period"], row["year_ago"]) == ("2021Q2", "2020Q2", 0.02)


def test_the_earlier_eras_are_means_of_whole_years_of_the_same_loans():
    rates = {2000: 0.9, 2001: 0.1, 2002: 0.2, 2003: 0.9, 2004: 0.9, 2006: 0.4, 2020: 0.05}
    row = latest(
        stressed_default=[
            *(stressed(year, rate) for year, rate in rates.items()),
            stressed(2005, 0.9, scope="B"),
            stressed(2007, None),
        ],
        scopes=loaded("2003Q1", "2003Q2"),
    )
    assert (row["pre_boom"], row["pre_boom_years"]) == (pytest.approx(0.15), "2001, 2002")
    assert (row["boom"], row["boom_years"]) == (0.4, "2006")


def test_quarters_make_a_year_of_an_era_only_if_there_are_four():
    whole = [index(f"2001Q{n}", n / 100) for n in (1, 2, 3, 4)]
    row = latest(hcai=[*whole, index("2006Q4", 0.9), index("2020Q1", 0.01)])
    assert (row["pre_boom"], row["boom"]) == (pytest.approx(0.025), None)


def test_a_year_of_the_boom_is_not_compared_with_itself():
    row = latest(stressed_default=[stressed(year, 0.1) for year in (2002, 2006, 2007)])
    assert (row["pre_boom"], row["boom"]) == (0.1, None)


def test_a_part_of_a_year_is_named_and_is_not_complete():
    row = latest(
        stressed_default=[stressed(2021, 0.1), stressed(2022, 0.2)],
        scopes=[*loaded("2022Q1", "2022Q2"), *loaded("2022Q3", overflow=True)],
    )
    assert (row["period"], row["complete"], row["year_ago_period"]) == ("2022Q1+Q2", False, "2021")


def test_quarters_that_were_not_asked_for_leave_a_part_of_a_year():
    row = latest(
        stressed_default=[stressed(2020, 0.1), stressed(2021, 0.2)],
        scopes=loaded(*quarters_of(2020, 2021)),
        about=[{"name": "quarters", "value": "2020Q2, 2020Q4-2021Q2"}],
    )
    assert (row["period"], row["complete"]) == ("2021Q1+Q2", False)
    assert (row["year_ago"], row["change"]) == (None, None)


def test_a_part_of_the_surveys_year_is_not_complete():
    row = latest(nsmo_stressed_default=[stressed(2024, 0.1, weights="nsmo", part_year="Q1+Q2+Q3")])
    assert (row["period"], row["complete"]) == ("2024Q1+Q2+Q3", False)


def test_refinances_lead_only_where_purchases_have_no_figure():
    rows = [stressed(2020, None), stressed(2019, 0.3, purpose="cash_out")]
    row = latest(stressed_default=[*rows, stressed(2020, 0.1, purpose="refinance")])
    assert (row["purpose"], row["value"], row["year_ago"]) == ("refinance", 0.1, None)


def test_if_all_are_withheld_the_latest_gives_the_reason():
    rows = [stressed(2006, None), stressed(2007, None), stressed(2007, None, segment="market")]
    row = latest(stressed_default=rows)
    assert (row["year"], row["channel"], row["withheld"]) == (2007, "all_loaded", "too few")


@pytest.mark.parametrize(
    ("market", "leads"),
    [
        ([stressed(2007, 0.2)], "market"),
        ([stressed(2006, 0.2), stressed(2007, None)], "all_loaded"),
        ([], "all_loaded"),
    ],
)
def test_the_market_leads_if_it_is_as_recent_as_all_the_loans(market, leads):
    rows = [stressed(2007, 0.1), *(row | {"segment": "market"} for row in market)]
    assert latest(stressed_default=rows)["channel"] == leads


@pytest.mark.parametrize(("year", "period"), [(2007, "2007Q1"), (2008, "2008")])
def test_the_yearly_index_leads_only_where_it_reaches_a_later_year(year, period):
    assert latest(hcai=[index("2007Q1", 0.1)], hcai_by_year=[index(year, 0.1)])["period"] == period


def test_shock_cltv_is_the_nations_and_a_fraction():
    rows = [{"year": 2007, "shock_cltv": 110}, {"year": 2008, "shock_cltv": 150, "area": "NV"}]
    assert latest(local_risk=rows)["value"] == pytest.approx(1.1)


def test_the_surveys_figure_stands_apart_and_once():
    surveyed = stressed(2023, 0.2, segment="market", weights="nsmo")
    read = reading(
        stressed_default=[stressed(2020, 0.1), surveyed], nsmo_stressed_default=[surveyed]
    )
    assert read(LATEST).select("basis", "year").rows() == [("loan_files", 2020), ("survey", 2023)]
