"""The `stress` command: its answer in the terminal, in a file and on a board's page."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click

from mortgage_risk.cli.answers import aligned, paragraphs
from mortgage_risk.cli.messages import printable
from mortgage_risk.cli.saving import check_output, check_page, replacing, save
from mortgage_risk.cli.score_command import how_it_was_read
from mortgage_risk.config.data_folder import DATA_VARIABLE, DataFolder
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.questions.assumption_weights import WEIGHTY_ASSUMPTION
from mortgage_risk.questions.book_reading import Book
from mortgage_risk.questions.stress.answering import Question, StressTest
from mortgage_risk.questions.stress.book_stress import stress_book
from mortgage_risk.questions.stress.market_stress import stress_market
from mortgage_risk.report import stress_wording as words
from mortgage_risk.report.provenance import Inputs
from mortgage_risk.report.wording import scenario_title
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.notices import WARNING_LABEL
from mortgage_risk.store.provenance import SIMULATED_LABEL
from mortgage_risk.vocabulary.notices import Notice, Severity

_MEASURES = ("life_model", "severity_model", "house_price_shocks")  # as `coverage` names them
_SHARES = (
    *("default_probability", "payoff_probability", "sale_probability", "severity", "loss_rate"),
)


class Reading(NamedTuple):
    """What is to be said of the files that a test rests on."""

    lines: Sequence[str] = ()  # for the terminal
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()  # for the page


def run_stress(
    book: Path | None, data: Path | None, asked: Question, output: Path | None, page: Path | None
) -> None:
    named = (book, asked.against, asked.map_file, *asked.scenarios)
    files = [Path(one) for one in named if one and Path(one).is_file()]
    if output:
        check_output(output, *files)
    if page:
        check_page(page, DataFolder.at(data), *files)
    is_named = data or os.environ.get(DATA_VARIABLE)
    if book:
        results = Results(DataFolder.at(data).database) if is_named else None
        test, reading = _of_book(book, results, asked)
    else:
        results = Results(DataFolder.at(data).database)
        assumed = results.assumptions("stress_losses", *_MEASURES)
        test, reading = stress_market(results, asked), Reading(assumed, (), assumed)

    label = [SIMULATED_LABEL] if test.portfolio.simulated else []
    lines = [*label, *_lines(test)]
    doubts = (*words.sentences(test, Severity.WARNING), *words.of_last_book(test, Severity.WARNING))
    warnings = [*(WARNING_LABEL + one for one in doubts), *reading.warnings]
    if output:
        _save(test, output, [*lines, *warnings, "", *reading.lines])
    if page:
        map_file = Path(asked.map_file) if asked.map_file else None
        others = (file for file in files if file not in (book, map_file))
        inputs = Inputs.of(results, book, map_file).with_files(*others)
        _write_page(test, page, results, reading, inputs)
    saved = [f"Saved {path}" for path in (output, page) if path]
    click.echo(printable("\n".join([*reading.lines, *lines, *saved])))
    for warning in warnings:
        click.secho(printable(warning), fg="red", bold=True)


def _of_book(file: Path, results: Results | None, asked: Question) -> tuple[StressTest, Reading]:
    test, (read, *earlier) = stress_book(file, results, asked)
    of_the_folder = results.assumptions(*_MEASURES) if results else []
    lines, notes = list(how_it_was_read(file, read, of_the_folder)), read.servicing_notes
    notes += (one.text for one in _of_scores_alone(read))
    if notes:
        lines += [f"More on {file.name}:", *(f"  {one}" for one in notes), ""]
    warnings = _warnings(read)
    warnings += (f"{asked.against}: {one}" for last in earlier for one in _warnings(last))
    guesses = read.proposal.assumptions if read.proposal else ()
    assumptions = dict.fromkeys([*notes, *read.notes, *guesses, *of_the_folder])
    return test, Reading(lines, warnings, list(assumptions))


def _of_scores_alone(book: Book) -> list[Notice]:
    """Warnings of absent columns, weighed on `score`'s figures. A loss has its `approximate`."""
    weighty = (one for one in book.assumptions if one.code == WEIGHTY_ASSUMPTION.code)
    return [one for one in weighty if not one["column"] or one["field"] == "fixed_period_months"]


def _warnings(book: Book) -> list[str]:
    lesser = {WARNING_LABEL + one.text for one in _of_scores_alone(book)}
    return [*book.servicing_warnings, *(one for one in book.warnings if one not in lesser)]


def _lines(test: StressTest) -> Iterator[str]:
    yield words.title(test)
    yield from paragraphs(" ".join(words.holdings(test)))
    yield from _table(words.totals_table(test))
    yield from ("", *paragraphs(words.headline(test), *words.findings(test)))
    for table in (
        words.change_table(test),
        words.years_table(test),
        *words.group_tables(test),
        words.gaps_table(test),
    ):
        yield from _table(table)
    yield from ("", "What this rests on")
    basis = words.sentences(test, Severity.ASSUMPTION, Severity.NOTE, Severity.GAP)
    scenarios = (
        f"{scenario_title(one.name)} ({one.name}): {one.description}" for one in test.scenarios
    )
    yield from paragraphs(*scenarios, *basis, *words.of_last_book(test, Severity.NOTE), indent="  ")


def _table(table: words.Table | None) -> Iterator[str]:
    if table and table.rows:
        yield from ("", table.title, *aligned([table.headings, *table.rows], table.labels))
        yield from paragraphs(table.note, indent="  ")


def _save(test: StressTest, output: Path, lines: Sequence[str]) -> None:
    is_workbook, sheets = output.suffix.lower() == ".xlsx", {}
    rows = test.rows(with_own_columns=is_workbook)
    if is_workbook:
        sheets = {"Totals": test.totals, "Groups": test.groups, "Years": test.years}
        if test.change:
            sheets["Change"] = test.change.parts
    save(
        rows,
        output,
        "Loans" if "loan_id" in rows else "Rows",
        [[line] for line in lines],
        _SHARES,
        sheets,
    )


def _write_page(
    test: StressTest, page: Path, results: Results | None, reading: Reading, inputs: Inputs
) -> None:
    from mortgage_risk.report.method import Method
    from mortgage_risk.report.stress_page import render  # Plotly is slow to import

    method = Method(results.settings() if results else Settings())
    with replacing(page) as file:
        file.write(render(test, method, inputs, reading.warnings, reading.assumptions).encode())
