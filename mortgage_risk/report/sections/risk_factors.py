"""The sections on the loans' risk factors, and on those that are missing and are filled in."""

import polars as pl

from mortgage_risk.evidence.tables import SCOPES
from mortgage_risk.loans.tables import IMPUTATION_CHAINS, IMPUTATION_WINDOWS
from mortgage_risk.measures.stressed_default.analysis_tables import (
    IMPUTED_SHARES,
    RISK_FACTOR_SERIES,
)
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import CHANNEL, PURPOSE, Chart, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import STRESSED_BY_YEAR
from mortgage_risk.summary.vocabulary import CHANNEL_OF, LOAN_FILES

_CHOICES = (CHANNEL, PURPOSE)
_SOURCE = "the loan files"
_FEW_LOANS = 200  # a year with fewer says little of how much is missing
_MEANS = {
    "credit_score": ("Credit score", Unit("Average score", 0, "", 1, from_zero=False)),
    "cltv": (
        "Combined loan-to-value ratio",
        Unit("All loans on the home, in percent of its value", scale=1, from_zero=False),
    ),
    "dti": (
        "Debt-to-income ratio",
        Unit("Monthly debt payments, in percent of income", scale=1, from_zero=False),
    ),
}
_FEATURES = {
    "low_documentation_share": "Low documentation",
    "adjustable_share": "Adjustable rate",
    "less_amortization_share": "Not paying down the balance",
    "piggyback_share": "With a second mortgage",
}
_MISSING = {
    "credit_score": "Credit score",
    "dti": "Debt-to-income ratio",
    "documentation": "Documentation",
    "amortization": "Repayment schedule",
    "occupancy": "Occupancy",
}


def risk_factors(read: Read) -> PageSection:
    series = factor_series(read)
    means = [
        Chart(
            title,
            "lines",
            charts.over_time(
                series.filter(variable=name).with_columns(series=pl.lit("Average")), _CHOICES
            ),
            unit,
            _SOURCE,
            _CHOICES,
        )
        for name, (title, unit) in _MEANS.items()
    ]
    low_score = Method.of(read).settings.analyses.low_score
    names = {"low_score_share": f"Credit score under {low_score}", **_FEATURES}
    features = _ever_above_zero(charts.named(series, "variable", names, "series"))
    return PageSection(
        "What the loans are like",
        "These are the main causes of default, averaged over each year's new loans. Risk rises "
        "with lower credit scores, and with higher loan-to-value and debt-to-income ratios.",
        [
            *means,
            Chart(
                "Features that add risk",
                "lines",
                charts.over_time(features, _CHOICES),
                Unit("Percent of the year's loans"),
                _SOURCE,
                _CHOICES,
            ),
        ],
        figures=["risk_factors"],
    )


def missing_values(read: Read) -> PageSection:
    shares = read(IMPUTED_SHARES).filter(pl.col("loans") >= _FEW_LOANS)
    key = {"period": pl.col("year").cast(pl.String), "segments": pl.col("segment")}
    scopes = read(SCOPES).filter(~pl.col("overflow")).select(*key, "purpose", "scope")
    scoped = shares.with_columns(**key, value="share").join(scopes, on=[*key, "purpose"])
    by_channel = _dated(read, scoped.drop("period"))
    rows = charts.named(charts.without_repeats(by_channel), "variable", _MISSING, "series")
    return PageSection(
        "Missing values",
        "Where a loan lacks a value, it is filled in from similar loans, several times over. The "
        "more that is missing, the more the results assume that those loans are like the rest.",
        [
            Chart(
                "Loans that lack a value",
                "lines",
                charts.over_time(_ever_above_zero(rows), _CHOICES),
                Unit("Percent of the year's loans"),
                _SOURCE,
                _CHOICES,
            ),
            *_convergence(read),
        ],
        figures=["imputation"],
    )


def factor_series(read: Read) -> pl.DataFrame:
    """`risk_factors` in the views' words, with a year that has only some quarters marked so."""
    rows = _dated(read, read(RISK_FACTOR_SERIES).filter(~pl.col("overflow"), score_group="all"))
    return charts.without_repeats(rows.with_columns(pl.col("loans").round().cast(pl.Int64)))


def _dated(read: Read, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of each `segment` and `year`, with the views' `channel`, `period` and `complete`."""
    key = ["channel", "purpose", "year"]
    periods = read(STRESSED_BY_YEAR).filter(basis=LOAN_FILES).select(*key, "period", "complete")
    dated = wording.with_channel(rows, "segment").join(periods, on=key, how="left")
    return dated.with_columns(
        pl.col("period").fill_null(pl.col("year").cast(pl.String)),
        pl.col("complete").fill_null(True),
    )


def _ever_above_zero(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("value").max().over("channel", "purpose", "series") > 0)


def _convergence(read: Read) -> list[Chart]:
    """The chains of the window in which most scores or DTIs are missing, if that is many."""
    chains, key = read(IMPUTATION_CHAINS), ["segment", "purpose", "window", "variable"]
    windows = read(IMPUTATION_WINDOWS).filter(
        pl.col("variable").is_in(["credit_score", "dti"]), pl.col("missing") >= _FEW_LOANS
    )
    windows = windows.join(chains, on=key, how="semi").sort("missing", "month", *key)
    if windows.is_empty():
        return []
    window = windows.row(-1, named=True)
    year, factor = int(window["month"][:4]), _MISSING[window["variable"]].lower()
    channel = wording.CHANNELS[CHANNEL_OF[window["segment"]]]
    rows = chains.filter(year=year, **{name: window[name] for name in key}).select(
        series=pl.format("Attempt {}", "imputation"),
        label=pl.col("iteration").cast(pl.String),
        x="iteration",
        value="mean",
        scope=pl.lit(f"{channel}: {wording.PURPOSES[window['purpose']].lower()} loans of {year}"),
    )
    return [
        Chart(
            "Did the filling in settle?",
            "lines",
            rows,
            Unit(f"Average {factor} filled in", suffix="", scale=1, from_zero=False),
            _SOURCE,
            label_name="Round",
            x_title="Round",
            note="This is the period with most missing values. It has settled if the lines cross "
            "and show no trend.",
        )
    ]
