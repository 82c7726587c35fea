"""BLS's monthly unemployment rates by state, from its workbook or its flat file."""

import polars as pl

from mortgage_risk.files.grid import Body, Row
from mortgage_risk.geography import STATES
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each, without_footnotes
from mortgage_risk.sources.tables import FILE_SERIES

_WORKBOOK = {"name": 1, "year": 2, "month": 3, "value": 10}
_FLAT = {"name": "series_id", "year": "year", "month": "period", "value": "value"}
_RATE_SERIES = r"^LASST(\d\d)0{12}3$"


def read(file: InputFile) -> Reading | None:
    if header := file.grid.header_with(["FIPS Code", "State and area"]):
        return _read_workbook(file, header)
    header = file.grid.header_with(_FLAT.values())
    if header and any(row[0].startswith("LASST") for row in file.grid.head):
        return _read_flat_file(file, header)
    return None


def _read_workbook(file: InputFile, header: Row) -> Reading | None:
    data_lines = [row.line for row in file.grid.head if row.line > header.line and row[0].isdigit()]
    if not data_lines:
        return None
    body = Body(first_line=data_lines[0], width=11, columns=_WORKBOOK, ragged=True)
    cells = without_footnotes(InputCells.of(file, body), "year")
    return _rates(cells, cells.frame.height)  # by name, since Los Angeles shares a state's code


def _read_flat_file(file: InputFile, header: Row) -> Reading:
    cells = InputCells.of(file, file.grid.under(header, _FLAT, ragged=True))
    rates = cells.frame.with_columns(
        pl.col("name").str.extract(_RATE_SERIES), pl.col("month").str.strip_prefix("M")
    )
    months = rates.filter(pl.col("name").is_not_null(), pl.col("month") != "13")
    return _rates(cells.with_frame(months), cells.frame.height)


def _rates(cells: InputCells, row_count: int) -> Reading:
    month, rate = cells.require("month", cells.whole("month")), cells.number("value")
    year = cells.require("year", cells.whole("year"))
    cells.refuse("month", ~month.is_between(1, 12), "which is not a month")
    cells.refuse("year", ~year.is_between(1900, 2100), "which is not a year")
    cells.refuse("value", ~rate.is_between(0.5, 50), "which is no rate in percent")
    rates = pl.DataFrame([cells.state("name").alias("area"), year, month, rate])
    states = (
        one_row_each(cells, rates, ["area", "year", "month"], "value")
        .filter(pl.col("area").is_in(list(STATES)))
        .select("area", "value", day=pl.date("year", "month", 1), series=pl.lit("unemployment"))
    )
    return Reading("unemployment", row_count, {FILE_SERIES: states.drop_nulls()})
