"""OMB's delineations ("list 1"): the counties and divisions of each metro area."""

from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with, place_of, required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.reference_files import note_unused_columns, without_footnotes
from mortgage_risk.sources.tables import FILE_DELINEATIONS
from mortgage_risk.vocabulary.layouts import Layout

_IN_WORDS = "OMB's list of the counties in each metro area"
_COLUMNS = {"cbsa": "CBSA Code", "state": "FIPS State Code", "county": "FIPS County Code"}
_OLDER_COLUMNS = {"cbsa": "CBSA Code", "county": "FIPS"}  # the state's and county's codes in one
_DIVISION = "metro(politan)?div(ision)?(code)?"
_USUAL = r"csacode|\w+title|metropolitanmicropolitan\w+|countycountyequivalent|statename|central\w+"


def identify(file: InputTable) -> Plan | None:
    older = header_with(file.grid, _OLDER_COLUMNS.values())
    columns = _OLDER_COLUMNS if older and "fipscountycode" not in older.names else _COLUMNS
    header = required_header(file, _IN_WORDS, columns.values(), marks=["CBSA Code", "CBSA Title"])
    if not header:
        _record_list_of_names(file)
        return None
    return Plan(Layout.OMB_DELINEATION, partial(_read, file, header, columns))


def _read(file: InputTable, header: Row, columns: dict[str, str]) -> Reading:
    if (division := place_of(header, _DIVISION)) is None:
        file.note(notices.NO_DIVISIONS())
    else:
        columns = {**columns, "division": header[division]}
    body = file.grid.under(header, {**columns, "name": "CBSA Title"}, ragged=True)
    note_unused_columns(file, body, _USUAL)
    widths = {"state": 2, "county": 3} if "state" in columns else {"county": 5}
    cells = without_footnotes(InputCells.of(file, body), *widths)
    cbsa = cells.require("cbsa", cells.digits("cbsa", 5))
    parts = [cells.require(name, cells.digits(name, width)) for name, width in widths.items()]
    counties = cbsa.to_frame().with_columns(
        county=pl.concat_str(parts),
        division=cells.digits("division", 5) if cells.has("division") else None,
        name=cells.frame["name"] if cells.has("name") else None,
    )
    distinct = counties.unique(["county", "cbsa"], keep="first", maintain_order=True)
    return Reading(Layout.OMB_DELINEATION, counties.height, {FILE_DELINEATIONS: distinct})


def _record_list_of_names(file: InputTable) -> None:
    rows = file.grid.head[1:]
    if rows and all(
        len(row.cells) < 4
        and any(looks(r"\d{5}", cell) for cell in row.cells)
        and any(looks(r".+(,| -) [A-Z]{2}\b.*", cell) for cell in row.cells)
        for row in rows
    ):
        missing = "it has only the areas' codes and names. Get list1_2023.xlsx for their counties"
        file.near_misses.append(NearMiss(_IN_WORDS, 0.35, missing))
