"""HMDA's lists of lenders: the transmittal sheets and the panel, published beside the registers.

The positions follow the layouts in github.com/cfpb/HMDA_Data_Science_Kit.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Body
from mortgage_risk.sources.header_matching import find_header, named_like
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.publishers.hmda import parsers
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.reference_files import is_of_loans
from mortgage_risk.sources.tables import FILE_HMDA_LENDERS
from mortgage_risk.vocabulary.layouts import Layout

_FIELDS = {
    "year": named_like("activityyear|asofyear|year"),
    "lei": named_like("lei"),
    "respondent": named_like("respondentid"),
    "agency": named_like("agencycode"),
    "name": named_like("respondentname", "respondentname(ts|panel)"),
    "city": named_like("respondentcity", "respondentcity(ts|panel)"),
    "state": named_like("respondentstate", "respondentstate(ts|panel)"),
    "other_lender_code": named_like("otherlendercode(panel)?"),
}
_PATTERNS = {
    **{"year": r"20\d\d", "lei": r"\w{20}", "respondent": r"[\w-]{1,10}", "agency": r"\d"},
    **{"name": ".*[a-z].*", "state": "[a-z]{2}"},
}
# The transmittal sheets that have no header, by their width: from 2018, of 2017, and of 2014-16.
_POSITIONS: Mapping[int, Mapping[str, int]] = {
    10: {"year": 1, "lei": 3, "agency": 5, "name": 6, "state": 7, "city": 8},
    16: {"respondent": 2, "agency": 3, "year": 4, "name": 7, "city": 9, "state": 10},
    22: {"year": 1, "respondent": 2, "agency": 3, "name": 5, "city": 7, "state": 8}
    | {"other_lender_code": 19},
}


def identify(file: InputTable) -> Plan | None:
    body = _by_names(file) or _by_position(file)
    return Plan(Layout.HMDA_LENDERS, partial(_read, file, body)) if body else None


def _by_names(file: InputTable) -> Body | None:
    header = find_header(file.grid.head, _FIELDS)
    if not header or "name" not in header.places or is_of_loans(header.row):
        return None
    columns = {name: places[0] for name, places in header.places.items()}
    if columns.keys().isdisjoint({"lei", "respondent"}):
        return None
    return replace(file.grid.under(header.row, {}), columns=columns)


def _by_position(file: InputTable) -> Body | None:
    rows = file.grid.head
    width = len(rows[0].cells) if rows else 0
    columns = {name: at - 1 for name, at in _POSITIONS.get(width, {}).items()}
    fitting = sum(
        all(looks(_PATTERNS.get(name, ".*"), row[at]) for name, at in columns.items())
        for row in rows
    )
    return Body(rows[0].line, width, columns) if columns and 2 * fitting > len(rows) else None


def _read(file: InputTable, body: Body) -> Reading:
    cells = InputCells.of(file, body)
    year = cells.require("year", cells.whole("year")) if cells.has("year") else None
    blanks = (pl.lit(None, pl.String).alias(name) for name in _FIELDS if not cells.has(name))
    cells = cells.with_frame(cells.frame.with_columns(blanks))
    parse_by_name = {"lei": parsers.lender, "respondent": parsers.lender, "agency": parsers.agency}
    lenders = cells.frame.select(
        *("name", "city", "state"),
        *(cells.convert(name, parse, pl.String(), "") for name, parse in parse_by_name.items()),
        cells.convert("other_lender_code", as_key, pl.String(), ""),
        year=pl.lit(year, pl.Int32),
    )
    # The panel of 2017 has LEIs, but that year's registers do not.
    is_early = (pl.col("year") < 2018) & pl.col("respondent").is_not_null()
    listed = lenders.with_columns(
        lender=pl.when(is_early).then("respondent").otherwise(pl.coalesce("lei", "respondent"))
    ).drop_nulls(["lender", "name"])
    return Reading(Layout.HMDA_LENDERS, lenders.height, {FILE_HMDA_LENDERS: listed})
