"""Reads each table of an open file by its plan, and says which source it belongs to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mortgage_risk.errors import past_errors
from mortgage_risk.files.map_names import is_map
from mortgage_risk.sources import notices
from mortgage_risk.sources.bad_rows import read_checked
from mortgage_risk.sources.header_matching import lacking_columns
from mortgage_risk.sources.identification import OpenFile
from mortgage_risk.sources.map_overrides import with_map_overrides
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading, UnrecognizedHead
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.tables import FILE_APPLICATIONS, FILE_HISTORIES, FILE_LOANS
from mortgage_risk.sources.tapes import loan_tape
from mortgage_risk.vocabulary.codes import SIMULATED_MARK
from mortgage_risk.vocabulary.layouts import TAPES, Layout
from mortgage_risk.vocabulary.notices import Notice

_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")


@dataclass(frozen=True)
class TableContents:
    """What one table of a file holds. `source` is set where it has loans or histories."""

    path: str
    reading: Reading
    notices: tuple[Notice, ...] = ()
    source: str | None = None
    named: bool = False
    servicer: bool = False
    simulated: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        """The wording of its notices."""
        return tuple(notice.text for notice in self.notices)


def read_tables(file: OpenFile, settings: ReadingSettings) -> Iterator[TableContents]:
    """A tape's loans stay in temporary storage, so that its length takes no memory."""

    def read(planned: tuple[InputTable, Plan | None]) -> Iterator[TableContents]:
        table, plan = planned
        yield _read(table, plan, settings) if plan else _unrecognized(table)

    yield from past_errors(read, zip(file.tables, file.plans, strict=True))
    if file.tables:
        return
    if is_map(file.path):
        yield TableContents(file.path, Reading(Layout.MAP_FILE, 0))
    else:
        why = notices.EMPTY_ARCHIVE() if file.is_empty_archive else notices.NO_TABLE()
        yield TableContents(file.path, Reading(Layout.UNRECOGNIZED, 0), (why,))


def _read(file: InputTable, plan: Plan, settings: ReadingSettings) -> TableContents:
    reading = read_checked(file, plan, settings)
    if reading.layout == Layout.UNRECOGNIZED:
        return TableContents(file.grid.path, reading, tuple(file.notices))
    is_tape = reading.layout in TAPES
    # What is said of empty columns would be false.
    if not reading.rows and (is_tape or reading.layout == Layout.NSMO):
        reading, file.notices[:] = replace(reading, head=None), [notices.NO_ROWS()]
    has_loans = reading.has(FILE_LOANS) or reading.has(FILE_HISTORIES)
    if file.has_folder_map_of_tapes and not is_tape:
        if has_loans:
            file.note(notices.FOLDER_MAP_NOT_USED(map=file.map_name))
        file = file.without_map()
    reading = with_map_overrides(file, reading)
    # A folder's source is that of its loans, or of its HMDA files, and not of a price index.
    takes_source = has_loans or FILE_APPLICATIONS in reading.tables or not file.has_folder_map
    named_source = (file.map.source if takes_source else None) or reading.source
    return TableContents(
        file.grid.path,
        reading,
        tuple(file.notices),
        source=(named_source or file.stem) if is_tape else named_source,
        named=named_source is not None,
        servicer=file.map.servicer,
        simulated=any(SIMULATED_MARK in c.lower() for row in file.grid.head for c in row.cells),
    )


def _unrecognized(file: InputTable) -> TableContents:
    """Which layout comes closest is left to the hints, which work from the `head`."""
    grid, head = file.grid, None
    if not grid.head or any(_BINARY.search(cell) for row in grid.head for cell in row.cells):
        file.note(notices.NOT_TEXT())
    elif grid.head[0][0].lower().startswith(("<!doctype html", "<html")):
        file.note(notices.WEB_PAGE())
    else:
        folder_map = file.map_name if file.has_folder_map and file.map.columns else None
        as_tape = lacking_columns(grid, "a loan tape", loan_tape.REQUIRED)
        head = UnrecognizedHead(grid.head, grid.row_word, as_tape, file.near_misses, folder_map)
    return TableContents(grid.path, Reading(Layout.UNRECOGNIZED, 0, head=head), tuple(file.notices))
