"""Collects the faults that one reading of a table finds, and the rows that it leaves out."""

import heapq
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import polars as pl

from mortgage_risk.errors import InputError

MAX_PASSED_OVER = 100_000
_LINES_SHOWN = 10
_FAULTS_SHOWN = 30


class RowFault(Enum):
    """The ways in which a row can have the wrong shape."""

    CUT_SHORT = auto()  # as the last row of an incomplete download is
    TOO_LONG = auto()
    STRAY_QUOTE = auto()


class CellFault(NamedTuple):
    """One check that cells failed, in the column with this label."""

    label: str
    cause: str


FaultKind = RowFault | CellFault


@dataclass(frozen=True)
class MalformedRow:
    """What is wrong with a row's shape."""

    kind: RowFault
    cause: str


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with some rows, or with one `column` of them."""

    lines: pl.Series  # rising
    message: str  # about the first of them
    kind: FaultKind  # faults of one kind are reported together
    column: str | None = None
    is_damage: bool = True  # and not a doubt that the user must settle
    texts: tuple[str | None, ...] = ()  # wrong wherever they occur in the column
    unlisted: int = 0  # the later rows that have it too, and are only counted

    @property
    def is_cut(self) -> bool:
        return self.kind is RowFault.CUT_SHORT


@dataclass
class ReadLog:
    """Without `most_bad_rows`, the first fault is raised. With it, they are collected."""

    path: str
    row_word: str
    most_bad_rows: int | None = None
    earlier: list[Fault] = field(default_factory=list)  # those of the readings before this one
    faults: list[Fault] = field(default_factory=list)
    last_line: int = 0  # of the rows that were given to the reader
    last_error: str = ""  # what stopped the reading after these faults
    is_filtered: bool = False
    counts_all: bool = True  # false if repeats of a bad cell may have gone unseen
    _bad_lines: set[int] = field(default_factory=set)
    _remarks: dict[str, set[int]] = field(default_factory=dict)
    _unlisted: Counter[str] = field(default_factory=Counter)  # of each remark's rows

    def __post_init__(self) -> None:
        self._bad_lines.update(line for fault in self.earlier for line in fault.lines)
        self._left_out = set(self._bad_lines)

    @property
    def bad_rows(self) -> int:
        """The number of rows with a fault, which is exact up to `most_bad_rows`."""
        return len(self._bad_lines)

    @property
    def is_hopeless(self) -> bool:
        return self.most_bad_rows is not None and self.bad_rows > self.most_bad_rows

    def add(self, fault: Fault) -> None:
        if self.most_bad_rows is None:
            raise ReadLog(self.path, self.row_word, faults=[fault]).error()
        self.faults.append(fault)
        self._bad_lines.update(fault.lines.head(self.most_bad_rows + 1))

    def add_row(self, line: int, malformed: MalformedRow) -> None:
        """Record a row that has the wrong shape, and leave it out from now on."""
        if line not in self._left_out:
            self.add(Fault(pl.Series([line]), malformed.cause, malformed.kind))
            self._left_out.add(line)
            self.give_up_if_hopeless()

    def for_some_rows(self) -> "ReadLog":
        """A new log that collects every fault of some of the rows, to be absorbed later.

        Any number as the limit makes a log collect faults. With zero, it forgives none.
        """
        return ReadLog(self.path, self.row_word, most_bad_rows=0)

    def absorb(self, later: "ReadLog") -> None:
        """Take in the account of later rows. Only the lines that are ever shown are kept."""
        for subject, lines in later._remarks.items():
            shown = heapq.nsmallest(_LINES_SHOWN, lines)
            self.remark(subject, shown)
            self._unlisted[subject] += len(lines) - len(shown) + later._unlisted[subject]
        by_kind = _by_kind(later.faults)
        for fault in later.faults:
            if fault is by_kind[fault.kind][0]:
                others = _row_count(by_kind[fault.kind]) - 1
                first_line = pl.Series([fault.lines[0]])
                self.add(replace(fault, lines=first_line, texts=(), unlisted=others))

    def give_up_if_hopeless(self) -> None:
        if self.is_hopeless:
            self.counts_all = False
            raise self.error()

    def is_new(self, lines: pl.Series, column: str) -> pl.Series:
        """Whether each cell has no fault yet. An unreadable one is not also reported as empty."""
        known = [fault.lines for fault in self.faults if fault.column == column]
        return ~lines.is_in(pl.concat([lines.clear(), *known]).implode())

    def without_bad_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not self._left_out:
            return rows
        return rows.filter(~pl.col("line").is_in(list(self._left_out)))

    def repeats(self, cells: pl.DataFrame) -> list[Fault]:
        """The other rows that have a text which an earlier reading found to be wrong."""
        repeats = []
        for fault in self.earlier:
            if fault.texts and fault.column in cells.columns:
                is_same = pl.col(fault.column).is_in(fault.texts, nulls_equal=True)
                if (lines := cells.filter(is_same)["line"]).len():
                    repeats.append(Fault(lines, fault.message, fault.kind))
        return repeats

    def for_remarks(self) -> "ReadLog":
        """This log, or a spare one on a second pass, so that no row is remarked on twice."""
        return ReadLog(self.path, self.row_word) if self.is_filtered else self

    def pass_over(self, kind: str, lines: Collection[int]) -> None:
        subject = f"Passed over as {kind}"
        self.remark(subject, lines)
        if len(passed := self._remarks.get(subject, ())) > MAX_PASSED_OVER:
            raise InputError(
                f"{self.path}, {self.row_word} {min(passed)}: is {kind}, as are over "
                f"{MAX_PASSED_OVER:,} other rows. Save the file without them."
            )

    def remark(self, subject: str, lines: Collection[int]) -> None:
        if lines:
            self._remarks.setdefault(subject, set()).update(lines)

    def remarks(self) -> list[tuple[str, str]]:
        """The subject of each remark, and its rows in words, in the order of their first lines."""
        remarks = sorted(self._remarks.items(), key=lambda remark: (min(remark[1]), remark[0]))
        return [
            (subject, self._listed(lines, self._unlisted[subject])) for subject, lines in remarks
        ]

    def damage(self) -> tuple[str, list[str]]:
        """The bad rows in words, and a sentence for each kind of fault that they have."""
        sentences = [sentence[0].upper() + sentence[1:] for sentence in self._sentences()]
        return self._listed(self._bad_lines), sentences

    def error(self, *last_words: str) -> InputError:
        """An error that lists every kind of fault, each on a line of its own."""
        listed = (f"{self.path}, {sentence}" for sentence in self._sentences())
        return InputError("\n".join(filter(None, [*listed, self.last_error, *last_words])))

    def _sentences(self) -> list[str]:
        by_kind = _by_kind([*self.earlier, *self.faults])
        sentences = []
        for faults in list(by_kind.values())[:_FAULTS_SHOWN]:
            count = _row_count(faults)
            so_many = f"{count:,}" if self.counts_all else f"At least {count:,}"
            others = f" {so_many} rows have this fault." if count > 1 else ""
            sentences.append(f"{self.row_word} {faults[0].lines[0]}: {faults[0].message}{others}")
        return sentences

    def _listed(self, lines: Iterable[int], unlisted: int = 0) -> str:
        first, *others = map(str, sorted(lines))
        if not others:
            return f"{self.row_word} {first}"
        if (more := 1 + len(others) + unlisted - _LINES_SHOWN) > 0:
            others[_LINES_SHOWN - 1 :] = [f"{more:,} more"]
        return f"{self.row_word}s {', '.join([first, *others[:-1]])} and {others[-1]}"


def _by_kind(faults: Iterable[Fault]) -> dict[FaultKind, list[Fault]]:
    """The faults of each kind, with the kinds in the order of their first lines."""
    by_kind: dict[FaultKind, list[Fault]] = {}
    for fault in sorted(faults, key=lambda fault: fault.lines[0]):
        by_kind.setdefault(fault.kind, []).append(fault)
    return by_kind


def _row_count(faults: Collection[Fault]) -> int:
    listed = pl.concat(fault.lines for fault in faults).n_unique()
    return listed + sum(fault.unlisted for fault in faults)
