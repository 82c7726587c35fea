"""The section on the stressed default rate, its causes, and the defaults that did happen."""

import polars as pl

from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.measures.stressed_default.published import aei_fha_years, printed_results
from mortgage_risk.measures.stressed_default.tables import DEFAULT_TABLES
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import (
    BASIS,
    CHANNEL,
    PURPOSE,
    YEAR,
    Chart,
    Choice,
    PageSection,
    Unit,
)
from mortgage_risk.report.method import Method
from mortgage_risk.report.sections.risk_factors import factor_series
from mortgage_risk.store.rows import Read
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.series import CHANGE_BY_FACTOR, DEFAULTS_BY_VINTAGE, STRESSED_BY_YEAR
from mortgage_risk.vocabulary.codes import REFERENCE
from mortgage_risk.vocabulary.phrases import years_in_words

METHOD = "by the method of Davis et al. (2019)"
SOURCE = f"the loan files, {METHOD}"
# Their loans were young, and many were still being paid, when the pandemic began.
PANDEMIC_VINTAGES = range(2015, 2021)
_UNIT = Unit("Percent of the year's loans that would fall 180 days behind", decimals=2)
_SEGMENTS = ("fannie_freddie", "fha", "va", "rural", "portfolio", "private_label")
_WHAT_IFS = {
    "stressed_default_rate": "As the loans were",
    "rate_without_risky_features": "Without risky features",
    "rate_with_pre_crisis_scores": "With pre-crisis credit scores",
}
_MEASURES = {words.STRESSED_RATE: "Stressed default rate", words.HCAI: "Credit availability (HCAI)"}


def stressed(read: Read) -> PageSection:
    rates, method = read(STRESSED_BY_YEAR), Method.of(read)
    ours = charts.named(charts.without_repeats(rates), "basis", wording.BASES, "series")
    names = {name: wording.CHANNELS[name] for name in _SEGMENTS}
    segments = charts.named(rates, "channel", names, "series")
    source = f"{charts.data_behind(rates)}, {METHOD}"
    return PageSection(
        "Default in another crisis",
        "The stressed default rate is the share of a year's loans that would fall 180 days behind "
        f"if {method.crisis} began again just after they were made. Each loan is given the "
        f"default rate of loans like it from {method.cohort}.",
        [
            Chart(
                "The stressed default rate over time",
                "lines",
                charts.over_time(charts.stacked(ours, _aei_series(ours)), [CHANNEL, PURPOSE]),
                _UNIT,
                source,
                [CHANNEL, PURPOSE],
            ),
            _vintages(read, method),
            Chart(
                "The channels side by side",
                "lines",
                charts.over_time(
                    charts.with_several(segments, "series", [BASIS, PURPOSE]), [BASIS, PURPOSE]
                ),
                _UNIT,
                source,
                [BASIS, PURPOSE],
            ),
            _changes(read),
            _what_ifs(read),
            *([_default_table(read, method)] if rates["value"].count() else []),
        ],
        figures=["stressed_default"],
    )


def _aei_series(ours: pl.DataFrame) -> pl.DataFrame:
    """It pools the purposes, so it stands beside each of FHA's."""
    years = aei_fha_years(printed_results()["aei_fha_months"]).select(
        period=pl.col("year").cast(pl.String), value=pl.col("percent") / 100
    )
    menus = ours.filter(channel="fha").select("channel", "purpose").unique(maintain_order=True)
    return charts.as_published(
        years.join(menus, how="cross"),
        series="American Enterprise Institute, published",
        scope="All FHA loans, of every purpose",
    )


