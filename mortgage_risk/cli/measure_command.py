"""The `measure` command: its rows as a table in the terminal, or as a page with their chart."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from mortgage_risk.cli.answers import simulated_label
from mortgage_risk.cli.saving import check_page, replacing
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.questions.slices.measuring import MEASURES
from mortgage_risk.questions.slices.selection import TIMES
from mortgage_risk.results.reading import Results

_WIDTH = 100
_MOST_SHOWN = 60
_MOST_SCOPES = 6


def measure_lines(rows: pl.DataFrame, assumptions: Sequence[str]) -> Iterator[str]:
    """A table for each measure, with its scopes, and why any figure is withheld."""
    yield from simulated_label(rows)
    keys = rows.columns[: rows.columns.index("measure")]
    for (name,), own in rows.group_by("measure", maintain_order=True):
        by = [column for column in keys if own[column].count() or rows["measure"].n_unique() == 1]
        yield from textwrap.wrap(f"{name}: {MEASURES[name].meaning}", _WIDTH)
        yield from (f"  {line}".rstrip() for line in _table(own, by, MEASURES[name].shown_as))
        for line in _claims(own, by):
            yield from textwrap.wrap(line, _WIDTH, initial_indent="  ", subsequent_indent="    ")
        yield ""
    yield from assumptions


def save_page(results: Results, rows: pl.DataFrame, path: Path) -> None:
    from mortgage_risk.report.measure_page import render  # Plotly is slow to import

    check_page(path, DataFolder(results.path.parent))
    page = render(results, rows)
    with replacing(path) as file:
        file.write(page.encode())


def _table(rows: pl.DataFrame, by: Sequence[str], shown_as: str) -> Iterator[str]:
    """Of a long table, only the groups with the most loans."""
    largest = pl.col("loans").fill_null(0).rank("ordinal", descending=True) <= _MOST_SHOWN
    shown = rows.filter(largest, pl.col("value").is_not_null() | (pl.len() <= _MOST_SHOWN))
    heads = [*by, "value (interval)", "loans"]
    if "change" in rows:
        heads += ["against", "change (interval)"]
    cells = [heads, *(_cells(row, by, shown_as) for row in shown.iter_rows(named=True))]
    widths = [max(len(row[place]) for row in cells) for place in range(len(heads))]
    scopes = _scopes(rows, by)["scope"]
    numbers = {scope: f"[{n}]" for n, scope in enumerate(scopes, 1) if scopes.len() > 1}
    marks = (
        " ".join(filter(None, (numbers.get(scope), differs)))
        for scope, differs in shown["scope", "differs"].rows()
    )
    for row, mark in zip(cells, ("", *marks), strict=True):
        aligned = (
            cell.ljust(width) if place < len(by) else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield "  ".join([*aligned, mark])
    if hidden := rows.height - shown.height:
        yield f"{hidden:,} smaller or withheld groups are not shown. -o saves them all."


def _cells(row: Mapping[str, Any], by: Sequence[str], shown_as: str) -> list[str]:
    def with_interval(value: str, prefix: str, form: str) -> str:
        if row[value] is None:
            return "withheld"
        if row[prefix + "low"] is None:
            return format(row[value], form)
        return (
            f"{row[value]:{form}} ({row[prefix + 'low']:{form}} to {row[prefix + 'high']:{form}})"
        )

    cells = [*(_label(row[name]) for name in by), with_interval("value", "", shown_as)]
    cells.append("-" if row["loans"] is None else f"{row['loans']:,}")
    if "change" in row:
        before = row["against_value"]
        cells.append("-" if before is None else format(before, shown_as))
        change = with_interval("change", "change_", f"+z{shown_as}")
        cells.append(change.replace("%", "").replace(" (", " points (" if "%" in change else " ("))
    return cells


def _label(value: object) -> str:
    if value is None:
        return "unknown"
    return str(value).lower() if isinstance(value, bool) else " ".join(str(value).split())


def _claims(rows: pl.DataFrame, by: Sequence[str]) -> Iterator[str]:
    scopes = _scopes(rows, by)
    for number, (scope, periods) in enumerate(scopes.head(_MOST_SCOPES).rows(), 1):
        yield f"Scope{f' [{number}]' if scopes.height > 1 else ''} ({periods}): {scope}"
    if scopes.height > 1:
        yield "Compare only rows of one scope. -o saves each row's."
    if "change" in rows and rows["against_period"].count():
        yield f"Against: {rows.select(_periods('against_period', by)).item()}"
    if rows["differs"].count():
        yield "Higher and lower mark a gap to all these loans that chance is unlikely to explain."
    reasons = {"Withheld": rows["withheld"]}
    if "change" in rows:
        reasons["Change withheld"] = rows.filter(pl.col("withheld").is_null())["change_withheld"]
    for words, column in reasons.items():
        for reason, count in column.drop_nulls().value_counts(sort=True).head(_MOST_SCOPES).rows():
            yield f"{words} in {count:,} {'row' if count == 1 else 'rows'}, as {reason}."


def _scopes(rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """Each scope that has a figure, with its period."""
    given = rows.drop_nulls("value") if rows["value"].count() else rows
    return given.group_by("scope", maintain_order=True).agg(_periods("period", by))


def _periods(column: str, by: Sequence[str]) -> pl.Expr:
    """In an aggregation: the period of the largest group, or the span of a series."""
    period = pl.col(column)
    if set(by).isdisjoint(TIMES):
        return period.sort_by("loans").drop_nulls().last()
    span = pl.format("{} to {}", period.min(), period.max())
    return pl.when(period.n_unique() > 1).then(span).otherwise(period.first())
