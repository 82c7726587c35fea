"""The section on what happened to the loans, by their monthly histories."""

from dataclasses import replace

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.report import charts
from mortgage_risk.report.charts import CHANNEL, YEAR, Chart, Choice, PageSection, Unit
from mortgage_risk.report.wording import PURPOSES
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import CURVES_BY_VINTAGE, ROLLS_BY_PERIOD
from mortgage_risk.summary.vocabulary import DEFAULT_BY_AGE, PAYOFF_BY_AGE
from mortgage_risk.vocabulary.phrases import years_in_words

_SOURCE = "the loans' monthly payment histories"
_OUTCOME = Choice("Outcome", "measure", {DEFAULT_BY_AGE: "Default", PAYOFF_BY_AGE: "Payoff"})
_PURPOSE = Choice("Purpose", "purpose", {"all": PURPOSES["all"], **PURPOSES})
_BY_AGE = Unit("Percent of the year's loans, so far", decimals=2)
_VINTAGES_AT_ONCE = 6  # as many as have a look of their own
_TELLING_AGE = 36  # months. A chart opens on the newest vintage that is so old
_MANY = 0.25  # of a vintage's loans
_STATES = {
    "current": "Current",
    **{f"late_{days}": str(days) for days in (30, 60, 90, 120, 150)},
    "late_180": "180+",
}
_DESTINATIONS = {**_STATES, "default": "Default", "paid_off": "Paid", "removed": "Sold"}
_FORBEARANCE = {"all": "All loans", "no": "Not in forbearance", "yes": "In forbearance"}
_MOVES = {
    "current late_30": "From current to 30 days late",
    "late_30 late_60": "From 30 to 60 days late",
    "late_60 late_90": "From 60 to 90 days late",
    "late_150 default": "From 150 days late to default",
    "late_30 current": "From 30 days late to current",
    "late_90 current": "From 90 days late to current",
    "current paid_off": "From current to paid off",
}
_UNMARKED = {
    "ginnie_mae": "Ginnie Mae's never do.",
    "fannie_mae": "Fannie Mae's do from April 2020.",
    "freddie_mac": "Freddie Mac's do from 2014.",
}


def what_happened(read: Read) -> PageSection:
    curves = _drawn_ages(charts.without_repeats(read(CURVES_BY_VINTAGE)))
    rolls = _with_forbearance_apart(charts.without_repeats(read(ROLLS_BY_PERIOD)))
    sources = set(read(COHORTS)["source"])
    on_forbearance = " ".join(
        [
            "Forbearance is shown apart only where the files mark it.",
            *(text for source, text in _UNMARKED.items() if source in sources),
        ]
    )
    return PageSection(
        "What happened to the loans",
        "These charts follow each loan from month to month, until it is paid off or defaults, "
        "which is to fall 180 days behind or lose the home. A loan that was sold, or whose "
        "history stops, counts for as long as it was seen.",
        [
            _vintages(curves),
            _beside_expected(curves, on_forbearance),
            _roll_table(rolls),
            _rolls_over_time(rolls, on_forbearance),
        ],
        figures=["vintage_curves"],
    )


def _drawn_ages(curves: pl.DataFrame) -> pl.DataFrame:
    """Every age would swell the page, so an older loan's points are further apart."""
    age = pl.col("age_months")
    step = pl.when(age <= 24).then(3).when(age <= 72).then(6).otherwise(12)
    is_last = age == age.max().over("measure", "channel", "purpose", "year")
    return (
        curves.drop_nulls("value")
        .filter((age % step == 0) | is_last)
        .sort("year", "age_months", maintain_order=True)
        .with_columns(
            x=(age / 12).round(2),
            label=pl.format("{} months", age),
            loans="loans_at_risk",
            complete=True,
        )
    )


def _by_age(title: str, rows: pl.DataFrame, last_choice: Choice, note: str) -> Chart:
    return Chart(
        title,
        "lines",
        rows,
        _BY_AGE,
        _SOURCE,
        [_OUTCOME, CHANNEL, _PURPOSE, last_choice],
        label_name="Age",
        x_title="Years since the loans were made",
        note=note,
        counts="Loans at risk",
    )


