"""A lender's book: its loans read with or without a map, and their scores beside its own rows."""

import logging
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from mortgage_risk.errors import AssumptionWarning as AssumptionWarning
from mortgage_risk.errors import InputError
from mortgage_risk.files.grid import simplified
from mortgage_risk.files.map_names import MAP_SUFFIX, stem
from mortgage_risk.loans.lenders.firms import Firms, with_firms
from mortgage_risk.questions.assumption_weights import weigh, without_scores
from mortgage_risk.questions.book_versions import counted_rows
from mortgage_risk.questions.factors_as_read import Factor, as_lines, factors_as_read
from mortgage_risk.questions.scoring import without_empty_kept
from mortgage_risk.sources import notices
from mortgage_risk.sources.identification import OpenFile, given_map, map_beside, open_file
from mortgage_risk.sources.in_memory_reading import read_whole
from mortgage_risk.sources.proposal.assumptions import Sample
from mortgage_risk.sources.proposal.matching import Match
from mortgage_risk.sources.proposal.proposed_map import Proposal
from mortgage_risk.sources.proposal.servicing_columns import lookalikes
from mortgage_risk.sources.proposal.tape_finding import (
    leaves_a_risk_field_unread,
    propose_map,
    tape_headers,
    with_servicing_columns,
)
from mortgage_risk.sources.reader_types import SAMPLED_LOANS, ColumnUse
from mortgage_risk.sources.table_reading import TableContents
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_HMDA_LENDERS, FILE_LOANS, LOAN_FIELDS
from mortgage_risk.sources.tapes.implied_fields import VALUE
from mortgage_risk.sources.tapes.servicing_fields import DUE_DATES, FIELDS, LATENESS, UNREADABLE
from mortgage_risk.vocabulary.layouts import Kind, Layout
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

if TYPE_CHECKING:
    from mortgage_risk.results.reading import Results

_SHEET = "Name of the sheet or file"

SERVICING_COLUMNS = NoticeKind(
    "servicing_columns",
    Severity.NOTE,
    "Read for the loans' present state: {columns:and}.",
    item_words={"columns": lambda name, title: f"{title!r} ({name})"},
)
SERVICING_GUESS = NoticeKind("servicing_guess", Severity.ASSUMPTION, "{taken}")
VALUE_OF_ORIGINATION = NoticeKind(
    "value_of_origination",
    Severity.WARNING,
    "{column!r} is taken for the home's value when the loan was made, and gives the LTV. If it is "
    "a later value, the rise in prices is counted twice. Otherwise save the map with "
    '"mortgage-risk inspect --write-map", which ends this warning.',
)
NOT_READ = NoticeKind(
    "servicing_not_read",
    Severity.WARNING,
    "Nothing that is read says {what}, though {columns:or} may. To read it, name it as {fields:or} "
    "under [columns] in {map}.",
)
# For each column of the loans: what it says, the titles that may say so, and a map's names for it.
_MAY_TELL = {
    "current_balance": ("what each loan owes", ["current_balance"], ["current_balance"]),
    "months_late": ("how late each loan is", ["months_late", *DUE_DATES], LATENESS),
}


