"""What Fannie Mae's and Freddie Mac's readers share. A file may have any subset of the fields."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial

import polars as pl

from mortgage_risk.files.grid import simplified
from mortgage_risk.sources import loan_records as common
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import details, firm_names, is_coverage
from mortgage_risk.sources.monthly_history import MOVING, HistoryPass, enterprise_states
from mortgage_risk.sources.publisher_columns import LoanColumns
from mortgage_risk.sources.publishers.enterprise_losses import Formula, LossPass
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.record_formats import RecordFormat, miss_by_names, named_header
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOSSES
from mortgage_risk.store.schema import Table

_SCORES = ("borrower_score", "co_borrower_score", "lowest_score")
_FLAGS = ("prepayment_penalty", "interest_only", "balloon", "negative_amortization")
_CODES: dict[str, Mapping[str, object]] = {
    "property_type": common.PROPERTY_TYPE,
    "occupancy": common.OCCUPANCY,
    "rate_type": common.RATE_TYPE,
    "origination_channel": common.CHANNEL,
    **dict.fromkeys((*_FLAGS, "relief_refinance"), common.FLAG),
}

# harp_historical_data1.txt at Freddie Mac; HARPLPPub.csv and Acquisition_HARP.txt at Fannie Mae.
_NAME = r"(acquisition)?harp(lppub|historicaldata)?\d*"
_PROGRAM_START = date(2009, 3, 1)
_HIGHEST_STANDARD_LTV = 105


def loan_columns(
    cells: InputCells, purposes: Mapping[str, str | None], missing_codes: Mapping[str, int]
) -> dict[str, pl.Series]:
    """The fields that both publishers write alike, but for their purposes and codes for missing."""

    def missing(name: str) -> list[int]:
        return [missing_codes[name]] if name in missing_codes else []

    columns = {"segment": pl.repeat("enterprise", cells.frame.height, eager=True)}
    for name in filter(cells.has, ("interest_rate", "ltv", "cltv", "dti", *_SCORES)):
        columns[name] = cells.number(name, missing=missing(name))
    for name in filter(cells.has, ("term_months", "units", "fixed_period_months")):
        columns[name] = cells.whole(name, missing=missing(name))
    for name, codes in {"purpose": purposes, **_CODES}.items():
        if cells.has(name):
            columns[name] = cells.coded(name, codes)
    if cells.has("loan_amount"):
        columns["loan_amount"] = cells.number("loan_amount", large=True)
    if cells.has(name := "mortgage_insurance"):
        coverage = cells.number(name, missing=missing(name))
        columns[name] = coverage > 0
        columns[f"{name}_percent"] = coverage.set(~is_coverage(coverage).fill_null(True), None)
    if cells.has("state"):
        columns["state"] = cells.state("state")
    if cells.has("msa"):
        columns["msa"] = cells.digits("msa", 5)
    return columns | details(cells)


def month_made_by_first_payment(cells: InputCells, usual: str = "") -> pl.Series:
    """The usual estimate of when a loan was made: two months before its first payment."""
    first_payment = cells.dates("first_payment", monthly=True, usual=usual)
    return first_payment.dt.month_start().dt.offset_by("-2mo")


def names_a_history(file: InputTable, performance: RecordFormat) -> bool:
    header = named_header(file.grid.head, performance.fields, {})
    return header is not None and not performance.unmet(header.columns)


def note_partial_history(file: InputTable, performance: RecordFormat) -> None:
    """For a file of loans that has a month or a delinquency status, but not both."""
    header = named_header(file.grid.head, performance.fields, {})
    lacking = {"month", "status"} - set(header.columns if header else ())
    if len(lacking) == 1:
        title = performance.fields[lacking.pop()].title
        file.note(notices.NO_OUTCOMES_WITHOUT_COLUMN(column=title))


def note_unread_loans(file: InputTable, origination: RecordFormat) -> None:
    """For a history that is joined to its loans' columns, one of which cannot be read."""
    header = named_header(file.grid.head, origination.fields, {})
    if (
        header
        and header.malformed_rows
        and not origination.unmet([*header.columns, *header.malformed_rows])
    ):
        miss = miss_by_names(origination, header, file.grid.head)
        file.note(notices.JOINED_LOANS_NOT_READ(layout=origination.title, fault=miss.missing))


def monthly_states(cells: InputCells) -> pl.DataFrame:
    if not cells.has("ending"):
        cells = cells.with_frame(cells.frame.with_columns(ending=pl.lit(None, pl.String)))
    states = enterprise_states(cells)
    return states.with_columns(firm_names(cells, "servicer")) if cells.has("servicer") else states


def read_history(
    file: InputTable,
    found: LoanColumns,
    states_of: Callable[[InputCells], pl.DataFrame],
    formula: Formula,
) -> tuple[int, dict[Table, pl.DataFrame]]:
    """The number of monthly rows, and their tables."""
    histories, losses = HistoryPass(), LossPass(file, found.body, formula)
    for runs in file.grid.runs(found.body, *MOVING):
        months = histories.add_runs(runs, partial(InputCells, file, found.body), states_of)
        losses.add_runs(runs, months)
    return histories.rows, history_tables(file, found, histories, losses)


def history_tables(
    file: InputTable, found: LoanColumns, histories: HistoryPass, losses: LossPass
) -> dict[Table, pl.DataFrame]:
    """Only the losses for a user's table of each loan's last month, which hides cured defaults."""
    tables = histories.tables()
    loans = tables[FILE_HISTORIES]
    sales = {FILE_LOSSES: losses.losses(loans.select(pl.col("last_month").max()).item())}
    if (
        not found.placement
        and loans.height == histories.rows
        and loans["last_month"].n_unique() > 1
    ):
        file.note(notices.ONE_MONTH_A_LOAN())
        return sales
    if "ending" not in found.body.columns:
        file.note(notices.NO_ZERO_BALANCE_CODES())
    return tables | sales


def harp_file_marks(file: InputTable, loans: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Marks every loan as a relief refinance if this is a HARP file, or else gives nothing."""
    if not (re.fullmatch(_NAME, simplified(file.stem)) or _holds_only_harp_loans(loans)):
        return {}
    file.note(notices.HARP_FILE())
    return {"relief_refinance": pl.repeat(True, loans["loan_id"].len(), eager=True)}


def _holds_only_harp_loans(loans: Mapping[str, pl.Series]) -> bool:
    """Both publishers withhold a HARP loan's DTI, and only such loans have LTVs this high."""
    return (
        {"purpose", "dti", "ltv"} <= set(loans)
        and (loans["purpose"] != "purchase").all()
        and not loans["dti"].count()
        and (loans["origination_date"] >= _PROGRAM_START).all()
        and (loans["ltv"] > _HIGHEST_STANDARD_LTV).any()
    )
