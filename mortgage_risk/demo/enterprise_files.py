"""The simulated Enterprise loans, in each of Fannie Mae's and Freddie Mac's layouts.

The positions here are written out from the publishers' guides, apart from the readers' own, so
that a slip in either shows up as a difference from the truth.
"""

import zipfile
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from mortgage_risk.demo.losses import with_losses
from mortgage_risk.demo.market import LAST_MONTH, months
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

Fields = Mapping[int, pl.Expr | str]

_YEAR = pl.col("origination_date").dt.year()
_FIRST_PAYMENT = pl.col("origination_date").dt.offset_by("2mo")
_MARK = pl.lit(SIMULATED_MARK)
# The mark travels in the firms' names, as an aside that cleaning takes off.
_LENDER, _SERVICER = (pl.format("{} ({})", name, _MARK) for name in ("lender", "servicer"))
_AT_START = pl.when(pl.col("at") == 0)
_OCCUPANCY = pl.col("occupancy").replace({"owner": "P", "second_home": "S", "investor": "I"})
_RATE_TYPE = pl.col("rate_type").replace({"fixed": "FRM", "adjustable": "ARM"})
_PROPERTY = pl.col("property_type").replace(
    {"single_family": "SF", "pud": "PU", "condo": "CO", "manufactured": "MH"}
)
_ZIP3 = pl.col("zip").str.head(3)
_INSURED = pl.when(pl.col("ltv") > 80).then(25)
_HIDDEN = pl.when(pl.col("at") >= 6).then("balance")  # Fannie Mae shows none for six months
_STATUS = pl.col("months_late").cast(pl.String)
_IS_LOST = pl.col("ending") == "09"
_LAST_PAID = pl.col("month").dt.offset_by(pl.format("-{}mo", pl.col("worst") + 1))
_OPEN_RATE = pl.when(pl.col("ending").is_null()).then("interest_rate")  # none on a closing row

# Only Fannie Mae's files of excluded loans can say that a loan has one of these.
_FANNIE_ONLY = (
    (pl.col("documentation") == "low") | pl.col("negative_amortization") | pl.col("balloon")
)
_NON_STANDARD = (
    _FANNIE_ONLY
    | (pl.col("rate_type") == "adjustable")
    | pl.col("interest_only")
    | pl.col("prepayment_penalty")
)


def with_enterprise_ids(loans: pl.DataFrame) -> pl.DataFrame:
    number, at_fannie = pl.col("number"), _FANNIE_ONLY | (pl.col("number") % 2 == 0)
    vintage = pl.format(
        "{}Q{}",
        *(pl.col("origination_date").dt.strftime("%y"), pl.col("origination_date").dt.quarter()),
    )
    place = pl.int_range(1, pl.len() + 1).over(vintage).cast(pl.String)
    freddie_id = (
        pl.when(_YEAR <= 2000)
        .then(pl.format("F1{}{}", vintage, place.str.zfill(6)))
        .otherwise(pl.format("{}{}{}", _RATE_TYPE.str.head(1), vintage, place.str.zfill(7)))
    )
    return loans.with_columns(
        source=pl.when(at_fannie).then(pl.lit("fannie_mae")).otherwise(pl.lit("freddie_mac")),
        loan_id=pl.when(at_fannie).then((number + 10**11).cast(pl.String)).otherwise(freddie_id),
    )


def write_enterprise_files(loans: pl.DataFrame, raw: Path) -> None:
    groups = with_losses(loans).with_columns(year=_YEAR, non_standard=_NON_STANDARD)
    for (source, year, non_standard), rows in groups.group_by("source", "year", "non_standard"):
        layout = _fannie_mae if source == "fannie_mae" else _freddie_mac
        path = raw / source / f"{year}{'_excl' * non_standard}.zip"
        path.parent.mkdir(exist_ok=True)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, table in layout(rows, year, non_standard).items():
                with archive.open(name, "w", force_zip64=True) as member:
                    member.write(table.write_csv(separator="|", include_header=False).encode())


def _laid_out(rows: pl.DataFrame, width: int, fields: Fields) -> pl.DataFrame:
    cells = (fields.get(position, pl.lit(None, pl.String)) for position in range(1, width + 1))
    return rows.select(**{f"field_{place}": cell for place, cell in enumerate(cells)})


