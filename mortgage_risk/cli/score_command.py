"""The `score` command: a book's scores are saved beside its own rows, and summed up."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click
import polars as pl

from mortgage_risk.cli.answers import simulated_label
from mortgage_risk.cli.messages import printable
from mortgage_risk.cli.saving import Summary, check_output, check_page, replacing, save
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.scope import BORROWED, ON_REFERENCE
from mortgage_risk.evidence.table_fits import BORROWS
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.files.cell_types import with_types
from mortgage_risk.questions.book_evidence import is_withheld
from mortgage_risk.questions.book_reading import Book, beside, read_book
from mortgage_risk.questions.factors_as_read import as_lines
from mortgage_risk.questions.reasons import Reason, is_reason, worded
from mortgage_risk.questions.scoring import ScoredLoans, score, with_repeats_marked
from mortgage_risk.questions.seasoning import AS_OF_ORIGINATION, seasoning_warnings
from mortgage_risk.questions.smooth_rates import UNFIT, smooth_rate_notes
from mortgage_risk.report.wording import periods_in_words
from mortgage_risk.sources.notices import WARNING_LABEL
from mortgage_risk.vocabulary.codes import CONVENTIONAL, REFERENCE

if TYPE_CHECKING:
    from mortgage_risk.questions.book_against_market import Comparison
    from mortgage_risk.results.reading import Results

_MOST_EXCLUDED = 0.1
_MEASURES = ("hcai", "stressed_default", "local_risk", "scorecards")  # as `coverage` names them


class Figure(NamedTuple):
    name: str
    mean: float | None  # None if it is withheld, and then `comparison` says why
    loans: int
    comparison: str

    def __str__(self) -> str:
        if self.mean is None:
            return f"  {self.name}: {self.comparison}"
        against = f", against {self.comparison}" if self.comparison else ""
        return f"  {self.name}: {self.mean:.2%} over {self.loans:,} loans{against}"


def score_book(
    file: Path,
    data: Path | None,
    output: Path | None,
    page: Path | None,
    map_file: Path | None = None,
) -> None:
    if output:
        check_output(output, file)
    if page:
        check_page(page, DataFolder.at(data), file)
    results = _opened(data) if data else None
    book = read_book(file, map_file, results)
    every_row = score(book.loans, results)
    loans, counted = book.loans.filter(book.counted), every_row.only(book.counted)

    opening = [*simulated_label(every_row.scores), *_counts(book, counted)]
    compared = _compared(counted, results) if results or page else []
    figures = list(_figures(counted, compared, results.settings() if results else Settings()))
    closing = [
        *_whole_market(compared),
        *_basis(loans, counted.scores, results),
        *_reasons(counted.reasons),
        *smooth_rate_notes(loans, counted.scores),
        UNFIT,
    ]
    of_the_folder = results.assumptions(*_MEASURES) if results else []
    reading = list(how_it_was_read(file, book, of_the_folder))
    warnings = list(_warnings(book, loans, counted.reasons))
    warnings += (WARNING_LABEL + notice.text for notice in seasoning_warnings(book, results))
    summary: Summary = [
        *([line] for line in (f"Scores of {file.name}", *opening, *warnings, "")),
        ["Figure", "Mean", "Loans", "Against" if compared else None],
        *figures,
        *([line] for line in ("", *closing, "", *reading)),
    ]
    if output:
        is_csv = output.suffix.lower() == ".csv"
        own_columns = book.own_columns if is_csv else with_types(book.own_columns)
        scores = with_repeats_marked(book, every_row).table()
        rows = beside(own_columns, scores)
        save(rows, output, sheet="Loans", summary=summary, shares=_shares(book, scores))
    if page:
        _write_page(page, file, map_file, book, loans, counted, compared, warnings, results)
    saved = [f"Saved {path}" for path in (output, page) if path]
    label = simulated_label(every_row.scores) if reading else []
    click.echo(
        printable("\n".join(map(str, [*label, *reading, *opening, *figures, *closing, *saved])))
    )
    for warning in warnings:
        click.secho(printable(warning), fg="red", bold=True)


def _opened(data: Path) -> "Results":
    from mortgage_risk.results.reading import Results  # DuckDB is slow to import

    return Results(DataFolder.at(data).database)


def _warnings(book: Book, loans: pl.DataFrame, reasons: pl.DataFrame) -> Iterator[str]:
    yield from book.warnings
    excluded = reasons.filter(is_reason(Reason.EXCLUDED)).height
    if excluded > _MOST_EXCLUDED * loans.height:
        share = f"{excluded:,} of {loans.height:,}"
        yield f"{WARNING_LABEL}{share} loans are excluded from every figure of the papers."


def _shares(book: Book, scores: pl.DataFrame) -> list[str]:
    """The columns that hold fractions: our rates, and the user's that were read as such."""
    matches = book.proposal.matches.values() if book.proposal else ()
    return [
        *(name for name in scores.columns if name not in ("shock_cltv", "risk_rank")),
        *(match.column.title for match in matches if match.fit.scale == 100),
    ]


def how_it_was_read(file: Path, book: Book, of_the_folder: list[str]) -> Iterator[str]:
    if book.proposal:
        yield f"{file.name} has no map file, so it was read with this one. To change it, save it"
        yield "with `mortgage-risk inspect --write-map`."
        yield from ("", *(f"    {line}".rstrip() for line in book.proposal.toml().splitlines()), "")
    for heading, lines in (
        (f"Notes on {file.name}:", [f"  {note}" for note in book.notes]),
        ("Risk factors as read:", list(as_lines(book.factors))),
        ("Smaller assumptions:", [f"  {text}" for text in book.smaller_assumptions]),
        ("The data folder's assumptions:", [f"  {text}" for text in of_the_folder]),
    ):
        if lines:
            yield from (heading, *lines, "")


