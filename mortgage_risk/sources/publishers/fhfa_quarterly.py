"""FHFA's quarterly all-transactions indexes, alone or in the master file, as yearly means."""

import polars as pl

from mortgage_risk.files.cells import as_key
from mortgage_risk.files.grid import Row
from mortgage_risk.geography import STATES, TERRITORIES
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.positional import Fields, looks, place
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each
from mortgage_risk.sources.tables import FILE_HOUSE_PRICES

_MASTER = {
    **{"kind": "hpi_type", "flavor": "hpi_flavor", "frequency": "frequency", "level": "level"},
    **{"name": "place_name", "area": "place_id", "year": "yr", "quarter": "period"},
    "index": "index_nsa",
}
_SERIES = {"kind": "traditional", "flavor": "all-transactions", "frequency": "quarterly"}
_STATE = {"area": 1, "year": 2, "quarter": 3, "index": 4}
_METRO = {"name": 1, "area": 2, "year": 3, "quarter": 4, "index": 5}


def read(file: InputFile) -> Reading | None:
    if header := file.grid.header_with(_MASTER.values()):
        cells = InputCells.of(file, file.grid.under(header, _MASTER))
        wanted = cells.frame.filter(
            *(pl.col(name).str.to_lowercase() == value for name, value in _SERIES.items()),
            pl.col("level").str.to_lowercase().is_in(["state", "msa"]),
        )
        return _yearly("fhfa_master", cells.with_frame(wanted), cells.frame.height)
    for fits, widths, positions in (
        (_is_state_row, range(4, 6), _STATE),
        (_is_metro_row, range(5, 8), _METRO),
    ):
        placement = place(file.grid, fits, widths)
        if placement and _is_index(placement.header):
            cells = InputCells.of(file, placement.body(positions))
            return _yearly("fhfa_quarterly", cells, cells.frame.height)
    return None


def _is_index(header: Row | None) -> bool:
    """Any series by place and quarter has this shape, so a header must say that it is prices."""
    return header is None or any("index" in name or "hpi" in name for name in header.names)


def _is_period(field: Fields, at: int) -> bool:
    return looks(r"(19|20)\d\d(\.0)?", field(at)) and looks(r"[1-4](\.0)?", field(at + 1))


def _is_state_row(field: Fields) -> bool:
    return (
        looks("[A-Z]{2}", field(1)) and _is_period(field, 2) and looks(r"\d\d+[.,]?\d*", field(4))
    )


def _is_metro_row(field: Fields) -> bool:
    return (
        looks(r".+, [A-Z]{2}.*", field(1))
        and looks(r"\d{5}(\.0)?", field(2))
        and _is_period(field, 3)
    )


def _areas(cells: InputCells) -> pl.Series:
    """States and metro codes, which the master file has in one column."""

    def area(text: str) -> str:
        code = as_key(text).upper()
        if code not in STATES and code not in TERRITORIES and not looks(r"\d{5}", code):
            raise ValueError
        return code

    cause = "which is neither a state nor a metro area's code"
    return cells.require("area", cells.convert("area", area, pl.String(), cause))


def _yearly(layout: str, cells: InputCells, row_count: int) -> Reading:
    index, quarter = cells.number("index"), cells.require("quarter", cells.whole("quarter"))
    cells.refuse("index", index <= 0, "but an index is above zero")
    cells.refuse("quarter", ~quarter.is_between(1, 4), "which is not a quarter")
    area = _areas(cells)
    quarters = pl.DataFrame([area, cells.require("year", cells.whole("year")), quarter, index])
    quarters = quarters.with_columns(name=cells.frame["name"] if cells.has("name") else area)
    is_state = pl.col("area").is_in(list(STATES))
    years = (
        one_row_each(cells, quarters, ["area", "year", "quarter"], "index")
        .filter(~pl.col("area").is_in(list(TERRITORIES)))
        .sort("area", "year", "quarter")
        .group_by("area", "year")
        .agg(
            pl.col("name").first(),
            index=pl.when(pl.col("index").count() == 4).then(pl.col("index").mean()),
        )
        .with_columns(
            area_type=pl.when(is_state).then(pl.lit("state")).otherwise(pl.lit("cbsa")),
            annual=False,
            released=None,
        )
    )
    return Reading(layout, row_count, {FILE_HOUSE_PRICES: years})
