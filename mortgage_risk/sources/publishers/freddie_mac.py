"""Freddie Mac's Single-Family Loan-Level Dataset, in every edition since 2016."""

import re
from functools import partial

import polars as pl

from mortgage_risk.sources import loan_records as common
from mortgage_risk.sources.added_columns import AddedColumns, note_unused
from mortgage_risk.sources.histories import MOVING, HistoryPass, enterprise_states
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.positional import FLAG, NUMBER, TEXT, Fields, Placement, looks, place
from mortgage_risk.sources.publishers.harp_files import harp_file_marks
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.tables import FILE_LOANS

SOURCE = "freddie_mac"
SAMPLE_NOTE = (
    "It is a Freddie Mac sample of 50,000 loans a year, so it is scaled to Freddie Mac's volume."
)
_SAMPLE_NAME = r"sample[ _-]?(orig[ _-]?)?(19|20)\d\d(?![ _-]?q|\d)"  # sample_orig_2007.txt
_SAMPLE_QUARTER, _SAMPLE_YEAR = 12_500, 50_000

# Positions count from 1, as in Freddie Mac's user guide. These are the same in every edition.
ORIGINATION = {
    **{"borrower_score": 1, "first_payment": 2, "msa": 5, "mortgage_insurance": 6, "units": 7},
    **{"occupancy": 8, "cltv": 9, "dti": 10, "loan_amount": 11, "ltv": 12, "interest_rate": 13},
    **{"prepayment_penalty": 15, "rate_type": 16, "state": 17, "property_type": 18, "zip": 19},
    **{"origination_channel": 14, "loan_id": 20, "purpose": 21, "term_months": 22},
}
_UP_TO_RELEASE_46 = {"earlier_loan_id": 27, "relief_refinance": 29, "interest_only": 31}
_FROM_RELEASE_47 = {"earlier_loan_id": 26, "relief_refinance": 28, "interest_only": 30}
PERFORMANCE = {"loan_id": 1, "month": 2, "balance": 3, "status": 4, "ending": 9, "plan": 30}

_PURPOSE = {"P": "purchase", "C": "cash_out", "N": "refinance", "R": "refinance", "9": None}
# F07Q10000001 since April 2021, and F107Q1000001 before.
_ID = r"[FA]\d?(\d\d)Q([1-4])\d{6,7}"

# The fields that each edition added: after the 25th of origination, and the 21st of performance.
_LATER_ORIGINATION = ([FLAG], [_ID], ["[HFR9]"], [FLAG], ["[1-479]"], [f"{FLAG}|7|9"], ["[YN79]"])
_LATER_PERFORMANCE = (
    *([NUMBER], [NUMBER], [FLAG], ["[YNPC]"], [NUMBER], [NUMBER, NUMBER], [FLAG, "[FRTN79]"]),
    *([NUMBER], [NUMBER], ["[YN79]", TEXT, NUMBER]),
)
# What a header may call field 32, which says whether mortgage insurance was cancelled.
_FIELD_32_TITLE = r"cancel|insur|(^|[^a-z])mi([^a-z]|$)|^$|3[12]$"


def read_origination(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_origination_row, range(25, 33))
    if not placement:
        return None
    release_47 = _is_release_47(placement)
    placement = placement.in_edition(31) if release_47 else _in_older_edition(placement)
    later_fields = _FROM_RELEASE_47 if release_47 else _UP_TO_RELEASE_46
    added = AddedColumns(file, placement, ORIGINATION | later_fields)
    cells = InputCells.of(file, added.body)
    columns = _loan_columns(cells, release_47)
    columns |= _relief_marks(cells, columns) | common.without_empty(added.values(cells.frame))
    is_sample = _is_sample(file, columns["loan_id"])
    loans = common.loan_records(file, columns, "sample" if is_sample else "publisher")

    layout = "freddie_mac_origination_" + ("r47" if release_47 else str(placement.edition))
    if (loans["rate_type"] == "adjustable").any() or loans["interest_only"].any():
        layout = "freddie_mac_non_standard"
        file.note("Its low-documentation and balloon loans are not marked, so risk is understated.")
    if is_sample and file.map.stands_for != "book":
        file.note(SAMPLE_NOTE)
    return Reading(layout, loans.height, {FILE_LOANS: loans}, SOURCE)


