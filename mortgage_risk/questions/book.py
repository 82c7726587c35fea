"""A lender's book: its loans read with or without a map, and their scores beside its own rows."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.map_names import MAP_SUFFIX, stem
from mortgage_risk.layouts import Layout
from mortgage_risk.loans.cleaning import most_complete_first
from mortgage_risk.sources.proposal.drafting import Proposal
from mortgage_risk.sources.proposal.file_maps import propose_for
from mortgage_risk.sources.proposal.lookalikes import WARNING
from mortgage_risk.sources.recognition import map_beside, read_file
from mortgage_risk.sources.tables import FILE_LOANS, LOAN_FIELDS

REPEAT = "another row has its id, and counts for the loan"
_SCORED_ON = ("origination_date", "credit_score", "cltv", "dti")


@dataclass(frozen=True)
class Book:
    loans: pl.DataFrame
    own_columns: pl.DataFrame  # a row for each of `loans`: a tape's cells, or a layout's fields
    notes: list[str]
    proposal: Proposal | None = None  # the map that it was read with, if it had none

    @property
    def warnings(self) -> list[str]:
        of_sheets = self.proposal.sheet_warnings if self.proposal else ()
        return [*(note for note in self.notes if WARNING in note), *of_sheets]

    @cached_property
    def counted(self) -> pl.Series:
        """Of the rows that share an id, the most complete one stands for the loan, as in a run."""
        ranked = self.loans.with_row_index("row").sort(
            *most_complete_first(self.loans.columns), nulls_last=True, maintain_order=True
        )
        is_best = pl.col("loan_id").is_first_distinct() | pl.col("loan_id").is_null()
        return ranked.select("row", counted=is_best).sort("row")["counted"]


def read_book(file: Path, with_own_columns: bool = True) -> Book:
    """Read a file as a run would."""
    return _read(file, map_beside(file), with_own_columns)


def read_book_by_proposal(file: Path) -> Book:
    """Read a file with its map, or else with the proposed one if that leaves no question."""
    proposal = None if map_beside(file) else propose_for(file)
    if not proposal:
        return read_book(file)
    proposal, map_name = proposal.undated(), stem(file.name) + MAP_SUFFIX
    # A tape in our own names is read as a run reads it, unless the proposal mends a warning.
    with suppress(InputError):
        book = read_book(file)
        if proposal.questions or not book.warnings:
            return book
    if proposal.questions:
        questions = "".join(f"\n- {question}" for question in proposal.questions)
        raise InputError(
            f"{file}: its columns leave some questions.{questions}\nSave the proposed map with "
            f"`mortgage-risk inspect --write-map`, answer them in {map_name}, "
            "and score it again."
        )
    try:
        book = _read(file, (map_name, proposal.toml().encode()), with_own_columns=True)
    except InputError as error:
        raise InputError(
            f"{error}\nIt was read with a proposed map, which `mortgage-risk inspect --write-map` "
            "saves for you to change."
        ) from None
    return replace(book, proposal=proposal)


def _read(file: Path, map_file: tuple[str, bytes] | None, with_own_columns: bool) -> Book:
    loans, own_columns, notes = [], [pl.DataFrame()], []
    for part in read_file(file, file.name, map_file):
        reading, place = part.reading, "" if part.path == file.name else f"{part.path}: "
        if FILE_LOANS not in reading.tables and reading.layout != Layout.UNRECOGNIZED:
            notes.append(
                f"{place}It is read as {reading.layout_name}, which has no loans to score."
            )
        notes += [place + note for note in part.notes]
        if FILE_LOANS in reading.tables:
            records = FILE_LOANS.conform(reading.tables[FILE_LOANS])
            loans.append(records.with_columns(simulated=part.simulated))
            if with_own_columns:
                own_columns.append(reading.as_written() if reading.as_written else _fields(records))
    if not loans:
        raise InputError(f"{file}: holds no loans that can be read. {' '.join(notes)}")
    return Book(pl.concat(loans), pl.concat(own_columns, how="diagonal_relaxed"), notes)


def _fields(loans: pl.DataFrame) -> pl.DataFrame:
    stated = [column.name for column in LOAN_FIELDS if loans[column.name].count()]
    return loans.select("loan_id", *stated).cast(pl.String)


def with_repeats_marked(book: Book, scores: pl.DataFrame) -> pl.DataFrame:
    """A row that says again what its loan's row says is left unscored, so that a column's mean
    counts each loan once. One that differs keeps its scores, since it may be another loan.
    """
    counted = pl.lit(book.counted)
    of_its_loan = (pl.col(n).filter("counted").first().over("loan_id") for n in _SCORED_ON)
    agrees = (
        pl.col(name).is_null() | pl.col(name).eq_missing(value)
        for name, value in zip(_SCORED_ON, of_its_loan, strict=True)
    )
    says_the_same = book.loans.with_columns(counted=counted).select(pl.all_horizontal(agrees))
    is_echo = pl.lit(says_the_same.to_series()) & ~counted
    reasons = pl.when(~is_echo).then("reason"), pl.when(~counted).then(pl.lit(REPEAT))
    return scores.with_columns(
        pl.when(~is_echo).then(pl.exclude("loan_id", "reason", "simulated")),
        reason=pl.concat_str(*reasons, separator="; ", ignore_nulls=True).replace("", None),
    )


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
