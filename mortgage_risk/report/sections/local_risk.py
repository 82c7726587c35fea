"""The section on house price shocks, and on risk by state and metro area."""

from dataclasses import replace

import polars as pl

from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.report import charts
from mortgage_risk.report.charts import (
    PURPOSE,
    STATE,
    STATE_NAMES,
    YEAR,
    Chart,
    Choice,
    PageSection,
    Unit,
)
from mortgage_risk.report.method import Method
from mortgage_risk.report.sections.stressed_default import METHOD, SOURCE
from mortgage_risk.report.slices import Slices
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import RISK_BY_PLACE
from mortgage_risk.summary.vocabulary import CLTV, SHOCK_CLTV, SHOCK_RATE

_PRICES = f"FHFA's house price indexes and consumer prices, {METHOD}"
_RATIOS = {SHOCK_CLTV: "After the shock", CLTV: "When the loan was made"}
_MOST_LISTED = 15
_LISTS = ("Most exposed metro areas", "Most exposed states", "Largest metro areas")
_WASHINGTON = {"47900": "Washington, DC, metro area"}  # the paper's own example


def places(read: Read, slices: Slices) -> PageSection:
    local = read(RISK_BY_PLACE).filter(pl.col("place_type") != "metro")
    rates, shocks = local.filter(measure=SHOCK_RATE), read(HOUSE_PRICE_SHOCKS)
    rate_unit = Unit("Percent of the year's loans that would fall 180 days behind")
    ratio_unit = Unit("Original balance, in percent of the home's value", 0, from_zero=False)
    method = Method.of(read)
    of_ratio = f"The shock is {method.shock_in_brief}. {method.not_owed}"
    by_place = [STATE, PURPOSE]
    losses = shocks.select(place="area", period=pl.col("year").cast(pl.String), value="loss")
    return PageSection(
        "Places and house prices",
        f"In a price shock, local house prices fall, {method.shock}. The shock is largest "
        "where prices have run furthest ahead. It is a test of exposure, and no forecast.",
        [
            _exposed(
                "The most exposed places, by loan-to-value after a shock",
                slices.pooled.filter(measure=SHOCK_CLTV),
                replace(ratio_unit, scale=1),
                f"the loan files, with {_PRICES}",
                of_ratio,
            ),
            _exposed(
                "The most exposed places, by default after a shock",
                slices.pooled.filter(measure=SHOCK_RATE),
                Unit("Percent of the loans that would fall 180 days behind"),
                SOURCE,
            ),
            state_map("Default after a price shock, by state", rates, rate_unit, SOURCE, [PURPOSE]),
            Chart(
                "Default after a price shock, over time",
                "lines",
                charts.over_time(rates.with_columns(series=pl.lit("Default rate")), by_place),
                rate_unit,
                SOURCE,
                by_place,
                note="Unlike the stressed default rate above, this allows for local house prices.",
            ),
            state_map(
                "Loan-to-value after a price shock, by state",
                local.filter(measure=SHOCK_CLTV),
                ratio_unit,
                f"the loan files, with {_PRICES}",
                [PURPOSE],
                note=of_ratio,
            ),
            Chart(
                "Loan-to-value before and after a shock",
                "lines",
                charts.over_time(charts.named(local, "measure", _RATIOS, "series"), by_place),
                ratio_unit,
                f"the loan files, with {_PRICES}",
                by_place,
                note=f"Above 100%, the balance is more than the home would be worth. {of_ratio}",
            ),
            replace(
                state_map(
                    "The size of the shock",
                    losses,
                    Unit("Fall in house prices, in percent", 0),
                    _PRICES,
                    note=f"The shock is {method.shock_in_brief}.",
                ),
                figures=["house_price_shocks"],
            ),
            _price_paths(shocks),
        ],
        figures=["local_risk"],
    )


def _exposed(title: str, rows: pl.DataFrame, unit: Unit, source: str, note: str = "") -> Chart:
    """To order by the interval's lower end keeps a small place from leading by chance."""
    given = rows.drop_nulls(["label", "value"])
    higher = given.filter(differs="higher").sort("low", "label", descending=True)
    largest = given.filter(pl.col("label") != "").sort("loans", "label", descending=True)
    lists = (higher.filter(by="metro"), higher.filter(by="state"), largest.filter(by="metro"))
    everyone = given.filter(label="", by="state").with_columns(label=pl.lit("All places"))
    listed = (
        charts.stacked(
            everyone.join(own, on="purpose", how="semi"),
            own.filter(pl.int_range(pl.len()).over("purpose") < _MOST_LISTED),
        ).with_columns(list=pl.lit(name))
        for name, own in zip(_LISTS, lists, strict=True)
    )
    return Chart(
        title,
        "dots",
        charts.stacked(*listed),
        unit,
        source,
        [
            PURPOSE,
            Choice("Places", "list", {name: name for name in _LISTS}),
            Choice("Years", "period", {period: period for period in rows["period"]}),
        ],
        label_name="Place",
        note=f"The most exposed are the first {_MOST_LISTED} of those that are higher than all "
        "places together, in the order of their intervals' lower ends. Their order among "
        f"themselves may be chance. A place with too few loans is left out. {note}".strip(),
    )


def state_map(
    title: str,
    rows: pl.DataFrame,
    unit: Unit,
    source: str,
    choices: list[Choice] | None = None,
    counts: str = "Loans",
    note: str = "",
) -> Chart:
    """It opens on the latest year in which more than one state has a figure."""
    by_year = [*(choices or []), YEAR]
    states = charts.with_several(
        charts.named(rows, "place", STATE_NAMES, "label"), "label", by_year
    )
    return Chart(
        title, "states", states, unit, source, by_year, label_name="State", counts=counts, note=note
    )


def _price_paths(shocks: pl.DataFrame) -> Chart:
    place = Choice(STATE.name, "area", _WASHINGTON | STATE_NAMES)
    years = pl.col("year") - pl.col("year").min().over("area")
    trend = pl.col("trend_slope") * years
    indexed = shocks.filter(
        pl.col("area") == pl.col("index_area"), pl.col("area").is_in(list(place.options_in(shocks)))
    )
    logs = {
        "House prices": trend + pl.col("gap"),
        "Their trend": trend,
        "As far below it as ever": trend - pl.col("depth"),
    }
    rows = charts.stacked(
        *(
            indexed.select(
                "area", period=pl.col("year").cast(pl.String), series=pl.lit(name), value=log.exp()
            )
            for name, log in logs.items()
        )
    )
    return Chart(
        "House prices against their trend",
        "lines",
        charts.over_time(rows, [place]),
        Unit("Index after inflation, with the trend starting at 100", 0, "", from_zero=False),
        _PRICES,
        [place],
        figures=["house_price_shocks"],
    )
