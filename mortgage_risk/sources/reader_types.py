"""What a reader is given, the plan that it makes of a table, and what reading the table gives."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl
from pydantic import TypeAdapter

from mortgage_risk.errors import InputError
from mortgage_risk.files.grid import Grid, Row
from mortgage_risk.files.map_names import MAP_SUFFIX, is_folder_map
from mortgage_risk.sources.map_file import MapFile
from mortgage_risk.sources.tables import FILE_LOANS, LOAN_FIELDS
from mortgage_risk.sources.temporary_rows import TemporaryRows
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.layouts import Layout, lacked_fields
from mortgage_risk.vocabulary.notices import Notice

SAMPLED_LOANS = 5000  # at most so many of a file's loans are scored each way, to weigh assumptions
SAMPLED_COLUMNS = {name: kind for name, kind in FILE_LOANS.schema.items() if not kind.is_nested()}


@dataclass(frozen=True)
class NearMiss:
    """How close a table came to a layout that did not take it."""

    layout: str  # in words: "a HMDA register"
    likeness: float  # the share of the layout's marks that the table has
    missing: str  # a clause: "it has no column named loan_type"


@dataclass(frozen=True)
class InputTable:
    grid: Grid
    stem: str
    map: MapFile = field(default_factory=MapFile)
    map_path: str = ""
    is_map_proposed: bool = False
    notices: list[Notice] = field(default_factory=list)
    near_misses: list[NearMiss] = field(default_factory=list)

    @property
    def map_name(self) -> str:
        """The map file that it has, or would have.

        Any such file replaces a proposed map whole, so a line added to a new one would not do.
        """
        if self.is_map_proposed:
            return 'the map that "mortgage-risk inspect --write-map" saves'
        return self.map_path or self.own_map_name

    @property
    def own_map_name(self) -> str:
        return self.stem + MAP_SUFFIX

    @property
    def has_folder_map(self) -> bool:
        return is_folder_map(self.map_path)

    @property
    def has_folder_map_of_tapes(self) -> bool:
        return self.has_folder_map and self.map.describes_tapes

    @property
    def how_to_leave_folder_map(self) -> str:
        """A sentence to end an error with, or nothing if the map is the file's own."""
        advice = f" To read it without that map, put an empty {self.own_map_name} beside it."
        return advice if self.has_folder_map else ""

    def with_map_for(self, fields: Collection[str]) -> "InputTable":
        """A folder's map serves files of several kinds, so each takes only its own columns."""
        return replace(self, map=self.map.limited_to(fields)) if self.has_folder_map else self

    def without_map(self) -> "InputTable":
        return replace(self, map=MapFile(), map_path="")

    def year(self, *texts: str) -> int:
        """The year that the map gives, or else the first of `texts` or the name that has one."""
        for text in (str(self.map.year), *texts, *reversed(self.grid.path.split("/"))):
            if len(years := set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text))) == 1:
                return int(years.pop())
        raise InputError(
            f"{self.grid.path}: cannot tell which year it is for. Put the year in its name, or a "
            f"line like year = 2017 in {self.map_name}."
        )

    def note(self, *notices: Notice) -> None:
        for notice in notices:
            if notice not in self.notices:
                self.notices.append(notice)


@dataclass(frozen=True)
class ColumnUse:
    """How a table's columns were read as the fields of its loans."""

    titles: dict[str, str]  # by field
    map: MapFile
    map_name: str


@dataclass(frozen=True)
class TapeSample:
    """Some of a tape's loans and their own cells, row for row. Its assumptions are found in it."""

    use: ColumnUse
    size: int  # the loans that it stands for
    loans: str  # rows of `file_loans`, as CSV
    cells: dict[str, list[str | None]]

    def frames(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        loans = pl.read_csv(self.loans.encode(), schema=SAMPLED_COLUMNS)
        cells = pl.DataFrame(self.cells, schema=dict.fromkeys(self.cells, pl.String))
        return loans.with_columns(simulated=False), cells


@dataclass(frozen=True)
class UnrecognizedHead:
    """The first rows of a table that no reader took, and the layouts that it came close to."""

    rows: list[Row]
    row_word: str
    as_tape: NearMiss
    near_misses: list[NearMiss]
    folder_map: str | None  # the name of its folder's map, if that names columns


Head = TapeSample | UnrecognizedHead | None
HEAD_AS_JSON = TypeAdapter[Head](Head)


@dataclass(frozen=True)
class Servicing:
    """What a tape shows of how its loans stand, besides their columns. A run uses none of it."""

    notices: tuple[Notice, ...] = ()
    as_of: date | None = None  # of a tape that has no such column


@dataclass(frozen=True)
class Reading:
    layout: Layout
    rows: int
    tables: Mapping[Table, pl.DataFrame] = field(default_factory=dict)
    source: str | None = None  # set by a publisher's layout
    # Gives a table's own columns, with a row for each loan. It works while the file is being read.
    as_written: Callable[[], pl.DataFrame] | None = None
    spooled: Mapping[Table, TemporaryRows] = field(
        default_factory=dict
    )  # tables that may be too long
    edition: str = ""  # of a layout that has several
    head: UnrecognizedHead | None = None
    use: ColumnUse | None = None  # of a tape
    sample: Callable[[], TapeSample] | None = None  # likewise works while the file is being read
    servicing: Servicing = Servicing()

    @property
    def layout_name(self) -> str:
        return f"{self.layout}_{self.edition}" if self.edition else str(self.layout)

    def evidence(self) -> Head:
        """What the hints on the table are worked out from."""
        return self.sample() if self.sample else self.head

    def has(self, table: Table) -> bool:
        return table in self.tables or table in self.spooled

    def height_of(self, table: Table) -> int:
        rows = self.tables.get(table, self.spooled.get(table))
        return 0 if rows is None else rows.height

    @property
    def fields(self) -> list[str] | None:
        """The fields of a loan that the file gives, or None if it has no loans."""
        if not self.height_of(FILE_LOANS):
            return None
        spool = self.spooled.get(FILE_LOANS)
        loans = spool.first_row() if spool else self.tables[FILE_LOANS]
        lacked = lacked_fields(loans["lacks"][0])
        return [column.name for column in LOAN_FIELDS if column.name not in lacked]

    def held_whole(self) -> "Reading":
        """With the spooled tables among `tables`."""
        loaded = {table: spool.whole() for table, spool in self.spooled.items()}
        return replace(self, tables={**self.tables, **loaded}, spooled={})


@dataclass(frozen=True)
class Plan:
    """What a table's first rows show it to be, and the call that reads it by its columns and map.

    Reading can tell the layout more exactly, as when an index's values show which index it is.
    """

    layout: Layout
    read: Callable[[], Reading]


def unusable(file: InputTable, why: Notice, layout: Layout = Layout.UNRECOGNIZED) -> Plan:
    """The plan for a table that is known for what it is, and that cannot be used."""

    def read() -> Reading:
        file.note(why)
        return Reading(layout, 0)

    return Plan(layout, read)
