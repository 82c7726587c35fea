"""HUD's crosswalks between ZIP codes and census tracts, in either direction."""

from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with, place_of, required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading, unusable
from mortgage_risk.sources.reference_files import note_unused_columns, one_row_each
from mortgage_risk.sources.tables import FILE_CROSSWALKS
from mortgage_risk.vocabulary.layouts import Layout

_COLUMNS = {"tract_id": "TRACT", "zip": "ZIP", "ratio": "RES_RATIO"}
_SIDES = {"tract": "tract_id", "zip": "zip"}
_MARKS = ("RES_RATIO", "BUS_RATIO", "TOT_RATIO")
_USUAL = "(bus|oth|tot)ratio|uspszippref(city|state)"
_OTHER_AREAS = r"county\w*|cbsa\w*|cd"


def identify(file: InputTable) -> Plan | None:
    header = required_header(
        file, "HUD's crosswalk of ZIP codes and tracts", _COLUMNS.values(), _MARKS
    )
    if not header:
        return _identify_other_sheet(file)
    return Plan(Layout.HUD_CROSSWALK, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    body = file.grid.under(header, _COLUMNS)
    note_unused_columns(file, body, _USUAL)
    cells = InputCells.of(file, body)
    ratio = cells.require("ratio", cells.number("ratio"))
    cells.refuse("ratio", ~ratio.is_between(0, 1.001), "which is not a share")
    tracts = cells.require("tract_id", cells.digits("tract_id", 11))
    zips = cells.require("zip", cells.digits("zip", 5))
    pairs = one_row_each(cells, pl.DataFrame([tracts, zips, ratio]), ["tract_id", "zip"], "ratio")
    homes = pairs.filter(pl.col("ratio") > 0)
    # The two directions have the same columns. In each, one side's ratios add up to one.
    sides = [side for side, column in _SIDES.items() if _adds_up_to_one(homes, column)]
    if not sides:
        file.note(notices.RATIOS_DO_NOT_ADD_UP())
        return Reading(Layout.HUD_CROSSWALK, pairs.height)
    first = "tract" if header.names.index("tract") < header.names.index("zip") else "zip"
    side = first if first in sides else sides[0]
    tables = {FILE_CROSSWALKS: homes.with_columns(share_of=pl.lit(side))}
    return Reading(Layout.HUD_CROSSWALK, pairs.height, tables, edition=f"by_{side}")


def _identify_other_sheet(file: InputTable) -> Plan | None:
    head = file.grid.head
    if len(head) == 1 and "SELECT " in head[0][0] and "RES_RATIO" in head[0][0]:
        return unusable(file, notices.CROSSWALK_QUERY(), Layout.DESCRIPTION)
    header = header_with(file.grid, ["ZIP", "RES_RATIO"])
    if header and (area := place_of(header, _OTHER_AREAS)) is not None:
        return unusable(file, notices.OTHER_CROSSWALK(area=header[area]))
    return None


def _adds_up_to_one(homes: pl.DataFrame, by: str) -> bool:
    sums = homes.group_by(by).agg(pl.col("ratio").sum())["ratio"]
    share = ((sums - 1).abs() < 0.01).mean()
    return isinstance(share, float) and share > 0.95
