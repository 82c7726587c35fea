"""Freddie Mac's Single-Family Loan-Level Dataset, in every edition since 2016."""

import re
from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.sources import loan_records as common
from mortgage_risk.sources import notices
from mortgage_risk.sources.added_columns import AddedColumns, note_unused
from mortgage_risk.sources.header_matching import match_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import LOSS_PREFIX, with_columns
from mortgage_risk.sources.publisher_columns import LoanColumns, find_columns
from mortgage_risk.sources.publishers.enterprise_fields import FREDDIE_MAC_LOSS_FIELDS, MONTH_FIELDS
from mortgage_risk.sources.publishers.enterprise_loans import (
    harp_file_marks,
    loan_columns,
    month_made_by_first_payment,
    monthly_states,
    names_a_history,
    note_partial_history,
    note_unread_loans,
    read_history,
)
from mortgage_risk.sources.publishers.enterprise_losses import freddie_mac_losses, losses_of
from mortgage_risk.sources.publishers.freddie_mac_layouts import (
    ID,
    ORIGINATION,
    PERFORMANCE,
    is_release_47,
)
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.tables import FILE_LOANS, FILE_LOSSES
from mortgage_risk.vocabulary.layouts import Layout

SOURCE = "freddie_mac"
_SAMPLE_NAME = r"sample[ _-]?(orig[ _-]?)?(19|20)\d\d(?![ _-]?q|\d)"  # sample_orig_2007.txt
_SAMPLE_QUARTER, _SAMPLE_YEAR = 12_500, 50_000
_NON_STANDARD_NAME = r"historical_?data_?excl"

_PURPOSE = {"P": "purchase", "C": "cash_out", "N": "refinance", "R": "refinance", "9": None}
_MISSING_CODES = {
    **dict.fromkeys(("ltv", "cltv", "dti", "mortgage_insurance"), 999),
    "units": 99,
    # 9999 is no plausible score anyway. 300 is a placeholder: a million sampled loans have it
    # 291 times, and a score from 301 to 449 only 19 times.
    "borrower_score": 300,
}


def identify(file: InputTable) -> Plan | None:
    if found := find_columns(file, ORIGINATION):
        return Plan(Layout.FREDDIE_MAC_ORIGINATION, partial(_read_origination, file, found))
    if found := find_columns(file, PERFORMANCE):
        return Plan(Layout.FREDDIE_MAC_PERFORMANCE, partial(_read_performance, file, found))
    return None


def _read_origination(file: InputTable, found: LoanColumns) -> Reading:
    edition = _origination_edition(found)
    joined_months = find_columns(file, PERFORMANCE) if names_a_history(file, PERFORMANCE) else None
    if joined_months:
        others = [place for place in found.others if place in joined_months.others]
        found = replace(found, others=others, placement=None)
    elif loss_columns := _loss_columns(found):
        others = [place for place in found.others if place not in loss_columns.values()]
        found = replace(found, others=others)
    added = AddedColumns(file, found)
    cells = added.loan_cells()
    columns = _loan_columns(cells, edition)
    columns |= _relief_marks(cells, columns) | common.without_empty(added.values(cells.frame))
    is_sample = _is_sample(file, columns["loan_id"])
    loans = common.loan_records(file, columns, "sample" if is_sample else "publisher")

    layout = Layout.FREDDIE_MAC_ORIGINATION
    has_risky_products = (loans["rate_type"] == "adjustable").any() or loans["interest_only"].any()
    if has_risky_products or re.search(_NON_STANDARD_NAME, file.stem, re.IGNORECASE):
        layout, edition = Layout.FREDDIE_MAC_NON_STANDARD, ""
        # The user guide puts these loans in the Non-Standard files, and lists no field for them.
        file.note(notices.RISKY_LOANS_NOT_MARKED(), notices.GOVERNMENT_LOANS_NOT_MARKED())
    if is_sample and file.map.stands_for != "book":
        file.note(notices.FREDDIE_MAC_SAMPLE())
    as_written = added.own_columns(cells.frame["line"])
    if not joined_months:
        note_partial_history(file, PERFORMANCE)
        tables = {FILE_LOANS: loans}
        if loss_columns:
            last_rows = InputCells.of(file, with_columns(found.body, loss_columns))
            tables[FILE_LOSSES] = losses_of(last_rows, freddie_mac_losses, None)
        return Reading(layout, loans.height, tables, SOURCE, as_written, edition=edition)
    file.note(*joined_months.notices)
    rows, tables = read_history(file, joined_months, _states, freddie_mac_losses)
    return Reading(layout, rows, {FILE_LOANS: loans, **tables}, SOURCE, as_written, edition=edition)


def _loss_columns(found: LoanColumns) -> dict[str, int]:
    """The columns of a table of loans to which a user has joined each one's last monthly row."""
    if not (header := found.body.header):
        return {}
    named = match_header(header, FREDDIE_MAC_LOSS_FIELDS | {"ending": MONTH_FIELDS["ending"]})
    columns = {name: places[0] for name, places in named.places.items()}
    return columns if {"ending", LOSS_PREFIX + "removed_balance"} <= set(columns) else {}


