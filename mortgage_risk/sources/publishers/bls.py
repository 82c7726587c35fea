"""BLS's monthly unemployment rates by state, from its workbook or its flat file."""

import re
from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Body, Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with, place_of, required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.reference_files import one_row_each, titles, without_footnotes
from mortgage_risk.sources.tables import FILE_SERIES
from mortgage_risk.vocabulary.geography import STATES
from mortgage_risk.vocabulary.layouts import Layout

_IN_WORDS = "BLS's unemployment rates by state"
_WORKBOOK = {
    **{"name": "stateandarea", "year": "(period)?year", "month": "(period)?month"},
    "value": "(unemployment)?rate",
}
_WORKBOOK_WIDTH = 11  # the rate is last
_FLAT = {"name": "series_id", "year": "year", "month": "period", "value": "value"}
_RATE_SERIES = r"^LASST(\d\d)0{12}3$"


def identify(file: InputTable) -> Plan | None:
    if header := header_with(file.grid, ["State and area"]):
        return _identify_workbook(file, header)
    if header := flat_header(file, "LA[SU]"):
        return Plan(Layout.UNEMPLOYMENT, partial(_read_flat_file, file, header))
    if header_with(file.grid, ["State", "Unemployment Rate"]):
        file.near_misses.append(NearMiss(_IN_WORDS, 0.3, "it has no column named State and area"))
    return None


def flat_header(file: InputTable, survey: str) -> Row | None:
    """The header of one of BLS's flat files, if its ids start with a survey's letters."""
    is_id = re.compile(rf"{survey}\w{{8,}}", re.IGNORECASE).fullmatch
    if not any(any(map(is_id, row.cells)) for row in file.grid.head):
        return None
    return required_header(file, "one of BLS's flat files", _FLAT.values(), marks=["series_id"])


def flat_cells(file: InputTable, header: Row) -> InputCells:
    cells = InputCells.of(file, file.grid.under(header, _FLAT, ragged=True))
    return cells.with_frame(cells.frame.with_columns(pl.col("name", "month").str.to_uppercase()))


def monthly(cells: InputCells) -> InputCells:
    """Without the yearly means, which a flat file gives as a thirteenth month."""
    months = cells.frame.with_columns(pl.col("month").str.strip_prefix("M"))
    return cells.with_frame(months.filter(pl.col("month").ne_missing("13")))


def first_days(cells: InputCells) -> pl.Series:
    month = cells.require("month", cells.whole("month"))
    year = cells.require("year", cells.whole("year"))
    cells.refuse("month", ~month.is_between(1, 12), "which is not a month")
    cells.refuse("year", ~year.is_between(1900, 2100), "which is not a year")
    return pl.DataFrame([year, month]).select(day=pl.date("year", "month", 1)).to_series()


def _identify_workbook(file: InputTable, header: Row) -> Plan | None:
    below = [row for row in file.grid.head if row.line >= header.line]
    data = [row for row in below if any(looks(r"\d{4}", as_key(cell)) for cell in row.cells)]
    if not data:
        return None
    header_rows, width = below[: below.index(data[0])], len(data[0].cells)
    places = {
        name: place
        for name, pattern in _WORKBOOK.items()
        for row in header_rows
        if (place := place_of(row, pattern)) is not None
    }
    if width == _WORKBOOK_WIDTH and places.get("name") == 1:  # the header's lower rows may be gone
        places = {"year": 2, "month": 3, "value": width - 1} | places
    if absent := [name.replace("value", "rate") for name in _WORKBOOK if name not in places]:
        missing = f"it has no column named {' or '.join(absent)}"
        file.near_misses.append(NearMiss(_IN_WORDS, 1 - len(absent) / len(_WORKBOOK), missing))
        return None
    if "not seasonally adjusted" in " ".join(titles(file, header.line)).lower():
        file.note(notices.RATES_NOT_ADJUSTED())
    body = Body(data[0].line, max(width, len(header.cells)), places, ragged=True)
    return Plan(Layout.UNEMPLOYMENT, partial(_read_workbook, file, body))


def _read_workbook(file: InputTable, body: Body) -> Reading:
    cells = without_footnotes(InputCells.of(file, body), "year")
    return _rates(cells, cells.frame.height)  # by name, since Los Angeles shares a state's code


def _read_flat_file(file: InputTable, header: Row) -> Reading:
    cells = flat_cells(file, header)
    is_rate = pl.col("name").str.contains(_RATE_SERIES)
    if others := cells.frame.filter(~is_rate)["name"].to_list():
        file.note(notices.OTHER_UNEMPLOYMENT_SERIES(series=notices.distinct(others)))
    rates = cells.frame.filter(is_rate).with_columns(pl.col("name").str.extract(_RATE_SERIES))
    return _rates(monthly(cells.with_frame(rates)), cells.frame.height)


def _rates(cells: InputCells, row_count: int) -> Reading:
    days, rate = first_days(cells), cells.number("value")
    cells.refuse("value", ~rate.is_between(0.5, 50), "which is no rate in percent")
    area = cells.require("name", cells.state("name")).alias("area")
    rates = one_row_each(cells, pl.DataFrame([area, days, rate]), ["area", "day"], "value")
    is_state = pl.col("area").is_in(list(STATES))
    if others := rates.filter(~is_state)["area"].to_list():
        cells.file.note(notices.AREAS_THAT_ARE_NO_STATES(areas=notices.distinct(others)))
    states = rates.filter(is_state).with_columns(series=pl.lit("unemployment"))
    return Reading(Layout.UNEMPLOYMENT, row_count, {FILE_SERIES: states.drop_nulls()})
