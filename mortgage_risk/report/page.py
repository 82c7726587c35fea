"""Puts the report's sections, figures and tables into its page."""

import re
from collections.abc import Iterator
from importlib.resources import files

import polars as pl
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from mortgage_risk import __version__
from mortgage_risk.report import borrowers, new_loans, places
from mortgage_risk.report.charts import FEW_LOANS, FEW_OUTSTANDING, Read
from mortgage_risk.store.database import SIMULATED_LABEL
from mortgage_risk.store.tables import answers, hcai, outstanding, provenance, stressed_default

_SECTIONS = (
    new_loans.availability,
    new_loans.stressed,
    new_loans.risk_factors,
    places.shocks,
    borrowers.credit_access,
    borrowers.underwriting,
    borrowers.outstanding_risk,
    new_loans.imputation,
)
# A title, a table, its figure and period, the figure's format, and the rows that count.
_HEADLINES = (
    (
        "Credit availability (HCAI)",
        hcai.HCAI,
        "total_risk",
        "quarter",
        "{:.1%}",
        {"channel": "all", "lookup": "published", "scenario": "weighted"},
    ),
    (
        "Stressed default rate",
        stressed_default.STRESSED_DEFAULT,
        "rate",
        "year",
        "{:.1%}",
        {"segment": "all", "purpose": "purchase"},
    ),
    (
        "Shock CLTV",
        stressed_default.LOCAL_RISK,
        "shock_cltv",
        "year",
        "{:.0f}%",
        {"area": "US", "purpose": "purchase"},
    ),
    (
        "Default risk outstanding",
        outstanding.OUTSTANDING_RISK,
        "default_probability",
        "quarter",
        "{:.1%}",
        {"investor": "all", "basis": "published"},
    ),
)


def render(read: Read) -> str:
    sources, sections = read(provenance.SOURCES), [section(read) for section in _SECTIONS]
    notes = read(provenance.COVERAGE).with_columns(
        pl.col("note").str.strip_prefix(f"{SIMULATED_LABEL} ").str.replace_all("`(\\w+)`", "“$1”")
    )
    templates = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    coverage = {row["measure"]: row for row in notes.iter_rows(named=True)}
    return templates.from_string(
        files(__package__).joinpath("page.html").read_text("utf-8")
    ).render(
        version=__version__,
        label=SIMULATED_LABEL if sources["simulated"].any() else "",
        headlines=list(_headlines(read)),
        coverage=coverage,
        basis=_basis(coverage["loans"]["note"], coverage["weights"]["note"]),
        sections=sections,
        figures=[chart.figure.to_plotly_json() for section in sections for chart in section.charts],
        comparisons=_comparisons(read(answers.VALIDATION)),
        sources=sources.to_dicts(),
        plotly=get_plotlyjs(),
    )


def _basis(*notes: str) -> list[str]:
    """The sentences of the notes, each once."""
    return list(dict.fromkeys(text for note in notes for text in re.split(r"(?<=\.) ", note)))


def _headlines(read: Read) -> Iterator[dict[str, str]]:
    for title, table, value, period, shape, where in _HEADLINES:
        rows = (
            read(table)
            .filter(**where)
            .select(period, value, "loans")
            .drop_nulls()
            .sort(period)
            .rows()
        )
        enough = FEW_OUTSTANDING if table is outstanding.OUTSTANDING_RISK else FEW_LOANS
        if rows := [row for row in rows if row[2] >= enough] or rows:
            (when, figure, loans), peak = rows[-1], max(rows, key=lambda row: row[1])
            highest = f"Highest: {shape.format(peak[1])} in {peak[0]}" if peak != rows[-1] else ""
            yield {
                "title": title,
                "figure": shape.format(figure),
                "basis": f"{when}, {loans:,} loans",
                "peak": highest,
            }


def _comparisons(validation: pl.DataFrame) -> list[dict[str, object]]:
    """For each kind of figure, the one that we miss by most."""
    ranked = validation.sort(pl.col("difference").abs(), "item", descending=True)
    return (
        ranked.group_by("source", "figure")
        .agg(pl.all().first(), count=pl.len())
        .sort("source", "figure")
        .to_dicts()
    )