def _vintages(read: Read, method: Method) -> Chart:
    actual = charts.without_repeats(read(DEFAULTS_BY_VINTAGE))
    key = ["basis", "channel", "purpose"]
    under_stress = read(STRESSED_BY_YEAR).join(actual.drop_nulls("value"), on=key, how="semi")
    kinds = {
        "true": "Actual",
        "false": "Actual, so far",
        "null": "Actual, followed for an unstated time",
    }
    happened = actual.with_columns(
        kind=pl.col("lifetime").cast(pl.String).fill_null("null"),
        complete=pl.col("period").str.len_chars() == 4,
    )
    fannie_mae = printed_results()["fannie_mae_vintages"].select(
        period=pl.col("year").cast(pl.String), value=pl.col("defaulted_180_pct") / 100
    )
    menus = actual.filter(channel=words.FANNIE_FREDDIE).drop_nulls("value").select(key).unique()
    rows = charts.stacked(
        under_stress.with_columns(series=pl.lit(f"In a repeat of {method.crisis_in_brief}")),
        charts.named(happened, "kind", kinds, "series"),
        charts.as_published(
            fannie_mae.join(menus, how="cross"),
            series="Fannie Mae, published",
            scope="Fannie Mae's loans of every purpose, by balance, followed to 2021",
        ),
    )
    is_exposed = actual.drop_nulls("value")["year"].is_in(PANDEMIC_VINTAGES).any()
    pandemic = (
        f" Those of {years_in_words(PANDEMIC_VINTAGES)} also met the pandemic. {method.forbearance}"
    )
    return Chart(
        "Actual defaults beside stressed ones",
        "lines",
        charts.over_time(rows, [CHANNEL, PURPOSE]),
        Unit("Percent of the year's loans 180 days behind", decimals=2),
        SOURCE,
        [CHANNEL, PURPOSE],
        note="The two should be alike only for loans made in "
        f"{method.cohort}. Young loans have had less time to default."
        f"{pandemic if is_exposed else ''}",
        figures=["stressed_default", "vintage_defaults"],
    )


def _changes(read: Read) -> Chart:
    parts = charts.named(read(CHANGE_BY_FACTOR), "factor", wording.FACTORS, "label")
    varies = pl.col("value").abs().max().over("measure", "purpose", "factor") > 1e-9
    return Chart(
        "Why risk changed on the year before",
        "bars",
        parts.filter(varies),
        Unit("Percentage points added to the rate, or taken off it", decimals=2, suffix=""),
        "the loan files",
        [Choice("Measure", "measure", _MEASURES), PURPOSE, YEAR],
        label_name="Factor",
        note="The parts add up to the whole change, for all loans in the files. "
        + wording.LOAN_FEATURES,
        figures=["stressed_default", "hcai"],
    )


def _what_ifs(read: Read) -> Chart:
    choices = [CHANNEL, PURPOSE]
    rates = charts.named(factor_series(read).drop_nulls("value"), "variable", _WHAT_IFS, "series")
    actual = pl.col("value").filter(variable="stressed_default_rate").first()
    gap = (pl.col("value") - actual.over("channel", "purpose", "period")).abs()
    differing = rates.with_columns(gap=gap).filter(
        (pl.col("variable") == "stressed_default_rate")
        | (pl.col("gap").max().over("channel", "purpose", "variable") > 0.001)
    )
    return Chart(
        "What the rate would have been",
        "lines",
        charts.over_time(charts.with_several(differing, "series", choices), choices),
        _UNIT,
        SOURCE,
        choices,
        note="Risky features are low documentation, payments that do not reduce the balance, and "
        "terms over 30 years.",
        figures=["risk_factors"],
    )


def _default_table(read: Read, method: Method) -> Chart:
    plain = {"rate_type": "fixed", "documentation": "full", "amortization": "full"}
    fits = read(TABLE_FITS).select(
        "segment", "purpose", scope=wording.capitalized_column(pl.col("fitted_on"))
    )
    cells = read(DEFAULT_TABLES).filter(table_set="baseline", **plain)
    lower_end = pl.col("credit_score", "cltv", "dti").str.extract(r"(\d+)").cast(pl.Int32)
    rows = (
        cells.join(fits, on=["segment", "purpose"])
        .sort(lower_end)
        .with_columns(
            pl.col("credit_score", "cltv", "dti").str.replace("<=", "≤").str.replace(">=", "≥"),
            channel=pl.col("segment").replace(words.CHANNEL_OF),
        )
        .with_columns(label="credit_score", series="cltv", value="default_rate")
        .with_columns(
            pl.col("loans").round().cast(pl.Int64), complete=pl.col("method") == "observed"
        )
    )
    bands = rows["dti"].unique()
    in_order = sorted(bands, key=lambda band: int(band.lstrip("≤≥").partition("-")[0]))
    return Chart(
        f"How loans of {method.cohort} fared",
        "grid",
        rows,
        Unit("Percent that fell 180 days behind, by credit score", decimals=0, suffix=""),
        f"loans of {method.cohort}, {METHOD}",
        [
            Choice("Channel", "channel", {**wording.CHANNELS, REFERENCE: "Freddie Mac's samples"}),
            PURPOSE,
            Choice("Debt-to-income", "dti", {band: f"{band}%" for band in in_order}),
        ],
        label_name="Credit score",
        series_name="Combined loan-to-value ratio",
        complete_name="Observed, and not from a model",
        x_title="Combined loan-to-value ratio, in percent",
        note="These are fixed-rate, fully documented loans. A rate with * is estimated from a "
        "model, since its cell has few loans.",
    )
