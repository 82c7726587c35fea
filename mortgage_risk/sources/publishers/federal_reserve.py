"""The Federal Reserve's stress test scenarios, and its mortgage debt by holder (Z.1)."""

from dataclasses import replace

import polars as pl

from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each
from mortgage_risk.sources.tables import FILE_SCENARIOS, FILE_SERIES

# One-to-four-family mortgages, in millions of dollars. Tables are renamed, but codes are not.
DEBT_SERIES = {"fl893065105": "all", "fl403065105": "enterprises", "fl413065105": "agency_pools"}
_SCENARIO = {
    **{"scenario": "Scenario Name", "day": "Date", "unemployment": "Unemployment rate"},
    **{"mortgage_rate": "Mortgage rate", "house_prices": "House Price Index (Level)"},
}


def read_scenario(file: InputFile) -> Reading | None:
    header = file.grid.header_with(_SCENARIO.values())
    if not header:
        return None
    cells = InputCells.of(file, file.grid.under(header, _SCENARIO))
    paths = pl.DataFrame(
        [
            cells.require("scenario", cells.frame["scenario"]),
            cells.require("day", cells.dates("day")).dt.truncate("1q"),
            *(cells.number(name) for name in ("unemployment", "mortgage_rate", "house_prices")),
        ]
    )
    cells.refuse("house_prices", paths["house_prices"] <= 0, "but an index is above zero")
    quarters = one_row_each(cells, paths, ["scenario", "day"], "house_prices")
    return Reading("fed_scenario", paths.height, {FILE_SCENARIOS: quarters})


def read_debt(file: InputFile) -> Reading | None:
    for header in file.grid.head:
        # A series can be in the table twice, as an asset and as a liability.
        places = {
            holder: header.names.index(f"{code}q")
            for code, holder in DEBT_SERIES.items()
            if f"{code}q" in header.names
        }
        if places and "date" in header.names:
            body = file.grid.under(header, {"day": "date"})
            cells = InputCells.of(file, replace(body, columns={**body.columns, **places}))
            stated = cells.frame.with_columns(
                pl.col(list(places)).replace("ND", None), pl.col("day").str.replace(":", "")
            )
            cells = cells.with_frame(stated)
            days = cells.require("day", cells.dates("day", monthly=True))
            debt = pl.DataFrame([days, *(cells.number(holder, large=True) for holder in places)])
            series = debt.unpivot(index="day", variable_name="area").drop_nulls()
            return Reading(
                "debt", debt.height, {FILE_SERIES: series.with_columns(series=pl.lit("debt"))}
            )
    return None
