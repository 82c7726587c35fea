"""OMB's delineations ("list 1"): the counties and divisions of each metro area."""

import polars as pl

from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import without_footnotes
from mortgage_risk.sources.tables import FILE_DELINEATIONS

_COLUMNS = {"cbsa": "CBSA Code", "state": "FIPS State Code", "county": "FIPS County Code"}


def read(file: InputFile) -> Reading | None:
    header = file.grid.header_with(_COLUMNS.values())
    if not header:
        return None
    older = "metrodivisioncode" in header.names
    division = "Metro Division Code" if older else "Metropolitan Division Code"
    body = file.grid.under(header, {**_COLUMNS, "division": division}, ragged=True)
    cells = without_footnotes(InputCells.of(file, body), "state", "county")
    cbsa, state, county = (
        cells.require(name, cells.digits(name, width))
        for name, width in (("cbsa", 5), ("state", 2), ("county", 3))
    )
    counties = pl.DataFrame({"cbsa": cbsa, "county": state + county}).with_columns(
        division=cells.digits("division", 5) if cells.has("division") else None
    )
    distinct = counties.unique(["county", "cbsa"], keep="first", maintain_order=True)
    return Reading("omb_delineation", counties.height, {FILE_DELINEATIONS: distinct})