def _vintages(curves: pl.DataFrame) -> Chart:
    years = sorted(set(curves["year"]), reverse=True)
    spans = {
        year: years_in_words(years[start : start + _VINTAGES_AT_ONCE])
        for start in range(0, len(years), _VINTAGES_AT_ONCE)
        for year in years[start : start + _VINTAGES_AT_ONCE]
    }
    rows = curves.with_columns(
        span=pl.col("year").replace_strict(spans, default=None, return_dtype=pl.String),
        series=pl.col("period").str.replace("Q", " Q"),
    )
    return _by_age(
        "Each year's loans at the same age",
        rows,
        Choice("Years", "span", {span: span for span in spans.values()}),
        "A line ends at the last age to which enough of its loans were followed.",
    )


def _beside_expected(curves: pl.DataFrame, on_forbearance: str) -> Chart:
    outside = pl.col("outside_forbearance")
    differs = (outside < pl.col("value")).any().over("measure", "channel", "purpose", "year")
    others = {
        "Expected by the model": pl.col("expected"),
        "Actual, outside forbearance": pl.when(differs).then(outside),
    }
    rows = charts.stacked(
        curves.with_columns(series=pl.lit("Actual")),
        *(
            curves.drop("low", "high")
            .with_columns(value=value, series=pl.lit(name))
            .drop_nulls("value")
            for name, value in others.items()
        ),
    )
    years = YEAR.options_in(curves)
    seasoned = curves.filter(pl.col("age_months") >= _TELLING_AGE)["period"].sort().tail(1)
    chart = _by_age(
        "Actual beside expected",
        rows,
        replace(YEAR, options={**{period: years[period] for period in seasoned}, **years}),
        "The model is given the same loans, and the house prices, unemployment and interest rates "
        f"that they went on to meet. {_basis_of_expected(curves)}{on_forbearance}",
    )
    return replace(chart, figures=["vintage_curves", "life_model"])


def _basis_of_expected(curves: pl.DataFrame) -> str:
    """Sentences on the vintages whose expected curve is no test of the model, or is rough."""
    sentences = {
        "expected_fitted_share": "It was fitted on such loans of {}, so a match there is no test. ",
        "expected_approximate_share": "It is only approximate for many loans of {}, which are "
        "unlike those that it was fitted on, or lack a value that it needs. ",
    }
    years = {name: set(curves.filter(pl.col(name) > _MANY)["year"]) for name in sentences}
    return "".join(
        text.format(years_in_words(years[n])) for n, text in sentences.items() if years[n]
    )


def _with_forbearance_apart(rolls: pl.DataFrame) -> pl.DataFrame:
    """Where no loan was in forbearance, those outside it would only repeat all the loans."""
    kind = pl.col("forbearance")
    return rolls.filter(
        (kind == "all") | (kind == "yes").any().over("channel", "period_type", "year")
    )


def _roll_table(rolls: pl.DataFrame) -> Chart:
    kind = pl.col("period_type")
    rows = charts.named(rolls.filter(kind != "quarter"), "from_state", _STATES, "label")
    periods = dict.fromkeys(rows.filter(kind == "span")["period"], "All years")
    periods |= YEAR.options_in(rows.filter(kind == "year"))
    return Chart(
        "Where loans were a month later",
        "grid",
        charts.named(rows.reverse(), "to_state", _DESTINATIONS, "series"),
        Unit("Percent of the loans in each row, by days late", decimals=1, suffix=""),
        _SOURCE,
        [
            CHANNEL,
            Choice("Loans", "forbearance", _FORBEARANCE),
            Choice("Period", "period", periods),
        ],
        label_name="Days late",
        series_name="A month later",
        complete_name="Whole year",
        x_title="Days late a month later, or its end",
        note="These are roll rates, and each row adds up to 100. “Paid” is paid off, and “Sold” "
        "includes repurchases. A rate with * rests on only part of the year.",
        counts="Loan-months",
        figures=["roll_rates"],
    )


def _rolls_over_time(rolls: pl.DataFrame, on_forbearance: str) -> Chart:
    choices = [Choice("Move", "move", _MOVES), CHANNEL]
    # A monthly rate needs no whole quarter.
    rows = rolls.filter(period_type="quarter").with_columns(
        move=pl.format("{} {}", "from_state", "to_state"), complete=True
    )
    return Chart(
        "Roll rates over time",
        "lines",
        charts.over_time(charts.named(rows, "forbearance", _FORBEARANCE, "series"), choices),
        Unit("Percent of such loans that make the move in a month", decimals=2),
        _SOURCE,
        choices,
        note=f"The rates also change as the loans in the files age. {on_forbearance}",
        counts="Loan-months",
        figures=["roll_rates"],
    )