@dataclass(frozen=True)
class Book:
    loans: pl.DataFrame
    own_columns: pl.DataFrame  # a row for each of `loans`: its cells, and a layout's fields
    counted: pl.Series  # whether each row stands for its loan, or only repeats it
    notices: list[tuple[str, Notice]]  # each with its sheet or member, if the file has several
    use: ColumnUse
    evidence: pl.DataFrame  # likewise: a tape's cells, and the name of its sheet
    proposal: Proposal | None = None  # the map that it was read with, if it had none
    results: "Results | None" = None  # on which its assumptions are weighed
    histories: pl.DataFrame = field(default_factory=FILE_HISTORIES.empty)  # any that the file has
    # Those on `current_balance`, `months_late`, `ending` and `as_of`, which no score rests on.
    servicing_notices: list[tuple[str, Notice]] = field(default_factory=list)
    is_for_scores: bool = True  # if not, no assumption is put in terms of one

    @cached_property
    def assumptions(self) -> list[Notice]:
        """Each with its weight, the weightiest first."""
        rows = self.counted.arg_true()
        chosen = rows.sample(SAMPLED_LOANS, seed=0).sort() if rows.len() > SAMPLED_LOANS else rows
        sample = Sample(self.loans[chosen], self.evidence[chosen], self.use)
        weighed = weigh(sample, rows.len(), self.results)
        return weighed if self.is_for_scores else list(map(without_scores, weighed))

    @property
    def warnings(self) -> list[str]:
        noticed = [*self.notices, *(("", one) for one in self.assumptions)]
        return _worded((at, one) for at, one in noticed if one.severity == Severity.WARNING)

    @property
    def smaller_assumptions(self) -> list[str]:
        return [one.text for one in self.assumptions if one.severity != Severity.WARNING]

    @property
    def servicing_warnings(self) -> list[str]:
        return _worded(one for one in self.servicing_notices if one[1].severity == Severity.WARNING)

    @property
    def servicing_notes(self) -> list[str]:
        """Which columns say how the loans stand, and what was assumed of them."""
        return _worded(one for one in self.servicing_notices if one[1].severity != Severity.WARNING)

    @cached_property
    def factors(self) -> list[Factor]:
        return list(factors_as_read(self.loans.filter(self.counted), self.use))

    @property
    def notes(self) -> list[str]:
        """The wording of the notices that are not warnings."""
        return _worded((at, one) for at, one in self.notices if one.severity != Severity.WARNING)


def read_loans(path: Path | str, map_file: Path | str | None = None) -> pl.DataFrame:
    """The loans of any file that `score` reads, in its order. `simulated` marks the demo's.

    Each of the file's warnings is an `AssumptionWarning`, and so are dates that could be day first
    or month first. A proposed map is logged, and so are the smaller assumptions.
    """
    book = read_book(Path(path), Path(map_file) if map_file else None)
    warn_of(book, path)
    for line in (*book.servicing_warnings, *book.servicing_notes):
        logging.getLogger(__name__).info("%s: %s", path, line)
    for doubt in _worded(one for one in book.servicing_notices if one[1].kind == UNREADABLE):
        warnings.warn(f"{path}: {doubt}", AssumptionWarning, stacklevel=2)
    return without_empty_kept(book.loans)


def warn_of(book: Book, path: Path | str) -> None:
    """Warn the caller of a function of the API, and log the rest of how the book was read."""
    log, doubts = logging.getLogger(__name__), book.warnings
    if book.proposal:
        log.warning("%s has no map file, so it was read with this:\n%s", path, book.proposal.toml())
        dates = book.proposal.matches.get("origination_date")
        if dates and dates.fit.is_either_order:
            doubts.append(
                f"Its dates could be day first or month first. {dates.fit.assumptions[-1]}"
            )
    for line in (*as_lines(book.factors), *book.smaller_assumptions):
        log.info("%s: %s", path, line)
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", AssumptionWarning, stacklevel=3)