def _whole(name: str, missing: int | None = None) -> pl.Expr:
    return pl.coalesce(pl.col(name).cast(pl.Int64), missing)


def _yes_no(value: pl.Expr | str) -> pl.Expr:
    return pl.when(value).then(pl.lit("Y")).otherwise(pl.lit("N"))


def _fannie_mae_loss(first: int, form: str) -> dict[int, pl.Expr]:
    """The dates, costs and proceeds that follow one another on a lost home's last row."""
    month = pl.col("month")
    sold = month.dt.offset_by("5mo")
    dates = {0: _LAST_PAID, 1: month, 2: pl.when(sold <= LAST_MONTH).then(sold)}
    amounts = {3: "legal", 4: "upkeep", 7: "taxes", 8: "sale_proceeds", 9: "insurance"}
    cells = {at: day.dt.strftime(form) for at, day in dates.items()}
    cells |= {at: pl.when(sold <= LAST_MONTH).then(name) for at, name in amounts.items()}
    return {first + at: pl.when(_IS_LOST).then(cell) for at, cell in cells.items()}


def _freddie_mac_loss(release_47: bool) -> dict[int, pl.Expr]:
    """Up to Release 46, what Freddie Mac paid or lost is negative. From 47, what it received is."""
    received, month = (-1 if release_47 else 1), pl.col("month")
    balance, costs = pl.col("balance"), pl.sum_horizontal("legal", "upkeep", "taxes")
    interest = (balance * (pl.col("interest_rate") - 0.35) / 1200 * (pl.col("worst") + 1)).round(2)
    loss = balance + interest + costs - pl.col("sale_proceeds") - pl.col("insurance")
    amounts = {14: pl.col("insurance"), 15: pl.col("sale_proceeds"), 17: -costs, 22: -loss}
    amounts |= {18: -pl.col("legal"), 19: -pl.col("upkeep"), 20: -pl.col("taxes")}
    is_reported = month.dt.offset_by("3mo") < LAST_MONTH
    cells: dict[int, pl.Expr] = {
        at: pl.when(is_reported).then((received * one).round(2)) for at, one in amounts.items()
    }
    cells |= {10: month.dt.strftime("%Y%m"), 13: _LAST_PAID.dt.strftime("%Y%m")}
    cells |= {27: balance, 28: interest}
    return {at: pl.when(_IS_LOST).then(cell) for at, cell in cells.items()}


