"""`stress` for a book's file, as the command and the API ask it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import AssumptionWarning, Book, read_book, warn_of
from mortgage_risk.questions.folder_models import models_of
from mortgage_risk.questions.stress.answering import StressTest
from mortgage_risk.questions.stress.book_portfolio import ORIGINATION, book_portfolio, parsed_date
from mortgage_risk.questions.stress.break_even import parsed_dollars
from mortgage_risk.questions.stress.portfolio import LossModel
from mortgage_risk.questions.stress.scenario_files import chosen_scenarios
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.notices import Severity


@dataclass(frozen=True)
class Question:
    """The command's options."""

    scenarios: Sequence[str | Path] = ()
    prices: Sequence[float] = ()
    as_of: date | str | None = None
    by: str | Sequence[str] = ()
    loss: float | str | None = None
    against: Path | str | None = None
    against_as_of: date | str | None = None
    map_file: Path | str | None = None


def stress_book(
    file: Path, results: Results | None, asked: Question
) -> tuple[StressTest, list[Book]]:
    """The answer, and each book as it was read. A bad option is refused before any is read."""
    if asked.as_of is not None and asked.as_of != ORIGINATION:
        parsed_date(asked.as_of, "--as-of")
    if asked.against and asked.as_of == ORIGINATION:
        raise InputError(f"--against compares two months, so --as-of cannot be `{ORIGINATION}`.")
    if asked.against_as_of is not None:
        if not asked.against:
            raise InputError("--against-as-of dates the book of --against. Name that too.")
        parsed_date(asked.against_as_of, "--against-as-of")
    loss = None if asked.loss is None else parsed_dollars(asked.loss)
    scenarios = chosen_scenarios(asked.scenarios, asked.prices, results)
    map_file = Path(asked.map_file) if asked.map_file else None

    books = [read_book(file, map_file, results)]
    portfolio, last = book_portfolio(books[0], file.name, results, asked.as_of), None
    if asked.against:
        other = Path(asked.against)
        books.append(read_book(other, map_file, results))
        name = str(other) if other.name == file.name else other.name
        last = book_portfolio(books[1], name, results, asked.against_as_of, portfolio.start)
    model = LossModel(models_of(results), (results.settings() if results else Settings()).evidence)
    return StressTest.of(portfolio, model, scenarios, asked.by, loss, last), books


def stress_test(book: Path | str, results: Results | None = None, **question: Any) -> StressTest:
    """A book's losses under each scenario, as `totals`, `groups`, `years` and `rows()`.

    The book is any file that `score` reads, and needs no `results`. The keywords are the command's
    options: `scenarios`, `prices`, `as_of`, `by`, `loss`, `against`, `against_as_of` and
    `map_file`. Each warning is an `AssumptionWarning`.
    """
    for name in {"scenarios", "prices"} & set(question):
        if isinstance(question[name], str | Path | int | float):
            question[name] = [question[name]]
    test, books = stress_book(Path(book), results, Question(**question))
    for read, path in zip(books, (book, question.get("against", "")), strict=False):
        warn_of(read, path)
        for doubt in read.servicing_warnings:
            warnings.warn(f"{path}: {doubt}", AssumptionWarning, stacklevel=2)
    for notice in (*test.notices, *(test.change.last.notices if test.change else ())):
        if notice.severity == Severity.WARNING:
            warnings.warn(notice.text, AssumptionWarning, stacklevel=2)
    return test


def stress(book: Path | str, results: Results | None = None, **question: Any) -> pl.DataFrame:
    """The rows that `mortgage-risk stress -o` saves: one for each scenario and row of the book.

    It takes what `stress_test` takes.
    """
    return stress_test(book, results, **question).rows()