def read_book(file: Path, map_file: Path | None = None, results: "Results | None" = None) -> Book:
    """Read a file as a run would, or else by the proposed map unless most loans are in doubt.

    `map_file` takes the place of the map beside it. Assumptions are weighed on the `results`.
    """
    its_map = given_map(map_file) if map_file else map_beside(file)
    proposal = None
    loans: list[pl.DataFrame] = []
    every_table: list[TableContents] = []
    own_columns, evidence, noticed, of_servicing = [], [], [], []
    guessed: dict[str, Match] = {}
    for opened in open_file(file, file.name, its_map):
        if proposal and tape_headers(opened):
            tables = _read_by_proposal(file, opened, proposal)
        elif loans:
            tables = _read_as_it_is(opened, guessed)
        else:
            tables, proposal = _read_or_propose(file, opened, guessed)
        every_table += tables
        for table in tables:
            reading, place = table.reading, "" if table.path == file.name else table.path
            if FILE_LOANS in reading.tables:
                records = FILE_LOANS.conform(reading.tables[FILE_LOANS])
                as_of = pl.col("as_of").fill_null(pl.lit(reading.servicing.as_of, pl.Date))
                loans.append(records.with_columns(as_of, simulated=table.simulated))
                of_servicing += [(place, notice) for notice in reading.servicing.notices]
                cells = reading.as_written() if reading.as_written else pl.DataFrame()
                own_columns.append(cells if reading.use else _with_fields(cells, records))
                # A sheet's name may be all that says what kind its loans are.
                name = pl.repeat(
                    place.rpartition("/")[2] or None, records.height, dtype=pl.String, eager=True
                )
                evidence.append(
                    pl.DataFrame({**(cells.to_dict() if reading.use else {}), _SHEET: name})
                )
                use = reading.use or ColumnUse({}, opened.tables[0].map, opened.tables[0].map_name)
            elif reading.layout != Layout.UNRECOGNIZED:
                noticed.append((place, notices.NO_LOANS_TO_SCORE(layout=reading.layout_name)))
            noticed += [(place, notice) for notice in table.notices]
    if not any(rows.height for rows in loans):
        raise InputError(f"{file}: holds no loans that can be read. {' '.join(_worded(noticed))}")
    noticed += [("", warning) for warning in (proposal.sheet_warnings if proposal else ())]
    rows, counted, of_ids = counted_rows(loans, every_table)
    noticed += [("", notice) for notice in of_ids]
    filers = (
        t.reading.tables.get(FILE_HMDA_LENDERS, FILE_HMDA_LENDERS.empty()) for t in every_table
    )
    rows = with_firms(rows, Firms(lists=pl.concat(map(FILE_HMDA_LENDERS.conform, filers))))
    own, cells = (pl.concat(parts, how="diagonal_relaxed") for parts in (own_columns, evidence))
    months = (t.reading.tables.get(FILE_HISTORIES, FILE_HISTORIES.empty()) for t in every_table)
    histories = pl.concat(map(FILE_HISTORIES.conform, months))
    guesses = _guesses(proposal.servicing if proposal else guessed, use.map.confirmed)
    of_servicing[:0] = (("", notice) for notice in guesses)
    if proposal and (value := proposal.matches.get(VALUE)) and "original" not in value.column.words:
        of_servicing.append(("", VALUE_OF_ORIGINATION(column=value.column.title)))
    of_servicing += (("", notice) for notice in _not_read(rows, cells, use))
    return Book(rows, own, counted, noticed, use, cells, proposal, results, histories, of_servicing)


def _guesses(matches: Mapping[str, Match], confirmed: list[str]) -> Iterator[Notice]:
    if matches:
        yield SERVICING_COLUMNS(columns=[(name, m.column.title) for name, m in matches.items()])
    for name, match in matches.items():
        if name not in confirmed:
            yield from (SERVICING_GUESS(field=name, taken=text) for text in match.fit.assumptions)


def titles_read(cells: pl.DataFrame, use: ColumnUse) -> dict[str, str]:
    """The column of each field, with those of how the loans stand."""
    theirs = {simplified(title): title for title in cells.columns}
    given = {name: name for name in FIELDS if name not in use.map.constants} | use.map.columns
    found = {name: theirs.get(simplified(title)) for name, title in given.items()}
    return {name: title for name, title in found.items() if title} | use.titles


def _not_read(loans: pl.DataFrame, cells: pl.DataFrame, use: ColumnUse) -> Iterator[Notice]:
    read = titles_read(cells, use)
    unread = [one.name for one in cells if one.count() and one.name not in read.values()]
    for name, (what, like, fields) in _MAY_TELL.items():
        # A few statuses, such as foreclosures, say nothing of the other loans.
        live = loans[name].filter(loans["ending"].is_null())
        has_column = live.count() and {*fields} & {*read}
        is_told = has_column or 2 * live.count() >= live.len()
        is_settled = is_told or {*fields} & {*use.map.constants, *use.map.confirmed}
        if not is_settled and (titles := lookalikes(unread, like)):
            yield NOT_READ(what=what, columns=map(repr, titles), fields=fields, map=use.map_name)


