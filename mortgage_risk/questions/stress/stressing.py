"""`stress` as the API offers it, for a book or for the loaded market."""

import warnings
from pathlib import Path
from typing import Any

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import AssumptionWarning, warn_of
from mortgage_risk.questions.stress.answering import Question, StressTest
from mortgage_risk.questions.stress.book_stress import stress_book
from mortgage_risk.questions.stress.market_stress import stress_market
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.notices import Severity


def stress_test(
    book: Path | str | Results | None = None, results: Results | None = None, **question: Any
) -> StressTest:
    """Losses under each scenario, as `totals`, `groups`, `years` and `rows()`.

    The book is any file that `score` reads, and needs no `results`. Given only those, it is the
    loaded loans that are still owed. The keywords are the command's options: `scenarios`, `prices`,
    `as_of`, `by`, `loss`, `against`, `against_as_of` and `map_file`. Each warning is an
    `AssumptionWarning`.
    """
    for name in {"scenarios", "prices"} & set(question):
        if isinstance(question[name], str | Path | int | float):
            question[name] = [question[name]]
    if isinstance(book, Path | str):
        test, books = stress_book(Path(book), results, Question(**question))
        for read, path in zip(books, (book, question.get("against", "")), strict=False):
            warn_of(read, path)
            for doubt in read.servicing_warnings:
                warnings.warn(f"{path}: {doubt}", AssumptionWarning, stacklevel=2)
    elif isinstance(loaded := results if book is None else book, Results):
        test = stress_market(loaded, Question(**question))
    else:
        raise InputError("Give the path of a book's file, or a folder's `open_results()`.")
    for notice in (*test.notices, *(test.change.last.notices if test.change else ())):
        if notice.severity == Severity.WARNING:
            warnings.warn(notice.text, AssumptionWarning, stacklevel=2)
    return test


def stress(
    book: Path | str | Results | None = None, results: Results | None = None, **question: Any
) -> pl.DataFrame:
    """The rows that `mortgage-risk stress -o` saves. It takes what `stress_test` takes.

    A book has one for each scenario and loan, and the market one for each scenario and group.
    """
    return stress_test(book, results, **question).rows()
