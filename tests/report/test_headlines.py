"""Which row of a measure leads the summary, and which it is compared with."""

import polars as pl
import pytest

from mortgage_risk.evidence.scopes import OVERFLOW
from mortgage_risk.report.headlines import headlines

PLAIN = {"scope": "A", "purpose": "purchase", "segment": "all", "channel": "all", "area": "US"}
PLAIN |= {"lookup": "published", "scenario": "weighted"}


def headline(**tables):
    def read(table):
        return pl.DataFrame([PLAIN | row for row in tables.get(table.name, [])], table.schema)

    (found,) = headlines(read)
    return found


def rate(year, value, **changes):
    return {"year": year, "rate": value, **changes}


def test_the_latest_figure_is_set_beside_the_highest_of_the_same_scope():
    found = headline(
        stressed_default=[
            rate(2010, 0.1),
            rate(2006, 0.3),
            rate(2005, 0.2),
            rate(2007, 0.9, scope="B"),
            rate(2011, None),
            rate(2012, 0.8, purpose="cash_out"),
            rate(2013, 0.8, scope=f"A; {OVERFLOW}"),
            rate(2014, 0.8, segment="fha"),
        ]
    )
    assert (found.latest["period"], found.highest["period"]) == ("2010", "2006")


def test_a_latest_figure_that_is_the_highest_is_not_repeated():
    found = headline(stressed_default=[rate(2005, 0.1), rate(2006, 0.2), rate(2007, 0.2)])
    assert (found.latest["year"], found.highest) == (2007, None)


def test_if_all_are_withheld_the_latest_gives_the_reason():
    rows = [rate(year, None) for year in (2005, 2006, 2007)] + [rate(2008, None, segment="market")]
    found = headline(stressed_default=rows)
    assert (found.latest["year"], found.highest) == (2007, None)


@pytest.mark.parametrize(
    ("market", "leads"),
    [([rate(2007, 0.2)], "market"), ([rate(2006, 0.2), rate(2007, None)], "all"), ([], "all")],
)
def test_the_market_leads_if_it_is_as_recent_as_all_the_loans(market, leads):
    rows = [rate(2007, 0.1), *(row | {"segment": "market"} for row in market)]
    assert headline(stressed_default=rows).latest["segment"] == leads


@pytest.mark.parametrize(("year", "period"), [(2007, "2007Q1"), (2008, "2008")])
def test_the_yearly_index_leads_only_where_it_reaches_a_later_year(year, period):
    found = headline(
        hcai=[{"quarter": "2007Q1", "total_risk": 0.1}],
        hcai_by_year=[{"year": year, "total_risk": 0.1}],
    )
    assert found.latest["period"] == period


def test_shock_cltv_leads_with_the_nation():
    rows = [{"year": 2007, "shock_cltv": 110}, {"year": 2008, "shock_cltv": 150, "area": "NV"}]
    assert headline(local_risk=rows).latest["shock_cltv"] == 110
