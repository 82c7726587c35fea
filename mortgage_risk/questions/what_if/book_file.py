"""A book that no run has read, as a temporary file with the tables that a slice needs."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
import polars as pl

from mortgage_risk.errors import InputError, temporary_errors_reported
from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.table_fits import BORROWS
from mortgage_risk.files.cell_types import with_types
from mortgage_risk.loans.tables import IMPUTATIONS, LOANS
from mortgage_risk.measures.changes.tables import IMPUTED_RATES
from mortgage_risk.measures.stressed_default.tables import RATE_ERRORS
from mortgage_risk.questions.book_reading import Book
from mortgage_risk.questions.scoring import score
from mortgage_risk.questions.slices.columns import DERIVED, quoted
from mortgage_risk.questions.stressed_rates import rate_estimates
from mortgage_risk.results.reading import Results
from mortgage_risk.store.existing_database import sql_text
from mortgage_risk.vocabulary.codes import REFERENCE
from mortgage_risk.vocabulary.quarters import all_quarters, quarter_of

_WEIGHTS = ("weight", "market_weight", "state_weight", "metro_weight")
_TAKEN = {*LOANS.schema, *DERIVED, "simulated"}
_STAND_INS = {"purpose": "unknown", "segment": "portfolio"}


@dataclass(frozen=True)
class BookFile:
    results: Results
    scope: Scope
    titles: Mapping[str, str]  # the name in the file of each of the book's own columns
    is_dated: bool
    notes: list[str]


@contextmanager
def book_file(
    book: Book, name: str, folder: Results | None, needs_dates: bool
) -> Iterator[BookFile]:
    """Its loans are scored as `score` scores them, on the `folder`'s tables if there is one."""
    scored = score(book.loans, folder).only(book.counted).kept
    kept = book.loans[scored["place"]].with_columns(*scored, source=pl.lit(name))
    notes = []
    if excluded := int(book.counted.sum()) - kept.height:
        notes.append(f"{excluded:,} of its loans are left out, for reasons that `score` gives.")
    quarter = quarter_of(pl.col("origination_date"))
    is_dated = kept.select(quarter.is_in(all_quarters()).fill_null(False)).to_series()
    if needs_dates and not is_dated.all():
        notes.append(f"{(~is_dated).sum():,} loans have no usable date, and are left out.")
        kept, is_dated = kept.filter(is_dated), is_dated.filter(is_dated)
    if kept.is_empty():
        raise InputError(f"{name}: has no loans that a box can be tried on. {' '.join(notes)}")
    if unplaced := kept["segment"].null_count():
        notes.append(f"{unplaced:,} loans have no segment, and are shown as portfolio loans.")

    kept = kept.with_columns(pl.col(field).fill_null(value) for field, value in _STAND_INS.items())
    estimates, errors = rate_estimates(kept, folder)
    loans = kept.with_columns(
        *estimates,
        **dict.fromkeys(_WEIGHTS, pl.lit(1.0)),
        loan_id=pl.coalesce("loan_id", pl.format("row {}", "place")),
        in_market=False,
        hcai_imputed="hcai",
        # A loan with no date counts in the whole book, so it joins a quarter of the others.
        origination_quarter=pl.when(is_dated)
        .then(quarter)
        .otherwise(quarter.filter(is_dated).max().fill_null(all_quarters()[-1])),
    )
    own, titles = named_own_columns(book)
    tables = {
        "loans": loans.select(
            name for name in LOANS.schema if name in loans and name != "kept"
        ).hstack(own[kept["place"]] if titles else []),
        "sources": kept.select(pl.col("simulated").any() | bool(folder and folder.simulated)),
        RATE_ERRORS.name: errors,
        **{table.name: table.empty() for table in (IMPUTATIONS, IMPUTED_RATES)},
    }
    scope = Scope(
        f"the book named {name}",
        borrowed=not kept.filter(BORROWS).is_empty(),
        on_reference=REFERENCE in kept["table_segment"],
    )
    with temporary_file(tables) as results:
        yield BookFile(results, scope, titles, bool(is_dated.any()), notes)


@contextmanager
def temporary_file(tables: Mapping[str, pl.DataFrame]) -> Iterator[Results]:
    with tempfile.TemporaryDirectory() as place:
        with temporary_errors_reported(duckdb.IOException, pl.exceptions.ComputeError):
            path = _written(tables, Path(place))
        yield Results(path)


def named_own_columns(book: Book) -> tuple[pl.DataFrame, dict[str, str]]:
    """Those that were not read as the field of their own name. SQL's names ignore case."""
    taken, titles, columns = set(_TAKEN), {}, []
    for column in with_types(book.own_columns):
        title = name = column.name
        is_publishers_field = not book.use.titles and title in LOANS.schema
        if is_publishers_field or book.use.titles.get(title.lower()) == title:
            continue
        if not name or name.startswith(("_", "^", "*")):
            name = f"column {name}"
        while name.lower() in taken:
            name += " (yours)"
        taken.add(name.lower())
        titles[title] = name
        columns.append(column.alias(name))
    return pl.DataFrame(columns), titles


def _written(tables: Mapping[str, pl.DataFrame], folder: Path) -> Path:
    path, copy = folder / "book.duckdb", folder / "rows.parquet"
    with duckdb.connect(path) as connection:
        connection.execute("SET enable_progress_bar = false")
        for name, rows in tables.items():
            rows.write_parquet(copy)
            connection.execute(f"CREATE TABLE {quoted(name)} AS FROM {sql_text(str(copy))}")
    return path
