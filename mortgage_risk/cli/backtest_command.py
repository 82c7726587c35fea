"""The `backtest` command: its rows as tables in the terminal, in a file and on a page."""

import os
from collections.abc import Iterator
from pathlib import Path

import click
import polars as pl

from mortgage_risk.cli.answers import aligned, paragraphs, simulated_label
from mortgage_risk.cli.messages import printable
from mortgage_risk.cli.saving import check_output, check_page, replacing, save
from mortgage_risk.cli.score_command import how_it_was_read
from mortgage_risk.config.data_folder import DATA_VARIABLE, DataFolder
from mortgage_risk.errors import InputError
from mortgage_risk.questions.backtest.predictions import MODEL_NAMES
from mortgage_risk.questions.backtest.testing import (
    ALL,
    BAND,
    FIT,
    FITS,
    INSIDE,
    MEASURES,
    STATE,
    STRESS_BAND,
    Backtest,
)
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.report import backtest_page as page_words
from mortgage_risk.report.method import Method
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.notices import WARNING_LABEL

_MOST_SHOWN, _MOST_STATES = 60, 10
_SHARES = ("predicted", "predicted_without_forbearance", "actual", "actual_low", "actual_high")


def run_backtest(
    book: Path | None,
    data: Path | None,
    by: str,
    map_file: Path | None,
    output: Path | None,
    page: Path | None,
) -> None:
    if map_file and not book:
        raise InputError("--map describes a book. Name the book's file too.")
    inputs = [path for path in (book, map_file) if path]
    if output:
        check_output(output, *inputs)
    if page:
        check_page(page, DataFolder.at(data), *inputs)
    if book:
        is_named = data or os.environ.get(DATA_VARIABLE)
        folder = Results(DataFolder.at(data).database) if is_named else None
        read = read_book(book, map_file, folder)
        test = Backtest.of_book(read, book.name, folder, by)
        reading, warnings = list(how_it_was_read(book, read, [])), read.warnings
        guesses = [*read.smaller_assumptions, *(read.proposal.assumptions if read.proposal else ())]
    else:
        folder = Results(DataFolder.at(data).database)
        test, reading, warnings, guesses = Backtest.of_results(folder, by), [], [], []
    warnings = [*warnings, *(WARNING_LABEL + one for one in test.warnings)]
    stated = folder.assumptions(*MEASURES) if folder else []
    title = f"Backtest on {book.name if book else 'the loaded loans'}"
    lines = [
        *simulated_label(test.rows),
        title,
        *_lines(test, shows_states=STATE in test.tested.by),
    ]
    lines += paragraphs(*stated)
    if output:
        summary = [[line] for line in (*lines, *warnings, "", *reading)]
        save(test.rows, output, sheet="Rows", summary=summary, shares=_SHARES)
    if page:
        hashed = Inputs.of(folder, book, map_file)
        text = page_words.render(test, title, warnings, [*guesses, *stated], hashed)
        with replacing(page) as file:
            file.write(text.encode())
    saved = [f"Saved {path}" for path in (output, page) if path]
    click.echo(printable("\n".join([*reading, *lines, *saved])))
    for warning in warnings:
        click.secho(printable(warning), fg="red", bold=True)


def _lines(test: Backtest, shows_states: bool) -> Iterator[str]:
    rows = test.rows
    yield from paragraphs(page_words.counts_in_words(test), *test.notes)
    yield from ("", "Models")
    for model, fitted_on, fit in rows.filter(by=ALL)["model", "fitted_on", "fit"].rows():
        where = f" These loans are {FITS[fit]}." if fit else ""
        yield from paragraphs(f"{MODEL_NAMES[model]}: fitted on {fitted_on}.{where}", indent="  ")
    yield from ("", *paragraphs(f"Ranking. {page_words.RANKING}"))
    for heading, cells in page_words.ranking_tables(rows):
        yield from ("", heading, *aligned(cells, 2))
    yield from ("", *paragraphs(f"Calibration. {page_words.calibration_meaning(test)}"))
    headings = {ALL: "For all the loans", BAND: "By predicted risk"}
    headings[STRESS_BAND] = f"By predicted risk, for loans of {Method(test.settings).cohort} alone"
    for by, heading in headings.items():
        if (own := rows.filter(pl.col("withheld").is_null() | (by == ALL), by=by)).height:
            yield from ("", heading, *_by_model(own))
    for by in rows["by"].unique(maintain_order=True):
        if by not in (FIT, *headings):
            most = _MOST_STATES if by == STATE and not shows_states else _MOST_SHOWN
            yield from ("", f"By {by}", *_by_group(rows.filter(by=by), most))
    yield ""
    yield from paragraphs(
        "A * marks loans that are inside the model's fit, or partly so. Where a model counts only "
        "some of a group's loans, their actual rate follows in brackets. A dash is withheld.",
        page_words.INTERVALS,
        *(f"Scope: {scope}" for scope in rows.filter(by=ALL)["scope"].unique(maintain_order=True)),
        *page_words.withheld_in_words(rows),
    )


def _by_model(rows: pl.DataFrame) -> Iterator[str]:
    cells = [["Model", "", "Loans", "Predicted", "Actual", "Actual over predicted"]]
    cells += (
        [
            MODEL_NAMES[row["model"]],
            "" if row["by"] == ALL else row["group"],
            f"{row['loans']:,}",
            _predicted(row["predicted"], row["fit"]),
            page_words.with_interval(row, "actual", ".2%"),
            page_words.with_interval(row, "actual_to_predicted", ".2f"),
        ]
        for row in rows.iter_rows(named=True)
    )
    return aligned(cells, 2)


def _by_group(rows: pl.DataFrame, most: int) -> Iterator[str]:
    """Each model's prediction, for the groups with the most loans."""
    sizes = rows.unique("group", keep="first", maintain_order=True)
    largest = sizes.filter(pl.col("tested_loans").rank("ordinal", descending=True) <= most)
    cells = [["", "Loans", "Actual", *MODEL_NAMES.values()]]
    for group in largest["group"]:
        own = rows.filter(group=group)
        widest = own.sort("loans", maintain_order=True).row(-1, named=True)
        predictions = (
            _predicted(predicted, fit)
            + (f"[{actual:.2%}]" if actual is not None and loans < widest["loans"] else "")
            for predicted, fit, actual, loans in own["predicted", "fit", "actual", "loans"].rows()
        )
        actual = page_words.with_interval(widest, "actual", ".2%")
        cells.append([" ".join(group.split()), f"{widest['loans']:,}", actual, *predictions])
    yield from aligned(cells, 1)
    if hidden := sizes.height - largest.height:
        yield f"  {hidden:,} smaller groups are not shown. -o saves them all."


def _predicted(value: float | None, fit: str | None) -> str:
    return "- " if value is None else f"{value:.2%}{'*' if fit in INSIDE else ' '}"
