"""Fills a page's template, and gives its script the rows of each chart."""

import html
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from mortgage_risk import __version__
from mortgage_risk.report import templates
from mortgage_risk.report.caveats import in_brief
from mortgage_risk.report.charts import Chart, PageSection
from mortgage_risk.report.glossary import TERMS, Speller, Term
from mortgage_risk.report.method import Method
from mortgage_risk.report.wording import counted
from mortgage_risk.store.assumptions import Assumption
from mortgage_risk.store.provenance import SIMULATED_LABEL
from mortgage_risk.summary.vocabulary import SURVEY
from mortgage_risk.vocabulary.codes import NSMO
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.phrases import capitalized


@dataclass(frozen=True)
class _Drawn:
    chart: Chart
    rows: pl.DataFrame
    assumptions: list[Assumption]

    @property
    def source(self) -> str:
        return f"computed by mortgage-risk from {self.chart.source}"

    @property
    def texts(self) -> list[str]:
        """All that the chart can show, whatever is chosen."""
        cells = (
            text
            for column in self.rows.select(pl.col(pl.String))
            for text in column.drop_nulls().unique()
        )
        return [self.chart.title, self.chart.unit.words, self.chart.source, self.chart.note, *cells]


@dataclass(frozen=True)
class _DrawnSection:
    title: str
    lead: str
    charts: list[_Drawn]

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower())

    @property
    def texts(self) -> list[str]:
        return [text for chart in self.charts for text in chart.texts]


def render_page(
    template: str,
    sections: Sequence[PageSection],
    simulated: bool,
    method: Method,
    assumptions: Sequence[Assumption] = (),
    on_every_download: Sequence[str] = (),
    **values: object,
) -> str:
    """A chart with no rows is left out, and so is a section with no charts.

    Each of the `assumptions` is shown under the charts that it bears on, and saved with their rows.
    """
    drawn = [one for section in sections if (one := _drawn(section, assumptions)).charts]
    environment = Environment(
        loader=PackageLoader(templates.__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "capitalized": capitalized}
    today = date.today()

    def filled(terms: Sequence[Term], charts: Sequence[object], plotly: str) -> str:
        return environment.get_template(template).render(
            speller=Speller(),
            sections=drawn,
            method=method,
            assumptions=assumptions,
            in_brief=in_brief,
            label=SIMULATED_LABEL if simulated else "",
            today=f"{today.day} {today:%B %Y}",
            version=__version__,
            terms=terms,
            data={"charts": charts, "simulated": simulated, "states": _STATE_CODES},
            plotly=plotly,
            **values,
        )

    # The glossary has the terms that the rest of the page uses.
    body = filled((), (), "").partition("<main")[2].partition("</main>")[0]
    text = html.unescape(
        " ".join([re.sub("<[^>]*>", "", body), *(t for s in drawn for t in s.texts)])
    )
    charts = [
        _chart_data(chart, on_every_download) for section in drawn for chart in section.charts
    ]
    return filled(
        [term for term in TERMS if term.is_in(text)], charts, get_plotlyjs() if charts else ""
    )


_STATE_CODES = {name: code for code, (_, name) in STATES.items()}


def _drawn(section: PageSection, assumptions: Sequence[Assumption]) -> _DrawnSection:
    def behind(chart: Chart) -> list[Assumption]:
        figures = chart.figures or section.figures
        if "basis" in chart.rows and SURVEY in chart.rows["basis"]:
            figures = [*figures, NSMO]
        return [one for one in assumptions if one.bears_on(*figures)]

    charts = (_Drawn(chart, chart.shown_rows(), behind(chart)) for chart in section.charts)
    return _DrawnSection(section.title, section.lead, [one for one in charts if one.rows.height])


def _chart_data(drawn: _Drawn, on_every_download: Sequence[str]) -> dict[str, Any]:
    chart = drawn.chart
    return {
        **{
            name: getattr(chart, name)
            for name in (
                "title",
                "kind",
                "label_name",
                "series_name",
                "complete_name",
                "x_title",
                "counts",
                "most_drawn",
            )
        },
        "source": capitalized(drawn.source),
        "assumptions": " ".join([*(one.text for one in drawn.assumptions), *on_every_download]),
        "unit": asdict(chart.unit),
        "choices": [choice.name for choice in chart.choices],
        "length": drawn.rows.height,
        "columns": {column.name: _packed(column) for column in drawn.rows},
    }


def _packed(column: pl.Series) -> dict[str, Any]:
    """Each distinct value once. `places` are the rows' among them, unless all rows are the same."""
    values = column.unique(maintain_order=True).to_list()
    if len(values) == 1:
        return {"values": values}
    place_of = {value: place for place, value in enumerate(values)}
    return {"values": values, "places": [place_of[value] for value in column]}
