"""The section on underwriting scorecards."""

import polars as pl

from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.measures.scorecards.tables import SCORECARD_CURVES
from mortgage_risk.report import charts
from mortgage_risk.report.charts import Chart, Choice, PageSection, Unit
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import ACCEPTANCE_BY_YEAR

_KINDS = {"prime": "Prime", "subprime": "Subprime", "government": "Government"}
_SCORECARDS = {CYCLE: "Assuming an ordinary economy", STRESS: "Assuming a crisis"}
_SOURCE = (
    "a fifth of the purchase loans, kept out of the model, by the method of Courchane et al. (2015)"
)


def underwriting(read: Read) -> PageSection:
    kind = Choice("Loans", "loan_kind", _KINDS)
    accepted = charts.named(read(ACCEPTANCE_BY_YEAR), "scorecard", _SCORECARDS, "series")
    curves = read(SCORECARD_CURVES).filter(
        pl.col("year").is_null(), population="full", scorecard=CYCLE
    )
    tradeoffs = charts.named(
        curves.drop_nulls("default_share").sort("cutpoint"),
        "market",
        _KINDS,
        "series",
    ).with_columns(
        x=100 * pl.col("accept_rate"),
        label=pl.format("{}%", (100 * pl.col("accept_rate")).round(1)),
        value="default_share",
    )
    return PageSection(
        "Underwriting scorecards",
        "A scorecard accepts a loan if its predicted chance of falling 90 days behind within three "
        "years is under a cutpoint. One version assumes an ordinary economy, and another a crisis "
        "with falling house prices. These are research models, and not any lender's.",
        [
            Chart(
                "Loans that a scorecard would accept",
                "lines",
                charts.over_time(accepted, [kind]),
                Unit("Percent of the year's purchase loans"),
                _SOURCE,
                [kind],
            ),
            Chart(
                "More loans, more defaults",
                "lines",
                tradeoffs,
                Unit("Percent of all defaults that are among the accepted loans"),
                _SOURCE,
                label_name="Loans accepted",
                x_title="Percent of loans accepted, as the cutpoint rises",
                note="Accepting loans at random would give a straight line. The lower a curve is, "
                "the better the scorecard tells good loans from bad.",
            ),
        ],
        figures=["scorecards"],
    )
