"""The section on the mortgages that are still owed."""

import polars as pl

from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import Chart, PageSection, Unit
from mortgage_risk.store.rows import Read
from mortgage_risk.summary.series import OUTSTANDING_BY_QUARTER
from mortgage_risk.summary.vocabulary import ALL_LOADED, OUTSTANDING_RATE, UNEXPECTED_LOSS_RATE
from mortgage_risk.vocabulary.codes import MARKET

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
    rates = _by_channel(read(OUTSTANDING_BY_QUARTER))
    return PageSection(
        "Outstanding mortgages",
        "This is the risk of the loans that were still being paid in each quarter, given their "
        "age, any arrears, and their homes' current value. It covers only the years of loans that "
        "are in the files. As loans age, the safest tend to be repaid first.",
        [
            Chart(
                title,
                "lines",
                charts.over_time(rates.filter(measure=measure)),
                Unit(f"Percent of the balance owed {unit}", decimals=2),
                "the loans' monthly payment histories, by the published models of Freddie Mac's "
                "D. McManus",
                note=note,
            )
            for measure, (title, unit, note) in _CHARTS.items()
        ],
        figures=["outstanding_risk"],
    )


def _by_channel(rates: pl.DataFrame) -> pl.DataFrame:
    """A line for each. Their total would jump wherever one's files begin or end.

    So it is drawn only where it has several of them and is not the market's.
    """
    channel, key = pl.col("channel"), ("measure", "period")
    given = channel.filter(pl.col("value").is_not_null())
    is_pooled = (given.n_unique().over(key) > 2) & (given != MARKET).all().over(key)
    rows = rates.filter((channel != ALL_LOADED) | is_pooled)
    return charts.named(rows, "channel", wording.CHANNELS, "series")
