"""FHFA's list of each county's conforming loan limit."""

from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with, required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.reference_files import note_unused_columns, titles, without_footnotes
from mortgage_risk.sources.tables import FILE_LIMITS
from mortgage_risk.vocabulary.layouts import Layout

_COLUMNS = {"cbsa": "CBSA Number", "limit": "One-Unit Limit"}
_MARKS = ("One-Unit Limit", "Two-Unit Limit", "CBSA Number")
_USUAL = "fips(state|county)code|countyname|(two|three|four)unitlimit"


def identify(file: InputTable) -> Plan | None:
    by_number = not header_with(file.grid, ["State"]) and header_with(
        file.grid, ["FIPS State Code"]
    )
    columns = {"state": "FIPS State Code" if by_number else "State", **_COLUMNS}
    header = required_header(file, "FHFA's loan limits by county", columns.values(), _MARKS)
    if not header:
        return None
    return Plan(Layout.LOAN_LIMITS, partial(_read, file, header, columns))


def _read(file: InputTable, header: Row, columns: dict[str, str]) -> Reading:
    title = " ".join(titles(file, header.line))
    year = file.year(title.lower().partition("calendar year")[2][:6])
    body = file.grid.under(header, {**columns, "county": "FIPS State Code"})
    cells = without_footnotes(InputCells.of(file, body), "state", "limit")
    limit = cells.require("limit", cells.number("limit", large=True))
    cells.refuse("limit", limit < 100_000, "which is too low for a limit in dollars")
    counties = pl.DataFrame(
        [
            cells.known_state("state"),
            cells.digits("cbsa", 5).replace("99999", None),
            limit,
        ]
    )
    file.note(notices.YEAR_OF_LIMITS(year=year))
    note_unused_columns(file, body, _USUAL)
    return Reading(
        Layout.LOAN_LIMITS, counties.height, {FILE_LIMITS: counties.with_columns(year=year)}
    )
