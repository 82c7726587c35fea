"""Section 5 of Davis et al.: which prices enter an area's trend, and whose shock a loan takes."""

import math
from datetime import date

import polars as pl
import pytest
from made_up import loans

from mortgage_risk.loans.metro_areas import PriceShocks, with_shock_cltv
from mortgage_risk.measures.stressed_default import price_shocks
from mortgage_risk.measures.stressed_default.settings import ShockSettings
from mortgage_risk.sources.tables import FILE_CPI, FILE_HOUSE_PRICES


def prices(area, logs, start=1975, released=None):
    kind = "cbsa" if area.isdigit() else "state"
    rows = [
        (kind, area, year, "Town, OH", None if log is None else math.exp(log), True, released)
        for year, log in enumerate(logs, start)
    ]
    return pl.DataFrame(rows, FILE_HOUSE_PRICES.schema, orient="row")


def shocks_of(*series, **settings):
    cpi = pl.DataFrame({"year": pl.Series(range(1970, 1990), dtype=pl.Int32), "cpi": 2.0})
    chosen = ShockSettings(**{"min_years": 3} | settings)
    return price_shocks.house_price_shocks(pl.concat(series), cpi, chosen).sort("area", "year")


def test_each_area_has_its_own_trend_gap_and_depth():
    # Ohio's line has a slope of 0.01 and passes through 0.11 in 1976. Utah never leaves its line.
    found = shocks_of(prices("OH", [9, 0, 0.31, 0.02], start=1974), prices("UT", [1, 1.002, 1.004]))
    ohio, utah = found.partition_by("area")
    assert ohio["gap"].to_list() == pytest.approx([-0.1, 0.2, -0.1])
    assert ohio.select("trend_slope", "depth").row(0) == pytest.approx((0.01, 0.1))
    assert ohio["loss"].to_list() == pytest.approx([0.05, 1 - math.exp(0.03 - 0.2 - 0.1), 0.05])
    assert utah.select("trend_slope", "depth").row(0) == pytest.approx((0.002, -math.log(0.95)))


def test_a_fall_after_the_trends_last_year_does_not_deepen_the_bound():
    found = shocks_of(prices("OH", [0, 0.3, 0, -2]), trend_end_year=1977)
    assert found["depth"].to_list() == pytest.approx([0.1] * 4)


@pytest.mark.parametrize(
    ("logs", "settings", "index_area"),
    [
        ([0, 0, 0], {}, "11111"),
        ([None, 0, 0, 0], {}, "11111"),
        ([0, 0], {}, "OH"),
        ([0, 0, None, 0], {}, "OH"),
        ([0] * 9, {"trend_start_year": 1973, "trend_end_year": 1976}, "OH"),
    ],
)
def test_a_metro_needs_enough_unbroken_years_and_a_state_may_have_a_gap(logs, settings, index_area):
    state = prices("OH", [0, 0, None, 0, 0, 0], start=1973)
    metro = shocks_of(prices("11111", logs), state, **settings).filter(area="11111")
    assert set(metro["index_area"]) == {index_area}
    assert metro["year"].is_unique().all()


def test_a_release_is_newest_by_its_last_year_and_then_by_its_date():
    longer, undated = prices("OH", [1, 1, 1]), prices("OH", [2, 2])
    early, late = (prices("OH", [n, n], released=date(2020 + n, 1, 1)) for n in (3, 4))
    assert price_shocks.newest_prices([longer, late])["index"].log().mean() == pytest.approx(1)
    assert price_shocks.newest_prices([late, early, undated])[
        "index"
    ].log().mean() == pytest.approx(4)


def test_the_cpi_is_the_latest_files_and_a_year_needs_half_the_usual_months():
    def cpi(value, months):
        rows = [(date(year, m, 1), value, True) for year, n in months for m in range(1, n + 1)]
        return pl.DataFrame(rows, FILE_CPI.schema, orient="row")

    old = cpi(200, [(2019, 5), (2020, 12), (2021, 12)])
    new = cpi(100, [(2020, 3), (2022, 12), (2023, 6)])
    assert dict(price_shocks.yearly_cpi([old, new]).rows()) == {
        2020: 175,
        2021: 200,
        2022: 100,
        2023: 100,
    }


def test_a_loan_says_whose_shock_it_took():
    table = pl.DataFrame(
        {"area_type": ["cbsa", "state"], "area": ["1", "OH"], "loss": [0.2, 0.5]}
    ).with_columns(index_area="area", year=2007)
    book = loans(msa=["1", "2", None], state=["OH", "OH", "TX"])
    found = with_shock_cltv(
        book, PriceShocks(table.lazy(), pl.DataFrame({"msa": ["9"], "cbsa": ["1"]}))
    )
    assert found.select("shock_cltv", "shock_area_type").rows() == [
        *((100, "cbsa"), (160, "state"), (None, None))
    ]