def _read_as_it_is(opened: OpenFile, guessed: dict[str, Match]) -> list[TableContents]:
    """Any servicing columns that no name or map gives are read too, and added to `guessed`."""
    opened, matches = with_servicing_columns(opened)
    guessed |= matches
    return list(read_whole(opened))


def _read_or_propose(
    file: Path, opened: OpenFile, guessed: dict[str, Match]
) -> tuple[list[TableContents], Proposal | None]:
    """A tape in our own names is read as a run reads it, unless a map reads it better.

    A table in other names costs nothing here, since one that is not identified is not read.
    """
    tables, refusal = [], None
    try:
        tables = _read_as_it_is(opened, guessed)
    except InputError as error:
        refusal = error
    has_loans = any(FILE_LOANS in table.reading.tables for table in tables)
    severities = {notice.severity for table in tables for notice in table.notices}
    headers = tape_headers(opened)
    if has_loans and Severity.WARNING not in severities and not leaves_a_risk_field_unread(headers):
        return tables, None
    is_unread_member = opened.path != file.name and not has_loans and not refusal
    if headers and is_unread_member and _has_known_loans(file):
        return tables, None
    if not (proposal := propose_map(opened, headers) if headers else None):
        if refusal:
            raise refusal
        return tables, None
    proposal = proposal.undated()
    if has_loans and proposal.questions:
        return tables, None
    proposal = proposal.settled()
    if not proposal.questions:
        return _read_by_proposal(file, opened, proposal), proposal
    questions = "".join(f"\n- {question}" for question in proposal.questions)
    raise InputError(
        f"{file}: its columns leave some questions.{questions}\nSave the proposed map with "
        f"`mortgage-risk inspect --write-map`, answer them in {stem(file.name)}{MAP_SUFFIX}, "
        "and score it again."
    )


def _has_known_loans(archive: Path) -> bool:
    """Whether any member is identified as loans. Those in other names are then left unread."""
    members = open_file(archive, archive.name, map_beside(archive))
    return any(plan and plan.layout.kind == Kind.LOANS for one in members for plan in one.plans)


def _read_by_proposal(file: Path, opened: OpenFile, proposal: Proposal) -> list[TableContents]:
    try:
        return list(
            read_whole(opened.with_proposed_map(proposal.map, stem(file.name) + MAP_SUFFIX))
        )
    except InputError as error:
        raise InputError(
            f"{error}\nIt was read with a proposed map, which `mortgage-risk inspect --write-map` "
            "saves for you to change."
        ) from None


def _worded(noticed: Iterable[tuple[str, Notice]]) -> list[str]:
    texts = ((place, notices.labelled(one.severity, one.text)) for place, one in noticed)
    return [f"{place}: {text}" if place else text for place, text in texts]


def _with_fields(cells: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    """A publisher's own columns, and then the fields that were read, under the names still free."""
    stated = [column.name for column in LOAN_FIELDS if loans[column.name].count()]
    fields = (loans[name].cast(pl.String) for name in ("loan_id", *stated) if name not in cells)
    return pl.DataFrame([*cells, *fields])


def beside(own_columns: pl.DataFrame, scores: pl.DataFrame) -> pl.DataFrame:
    """The user's columns and then ours. Ours keep their names, which programs rely on."""
    columns = {}
    for column in own_columns:
        name = column.name
        if name == "loan_id" and column.equals(scores["loan_id"]):
            columns[name] = column
            continue
        while name in (*scores.columns, *columns):
            name += " (yours)"
        columns[name] = column
    return pl.DataFrame({**columns, **scores.to_dict()})
