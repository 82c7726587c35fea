"""The section on house price shocks and local risk."""

from typing import Any

import polars as pl

from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS, LOCAL_RISK
from mortgage_risk.report import charts
from mortgage_risk.report.charts import BLUE, GRAY, RED, Chart, Read, Section

_TILES = """
AK .. .. .. .. .. .. .. .. .. ME
.. .. .. .. .. WI .. .. .. VT NH
WA ID MT ND MN IL MI .. NY MA ..
OR NV WY SD IA IN OH PA NJ CT RI
CA UT CO NE MO KY WV VA MD DE ..
.. AZ NM KS AR TN NC SC DC .. ..
.. .. .. OK LA MS AL GA .. .. ..
HI .. .. TX .. .. .. .. FL .. ..
"""
_WASHINGTON = "47900"  # the paper's own example


def shocks(read: Read) -> Section:
    local = charts.given(read(LOCAL_RISK).filter(purpose="purchase"), "shock_cltv")
    losses = read(HOUSE_PRICE_SHOCKS)
    nation = local.filter(area="US")
    chart = charts.figure(".0f", zero=False)
    if nation.height:
        charts.add_line(chart, nation, "shock_cltv", "Shock CLTV", RED)
        charts.add_line(chart, nation, "cltv", "CLTV", BLUE)
    return Section(
        "House price shocks",
        "Shock CLTV is what a loan's CLTV would be if local prices fell, over three years, as "
        "far below their trend as they have ever been.",
        ["local_risk", "house_price_shocks"],
        charts.with_figures(
            Chart(
                "Shock CLTV",
                "Weighted mean of the purchase loans loaded, in percent.",
                chart if nation.height else None,
            ),
            *_state_map(local, losses),
            *_price_path(losses),
        ),
    )


def _state_map(local: pl.DataFrame, losses: pl.DataFrame) -> list[Chart]:
    states = local.filter(area_type="state").drop_nulls("rate")
    if states.height:
        year = states.group_by("year").agg(pl.col("loans").sum()).sort("loans", "year")["year"][-1]
        caption = "On shock CLTV, in the year with most loans. A blank state's rate is withheld."
        return [
            Chart(
                f"Stressed default rate by state, {year}",
                caption,
                _tiles(states.filter(year=year), "rate"),
            )
        ]
    latest = losses.filter(area_type="state").filter(pl.col("year") == pl.col("year").max())
    caption = "The fall in prices under stress."
    return [
        Chart(f"Shock by state, {year}", caption, _tiles(latest, "loss"))
        for year in latest["year"].unique()
    ]


def _tiles(states: pl.DataFrame, value: str) -> Any:
    values = dict(states.select("area", value).rows())
    tile_rows = [row.split() for row in _TILES.strip().splitlines()]
    labels = [
        [
            f"{code}<br>{100 * values[code]:.0f}" if code in values else code.strip(".")
            for code in row
        ]
        for row in tile_rows
    ]
    chart = charts.figure()
    chart.add_heatmap(
        z=[[values.get(code) for code in row] for row in tile_rows],
        text=labels,
        texttemplate="%{text}",
        textfont={"size": 10},
        colorscale=charts.HEAT,
        xgap=2,
        ygap=2,
        colorbar={"tickformat": ".0%", "thickness": 8},
        hoverinfo="skip",
    )
    return chart.update_layout(xaxis_visible=False, yaxis_visible=False, yaxis_autorange="reversed")


def _price_path(losses: pl.DataFrame) -> list[Chart]:
    """Chart one area's prices: Washington's, or else the metro or state with the largest shock."""
    indexed = losses.filter(pl.col("area") == pl.col("index_area"))
    example = indexed.sort(
        pl.col("area") == _WASHINGTON, pl.col("area_type") == "cbsa", "loss"
    ).tail(1)
    if example.is_empty():
        return []
    trend = pl.col("trend_slope") * (pl.col("year") - pl.col("year").min())
    paths = indexed.filter(area=example["area"][0]).with_columns(
        trend=100 * trend.exp(),
        price=100 * (trend + pl.col("gap")).exp(),
        bound=100 * (trend - pl.col("depth")).exp(),
    )
    chart = charts.figure(".0f", zero=False)
    charts.add_line(chart, paths, "price", "Real prices", BLUE)
    charts.add_line(chart, paths, "trend", "Trend", GRAY)
    charts.add_line(chart, paths, "bound", "Lower bound", RED, dash="dash")
    year, loss = paths.sort("loss").select("year", "loss").row(-1)
    paper = " The paper's is 41%, in 2006." if example["area"][0] == _WASHINGTON else ""
    return [
        Chart(
            example["name"][0],
            f"The trend starts at 100. The largest shock is {loss:.0%}, in {year}.{paper}",
            chart,
        )
    ]
