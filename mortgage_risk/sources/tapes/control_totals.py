"""Control totals: the user's count of the loans made in the whole market."""

import re
from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Row
from mortgage_risk.sources.header_matching import header_with
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.tables import FILE_TOTALS
from mortgage_risk.vocabulary import codes as words
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES
from mortgage_risk.vocabulary.layouts import Layout

_GROUPS = {"segment": words.SEGMENTS, "channel": words.CHANNELS, "purpose": words.PURPOSES}
_COLUMNS = ("year", "quarter", "state", *_GROUPS, "total_loans")
_REMARKS = ("source", "note", "notes", "comment", "comments", "remarks", "description")


def identify(file: InputTable) -> Plan | None:
    header = header_with(file.grid, ["total_loans"])
    if not header:
        return None
    if not {"year", "quarter"} & set(header.names):
        missing = "it has no column named year or quarter"
        file.near_misses.append(NearMiss("a table of control totals", 0.5, missing))
        return None
    return Plan(Layout.CONTROL_TOTALS, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    known = {"", *_REMARKS, *map(as_key, _COLUMNS)}
    for cell, name in zip(header.cells, header.names, strict=True):
        if name not in known:  # it would split the totals in a way that the loans are not
            raise file.grid.error(
                header.line,
                f"control totals cannot have the column {cell!r}. They can have: "
                f"{', '.join(_COLUMNS)}, source and note.",
            )
    cells = InputCells.of(file, file.grid.under(header, {name: name for name in _COLUMNS}))
    total = cells.require("total_loans", cells.number("total_loans", large=True))
    cells.refuse("total_loans", total < 0, "which is below zero")
    totals = _periods(cells).with_columns(
        **{
            name: cells.coded(name, {word: word for word in values} | {"all": None})
            if cells.has(name)
            else None
            for name, values in _GROUPS.items()
        },
        state=_states(cells) if cells.has("state") else None,
        total=total,
        place=cells.places(),
    )
    return Reading(Layout.CONTROL_TOTALS, totals.height, {FILE_TOTALS: totals})


def _states(cells: InputCells) -> pl.Series:
    states = cells.state("state").str.to_uppercase().replace("ALL", None)
    cells.refuse("state", ~states.is_in([*STATES, *TERRITORIES]), "which is not a state")
    return states


def _periods(cells: InputCells) -> pl.DataFrame:
    """Each row's `year` and `quarter`. A quarter is written 2007Q4, or as 4 beside its year."""

    def quarter(text: str) -> str | None:
        if text.lower() == "all":
            return None
        if not (match := re.fullmatch(r"(\d{4})?[- ]?q?([1-4])", as_key(text).lower())):
            raise ValueError
        return f"{match[1] or ''}Q{match[2]}"

    periods = cells.frame.select("line").with_columns(
        year=cells.whole("year") if cells.has("year") else pl.lit(None, pl.Int32),
        quarter=cells.convert("quarter", quarter, pl.String(), "which is not like 2007Q4")
        if cells.has("quarter")
        else pl.lit(None, pl.String),
    )
    year_of_quarter = periods["quarter"].str.extract(r"(\d{4})").cast(pl.Int32)
    name = "year" if cells.has("year") else "quarter"
    cells.refuse(name, year_of_quarter != periods["year"], "but the quarter is in another year")
    year = periods["year"].fill_null(year_of_quarter)
    cells.refuse(name, ~year.is_between(1900, 2100).fill_null(False), "but each row needs a year")
    return pl.DataFrame(
        {"year": year, "quarter": year.cast(pl.String) + periods["quarter"].str.tail(2)}
    )
