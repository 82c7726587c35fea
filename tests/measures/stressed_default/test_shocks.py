from datetime import date

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.loans.metro_areas import PriceShocks, with_shock_cltv
from mortgage_risk.measures.stressed_default import price_shocks
from mortgage_risk.measures.stressed_default.price_shocks import metro_codes
from mortgage_risk.measures.stressed_default.settings import ShockSettings
from mortgage_risk.sources.tables import FILE_CPI, FILE_DELINEATIONS, FILE_HOUSE_PRICES

YEARS = np.arange(1975, 2021)
CPI = pl.DataFrame({"year": YEARS.astype("int32"), "cpi": 50 * 1.03 ** (YEARS - 1975)})
CYCLE = 0.015 * (YEARS - 1975) + 0.2 * np.sin(YEARS / 3)


def series(area, real, keep=None, released=None):
    frame = CPI.with_columns(
        area_type=pl.lit("cbsa" if area.isdigit() else "state"),
        area=pl.lit(area),
        name=pl.lit("Somewhere, OH-KY"),
        index=np.exp(real) * CPI["cpi"].to_numpy(),
        annual=True,
        released=released,
    )
    return FILE_HOUSE_PRICES.conform(frame if keep is None else frame.filter(keep))


def losses(*prices, **settings):
    return price_shocks.house_price_shocks(pl.concat(prices), CPI, ShockSettings(**settings))


@pytest.mark.parametrize(("end", "inflation"), [(2020, 0.0), (2010, 0.02)])
def test_losses_against_numpy(end, inflation):
    slope, intercept = np.polyfit(YEARS[end >= YEARS], CYCLE[end >= YEARS], 1)
    gap = CYCLE - intercept - slope * YEARS
    left = np.exp(-(gap - gap[end >= YEARS].min() - 3 * slope)) * (1 + inflation) ** 3
    found = losses(series("OH", CYCLE), trend_end_year=end, expected_inflation=inflation)
    assert found["loss"].to_list() == pytest.approx(np.maximum(1 - left, 0.05))
    assert found["trend_slope"][0] == pytest.approx(slope)


def test_a_falling_trend_is_flat():
    found = losses(series("OH", -0.01 * (YEARS - 1975)))
    assert found.select("trend_slope", "loss").row(0) == (0, pytest.approx(1 - np.exp(-0.45)))


def test_the_bound_is_at_least_five_percent_down():
    assert losses(series("OH", 0 * CYCLE), min_loss=0.0)["loss"][0] == pytest.approx(0.05)


def test_short_and_broken_metros_take_their_states_and_loans_take_their_own():
    found = losses(
        series("OH", CYCLE),
        series("KY", 2 * CYCLE),
        series("11111", 3 * CYCLE),
        series("22222", CYCLE, keep=YEARS > 2000),
        series("33333", CYCLE, keep=YEARS != 1990),
    )
    year = found.filter(year=2007)
    assert dict(year.filter(area_type="cbsa").select("area", "index_area").rows()) == {
        "11111": "11111",
        "22222": "OH",
        "33333": "OH",
    }
    loss = dict(year.select("area", "loss").rows())
    book = loans(msa=["11114", "22222", None, None], state=["OH", "KY", "OH", "TX"])
    codes = pl.DataFrame({"msa": ["11114"], "cbsa": ["11111"]})
    assert with_shock_cltv(book, PriceShocks(found.lazy(), codes))[
        "shock_cltv"
    ].to_list() == pytest.approx([*(80 / (1 - loss[area]) for area in ("11111", "KY", "OH")), None])


def test_an_area_comes_whole_from_the_newest_release():
    old = pl.concat([series(a, CYCLE, released=date(2021, 1, 1)) for a in ("OH", "KY")])
    new = series("OH", 2 * CYCLE, keep=YEARS > 1980, released=date(2022, 1, 1))
    for files in ([old, new], [new, old]):
        sizes = price_shocks.newest_prices(files).group_by("area").len()
        assert dict(sizes.rows()) == {"OH": 40, "KY": 46}


def test_a_year_of_cpi_may_lack_a_month_but_not_most():
    months = [(y, m) for y in (2024, 2025) for m in range(1, 13) if (y, m) != (2025, 10)]
    rows = [(date(y, m, 1), float(m), True) for y, m in [*months, (2026, 1)]]
    unadjusted = pl.DataFrame(rows, FILE_CPI.schema, orient="row")
    adjusted = unadjusted.with_columns(cpi=99.0, unadjusted=False)
    years = price_shocks.yearly_cpi([adjusted, unadjusted]).sort("year")
    assert years.rows() == [(2024, 6.5), (2025, pytest.approx(68 / 11))]


def test_divisions_and_former_codes():
    rows = [("01001", "10000", "10004"), ("01001", "20000", None), ("02001", "30000", None)]
    counties = pl.DataFrame(rows, list(FILE_DELINEATIONS.schema)[:3], orient="row")
    codes = dict(metro_codes(counties, {"20000", "31080"}).rows())
    assert [codes.get(code) for code in ("10004", "10000", "31084", "31100", "30000")] == [
        *("20000", "20000", "31080", "31080", None)
    ]


def test_the_annual_index_comes_before_the_quarterly_and_its_divisions():
    quarterly = pl.concat(series(area, CYCLE) for area in ("47900", "47764", "31084"))
    annual = series("47900", CYCLE, keep=YEARS < 2010)
    chosen = price_shocks.newest_prices([annual, quarterly.with_columns(annual=False)])
    assert set(chosen.select("area", "annual").rows()) == {("47900", True), ("31084", False)}
