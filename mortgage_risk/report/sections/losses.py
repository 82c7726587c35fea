"""The section on dollars lost: in each scenario, and on each vintage so far."""

import polars as pl

from mortgage_risk.measures.market_losses.tables import STRESS_LOSSES
from mortgage_risk.measures.vintage_losses.tables import VINTAGE_LOSSES
from mortgage_risk.report import charts
from mortgage_risk.report.charts import STATE_NAMES, Chart, Choice, PageSection, Unit
from mortgage_risk.report.wording import scenario_title
from mortgage_risk.store.rows import Read
from mortgage_risk.vocabulary.codes import PUBLISHER_NAMES

_SOURCE = "the loan files, by the life model and the severity model"
_RATE = Unit("Lifetime loss after insurance, in percent of the balance owed", decimals=2)
_SCENARIOS = (
    "In the baseline, house prices keep rising. In the local price shock, each place's prices fall "
    "as far below their trend as they have ever been, and unemployment does not rise. A repeat of "
    "2007 replays each place's own prices and unemployment from then. Any other scenario is the "
    "Federal Reserve's, for its stress test of banks."
)
_FIRST_CITY = pl.col("name").str.replace(r"-[^,]*,", ",")  # "Miami, FL" fits a slide
_BY_PLACE = (
    "A repeat of 2007 falls hardest where that crisis did. The local price shock shows where "
    "prices are highest today. A small place rests on few sampled loans."
)
_MOST_METROS = 15


def losses(read: Read) -> PageSection:
    rows = read(STRESS_LOSSES)
    lead = "These are the dollars that Fannie Mae and Freddie Mac have lost on each year's loans."
    if rows.height:
        month, estimated = rows.filter(grouping="all")["as_of", "estimated_share"].row(0)
        lead = (
            f"This is what the loans that were owed in {month:%B %Y} would lose over their lives, "
            "if the economy took each of some paths. It covers only the years of loans that are in "
            "the files, and is no forecast. The ranges allow for the model's error."
        ) + (
            f" For {max(estimated, 0.01):.0%} of the balance, no recent history shows which loans "
            "are still owed, so that is estimated. That leaves out loans that are late already."
            if estimated
            else ""
        )
    return PageSection("Losses", lead, [*_stressed(rows), _observed(read)], ["stress_losses"])


def _stressed(rows: pl.DataFrame) -> list[Chart]:
    totals = rows.filter(grouping="all").sort("expected_loss", descending=True, nulls_last=True)
    titles = {name: scenario_title(name) for name in totals["scenario"]}
    scenario, ends = [Choice("Scenario", "scenario", titles)], pl.col("low", "high")
    rates = rows.with_columns(ends / pl.col("balance"), value="loss_rate", label="name")
    size, name = (1e9, "Billions") if (totals["expected_loss"] >= 1e9).any() else (1e6, "Millions")
    dollars = totals.with_columns(
        ends / size, value=pl.col("expected_loss") / size, label=pl.col("scenario").replace(titles)
    )
    metros = rows.filter(pl.col("name") != "none", grouping="metro").drop_nulls("expected_loss")
    metros = metros.with_columns(ends / 1e6, value=pl.col("expected_loss") / 1e6, label=_FIRST_CITY)
    largest = metros.sort("expected_loss", descending=True).group_by(
        "scenario", maintain_order=True
    )
    states = charts.named(rates.filter(grouping="state"), "name", STATE_NAMES, "label")
    return [
        Chart(
            "Lifetime loss in each scenario",
            "bars",
            dollars,
            Unit(f"{name} of dollars, after insurance", 1 if size > 1e6 else 2, "", 1),
            _SOURCE,
            label_name="Scenario",
            note=_SCENARIOS,
        ),
        Chart(
            "Loss under stress, by year made",
            "bars",
            rates.filter(
                pl.col("balance") >= pl.sum("balance").over("scenario", "grouping") / 1000,
                grouping="vintage",
            ),
            _RATE,
            _SOURCE,
            scenario,
            label_name="Year made",
            note="Years with under a thousandth of the balance are left out.",
        ),
        Chart(
            "Loss under stress, by state",
            "states",
            charts.with_several(states.with_columns(place="name"), "label", scenario),
            _RATE,
            _SOURCE,
            scenario,
            label_name="State",
            note=_BY_PLACE,
        ),
        Chart(
            "The metro areas that would lose most",
            "bars",
            largest.head(_MOST_METROS),
            Unit("Millions of dollars, after insurance", 0 if size > 1e6 else 2, "", 1),
            _SOURCE,
            scenario,
            label_name="Metro area",
            note=_BY_PLACE,
        ),
    ]


def _observed(read: Read) -> Chart:
    rows = read(VINTAGE_LOSSES).select(
        *("loans", "scope", "withheld"),
        series=pl.col("source").replace(PUBLISHER_NAMES),
        period=pl.col("year").cast(pl.String),
        value="net_loss_rate",
    )
    return Chart(
        "What each year's loans have lost so far",
        "lines",
        charts.over_time(rows),
        Unit("Net loss, in percent of the amount lent", decimals=2),
        "the loans' monthly histories, by their publishers' own formulas",
        label_name="Year made",
        note="Young loans have most of their losses still to come.",
        figures=["vintage_losses"],
    )