def _loan_columns(cells: InputCells, release_47: bool) -> dict[str, pl.Series]:
    ids = _ids(cells)
    columns = {
        "loan_id": ids,
        "origination_date": _origination_month(cells, ids),
        "segment": pl.repeat("enterprise", ids.len(), eager=True),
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
    return columns


def _relief_marks(cells: InputCells, loans: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """Mark relief refinances by their flag. Before it, HARP loans came in a file of their own."""
    if cells.has("relief_refinance"):
        return {"relief_refinance": cells.coded("relief_refinance", common.FLAG).fill_null(False)}
    if marks := harp_file_marks(cells.file, loans):
        return marks
    if cells.has("earlier_loan_id"):
        refinanced = cells.frame["earlier_loan_id"].str.contains(f"(?i)^{_ID}$")
        return {"relief_refinance": refinanced.fill_null(False)}
    return {}


def _is_sample(file: InputFile, ids: pl.Series) -> bool:
    """By its name, or else by its size: 12,500 loans in each quarter, or 50,000 in each year."""
    if re.search(_SAMPLE_NAME, file.stem, re.IGNORECASE):
        return True
    quarters = ids.str.extract(r"(\d\dQ\d)")
    by_quarter, by_year = quarters.unique_counts(), quarters.str.head(2).unique_counts()
    has_whole_years = by_quarter.len() == 4 * by_year.len()
    return set(by_quarter) == {_SAMPLE_QUARTER} or (
        has_whole_years and set(by_year) == {_SAMPLE_YEAR}
    )


def read_performance(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_performance_row, range(21, 36))
    if not placement:
        return None
    placement = placement.in_edition(21, _LATER_PERFORMANCE)
    note_unused(file, placement)
    body, histories = placement.body(PERFORMANCE), HistoryPass()
    for runs in file.grid.runs(body, *MOVING):
        histories.add_runs(runs, partial(InputCells, file, body), _states)
    layout = f"freddie_mac_performance_{placement.edition}"
    return Reading(layout, histories.rows, histories.tables(), SOURCE)


def _states(cells: InputCells) -> pl.DataFrame:
    return enterprise_states(cells).with_columns(pl.col("loan_id").str.to_uppercase())


def _is_origination_row(field: Fields) -> bool:
    return looks(_ID, field(20)) and looks("FRM|ARM", field(16))


def _is_performance_row(field: Fields) -> bool:
    return (
        looks(_ID, field(1))
        and looks(r"\d{3}\W?\d{3}(\.0)?|\w+[-/. ].*\d.*", field(2))
        and not looks("[a-z_]{5,}", field(3))  # a wide tape with Freddie Mac's ids has words there
    )


def _is_release_47(placement: Placement) -> bool:
    """Two editions have 31 fields. The last is Y or N in the older, and a score in the newer."""
    has_score = any(looks(r"\d{3,4}(\.0)?", value) for value in placement.values(31))
    # A user's column may hold such numbers too, but the older editions name the servicer in 25.
    return has_score and all(looks(f"({FLAG})?", value) for value in placement.values(25))


def _in_older_edition(placement: Placement) -> Placement:
    """A user's Y or N in field 32 looks like the publisher's, so a header has the last word."""
    placement = placement.in_edition(25, _LATER_ORIGINATION)
    title = placement.title(31 + placement.shift).lower()
    if placement.edition == 32 and not re.search(_FIELD_32_TITLE, title):
        return placement.in_edition(31)
    return placement


def _ids(cells: InputCells) -> pl.Series:
    ids = cells.require("loan_id", cells.frame["loan_id"]).str.to_uppercase()
    cells.refuse("loan_id", ~ids.str.contains(f"^{_ID}$"), "which is not a Freddie Mac loan id")
    return ids


def _origination_month(cells: InputCells, ids: pl.Series) -> pl.Series:
    """Two months before the first payment, kept inside the quarter that the id names."""
    year = pl.col("loan_id").str.extract(_ID, 1).cast(pl.Int32)
    quarter = pl.col("loan_id").str.extract(_ID, 2).cast(pl.Int32)
    start = pl.date(year + pl.when(year < 90).then(2000).otherwise(1900), 3 * quarter - 2, 1)
    estimate = pl.col("first_payment").dt.month_start().dt.offset_by("-2mo").fill_null(start)
    month = pl.min_horizontal(pl.max_horizontal(estimate, start), start.dt.offset_by("2mo"))
    months = pl.DataFrame([ids, cells.dates("first_payment", monthly=True)]).select(month)
    return common.not_in_future(cells, "loan_id", months.to_series())
