"""The section on the mortgages that are still owed."""

import polars as pl

from mortgage_risk.report import charts
from mortgage_risk.report.charts import CHANNEL, Chart, PageSection, Unit
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import OUTSTANDING_BY_QUARTER
from mortgage_risk.summary.vocabulary import OUTSTANDING_RATE, UNEXPECTED_LOSS_RATE

# Each measure's title, what is a percent of the balance, and the paper's own figures.
_CHARTS = {
    OUTSTANDING_RATE: (
        "Expected default",
        "that is expected to default",
        "For the whole market, the study behind this method found 6.8% in the boom and 10.4% at "
        "the peak.",
    ),
    UNEXPECTED_LOSS_RATE: (
        "Unexpected loss",
        "that would be lost, beyond the expected loss, in a very bad year",
        "For the whole market, the study behind this method found 6.25% to 7.5%.",
    ),
}


def outstanding(read: Read) -> PageSection:
    rates = charts.without_repeats(read(OUTSTANDING_BY_QUARTER))
    return PageSection(
        "Outstanding mortgages",
        "This is the risk of the loans that were still being paid in each quarter, given their "
        "age, any arrears, and their homes' current value. It covers only the years of loans that "
        "are in the files. As loans age, the safest tend to be repaid first.",
        [
            Chart(
                title,
                "lines",
                charts.over_time(
                    rates.filter(measure=measure).with_columns(series=pl.lit(title)), [CHANNEL]
                ),
                Unit(f"Percent of the balance owed {unit}", decimals=2),
                "the loans' monthly payment histories, by the published models of Freddie Mac's "
                "D. McManus",
                [CHANNEL],
                note=note,
            )
            for measure, (title, unit, note) in _CHARTS.items()
        ],
        figures=["outstanding_risk"],
    )
