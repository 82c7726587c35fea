"""A lender's book: its loans read with or without a map, and their scores beside its own rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.map_names import MAP_SUFFIX, stem
from mortgage_risk.loans.lenders.firms import Firms, with_firms
from mortgage_risk.questions.book_versions import counted_rows
from mortgage_risk.sources import notices
from mortgage_risk.sources.identification import OpenFile, map_beside, open_file
from mortgage_risk.sources.in_memory_reading import read_whole
from mortgage_risk.sources.proposal.proposed_map import Proposal
from mortgage_risk.sources.proposal.tape_finding import propose_map, tape_headers
from mortgage_risk.sources.table_reading import TableContents
from mortgage_risk.sources.tables import FILE_LOANS, LOAN_FIELDS
from mortgage_risk.vocabulary.layouts import Kind, Layout
from mortgage_risk.vocabulary.notices import Notice, Severity


@dataclass(frozen=True)
class Book:
    loans: pl.DataFrame
    own_columns: pl.DataFrame  # a row for each of `loans`: a tape's cells, or a layout's fields
    counted: pl.Series  # whether each row stands for its loan, or only repeats it
    notices: list[tuple[str, Notice]]  # each with its sheet or member, if the file has several
    proposal: Proposal | None = None  # the map that it was read with, if it had none

    @property
    def warnings(self) -> list[str]:
        return _worded((at, one) for at, one in self.notices if one.severity == Severity.WARNING)

    @property
    def notes(self) -> list[str]:
        """The wording of the notices that are not warnings."""
        return _worded((at, one) for at, one in self.notices if one.severity != Severity.WARNING)


def read_book(file: Path, with_own_columns: bool = True) -> Book:
    """Read a file as a run would, or else by the proposed map if that leaves no question."""
    proposal = None
    loans: list[pl.DataFrame] = []
    every_table: list[TableContents] = []
    own_columns, noticed = [pl.DataFrame()], []
    for opened in open_file(file, file.name, map_beside(file)):
        if proposal and tape_headers(opened):
            tables = _read_by_proposal(file, opened, proposal)
        elif loans:
            tables = list(read_whole(opened))
        else:
            tables, proposal = _read_or_propose(file, opened)
        every_table += tables
        for table in tables:
            reading, place = table.reading, "" if table.path == file.name else table.path
            if FILE_LOANS in reading.tables:
                records = FILE_LOANS.conform(reading.tables[FILE_LOANS])
                loans.append(records.with_columns(simulated=table.simulated))
                if with_own_columns:
                    own_columns.append(
                        reading.as_written() if reading.as_written else _fields(records)
                    )
            elif reading.layout != Layout.UNRECOGNIZED:
                noticed.append((place, notices.NO_LOANS_TO_SCORE(layout=reading.layout_name)))
            noticed += [(place, notice) for notice in table.notices]
    if not any(rows.height for rows in loans):
        raise InputError(f"{file}: holds no loans that can be read. {' '.join(_worded(noticed))}")
    noticed += [("", warning) for warning in (proposal.sheet_warnings if proposal else ())]
    rows, counted, of_ids = counted_rows(loans, every_table)
    noticed += [("", notice) for notice in of_ids]
    rows = with_firms(rows, Firms())
    return Book(rows, pl.concat(own_columns, how="diagonal_relaxed"), counted, noticed, proposal)


def _read_or_propose(file: Path, opened: OpenFile) -> tuple[list[TableContents], Proposal | None]:
    """A tape in our own names is read as a run reads it, unless a map mends a fault or a warning.

    A table in other names costs nothing here, since one that is not identified is not read.
    """
    tables, refusal = [], None
    try:
        tables = list(read_whole(opened))
    except InputError as error:
        refusal = error
    has_loans = any(FILE_LOANS in table.reading.tables for table in tables)
    severities = {notice.severity for table in tables for notice in table.notices}
    if has_loans and Severity.WARNING not in severities:
        return tables, None
    headers = tape_headers(opened)
    is_unread_member = opened.path != file.name and not has_loans and not refusal
    if headers and is_unread_member and _has_known_loans(file):
        return tables, None
    if not (proposal := propose_map(opened, headers) if headers else None):
        if refusal:
            raise refusal
        return tables, None
    proposal = proposal.undated()
    if not proposal.questions:
        return _read_by_proposal(file, opened, proposal), proposal
    if has_loans:
        return tables, None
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
        return list(read_whole(opened.with_map(proposal.map, stem(file.name) + MAP_SUFFIX)))
    except InputError as error:
        raise InputError(
            f"{error}\nIt was read with a proposed map, which `mortgage-risk inspect --write-map` "
            "saves for you to change."
        ) from None


def _worded(noticed: Iterable[tuple[str, Notice]]) -> list[str]:
    texts = ((place, notices.labelled(one.severity, one.text)) for place, one in noticed)
    return [f"{place}: {text}" if place else text for place, text in texts]


def _fields(loans: pl.DataFrame) -> pl.DataFrame:
    stated = [column.name for column in LOAN_FIELDS if loans[column.name].count()]
    return loans.select("loan_id", *stated).cast(pl.String)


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
    return pl.DataFrame(columns).with_columns(scores)
