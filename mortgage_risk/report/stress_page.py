"""The page that `stress` writes for a board."""

from collections.abc import Sequence

import polars as pl

from mortgage_risk.questions.stress.answering import StressTest
from mortgage_risk.report import stress_wording as words
from mortgage_risk.report.charts import Chart, PageSection, Unit
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.rendering import render_page
from mortgage_risk.report.wording import scenario_title
from mortgage_risk.vocabulary.notices import Severity

_DRAWN_YEARS = 12
# A chart's numbers stay small, since an axis would write 10,000 thousands as "10k".
_SCALES = (
    words.Scale(1e9, "Billions of dollars"),
    words.Scale(1e6, "Millions of dollars"),
    words.Scale(1e3, "Thousands of dollars"),
    words.Scale(1, "Dollars"),
)


def render(
    test: StressTest,
    method: Method,
    inputs: Inputs,
    warnings: Sequence[str] = (),
    assumptions: Sequence[str] = (),
) -> str:
    """The `warnings` and `assumptions` are those of the files, beside the test's own."""
    warnings = [*words.sentences(test, Severity.WARNING), *warnings]
    assumed = words.sentences(test, Severity.ASSUMPTION)
    return render_page(
        "stress.html",
        [_charts(test)],
        test.portfolio.simulated,
        method,
        on_every_download=[*warnings, *assumed],
        inputs=inputs,
        title=words.title(test),
        holdings=list(words.holdings(test)),
        headline=words.headline(test),
        findings=list(words.findings(test)),
        totals=words.totals_table(test),
        scenarios=[(scenario_title(one.name), one.description) for one in test.scenarios],
        change=words.change_table(test),
        of_last_book=words.of_last_book(test, *Severity),
        groups=list(words.group_tables(test)),
        years=words.years_table(test),
        largest=words.largest_table(test),
        gaps=words.gaps_table(test),
        warnings=warnings,
        assumed=assumed,
        basis=words.sentences(test, Severity.NOTE, Severity.GAP),
        as_read=assumptions,
        notice="",
    )


def _charts(test: StressTest) -> PageSection:
    highest = test.totals["high"].fill_null(0).sort()[-1]
    scale = next((one for one in _SCALES if highest >= 2 * one.size), _SCALES[-1])
    unit = Unit(f"{scale.words}, after insurance", 2 if highest < 100 * scale.size else 0, "", 1)
    title = pl.col("scenario").replace({name: scenario_title(name) for name in test.figures})
    loss, source = pl.col("expected_loss") / scale.size, test.portfolio.name
    totals = test.totals.select(
        "loans", pl.col("low", "high") / scale.size, label=title, value=loss
    )
    years = test.years.filter(pl.col("year") <= _DRAWN_YEARS).select(
        series=title, x="year", label=pl.format("Year {}", "year"), value=loss
    )
    return PageSection(
        "How much, and when",
        "A loss counts in the year in which its loan defaults.",
        [
            Chart("Lifetime loss, with its range", "bars", totals, unit, source, (), "Scenario"),
            Chart(
                "Loss in each year",
                "lines",
                years,
                unit,
                source,
                label_name="Year",
                series_name="Scenario",
                x_title="Years from the start",
            ),
        ],
    )
