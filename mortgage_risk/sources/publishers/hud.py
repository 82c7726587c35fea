"""HUD's crosswalks between ZIP codes and census tracts, in either direction."""

import polars as pl

from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.reference_rows import one_row_each
from mortgage_risk.sources.tables import FILE_CROSSWALKS

_COLUMNS = {"tract_id": "TRACT", "zip": "ZIP", "ratio": "RES_RATIO"}
_SIDES = {"tract": "tract_id", "zip": "zip"}


def read(file: InputFile) -> Reading | None:
    header = file.grid.header_with(_COLUMNS.values())
    if not header:
        return None
    cells = InputCells.of(file, file.grid.under(header, _COLUMNS))
    ratio = cells.require("ratio", cells.number("ratio"))
    cells.refuse("ratio", ~ratio.is_between(0, 1.001), "which is not a share")
    tracts = cells.require("tract_id", cells.digits("tract_id", 11))
    zips = cells.require("zip", cells.digits("zip", 5))
    pairs = one_row_each(cells, pl.DataFrame([tracts, zips, ratio]), ["tract_id", "zip"], "ratio")
    homes = pairs.filter(pl.col("ratio") > 0)
    # The two directions have the same columns. In each, one side's ratios add up to one.
    sides = [side for side, column in _SIDES.items() if _adds_up_to_one(homes, column)]
    if not sides:
        file.note("Not used: its ratios add up to one by neither tract nor ZIP code.")
        return Reading("hud_crosswalk", pairs.height)
    first = "tract" if header.names.index("tract") < header.names.index("zip") else "zip"
    side = first if first in sides else sides[0]
    tables = {FILE_CROSSWALKS: homes.with_columns(share_of=pl.lit(side))}
    return Reading(f"hud_crosswalk_by_{side}", pairs.height, tables)


def _adds_up_to_one(homes: pl.DataFrame, by: str) -> bool:
    sums = homes.group_by(by).agg(pl.col("ratio").sum())["ratio"]
    share = ((sums - 1).abs() < 0.01).mean()
    return isinstance(share, float) and share > 0.95
