"""Fills a page's template, and gives its script the rows of each chart."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from mortgage_risk.report import templates
from mortgage_risk.report.caveats import in_brief
from mortgage_risk.report.charts import Chart, PageSection
from mortgage_risk.report.glossary import TERMS, Speller, Term
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import BOTH_ENTERPRISES, Inputs, Provenance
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
    anchor: str

    @property
    def source(self) -> str:
        return f"computed by mortgage-risk from {self.chart.source}"

    @cached_property
    def texts(self) -> list[str]:
        """All that the chart can show, whatever is chosen."""
        cells = (
            text
            for column in self.rows.select(pl.col(pl.String))
            for text in column.drop_nulls().unique().to_list()
        )
        return [self.chart.title, self.chart.unit.words, self.chart.source, self.chart.note, *cells]


@dataclass(frozen=True)
class _DrawnSection:
    title: str
    lead: str
    charts: list[_Drawn]
    anchor: str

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
    inputs: Inputs | None = None,
    **values: object,
) -> str:
    """A chart with no rows is left out, and so is a section with no charts.

    Each of the `assumptions` is shown under the charts that it bears on, and saved with their rows.
    """
    provenance = Provenance(inputs or Inputs(), method.settings, simulated)
    enterprises, taken = provenance.inputs.enterprises, Counter[str]()
    drawn = [_drawn(section, assumptions, enterprises, taken) for section in sections]
    drawn = [section for section in drawn if section.charts]
    environment = Environment(
        loader=PackageLoader(templates.__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "capitalized": capitalized}
    of_page = {
        "label": SIMULATED_LABEL if simulated else "",
        "states": _STATE_CODES,
        "enterprises": [BOTH_ENTERPRISES, enterprises],
        "stated": " ".join(on_every_download),
        "build": provenance.build,
        "inputs": str(provenance.inputs),
        "hashes": [f"{digest}  {name}" for name, digest in provenance.inputs.listed],
        "settings": provenance.changed_settings,
        "citation": provenance.citation,
    }

    def filled(terms: Sequence[Term], charts: Sequence[object], plotly: str) -> str:
        return environment.get_template(template).render(
            speller=Speller(),
            sections=drawn,
            method=method,
            assumptions=assumptions,
            in_brief=in_brief,
            label=of_page["label"],
            today=provenance.today,
            provenance=provenance,
            terms=terms,
            data={"charts": charts, **of_page},
            plotly=plotly,
            **values,
        )

    # The glossary has the terms that the rest of the page uses.
    body = filled((), (), "").partition("<main")[2].partition("</main>")[0]
    text = html.unescape(
        " ".join([re.sub("<[^>]*>", "", body), *(t for s in drawn for t in s.texts)])
    )
    charts = [_chart_data(chart, section) for section in drawn for chart in section.charts]
    return filled(
        [term for term in TERMS if term.is_in(text)], charts, get_plotlyjs() if charts else ""
    )


_STATE_CODES = {name: code for code, (_, name) in STATES.items()}


def _anchor(title: str, taken: Counter[str]) -> str:
    """It is made from the title alone, so that a link outlasts the page's next run."""
    words = "-".join(re.findall(r"\w+", title.lower()))
    taken[words] += 1
    return words if taken[words] == 1 else f"{words}--{taken[words]}"


def _drawn(
    section: PageSection, assumptions: Sequence[Assumption], enterprises: str, taken: Counter[str]
) -> _DrawnSection:
    def behind(chart: Chart) -> list[Assumption]:
        figures = chart.figures or section.figures
        if "basis" in chart.rows and SURVEY in chart.rows["basis"]:
            figures = [*figures, NSMO]
        return [one for one in assumptions if one.bears_on(*figures)]

    anchor, in_section = _anchor(section.title, taken), Counter[str]()
    charts = [
        _Drawn(chart, rows, behind(chart), f"{anchor}/{_anchor(chart.title, in_section)}")
        for chart in section.charts
        if (rows := chart.shown_rows(enterprises)).height
    ]
    return _DrawnSection(section.title, section.lead, charts, anchor)


def _chart_data(drawn: _Drawn, section: _DrawnSection) -> dict[str, Any]:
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
                "note",
            )
        },
        "section": section.title,
        "lead": section.lead,
        "source": capitalized(drawn.source),
        "assumptions": " ".join(one.text for one in drawn.assumptions),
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
    return {"values": values, "places": [place_of[value] for value in column.to_list()]}
