"""The `what-if` command: its rows as tables that fit a terminal, and what to know of them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from mortgage_risk.cli import answers
from mortgage_risk.cli.saving import check_output
from mortgage_risk.cli.score_command import how_it_was_read
from mortgage_risk.config.data_folder import DATA_VARIABLE, DataFolder
from mortgage_risk.config.toml_models import parse_toml
from mortgage_risk.errors import InputError
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.questions.seasoning import seasoning_warnings
from mortgage_risk.questions.what_if.answering import ALL, Asked
from mortgage_risk.questions.what_if.credit_box import CreditBox, limits_of
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.notices import WARNING_LABEL

_WIDTH = 80
_MOST_SHOWN = 25  # groups of each purpose
_FEW = 10  # in a longer table, a group with no figures has no line
_MOST_REASONS = 4
_FULLY_RATED = 0.95
_SHOWN_UNASKED = (ALL, "segment", "source")
# The heading and the column of each figure.
_ONE_BOX = {"shut out": "shut_out", "rate": "baseline_rate", "rate inside": "remaining_rate"}
_SHARES = {"shut out": "shut_out", "other box": "against_shut_out", "change": "shut_out_change"}
_RATES = {"rate inside": "remaining_rate", "other box": "against_rate", "change": "rate_change"}
_ADMITTED = {"loans added": "admitted", "shut out": "shut_out", "other box": "against_shut_out"}


def answer(
    box: Path,
    book: Path | None,
    against: Path | None,
    data: Path | None,
    map_file: Path | None,
    output: Path | None,
    question: Mapping[str, Any],
) -> None:
    if map_file and not book:
        raise InputError("--map describes a book. Name the book's file after the box.")
    if output:
        check_output(output, *(path for path in (box, book, against, map_file) if path))
    asked = Asked(_box(box), against=_box(against) if against else None, **question)
    if book is None:
        results = Results(DataFolder.at(data).database)
        lines = box_effects(rows := asked.of_results(results), asked)
        assumptions = results.assumptions(*answers.MEASURES)
        answers.show(rows, [*lines, *assumptions], output, _WIDTH, assumptions)
        return
    is_named = data or os.environ.get(DATA_VARIABLE)
    folder = Results(DataFolder.at(data).database) if is_named else None
    read = read_book(book, map_file, folder)
    rows, notes = asked.of_book(read, book.name, folder)
    reading = how_it_was_read(book, read, folder.assumptions(*answers.MEASURES) if folder else [])
    seasoning = (WARNING_LABEL + notice.text for notice in seasoning_warnings(read, folder))
    summary = [*reading, *box_effects(rows, asked), *notes, *read.warnings, *seasoning]
    answers.show(rows, summary, output, _WIDTH, read.warnings)


def box_effects(rows: pl.DataFrame, asked: Asked) -> Iterator[str]:
    yield from answers.simulated_label(rows)
    yield f"Box: {_in_words(asked.box)}"
    tables = [_ONE_BOX]
    if asked.against:
        yield f"Other box: {_in_words(asked.against)}"
        tables = [_ADMITTED if asked.loosens else _SHARES, _RATES]
    divides = (pl.col("by") == ALL) | (pl.len().over("purpose", "by") > 1)
    wanted = rows if asked.by else rows.filter(pl.col("by").is_in(_SHOWN_UNASKED), divides)
    for (purpose,), own in wanted.group_by("purpose", maintain_order=True):
        is_large = pl.col("loans").rank("ordinal", descending=True) <= _MOST_SHOWN + 1
        shown = own.filter(is_large, pl.col("withheld").is_null() | (pl.len() <= _FEW))
        whole = own.row(0, named=True)
        yield ""
        yield ", ".join(filter(None, [purpose, whole["period"]])) + (
            f", by {own['by'][-1]}" if asked.by and own.height > 1 else ""
        )
        shown = shown if shown.height else own.head(1)
        for table in tables:
            yield from _table(shown, table)
        if hidden := own.height - shown.height:
            yield f"  {hidden:,} smaller or withheld groups are not shown. -o saves them all."
        yield from (f"  {line}" for line in _claims(whole, shown))
    yield ""
    yield (
        "Rates are stressed default rates, with intervals in brackets."
        + (" Changes are in points." if asked.against else "")
        + " No borrower adapts to a box. -o also saves the HCAI"
        + ("." if asked.by or asked.loosens else ", and the figures by year and state.")
    )
    if asked.loosens and rows["borrowed_from"].count():
        yield (
            "The estimate's intervals allow for chance, and not for the ways in which the two "
            "periods differ, which can matter far more. --borrow-from tries another period."
        )
    elif not asked.loosens and rows["obeyed"].filter(rows["by"] == ALL).count():
        yield (
            "To see what a looser rule would admit, set it --against the rule that the loans were "
            "made under, and add --loosen."
        )


def _box(path: Path) -> CreditBox:
    return parse_toml(CreditBox, path.read_bytes(), str(path))


def _in_words(box: CreditBox) -> str:
    return ", ".join(map(str, limits_of(box, HcaiSettings()))) or "no limits"


def _table(rows: pl.DataFrame, figures: Mapping[str, str]) -> Iterator[str]:
    """A name that leaves the figures no room has a line of its own."""
    cells = [["loans", *figures]]
    for row in rows.iter_rows(named=True):
        given = (_cell(row, name) for name in figures.values())
        cells.append([f"{row['loans']:,}", *given])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    names = ["", *(" ".join(name.split()) for name in rows["group"])]
    room = min(max(map(len, names)), _WIDTH - 2 - sum(widths) - 2 * len(widths))
    for name, texts in zip(names, cells, strict=True):
        if len(name) > room:
            yield f"  {name}"
        first = "" if len(name) > room else name
        yield "  ".join(["", first.ljust(room), *map(str.rjust, texts, widths)])


def _cell(row: Mapping[str, Any], name: str) -> str:
    if row[name] is None:
        return "-"
    form, unit = (
        ("+z.2f" if name == "rate_change" else "+z.1f", "") if "change" in name else (".1f", "%")
    )
    value = f"{100 * row[name]:{form}}{unit}"
    if f"{name}_low" not in row:
        return value
    low, high = (100 * row[f"{name}_{end}"] for end in ("low", "high"))
    return f"{value} ({low:{form}} to {high:{form}})"


def _claims(whole: Mapping[str, Any], rows: pl.DataFrame) -> Iterator[str]:
    if "borrowed_from" in rows:
        lenders = rows.drop_nulls("borrowed_from")
        for period, scope, own in (
            lenders["borrowed_from", "borrowed_scope", "scope"].head(1).rows()
        ):
            yield (
                f"An estimate: the added loans are borrowed from {period}."
                + (f" Scope there: {scope}" if scope != own else "")
            )
    least, most = whole.get("admitted_least"), whole.get("admitted_most")
    if least != most:
        yield f"The years that had such loans differ: they would add {least:.1%} to {most:.1%}."
    scopes = rows.group_by("scope", maintain_order=True).agg("group")
    for scope, groups in scopes.rows():
        yield f"Scope{f' of {_listed(groups)}' if scopes.height > 1 else ''}: {scope}"
    if whole["baseline_rate"] is not None and whole["scored_share"] < _FULLY_RATED:
        yield f"Rates are of the {whole['scored_share']:.0%} of the loans that can be rated."
    if whole["note"]:
        yield whole["note"]
    left = rows
    for column, words in (
        ("withheld", "Withheld"),
        ("estimate_withheld", "No estimate"),
        ("risks_withheld", "Risk withheld"),
    ):
        if column in rows:
            reasons = left.drop_nulls(column).group_by(column, maintain_order=True).agg("group")
            for reason, groups in reasons.head(_MOST_REASONS).rows():
                yield f"{words} for {_listed(groups)}, as {reason}."
            left = left.filter(pl.col(column).is_null())


def _listed(groups: Sequence[str]) -> str:
    more = len(groups) - _MOST_REASONS
    return "; ".join(groups[:_MOST_REASONS]) + (f" and {more:,} more" if more > 0 else "")
