"""The consumer price index (CPI-U), as FRED gives it: a date and a value for each month."""

import polars as pl

from mortgage_risk.files.grid import Body, Row
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each, without_footnotes
from mortgage_risk.sources.tables import FILE_CPI

_DATES = ("observationdate", "date", "month")
_SERIES = ("cpiaucns", "cuur0000sa0", "cpiaucsl", "cpi", "cpiu")
_UNADJUSTED = _SERIES[:2]


def read(file: InputFile) -> Reading | None:
    for header in file.grid.head:
        date_name = next((name for name in _DATES if name in header.names), None)
        series = next((name for name in _SERIES if name in header.names), None)
        if date_name and series:
            body = file.grid.under(header, {"month": date_name, "cpi": series})
            return _read(file, body, unadjusted=series in _UNADJUSTED)
        if date_name and _is_unnamed_series(header):
            return _read_if_cpi(file, file.grid.under(header, {"month": date_name, "cpi": "value"}))
    return None


def _is_unnamed_series(header: Row) -> bool:
    return "value" in header.names and sum(map(bool, header.names)) == 2


def _read_if_cpi(file: InputFile, body: Body) -> Reading | None:
    """A `date,value` file could be any series. Only its name can say that it is the CPI."""
    name = file.stem.lower()
    if "cpi" in name:
        return _read(file, body, unadjusted=any(series in name for series in _UNADJUSTED))
    file.note("If it is the CPI-U, rename its value column to CPIAUCNS.")
    return None


def _read(file: InputFile, body: Body, unadjusted: bool) -> Reading:
    cells = without_footnotes(InputCells.of(file, body), "cpi")
    values = cells.number("cpi")
    cells.refuse("cpi", values <= 0, "but a price index is above zero")
    months = cells.require("month", cells.dates("month", monthly=True)).dt.month_start()
    series = pl.DataFrame([months, values, cells.frame["line"]])
    # In 113 years, prices have never moved by a third in a year.
    jumps = (
        series.drop_nulls("cpi")
        .sort("month")
        .filter(
            pl.col("cpi").log().diff().abs() > 0.3, pl.col("month").diff().dt.total_days() <= 366
        )
    )
    wrong = series["line"].is_in(jumps["line"].head(1).to_list())
    cells.refuse("cpi", wrong, "which is too far from the value before it to be the CPI")
    known = one_row_each(cells, series, ["month"], "cpi").drop_nulls("cpi")
    return Reading("cpi", series.height, {FILE_CPI: known.with_columns(unadjusted=unadjusted)})