def _counts(book: Book, counted: ScoredLoans) -> Iterator[str]:
    loans = counted.scores.height
    yield f"{loans:,} loans, {loans - counted.reasons['place'].n_unique():,} with every score."
    if repeats := book.loans.height - loans:
        yield f"  {repeats:,} more rows repeat an id. Each loan counts once."


def _compared(scored: ScoredLoans, results: "Results | None") -> list["Comparison"]:
    from mortgage_risk.questions.book_against_market import comparisons  # imports DuckDB

    with results.held_open() if results else nullcontext():
        return list(
            comparisons(scored.kept, results, results.settings() if results else Settings())
        )


def _figures(
    scored: ScoredLoans, compared: list["Comparison"], settings: Settings
) -> Iterator[Figure]:
    scores, purchases = scored.scores, scored.kept.filter(purpose="purchase")
    by_measure = {one.measure: one for one in compared if one.purpose == "purchase"}
    for name, values in (
        ("HCAI", scores["hcai"]),
        ("Stressed default rate, purchases", purchases["stressed_default_rate"]),
        ("Low credit profile", scores["low_credit_profile"]),
    ):
        if values.count() and is_withheld(purchases, values.name, settings):
            why = f"only {values.count():,} of these {values.len():,} loans could be rated"
            yield Figure(name, None, values.count(), f"Withheld, since {why}.")
        elif values.count():
            whole = Figure(name, values.to_frame().mean().item(), values.count(), "")
            comparison = by_measure.get(values.name)
            yield from _against_like_loans(whole, comparison) if comparison else [whole]
            if comparison and comparison.by_default is not None:
                yield Figure(
                    "HCAI with the default settings", comparison.by_default, whole.loans, ""
                )


def _against_like_loans(whole: Figure, comparison: "Comparison") -> Iterator[Figure]:
    """A benchmark stands only beside the loans that it is like."""
    parts = []
    if benchmark := comparison.benchmark:
        level, loans = benchmark.level, benchmark.book_cells.height
        against = f"{level.risk:.2%} in {periods_in_words(level.periods)} for: {level.scope}"
        parts.append(Figure("  Those with a benchmark", benchmark.book_risk, loans, against))
    parts += (
        Figure(f"  Its {one}", one.risk, one.loans, "no like benchmark")
        for one in comparison.unmatched
    )
    yield from (
        [whole._replace(comparison=parts[0].comparison)] if len(parts) == 1 else [whole, *parts]
    )


def _whole_market(compared: list["Comparison"]) -> Iterator[str]:
    for one in compared:
        if one.purpose == "purchase" and (level := one.nation):
            name = "HCAI" if one.measure == "hcai" else "stressed rate"
            yield (
                f"  Over every kind of loan, the market's {name} was {level.risk:.2%} in "
                f"{periods_in_words(level.periods)} for: {level.scope}"
            )


def _write_page(
    page: Path,
    file: Path,
    map_file: Path | None,
    read: Book,
    loans: pl.DataFrame,
    scored: ScoredLoans,
    compared: list["Comparison"],
    warnings: list[str],
    results: "Results | None",
) -> None:
    from mortgage_risk.report.book_page import ScoredBook, render  # Plotly is slow to import
    from mortgage_risk.report.method import Method
    from mortgage_risk.report.provenance import Inputs

    settings = results.settings() if results else Settings()
    book = ScoredBook(
        name=file.name,
        every_loan=loans.with_columns(scored.table()),
        loans=scored.kept,
        comparisons=compared,
        warnings=warnings,
        simulated=scored.scores["simulated"].any(),
        factors=read.factors,
        assumptions=[
            *read.smaller_assumptions,
            *(read.proposal.assumptions if read.proposal else ()),
            *(results.assumptions(*_MEASURES) if results else ()),
        ],
    )
    text = render(book, Method(settings), Inputs.of(results, file, map_file))
    with replacing(page) as saved:
        saved.write(text.encode())


def _basis(loans: pl.DataFrame, scores: pl.DataFrame, results: "Results | None") -> Iterator[str]:
    yield f"  {AS_OF_ORIGINATION}"
    rated = scores.select("table_segment", loans["segment"].replace(CONVENTIONAL, "portfolio"))
    if REFERENCE in rated["table_segment"]:
        yield f"  For the stressed rate, loans are {ON_REFERENCE}."
        yield "  Those leave out the riskiest kinds of loan, and overstate the risk of VA loans."
    if borrowing := rated.filter(BORROWS).height:
        yield f"  {borrowing:,} {BORROWED}."
    if not results:
        yield "From the tables in the package alone. --data adds price shocks and decisions."
        return
    lacking = {
        "shock_cltv": "house prices and consumer prices of these loans' places and years",
        "stress_risk": "purchase loans with monthly histories, to build scorecards from",
    }
    for name, files in lacking.items():
        if not scores[name].count():
            yield f"  For {name}, the data folder needs {files}."
    fits = results.read(TABLE_FITS).filter(~pl.col("whole")).sort(TABLE_FITS.key)
    for fitted_on in fits["fitted_on"].unique(maintain_order=True):
        yield f"  Default tables rest on {fitted_on}."


def _reasons(reasons: pl.DataFrame) -> Iterator[str]:
    counts = worded(reasons)["reason"].value_counts()
    if reasons["place"].is_duplicated().any():
        yield f"  {reasons['place'].n_unique():,} loans lack a score, some for several reasons:"
    for reason, count in counts.sort("count", "reason", descending=True).rows():
        yield f"  {count:,}: {reason}"
