"""The section on first-time buyers: how many they are, and their risk against other buyers'."""

import polars as pl

from mortgage_risk.questions.slices.loan_measures import SHARE
from mortgage_risk.report import charts
from mortgage_risk.report.charts import Chart, PageSection, Unit
from mortgage_risk.report.slices import Slices
from mortgage_risk.summary.vocabulary import HCAI, STRESSED_RATE

_BUYERS = {"true": "First-time buyers", "false": "Other buyers"}
_SOURCE = "the loan files"


def first_time_buyers(slices: Slices) -> PageSection:
    rows = charts.named(slices.by_year.filter(by="first_time_buyer"), "label", _BUYERS, "series")

    def risk(title: str, name: str, unit: str, figure: str) -> Chart:
        compared = charts.over_time(charts.with_several(rows.filter(measure=name), "series"))
        return Chart(title, "lines", compared, Unit(unit, 2), _SOURCE, figures=[figure])

    return PageSection(
        "First-time buyers",
        "These are purchases of homes that the buyers will live in. When more of them are by "
        "first-time buyers, the risk of all loans can change with no change in lenders' standards.",
        [
            Chart(
                "First-time buyers' share of purchases",
                "lines",
                charts.over_time(rows.filter(pl.col("label") == "true", measure=SHARE)),
                Unit("Percent of the year's owner-occupied purchase loans"),
                _SOURCE,
            ),
            risk(
                "Expected defaults of first-time and other buyers",
                HCAI,
                "The HCAI: percent of the loans that are expected to fall 90 days behind",
                "hcai",
            ),
            risk(
                "Stressed defaults of first-time and other buyers",
                STRESSED_RATE,
                "Percent of the loans that would fall 180 days behind in another crisis",
                "stressed_default",
            ),
        ],
        figures=["loans"],
    )
