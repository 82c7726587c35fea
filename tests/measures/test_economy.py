from datetime import date

import polars as pl
import pytest
from by_hand import still_owed

from mortgage_risk.measures.economy import Economy, month_number, newest_series, scheduled_share
from mortgage_risk.sources.tables import FILE_SERIES

PRICES = [("OH", 2005, 100.0), ("OH", 2006, 121.0), ("OH", 2007, None), ("OH", 2008, 81.0)]
PRICES += [("KY", 2005, 50.0), ("KY", 2008, 40.0), ("KY", 2009, None)]
PRICES += [("1", 2005, 10.0), ("1", 2006, 15.0)]


def economy(*series):
    prices = pl.DataFrame(PRICES, ["area", "year", "index"], orient="row")
    return Economy.of(prices, pl.DataFrame(series, FILE_SERIES.schema, orient="row"))


@pytest.mark.parametrize(
    ("months", "share"),
    [(0, 1), (-3, 1), (60, still_owed(7.5, 180, 60)), (180, 0), (200, 0), (None, 1)],
)
def test_the_share_still_owed(months, share):
    loan = pl.DataFrame({"interest_rate": 7.5, "term_months": 180})
    assert loan.select(scheduled_share(pl.lit(months, pl.Int32))).item() == pytest.approx(share)


@pytest.mark.parametrize(
    ("cbsa", "state", "end", "growth"),
    [
        ("", "OH", date(2006, 7, 1), 1.21),
        ("", "OH", date(2006, 1, 31), 1.1),  # half way, in logs
        ("", "OH", date(2007, 7, 1), 0.99),  # one missing year is bridged
        ("", "KY", date(2006, 7, 1), None),  # two are not
        ("", "OH", date(2005, 1, 1), 1),
        ("", "OH", date(2004, 12, 1), None),
        ("", "OH", date(2008, 12, 1), 0.81),
        ("", "OH", date(2009, 1, 1), None),
        ("", "KY", date(2008, 12, 1), 0.8),
        ("", "KY", date(2009, 1, 1), None),
        ("1", "OH", date(2006, 7, 1), 1.5),
        ("1", "OH", date(2008, 7, 1), 0.81),  # the metro's index has ended
    ],
)
def test_price_growth_from_july_2005(cbsa, state, end, growth):
    loan = pl.DataFrame({"cbsa": cbsa, "state": state, "start": date(2005, 7, 1), "end": end})
    found = economy().price_growth(loan, month_number("start"), month_number("end"))
    assert found.item() == pytest.approx(growth)


@pytest.mark.parametrize("name", ["unemployment", "mortgage_rate"])
def test_a_month_is_the_mean_of_its_days_and_two_missing_months_are_bridged(name):
    values = {(1, 1): 3, (1, 8): 5, (4, 1): 7, (5, 1): None, (8, 1): 9}
    rows = [(name, "US", date(2006, *day), value) for day, value in values.items()]
    others = [(name, "WY", date(2006, 10, 1), 1), ("debt", "US", date(2006, 6, 1), 99)]
    months = pl.DataFrame({"state": "US", "day": [date(2006, month, 1) for month in range(1, 10)]})
    found = getattr(economy(*rows, *others), f"{name}_at")(months, month_number("day"))
    assert found.to_list() == pytest.approx([4, 5, 6, 7, None, None, None, 9, None])


def test_where_files_overlap_the_one_that_ends_latest_is_used():
    def file(value, *months):
        rows = [("unemployment", "OH", date(2006, month, 1), value) for month in months]
        return pl.DataFrame(rows, FILE_SERIES.schema, orient="row")

    found = newest_series({"revised.csv": file(5, 1, 2, 4), "earlier.csv": file(6, 2, 3)})
    assert found.sort("day")["value"].to_list() == [5, 5, 6, 5]
