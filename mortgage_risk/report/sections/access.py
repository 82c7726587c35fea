"""The section on access to credit for consumers with a low credit profile."""

import polars as pl

from mortgage_risk.measures.access.tables import NOT_URBANS
from mortgage_risk.report import charts, wording
from mortgage_risk.report.charts import (
    APPLICATION_CHANNEL,
    BASIS,
    YEAR,
    Chart,
    Choice,
    PageSection,
    Unit,
)
from mortgage_risk.report.method import Method
from mortgage_risk.store.rows import Read
from mortgage_risk.summary import vocabulary as words
from mortgage_risk.summary.series import ACCESS_BY_RACE, DENIALS_BY_RACE

_PURPOSE = Choice("Purpose", "purpose", {"all": "All purposes"} | wording.PURPOSES)
_MEASURES = {
    words.REAL_DENIAL_RATE: "Applicants who are denied",
    words.DETER_RATE: "Those who do not apply",
    words.DOPR: "Those who get a loan (DOPR)",
}


def access(read: Read) -> PageSection:
    rates = read(ACCESS_BY_RACE)
    ours = charts.named(
        rates.filter(pl.col("basis") != words.PAPER), "race", wording.RACES, "label"
    )
    source = f"HMDA records, with {charts.data_behind(rates)}, by the method of Li et al. (2014)"
    with_demand = f"{source}. Demand is from the Survey of Consumer Finances"
    by_year = [BASIS, APPLICATION_CHANNEL, _PURPOSE, YEAR]
    return PageSection(
        "Access to credit",
        "Most applicants have credit too strong to be denied, so the plain denial rate says "
        "little of how tight credit is. These rates count only consumers with a low credit "
        "profile: a score, down payment and debt load weak enough that a lender might deny them. "
        "They describe differences between groups, and are no test of discrimination. "
        f"{NOT_URBANS}",
        [
            Chart(
                "The real denial rate, beside the plain one",
                "bars",
                _beside_observed(
                    ours.filter(measure=words.REAL_DENIAL_RATE), read(DENIALS_BY_RACE)
                ),
                Unit("Percent of applications that were denied"),
                source,
                by_year,
                label_name="Group",
                note=f"Both count the decided applications, {Method.of(read).denials}.",
                counts="Applications",
            ),
            Chart(
                "From wanting a mortgage to getting one: the DOPR",
                "bars",
                ours.filter(measure=words.DOPR),
                Unit("Percent of those with a low credit profile who want a mortgage and get one"),
                with_demand,
                by_year,
                label_name="Group",
                note="The DOPR is the demand-to-origination progression rate. It counts those who "
                "never apply, as well as those who are denied.",
                counts="Applications",
            ),
            _history(rates, with_demand),
        ],
        figures=["access_matched", "access_nsmo"],
    )


def _beside_observed(real: pl.DataFrame, denials: pl.DataFrame) -> pl.DataFrame:
    key = ["channel", "purpose", "race", "period"]
    given = real.filter(pl.col("value").count().over("basis", "channel", "purpose", "period") > 0)
    observed = denials.drop("basis").join(
        given.select(*key, "basis", "label"), on=key, maintain_order="right"
    )
    return charts.stacked(
        real.with_columns(series=pl.lit("Applicants with a low credit profile")),
        observed.with_columns(series=pl.lit("All applicants")),
    )


def _history(rates: pl.DataFrame, source: str) -> Chart:
    choices = [Choice("Measure", "measure", _MEASURES), Choice("Group", "race", wording.RACES)]
    overall = rates.filter(channel=words.ALL_LOADED, purpose="all")
    papers = charts.as_published(
        overall.filter(basis=words.PAPER).drop("low", "high"),
        series="From Li et al.'s published inputs",
        scope="The nation",
    )
    ours = charts.named(overall, "basis", wording.BASES, "series")
    return Chart(
        "Access over time",
        "lines",
        charts.over_time(charts.stacked(ours, papers), choices),
        Unit("Percent of such consumers with a low credit profile"),
        source,
        choices,
        note="The consumer survey changed its questions in 2016, so demand before and after that "
        "year is not comparable.",
        counts="Applications",
    )
