"""SIMULATED loans of the Enterprises and their monthly rows, which are as long as the real ones."""

import io
from collections.abc import Mapping
from datetime import date
from itertools import groupby
from typing import IO

import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.market import months, simulate_among
from mortgage_risk.demo.volumes import LAST_YEAR, market_volumes
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

Fields = Mapping[int, pl.Expr]

MONTHS_A_LOAN = 50  # about as many as in the real files
_LOANS_AT_ONCE = 2_000
_MISSING_SCORES, _MISSING_DTIS = 0.005, 0.02  # about as many as in the Enterprises' real files
_LONGER_LIFE = 2  # than in the demo
_MONTHLY_COLUMNS = {"at", "balance", "months_late", "ending"}

_MONTHS = pl.date_range(date(2000, 1, 1), date(LAST_YEAR, 12, 1), "1mo", eager=True)
_MADE = pl.col("origination_date")
_FIRST_PAYMENT = _MADE.dt.offset_by("2mo").dt
_LEFT = pl.col("term_months") - pl.col("at")
_NO, _SEVEN, _MARK = pl.lit("N"), pl.lit("7"), pl.lit(SIMULATED_MARK)
_SERVICER = pl.lit("Other")
_ZIP3 = pl.col("zip").str.head(3)
_OCCUPANCY = pl.col("occupancy").str.head(1).replace({"o": "P", "s": "S", "i": "I"})
_PROPERTY = pl.col("property_type").replace(
    {"single_family": "SF", "pud": "PU", "condo": "CO", "manufactured": "MH"}
)
_FREDDIE_ID = pl.format(
    "F{}Q{}{}",
    *(_MADE.dt.strftime("%y"), _MADE.dt.quarter(), pl.col("number").cast(pl.String).str.zfill(7)),
)


def _whole(name: str, missing: int | None = None) -> pl.Expr:
    return pl.coalesce(pl.col(name).cast(pl.Int64), missing)


def _month(form: str) -> pl.Expr:
    """Looked up, since writing each row's date would be most of the work."""
    return pl.lit(_MONTHS.dt.strftime(form)).gather(pl.col("first_month") + pl.col("at"))


def _purpose(refinance: str) -> pl.Expr:
    return pl.col("purpose").replace({"purchase": "P", "refinance": refinance, "cash_out": "C"})


_FANNIE: Fields = {
    2: 10**11
    + 10**7 * (4 * _MADE.dt.year().cast(pl.Int64) + _MADE.dt.quarter())
    + pl.col("number"),
    3: _month("%m%Y"),
    **{4: pl.lit("R"), 5: _MARK, 6: _SERVICER, 10: pl.col("loan_amount"), 12: pl.col("balance")},
    **dict.fromkeys((8, 9), pl.col("interest_rate")),
    **{13: pl.col("term_months"), 14: _MADE.dt.strftime("%m%Y"), 16: pl.col("at")},
    **dict.fromkeys((15, 19), _FIRST_PAYMENT.strftime("%m%Y")),
    **{17: _LEFT, 18: _LEFT, 20: _whole("ltv"), 21: _whole("cltv"), 22: pl.lit(1)},
    **{23: _whole("dti"), 24: _whole("credit_score"), 27: _purpose("R"), 28: _PROPERTY},
    **{29: pl.col("units"), 30: _OCCUPANCY, 31: pl.col("state"), 33: _ZIP3, 35: pl.lit("FRM")},
    **{32: pl.col("msa").fill_null("00000"), 44: pl.col("ending"), 86: pl.lit("A")},
    40: pl.lit(pl.Series([f"{late:02}" for late in range(100)])).gather(pl.col("months_late")),
    **dict.fromkeys((26, 36, 37, 42, 74, 81, 87, 103), _NO),
    **dict.fromkeys((79, 102, 106), _SEVEN),
}
_FREDDIE_LOANS: Fields = {
    **{1: _whole("credit_score", 9999), 2: _FIRST_PAYMENT.strftime("%Y%m"), 5: pl.col("msa")},
    **{6: pl.lit("000"), 7: pl.col("units"), 8: _OCCUPANCY, 9: _whole("cltv")},
    **{10: _whole("dti", 999), 11: _whole("loan_amount"), 12: _whole("ltv"), 14: pl.lit("R")},
    **{13: pl.col("interest_rate"), 16: pl.lit("FRM"), 17: pl.col("state"), 18: _PROPERTY},
    **{19: _ZIP3 + "00", 20: _FREDDIE_ID, 21: _purpose("N"), 22: pl.col("term_months")},
    **{24: _MARK, 25: _SERVICER, 30: pl.lit(9), **dict.fromkeys((3, 15, 31), _NO)},
}
_FREDDIE_MONTHS: Fields = {
    **{1: _FREDDIE_ID, 2: _month("%Y%m"), 4: pl.col("months_late")},
    **{5: pl.col("at"), 6: _LEFT, 9: pl.col("ending"), 11: pl.col("interest_rate")},
    **{12: pl.lit("0.00"), 26: _whole("ltv"), **dict.fromkeys((3, 32), pl.col("balance"))},
    15: pl.when(pl.col("at") == 0).then(_MARK),
}
_LAYOUTS = {
    "fannie": (108, _FANNIE),
    "freddie": (32, _FREDDIE_MONTHS),
    "freddie_loans": (32, _FREDDIE_LOANS),
}


def draw_loans(enterprise: str, quarter: str, count: int) -> pl.DataFrame:
    random = generator("national", enterprise, quarter)
    cells = market_volumes().filter(segment="enterprise", quarter=quarter)
    cells = cells.with_columns(pl.col("chance") / pl.col("chance").sum())
    life = pl.col("life")
    return simulate_among(cells, count, random).with_columns(
        pl.when(pl.Series(random.random(count) > _MISSING_SCORES)).then("credit_score"),
        pl.when(pl.Series(random.random(count) > _MISSING_DTIS)).then("dti"),
        pl.when(worst=0).then((life * _LONGER_LIFE).cast(pl.Int64)).otherwise(life),
        first_month=pl.lit(_MONTHS).search_sorted(_MADE),
    )


def write_rows(file: IO[bytes], loans: pl.DataFrame, layout: str) -> None:
    """Fields that are the same in each of a loan's rows are joined once for the loan."""
    width, fields = _LAYOUTS[layout]
    cells = [fields.get(place, pl.lit("")) for place in range(1, width + 1)]
    runs = [(is_monthly, list(run)) for is_monthly, run in groupby(cells, _is_monthly)]
    once, columns = {}, []
    for number, (is_monthly, run) in enumerate(runs):
        if not is_monthly:
            texts = (cell.cast(pl.String).fill_null("") for cell in run)
            once[f"run_{number}"] = pl.concat_str(texts, separator="|")
        columns += run if is_monthly else [pl.col(f"run_{number}")]
    for some in loans.with_columns(**once).iter_slices(_LOANS_AT_ONCE):
        rows = months(some.lazy()) if len(runs) > 1 else some.lazy()
        lines = rows.select(**{f"field_{n}": one for n, one in enumerate(columns)}).collect()
        text = io.BytesIO()
        lines.write_csv(text, separator="|", include_header=False, quote_style="never")
        file.write(text.getbuffer())


def _is_monthly(cell: pl.Expr) -> bool:
    return not _MONTHLY_COLUMNS.isdisjoint(cell.meta.root_names())
