"""Freddie Mac's Single-Family Loan-Level Dataset, in every edition since 2016."""

from functools import partial

import polars as pl

from mortgage_risk.readers import loan_records as common
from mortgage_risk.readers.archives import stem
from mortgage_risk.readers.cells import Cells
from mortgage_risk.readers.histories import MOVING, HistoryPass, enterprise_states
from mortgage_risk.readers.positional import Fields, Placement, looks, place
from mortgage_risk.readers.reading import InputFile, Reading
from mortgage_risk.store.tables.inputs import FILE_LOANS

SOURCE = "freddie_mac"
SAMPLE_NOTE = "It is a Freddie Mac sample, which holds 50,000 loans a year whatever the volume."

# Positions count from 1, as in Freddie Mac's user guide. These are the same in every edition.
ORIGINATION = {
    **{"borrower_score": 1, "first_payment": 2, "msa": 5, "mortgage_insurance": 6, "units": 7},
    **{"occupancy": 8, "cltv": 9, "dti": 10, "loan_amount": 11, "ltv": 12, "interest_rate": 13},
    **{"prepayment_penalty": 15, "rate_type": 16, "state": 17, "property_type": 18, "zip": 19},
    **{"origination_channel": 14, "loan_id": 20, "purpose": 21, "term_months": 22},
}
PERFORMANCE = {"loan_id": 1, "month": 2, "balance": 3, "status": 4, "ending": 9, "plan": 30}

_PURPOSE = {"P": "purchase", "C": "cash_out", "N": "refinance", "R": "refinance", "9": None}
# F07Q10000001 since April 2021, and F107Q1000001 before.
_ID = r"[FA]\d?(\d\d)Q([1-4])\d{6,7}"


def read_origination(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_origination_row, range(25, 40))
    if not placement:
        return None
    release_47 = _is_release_47(placement)
    cells = Cells.of(file, placement.body({**ORIGINATION, "interest_only": 31 - release_47}))
    ids = _ids(cells)
    columns: dict[str, pl.Series | str] = {
        "loan_id": ids,
        "origination_date": _origination_month(cells, ids),
        "segment": "enterprise",
        "borrower_score": cells.number("borrower_score", missing=[9999]),
        **{name: cells.number(name, missing=[999]) for name in ("ltv", "cltv", "dti")},
        "interest_rate": cells.number("interest_rate"),
        "loan_amount": cells.number("loan_amount", large=True),
        "term_months": cells.whole("term_months"),
        "units": cells.whole("units", missing=[99]),
        "origination_channel": cells.coded("origination_channel", common.CHANNEL),
        "state": cells.state("state"),
        "msa": cells.digits("msa", 5),
        "zip": cells.digits("zip", 3) if release_47 else cells.digits("zip", 5).str.head(3),
        "purpose": cells.coded("purpose", _PURPOSE),
        "occupancy": cells.coded("occupancy", common.OCCUPANCY),
        "rate_type": cells.coded("rate_type", common.RATE_TYPE),
        "property_type": cells.coded("property_type", common.PROPERTY_TYPE),
        "prepayment_penalty": cells.coded("prepayment_penalty", common.FLAG),
        "mortgage_insurance": cells.number("mortgage_insurance", missing=[999]) > 0,
    }
    if cells.has("interest_only"):
        columns["interest_only"] = cells.coded("interest_only", common.FLAG)
    loans = common.loan_records(file, columns)

    layout = "freddie_mac_origination_" + ("r47" if release_47 else str(placement.width))
    if (
        loans.select((pl.col("rate_type") == "adjustable") | pl.col("interest_only"))
        .to_series()
        .any()
    ):
        layout = "freddie_mac_non_standard"
        file.note("Its low-documentation and balloon loans are not marked, so risk is understated.")
    if stem(file.grid.path).lower().startswith("sample") or loans.height == 50_000:
        file.note(SAMPLE_NOTE)
    return Reading(layout, loans.height, {FILE_LOANS: loans}, SOURCE)


def read_performance(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_performance_row, range(21, 45))
    if not placement:
        return None
    body, histories = placement.body(PERFORMANCE), HistoryPass()
    for runs in file.grid.runs(body, *MOVING):
        histories.add_runs(runs, partial(Cells, file, body), _states)
    layout = f"freddie_mac_performance_{placement.width}"
    return Reading(layout, histories.rows, histories.tables(), SOURCE)


def _states(cells: Cells) -> pl.DataFrame:
    return enterprise_states(cells).with_columns(pl.col("loan_id").str.to_uppercase())


def _is_origination_row(field: Fields) -> bool:
    return looks(_ID, field(20)) and looks("FRM|ARM", field(16))


def _is_performance_row(field: Fields) -> bool:
    return looks(_ID, field(1)) and looks(r"\d{3}\W?\d{3}(\.0)?|\w+[-/. ].*\d.*", field(2))


def _is_release_47(placement: Placement) -> bool:
    """Two editions have 31 fields. The last is Y or N in the older, and a score in the newer."""
    return any(looks(r"\d{3,4}(\.0)?", value) for value in placement.values(31))


def _ids(cells: Cells) -> pl.Series:
    ids = cells.require("loan_id", cells.frame["loan_id"]).str.to_uppercase()
    cells.refuse("loan_id", ~ids.str.contains(f"^{_ID}$"), "which is not a Freddie Mac loan id")
    return ids


def _origination_month(cells: Cells, ids: pl.Series) -> pl.Series:
    """Two months before the first payment, kept inside the quarter that the id names."""
    year = pl.col("loan_id").str.extract(_ID, 1).cast(pl.Int32)
    quarter = pl.col("loan_id").str.extract(_ID, 2).cast(pl.Int32)
    start = pl.date(year + pl.when(year < 90).then(2000).otherwise(1900), 3 * quarter - 2, 1)
    estimate = pl.col("first_payment").dt.month_start().dt.offset_by("-2mo").fill_null(start)
    month = pl.min_horizontal(pl.max_horizontal(estimate, start), start.dt.offset_by("2mo"))
    months = pl.DataFrame([ids, cells.dates("first_payment", monthly=True)]).select(month)
    return common.not_in_future(cells, "loan_id", months.to_series())