def _origination_edition(found: LoanColumns) -> str:
    if not found.placement:
        return "named"
    return "r47" if is_release_47(found.placement) else str(found.placement.edition)


def _loan_columns(cells: InputCells, edition: str) -> dict[str, pl.Series]:
    ids = _ids(cells)
    columns = {"loan_id": ids, "origination_date": _origination_month(cells, ids)}
    columns |= loan_columns(cells, _PURPOSE, _MISSING_CODES)
    if not cells.has("rate_type"):
        columns["rate_type"] = ids.str.head(1).replace_strict({"F": "fixed", "A": "adjustable"})
    if cells.has("zip"):
        columns["zip"] = _zip3(cells, edition)
    return columns


def _zip3(cells: InputCells, edition: str) -> pl.Series:
    """Release 47 has three digits, and older editions add 00 to them."""
    has_five_digits = cells.frame["zip"].str.contains(r"^\d\d?[,\s]?\d{3}").any()
    if edition == "r47" or (edition == "named" and not has_five_digits):
        return cells.digits("zip", 3)
    return cells.digits("zip", 5).str.head(3)


def _relief_marks(cells: InputCells, loans: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """Mark relief refinances by their flag. Before it, HARP loans came in a file of their own."""
    if cells.has("relief_refinance"):
        return {"relief_refinance": cells.coded("relief_refinance", common.FLAG).fill_null(False)}
    if marks := harp_file_marks(cells.file, loans):
        return marks
    if cells.has("earlier_loan_id"):
        refinanced = cells.frame["earlier_loan_id"].str.contains(f"(?i)^{ID}$")
        return {"relief_refinance": refinanced.fill_null(False)}
    return {}


def _is_sample(file: InputTable, ids: pl.Series) -> bool:
    """By its name, or else by its size: 12,500 loans in each quarter, or 50,000 in each year."""
    if re.search(_SAMPLE_NAME, file.stem, re.IGNORECASE):
        return True
    quarters = ids.str.extract(r"(\d\dQ\d)")
    by_quarter, by_year = quarters.unique_counts(), quarters.str.head(2).unique_counts()
    has_whole_years = by_quarter.len() == 4 * by_year.len()
    return set(by_quarter) == {_SAMPLE_QUARTER} or (
        has_whole_years and set(by_year) == {_SAMPLE_YEAR}
    )


def _read_performance(file: InputTable, found: LoanColumns) -> Reading:
    note_unread_loans(file, ORIGINATION)
    note_unused(file, found)
    rows, tables = read_history(file, found, _states, freddie_mac_losses)
    edition = str(found.placement.edition) if found.placement else "named"
    return Reading(Layout.FREDDIE_MAC_PERFORMANCE, rows, tables, SOURCE, edition=edition)


def _states(cells: InputCells) -> pl.DataFrame:
    return monthly_states(cells).with_columns(pl.col("loan_id").str.to_uppercase())


def _ids(cells: InputCells) -> pl.Series:
    ids = cells.require("loan_id", cells.frame["loan_id"]).str.to_uppercase()
    cells.refuse("loan_id", ~ids.str.contains(f"^{ID}$"), "which is not a Freddie Mac loan id")
    return ids


def _vintages(ids: pl.Series) -> pl.DataFrame:
    """The `year` and `quarter` that each id names. They are within its first six letters."""
    starts = ids.set(~ids.str.contains(f"^{ID}$").fill_null(False), None).str.head(6).alias("start")
    named = pl.col("start").str.extract_groups(r"(?<year>\d\d)Q(?<quarter>\d)").struct.unnest()
    distinct = starts.unique().to_frame().with_columns(named.cast(pl.Int32, strict=False))
    return starts.to_frame().join(distinct, on="start", how="left", maintain_order="left")


def _origination_month(cells: InputCells, ids: pl.Series) -> pl.Series:
    """Two months before the first payment, kept inside the quarter that the id names, if any."""
    year, quarter = pl.col("year"), pl.col("quarter")
    first_month = pl.when(quarter.is_between(1, 4)).then(3 * quarter - 2)
    whole_year = year + pl.when(year < 90).then(2000).otherwise(1900)
    start, end = pl.date(whole_year, first_month, 1), pl.date(whole_year, first_month + 2, 1)
    estimate = month_made_by_first_payment(cells) if cells.has("first_payment") else None
    loans = _vintages(ids).select(start=start, end=end, estimate=pl.lit(estimate, pl.Date))
    if count := loans["start"].null_count():
        cells.file.note(notices.IDS_NAME_NO_QUARTER(count=count))
    made = loans.select(
        pl.min_horizontal(pl.max_horizontal("estimate", "start"), "end")
    ).to_series()
    cells.refuse("loan_id", made.is_null(), "which names no quarter, and it has no first payment")
    return common.not_in_future(cells, "loan_id", made)
