"""FHFA's list of each county's conforming loan limit."""

import polars as pl

from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import without_footnotes
from mortgage_risk.sources.tables import FILE_LIMITS

_COLUMNS = {"state": "State", "cbsa": "CBSA Number", "limit": "One-Unit Limit"}


def read(file: InputFile) -> Reading | None:
    header = file.grid.header_with(_COLUMNS.values())
    if not header:
        return None
    titles = " ".join(" ".join(row.cells) for row in file.grid.head if row.line < header.line)
    year = file.year(titles.lower().partition("calendar year")[2][:6])
    body = file.grid.under(header, {**_COLUMNS, "county": "FIPS State Code"})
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
    file.note(f"The limits of {year}.")
    return Reading("loan_limits", counties.height, {FILE_LIMITS: counties.with_columns(year=year)})
