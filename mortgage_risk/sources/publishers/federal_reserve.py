"""The Federal Reserve's stress test scenarios, and its mortgage debt by holder (Z.1)."""

import re
from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Body, Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import place_of, required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.reference_files import note_unused_columns, one_row_each
from mortgage_risk.sources.tables import FILE_SCENARIOS, FILE_SERIES
from mortgage_risk.vocabulary.layouts import Layout

# One-to-four-family mortgages, in millions of dollars. Tables are renamed, but codes are not.
DEBT_SERIES = {"fl893065105": "all", "fl403065105": "enterprises", "fl413065105": "agency_pools"}
_SCENARIO = {
    **{"scenario": "Scenario Name", "day": "Date", "unemployment": "Unemployment rate"},
    **{"mortgage_rate": "Mortgage rate", "house_prices": "House Price Index (Level)"},
}
_SCENARIO_MARKS = ("Scenario Name", "House Price Index (Level)")
_DEBT_IN_WORDS = "the Federal Reserve's table of home mortgages (Z.1)"
_Z1_CODE = re.compile(r"[A-Z]{2}\d{9}\.[AQ]", re.IGNORECASE)


def identify_scenario(file: InputTable) -> Plan | None:
    header = required_header(
        file, "a Federal Reserve stress test scenario", _SCENARIO.values(), _SCENARIO_MARKS
    )
    return Plan(Layout.FED_SCENARIO, partial(_read_scenario, file, header)) if header else None


def _read_scenario(file: InputTable, header: Row) -> Reading:
    body = file.grid.under(header, _SCENARIO)
    note_unused_columns(file, body)
    cells = InputCells.of(file, body)
    paths = pl.DataFrame(
        [
            cells.require("scenario", cells.frame["scenario"]),
            cells.require("day", cells.dates("day")).dt.truncate("1q"),
            *(cells.number(name) for name in ("unemployment", "mortgage_rate", "house_prices")),
        ]
    )
    cells.refuse("house_prices", paths["house_prices"] <= 0, "but an index is above zero")
    quarters = one_row_each(cells, paths, ["scenario", "day"], "house_prices")
    return Reading(Layout.FED_SCENARIO, paths.height, {FILE_SCENARIOS: quarters})


def identify_debt(file: InputTable) -> Plan | None:
    for header in file.grid.head:
        codes = [cell for cell in header.cells if _Z1_CODE.fullmatch(cell)]
        # A series can be in the table twice, as an asset and as a liability.
        places = {
            holder: header.names.index(f"{code}q")
            for code, holder in DEBT_SERIES.items()
            if f"{code}q" in header.names
        }
        date_place = place_of(header, "date|timeperiod|quarter")
        if places and date_place is not None:
            if others := [code for code in codes if code[:-2].lower() not in DEBT_SERIES]:
                file.note(notices.SERIES_NOT_USED(series=notices.distinct(others)))
            body = file.grid.under(header, {"day": header[date_place]})
            body = replace(body, columns={**body.columns, **places})
            return Plan(Layout.DEBT, partial(_read_debt, file, body, list(places)))
    _record_near_miss(file)
    return None


def _read_debt(file: InputTable, body: Body, holders: list[str]) -> Reading:
    cells = InputCells.of(file, body)
    stated = cells.frame.with_columns(
        pl.col(holders).replace("ND", None), pl.col("day").str.replace("(?i):q", "Q")
    )
    cells = cells.with_frame(stated)
    days = cells.require("day", cells.dates("day", monthly=True))
    debt = pl.DataFrame([days, *(cells.number(holder, large=True) for holder in holders)])
    series = debt.unpivot(index="day", variable_name="area").drop_nulls()
    return Reading(
        Layout.DEBT, debt.height, {FILE_SERIES: series.with_columns(series=pl.lit("debt"))}
    )


def _record_near_miss(file: InputTable) -> None:
    rows = [row for row in file.grid.head if any(map(_Z1_CODE.fullmatch, row.cells))]
    if not rows:
        return
    if len(rows) == len(file.grid.head) > 1:
        missing = "it describes the series and has no dates. Get the table itself"
    else:
        wanted = " or ".join(f"{code.upper()}.Q" for code in DEBT_SERIES)
        missing = f"it does not have both a column named date and one named {wanted}"
    file.near_misses.append(NearMiss(_DEBT_IN_WORDS, 0.6, missing))
