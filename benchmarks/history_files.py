"""SIMULATED monthly histories, with rows as long as the publishers' own."""

import zipfile
from pathlib import Path

import polars as pl

from mortgage_risk.demo.market import months, simulate
from mortgage_risk.vocabulary import SIMULATED_MARK

_LOANS_AT_ONCE = 40_000
_MONTH, _MADE, _STATUS = (pl.col(name) for name in ("month", "origination_date", "months_late"))
_LEFT = pl.col("term_months") - pl.col("at")
_NO, _SEVEN = pl.lit("N"), pl.lit("7")


def _whole(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64)


_FREDDIE = {
    1: pl.format("F07Q1{}", pl.col("number").cast(pl.String).str.zfill(7)),
    **{2: _MONTH.dt.strftime("%Y%m"), 3: "balance", 4: _STATUS, 5: "at", 6: _LEFT, 9: "ending"},
    **{11: "interest_rate", 12: pl.lit("0.00"), 26: _whole("ltv"), 32: "balance"},
    15: pl.when(pl.col("at") == 0).then(pl.lit(SIMULATED_MARK)),
}
_FANNIE = {
    **{2: pl.col("number") + 10**11, 3: _MONTH.dt.strftime("%m%Y"), 4: pl.lit("R")},
    **{5: pl.lit(SIMULATED_MARK), 6: pl.lit("Other"), 8: "interest_rate", 9: "interest_rate"},
    **{10: "loan_amount", 12: "balance", 13: "term_months", 16: "at", 17: _LEFT, 18: _LEFT},
    **dict.fromkeys((14, 15, 19), _MADE.dt.strftime("%m%Y")),
    **{20: _whole("ltv"), 21: _whole("cltv"), 22: pl.lit(1), 23: _whole("dti")},
    **{24: _whole("credit_score"), 27: pl.lit("P"), 28: pl.lit("SF"), 29: "units", 30: pl.lit("P")},
    **{31: "state", 32: "msa", 33: pl.col("zip").str.head(3), 35: pl.lit("FRM")},
    **{40: _STATUS.cast(pl.String).str.zfill(2), 44: "ending", 79: _SEVEN, 86: pl.lit("A")},
    **dict.fromkeys((26, 36, 37, 42, 74, 81, 87, 103), _NO),
    **dict.fromkeys((102, 106), _SEVEN),
}
_FANNIE_LEGACY = {
    **{1: _FANNIE[2], 2: _MONTH.dt.strftime("%m/01/%Y"), 4: "interest_rate", 5: "balance", 6: "at"},
    **{7: _LEFT, 8: _LEFT, 9: _MADE.dt.strftime("%m/%Y"), 10: "msa", 11: _STATUS, 13: "ending"},
    **{3: _FREDDIE[15], 12: _NO, 31: _NO},
}
LAYOUTS = {
    "freddie": (32, _FREDDIE),
    "fannie": (108, _FANNIE),
    "fannie_legacy": (31, _FANNIE_LEGACY),
}


def write_history(path: Path, layout: str, rows: int) -> None:
    width, fields = LAYOUTS[layout]
    blank = pl.lit(None, pl.String)
    columns = {f"field_{place}": fields.get(place, blank) for place in range(1, width + 1)}
    monthly = months(simulate(_LOANS_AT_ONCE))
    with path.open("wb") as file:
        for copy, written in enumerate(range(0, rows, monthly.height)):
            more = monthly.head(rows - written).with_columns(
                pl.col("number") + copy * _LOANS_AT_ONCE
            )
            more.select(**columns).write_csv(file, separator="|", include_header=False)


def zipped(path: Path) -> Path:
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, True, 3) as archive:
        archive.write(path, path.name)
    return path.with_suffix(".zip")
