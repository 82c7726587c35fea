"""The report's parts, and the look that all its charts share."""

import html
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import plotly.graph_objects as go
import polars as pl

from mortgage_risk.evidence.scopes import IS_OVERFLOW
from mortgage_risk.store.schema import Table

Read = Callable[[Table], pl.DataFrame]

# Okabe and Ito's colors, which stay distinct to the color-blind.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GRAY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#6B7280",
)
COLORS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
HEAT = "YlOrRd"
NAMES = {
    **{"all": "All loaded", "gse": "Fannie Mae and Freddie Mac", "fvr": "FHA, VA and rural"},
    **{"pp": "Portfolio and private-label", "fha": "FHA", "va": "VA", "pls": "Private-label"},
    **{"cltv": "CLTV", "dti": "DTI", "ginnie": "Ginnie Mae", "market": "The market"},
}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: Any


@dataclass(frozen=True)
class Section:
    """`measures` are the rows of `coverage` that say what it rests on."""

    title: str
    lead: str
    measures: Sequence[str]
    charts: Sequence[Chart] = field(default_factory=list)


def name(code: str) -> str:
    """A label in words. Plotly reads tags in its texts, so they are escaped."""
    return html.escape(NAMES.get(code, code.replace("_", " ").capitalize()), quote=False)


def figure(y_format: str = ".0%", y_title: str = "", x_title: str = "", zero: bool = True) -> Any:
    axis = {
        "gridcolor": "#E5E7EB",
        "zerolinecolor": "#9CA3AF",
        "automargin": True,
        "ticklabelstandoff": 4,
        "fixedrange": True,
    }
    return go.Figure(
        layout={
            "template": "none",
            "colorway": COLORS,
            "showlegend": True,
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1F2937"},
            "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
            "legend": {
                "orientation": "h",
                "y": 1.02,
                "yanchor": "bottom",
                "x": 0,
                "traceorder": "normal",
            },
            "xaxis": axis | {"showgrid": False, "title": x_title, "zeroline": False},
            "yaxis": axis
            | {
                "tickformat": y_format,
                "title": y_title,
                "rangemode": "tozero" if zero else "normal",
            },
        }
    )


def given(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """The rows to draw: not withheld, and not the mere overflow of another period's file."""
    return rows.drop_nulls(value).filter(~IS_OVERFLOW)


def over_time(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows by `quarter` or `year` as `x`, with empty rows so that no line bridges a gap.

    Nor does one join two scopes.
    """
    if "quarter" in rows.columns:
        step = 0.25
        x = pl.col("quarter").str.head(4).cast(pl.Int32) + step * (
            pl.col("quarter").str.tail(1).cast(pl.Int32) - 1
        )
    else:
        step, x = 1.0, pl.col("year").cast(pl.Float64)
    dated = rows.with_columns(x=x, label=pl.col("quarter" if step < 1 else "year").cast(pl.String))
    after = dated.select(pl.col("x") + step).join(dated, on="x", how="anti").sort("x").head(-1)
    if "scope" not in rows:
        return pl.concat([dated, after], how="diagonal").sort("x")
    scope = pl.col("scope")
    between = dated.sort("x").filter(scope != scope.shift(-1)).select(pl.col("x") + step / 2)
    wrapped = ["<br>".join(map(html.escape, textwrap.wrap(text, 50))) for text in dated["scope"]]
    described = dated.with_columns(
        label=pl.concat_str("label", pl.Series(wrapped, dtype=pl.String), separator="<br>")
    )
    return pl.concat([described, after, between], how="diagonal").sort("x")


def add_line(
    chart: Any, rows: pl.DataFrame, value: str, label: str, color: str | None = None, **line: Any
) -> None:
    series = over_time(rows)
    alone = series[value].shift(1).is_null() & series[value].shift(-1).is_null()
    chart.add_scatter(
        x=series["x"].to_list(),
        y=series[value].to_list(),
        text=series["label"].to_list(),
        name=label,
        mode="lines+markers" if series.height < 16 or alone.any() else "lines",
        marker={"size": 5 if series.height < 16 else [5 * one for one in alone], "line_width": 0},
        line={"color": color, "width": 2, **line},
        hovertemplate="%{y} in %{text}",
    )
    is_share = chart.layout.yaxis.tickformat.endswith("%")
    chart.update_layout(xaxis_tickformat="d", yaxis_hoverformat=".2%" if is_share else ".1f")
    years = [x for trace in chart.data for x in trace.x]
    chart.update_layout(xaxis_dtick=1 if max(years) - min(years) < 6 else None)


def add_band(chart: Any, rows: pl.DataFrame, low: str, high: str, label: str, color: str) -> None:
    """Shade between two columns, in one piece for each unbroken run of periods."""
    series = over_time(rows).with_columns(run=pl.col(low).is_null().cum_sum()).drop_nulls(low)
    for place, run in enumerate(series.partition_by("run")):
        x = run["x"].to_list() if run.height > 1 else [run["x"][0] - 0.1, run["x"][0] + 0.1]
        lows, highs = (run[end].to_list() * (len(x) // run.height) for end in (low, high))
        chart.add_scatter(
            x=x + x[::-1],
            y=highs + lows[::-1],
            fill="toself",
            fillcolor=color,
            opacity=0.3,
            mode="none",
            name=label,
            showlegend=not place,
            hoverinfo="skip",
        )


def lines_by(rows: pl.DataFrame, by: str, value: str, **look: Any) -> Any:
    """A line for each group, or None if there are no rows."""
    known, chart = rows.drop_nulls(value), figure(**look)
    for (group,), own in sorted(known.partition_by(by, as_dict=True).items()):
        add_line(chart, own, value, name(group))
    return chart if known.height else None


def drawn(*charts: Chart) -> list[Chart]:
    return [chart for chart in charts if chart.figure is not None]