def _fannie_mae(loans: pl.DataFrame, year: int, excluded: bool) -> dict[str, pl.DataFrame]:
    purpose = pl.col("purpose").replace({"purchase": "P", "refinance": "R", "cash_out": "C"})
    made, month = pl.col("origination_date").dt, pl.col("month").dt
    if year <= 2003 and not excluded:
        acquisition: Fields = {
            **{
                1: "loan_id",
                2: pl.lit("R"),
                3: _LENDER,
                4: "interest_rate",
                5: _whole("loan_amount"),
            },
            **{6: "term_months", 7: made.strftime("%m/%Y"), 8: _FIRST_PAYMENT.dt.strftime("%m/%Y")},
            **{9: _whole("ltv"), 10: _whole("cltv"), 12: _whole("dti"), 13: _whole("credit_score")},
            **{15: purpose, 16: _PROPERTY, 17: "units", 18: _OCCUPANCY, 19: "state", 20: _ZIP3},
            **{21: _INSURED, 22: _RATE_TYPE, 25: pl.lit("N")},
            **{11: "borrowers", 14: _yes_no("first_time_buyer")},
        }
        performance: Fields = {
            **{
                1: "loan_id",
                2: month.strftime("%m/%d/%Y"),
                3: _AT_START.then(_SERVICER),
                4: "interest_rate",
            },
            **{
                5: _HIDDEN,
                6: "at",
                10: pl.col("msa").fill_null("00000"),
                11: _STATUS,
                12: pl.lit("N"),
            },
            13: "ending",
            **_fannie_mae_loss(15, "%m/%d/%Y"),
        }
        return {
            f"Acquisition_{year}.txt": _laid_out(loans, 25, acquisition),
            f"Performance_{year}.txt": _laid_out(months(loans), 31, performance),
        }
    fields: dict[int, pl.Expr | str] = {
        **{2: "loan_id", 3: month.strftime("%m%Y"), 4: pl.lit("R"), 5: _AT_START.then(_LENDER)},
        **{6: _AT_START.then(_SERVICER), 22: "borrowers", 26: _yes_no("first_time_buyer")},
        **{8: "interest_rate", 10: "loan_amount", 13: "term_months", 14: made.strftime("%m%Y")},
        **{
            12: _HIDDEN.otherwise(0.0),
            16: "at",
            20: _whole("ltv"),
            21: _whole("cltv"),
            23: _whole("dti"),
        },
        **{24: _whole("credit_score"), 27: purpose, 28: _PROPERTY, 29: "units", 30: _OCCUPANCY},
        **{31: "state", 32: pl.col("msa").fill_null("00000"), 33: _ZIP3, 34: _INSURED},
        **{35: _RATE_TYPE, 36: _yes_no("prepayment_penalty"), 37: _yes_no("interest_only")},
        **{40: _STATUS.str.zfill(2), 42: pl.lit("N"), 44: "ending"},
        **{9: _OPEN_RATE, 46: pl.when(_IS_LOST).then("balance"), **_fannie_mae_loss(51, "%m%Y")},
    }
    width = 108 if year < 2020 else 113
    if excluded:
        fields |= {90: _whole("fixed_period_months"), 100: _yes_no("balloon")}
        flags = (
            pl.col("documentation") == "low",
            pl.lit(False),
            pl.lit(False),
            pl.col("negative_amortization"),
        )
        fields |= {width + place: _yes_no(flag) for place, flag in enumerate(flags, 1)}
    return {f"{year}.csv": _laid_out(months(loans), width + 4 * excluded, fields)}


def _freddie_mac(loans: pl.DataFrame, year: int, non_standard: bool) -> dict[str, pl.DataFrame]:
    release_47 = year >= 2020 and not non_standard
    widths = (26, 23) if year <= 2000 else (31, 32) if year <= 2012 else (32, 32)
    widths = (31, 32) if non_standard else (31, 35) if release_47 else widths
    origination: dict[int, pl.Expr | str] = {
        **{1: _whole("credit_score", 9999), 2: _FIRST_PAYMENT.dt.strftime("%Y%m"), 5: "msa"},
        **{6: _INSURED.fill_null(0), 7: "units", 8: _OCCUPANCY, 9: _whole("cltv")},
        **{10: _whole("dti", 999), 11: _whole("loan_amount"), 12: _whole("ltv")},
        **{13: "interest_rate", 14: pl.lit("R"), 15: _yes_no("prepayment_penalty")},
        **{16: _RATE_TYPE, 17: "state", 18: _PROPERTY, 19: _ZIP3 if release_47 else _ZIP3 + "00"},
        **{20: "loan_id", 22: "term_months", 23: "borrowers", 24: _LENDER},
        3: _yes_no("first_time_buyer"),
        21: pl.col("purpose").replace({"purchase": "P", "refinance": "N", "cash_out": "C"}),
    }
    if release_47:
        origination |= {30: _yes_no("interest_only"), 31: pl.lit(9999)}
    else:
        origination |= {25: _SERVICER, 30: pl.lit(9), 31: _yes_no("interest_only")}
    status = _STATUS.str.zfill(2) if release_47 else _STATUS
    loss = _freddie_mac_loss(release_47)
    performance: Fields = {
        **{1: "loan_id", 2: pl.col("month").dt.strftime("%Y%m"), 3: "balance", 5: "at"},
        4: pl.when(_IS_LOST).then(pl.lit("RA")).otherwise(status),
        **{9: "ending", 11: "interest_rate", **loss},
        15: _AT_START.then(_MARK).otherwise(loss[15].cast(pl.String)),
        34: _AT_START.then(_SERVICER),
    }
    return {
        f"orig_{year}.txt": _laid_out(loans, widths[0], origination),
        f"perf_{year}.txt": _laid_out(months(loans), widths[1], performance),
    }
