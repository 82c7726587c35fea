"""FHFA's annual house price indexes (Bogin, Doerner and Larson) for states and metro areas."""

import re
from datetime import date

import polars as pl

from mortgage_risk.files.dates import DateError, parse_dates
from mortgage_risk.files.grid import Row
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each, without_footnotes
from mortgage_risk.sources.tables import FILE_HOUSE_PRICES

_AREAS = {
    "cbsa": {"area": "CBSA", "name": "Name"},
    "state": {"area": "Abbreviation", "name": "State"},
}


def read(file: InputFile) -> Reading | None:
    header = file.grid.header_with(["Year", "HPI"])
    if not header or {"quarter", "month", "period"} & set(header.names):
        return None
    kind = next((k for k, names in _AREAS.items() if names["area"].lower() in header.names), None)
    if {"county", "tract"} & set(header.names):
        kind = None
    if not kind and "annualchange" not in header.names:
        return None
    columns = {"year": "Year", "index": "HPI", **_AREAS.get(kind or "", {})}
    body = file.grid.under(header, columns, ragged=kind is None)
    cells = without_footnotes(InputCells.of(file, body), "year", "index")
    if not kind:
        file.note("Not used: shocks are computed from the state and CBSA files.")
        return Reading("fhfa_annual_other", cells.frame.height)

    index = cells.number("index", large=True)
    cells.refuse("index", index <= 0, "but an index is above zero")
    year = cells.require("year", cells.whole("year"))
    cells.refuse("year", ~year.is_between(1900, date.today().year), "which is not a past year")
    area = cells.digits("area", 5) if kind == "cbsa" else cells.known_state("area")
    prices = pl.DataFrame([cells.require("area", area), year, index]).with_columns(
        area_type=pl.lit(kind),
        name=cells.frame["name"] if cells.has("name") else pl.col("area"),
        annual=True,
        released=pl.lit(_release_date(file, header), pl.Date),
    )
    prices = one_row_each(cells, prices, ["area", "year"], "index")
    # A state's FIPS code in the CBSA file stands for its counties outside any metro area.
    metros = prices.filter(~pl.col("area").str.starts_with("000"))
    return Reading(f"fhfa_annual_{kind}", cells.frame.height, {FILE_HOUSE_PRICES: metros})


def _release_date(file: InputFile, header: Row) -> date | None:
    titles = " ".join(", ".join(row.cells) for row in file.grid.head if row.line < header.line)
    stated = re.search(r"last updated:? *(\w+ \d+, *\d{4})", titles, re.IGNORECASE)
    try:
        return parse_dates([stated[1]])[stated[1]] if stated else None
    except DateError:
        return None
