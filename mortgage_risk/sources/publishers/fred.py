"""Dated series from FRED and Freddie Mac: mortgage rates, state unemployment and mortgage debt."""

import polars as pl

from mortgage_risk.geography import STATES
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers.federal_reserve import DEBT_SERIES
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each, without_footnotes
from mortgage_risk.sources.tables import FILE_SERIES

_DATES = ("observationdate", "date")
# By the column's simplified name: the series, and whose it is.
_COLUMNS = {
    **dict.fromkeys(("mortgage30us", "pmms30"), ("mortgage_rate", "US")),
    **{f"{state.lower()}ur": ("unemployment", state) for state in STATES},
    **{f"bogz1{code}q": ("debt", holder) for code, holder in DEBT_SERIES.items()},
    "ashma": ("debt", "all"),
}


def read(file: InputFile) -> Reading | None:
    for header in file.grid.head:
        date_column = next((name for name in _DATES if name in header.names), None)
        names = [name for name in header.names if name in _COLUMNS]
        if date_column and names:
            # Freddie Mac's own file drops its last columns from November 2022.
            columns = {"day": date_column, **{name: name for name in names}}
            body = file.grid.under(header, columns, ragged="pmms30" in names)
            cells = without_footnotes(InputCells.of(file, body), *names)
            is_weekly = names[0].startswith(("mort", "pmms"))
            days = cells.require("day", cells.dates("day", monthly=not is_weekly))
            series = pl.concat(_series(cells, days, name) for name in names)
            layout = series["series"][0] if series.height else "series"
            return Reading(layout, days.len(), {FILE_SERIES: series})
    return None


def _series(cells: InputCells, days: pl.Series, name: str) -> pl.DataFrame:
    series, area = _COLUMNS[name]
    values = cells.number(name, large=series == "debt")
    if series != "debt":
        cells.refuse(name, ~values.is_between(0.5, 50), "which is no rate in percent")
    by_day = one_row_each(cells, pl.DataFrame([days, values]), ["day"], name).drop_nulls()
    return by_day.select("day", series=pl.lit(series), area=pl.lit(area), value=name)
