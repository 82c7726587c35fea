"""`stress` for a book's file, beside any file of an earlier month."""

from dataclasses import replace
from pathlib import Path

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import Book, read_book
from mortgage_risk.questions.folder_models import models_of
from mortgage_risk.questions.stress.answering import Question, StressTest
from mortgage_risk.questions.stress.book_portfolio import ORIGINATION, book_portfolio, parsed_date
from mortgage_risk.questions.stress.break_even import parsed_dollars
from mortgage_risk.questions.stress.portfolio import LossModel
from mortgage_risk.questions.stress.scenario_files import chosen_scenarios
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.identification import map_beside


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

    books = [replace(read_book(file, map_file, results), is_for_scores=False)]
    portfolio, last = book_portfolio(books[0], file.name, results, asked.as_of), None
    if asked.against:
        other = Path(asked.against)
        if not (map_file or map_beside(other)) and (own_map := map_beside(file)):
            map_file = file.with_name(own_map[0])  # so that both months are read alike
        books.append(replace(read_book(other, map_file, results), is_for_scores=False))
        name = str(other) if other.name == file.name else other.name
        last = book_portfolio(books[1], name, results, asked.against_as_of, portfolio.start)
    model = LossModel(models_of(results), (results.settings() if results else Settings()).evidence)
    return StressTest.of(portfolio, model, scenarios, asked.by, loss, last), books
