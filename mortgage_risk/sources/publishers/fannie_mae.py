"""Fannie Mae's Single-Family Loan Performance data: today's single file, and the legacy pair."""

from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.files.dates import MONTH_FIRST
from mortgage_risk.sources import loan_records as common
from mortgage_risk.sources import notices
from mortgage_risk.sources.added_columns import AddedColumns, note_unused
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import LOSS_PREFIX
from mortgage_risk.sources.monthly_history import MOVING, HistoryPass, by_loan
from mortgage_risk.sources.publisher_columns import LoanColumns, find_columns
from mortgage_risk.sources.publishers.enterprise_loans import (
    harp_file_marks,
    history_tables,
    loan_columns,
    month_made_by_first_payment,
    monthly_states,
    note_partial_history,
    note_unread_loans,
    read_history,
)
from mortgage_risk.sources.publishers.enterprise_losses import LossPass, fannie_mae_losses
from mortgage_risk.sources.publishers.fannie_mae_layouts import (
    ACQUISITION,
    MONTH,
    PERFORMANCE,
    SINGLE_FILE,
)
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading, unusable
from mortgage_risk.sources.record_formats import named_header
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.vocabulary.layouts import Layout

SOURCE = "fannie_mae"

_MAX_TEXT_ROWS = 100_000  # a loan takes more memory as text than as values
_MAX_VERSIONS = 500_000  # a file in order of month gives each loan again in every batch

_PURPOSE = {"P": "purchase", "C": "cash_out", "R": "refinance", "U": "refinance"}


def identify(file: InputTable) -> Plan | None:
    for layout, record_format, read in (
        (Layout.FANNIE_MAE, SINGLE_FILE, _read_single_file),
        (Layout.FANNIE_MAE_ACQUISITION, ACQUISITION, _read_acquisition),
        (Layout.FANNIE_MAE_PERFORMANCE, PERFORMANCE, _read_performance),
    ):
        if found := find_columns(file, record_format):
            if deals := found.values("deal"):
                return unusable(file, notices.RISK_TRANSFER_FILE(deal=deals[0][:40]))
            columns = {name: at for name, at in found.body.columns.items() if name != "deal"}
            found = replace(found, body=replace(found.body, columns=columns))
            return Plan(layout, partial(read, file, found))
    return None


def _read_single_file(file: InputTable, found: LoanColumns) -> Reading:
    added = AddedColumns(file, found)
    body = added.body
    loan_fields = [
        name for name in body.columns if name not in MONTH and not name.startswith(LOSS_PREFIX)
    ]
    histories, waiting, versions = HistoryPass(), [], []
    losses = LossPass(file, body, fannie_mae_losses)

    def converted(batches: list[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(batches)
        columns = _loan_columns(InputCells(file, body, rows))
        # A column that was mapped but left empty must not blank the publisher's field.
        return rows.select("month", "line", **columns | common.without_empty(added.values(rows)))

    for runs in file.grid.runs(body, *MOVING):
        months = histories.add_runs(runs, partial(InputCells, file, body), monthly_states)
        losses.add_runs(runs, months)
        batch = runs.heads.with_columns(months)
        waiting.append(batch.group_by(loan_fields).agg(pl.col("month", "line").min()))
        half = len(waiting) // 2
        if half and sum(texts.height for texts in waiting) > _MAX_TEXT_ROWS:
            # Half waits, so that the file's last rows have others to show how they are written.
            versions.append(converted(waiting[:half]))
            del waiting[:half]
            if sum(later.height for later in versions[1:]) > max(versions[0].height, _MAX_VERSIONS):
                versions = [_distinct(versions)]
    versions.append(converted(waiting))
    loans = by_loan([pl.concat(versions, how="diagonal")], _earliest_values)
    columns = _with_blanks_settled(loans).to_dict()
    as_written = added.own_columns(columns.pop("line"))
    if "relief_refinance" not in file.map.columns:
        columns |= harp_file_marks(file, columns)
    tables = {
        FILE_LOANS: common.loan_records(file, columns),
        **history_tables(file, found, histories, losses),
    }
    layout = Layout.FANNIE_MAE_EXCLUDED if "guarantee" in body.columns else Layout.FANNIE_MAE
    return Reading(layout, histories.rows, tables, SOURCE, as_written)


def _with_blanks_settled(loans: pl.DataFrame) -> pl.DataFrame:
    """Decide what a field means where it is blank in all of a loan's months."""
    if "lowest_score" in loans.columns:
        scores = [name for name in ("borrower_score", "co_borrower_score") if name in loans.columns]
        unscored = pl.all_horizontal(True, *(pl.col(name).is_null() for name in scores))
        first_score = pl.selectors.by_name("borrower_score", require_all=False)
        score = pl.coalesce(first_score, pl.when(unscored).then("lowest_score"))
        loans = loans.with_columns(borrower_score=score)
    if "mortgage_insurance" in loans.columns:
        percent = pl.col("mortgage_insurance_percent")
        uninsured = pl.when(pl.col("mortgage_insurance").is_null()).then(0.0)
        loans = loans.with_columns(pl.coalesce(percent, uninsured))
    blank_is_no = pl.selectors.by_name("balloon", "mortgage_insurance", require_all=False)
    loans = loans.with_columns(blank_is_no.fill_null(False))
    if "relief_refinance" in loans.columns and not loans["relief_refinance"].count():
        loans = loans.drop("relief_refinance")
    return loans


def _distinct(versions: list[pl.DataFrame]) -> pl.DataFrame:
    """Each version of a loan where it first occurs, which is all that `_earliest_values` needs."""
    values = pl.selectors.exclude("month", "line")
    return by_loan(
        [pl.concat(versions, how="diagonal")],
        lambda rows: rows.sort("month", "line").unique(values, keep="first"),
    )


def _earliest_values(versions: pl.DataFrame) -> pl.DataFrame:
    """A field can be blank in some months, so each takes its earliest value.

    A default that a user added is the exception: it counts in whichever month it shows.
    """
    defaults = pl.selectors.starts_with("defaulted_")
    others = pl.selectors.exclude("loan_id", "month") - defaults
    return (
        versions.sort("month", "line")
        .group_by("loan_id", maintain_order=True)
        .agg(others.first(ignore_nulls=True), defaults.max())
    )


def _read_acquisition(file: InputTable, found: LoanColumns) -> Reading:
    added = AddedColumns(file, found)
    note_partial_history(file, PERFORMANCE)
    cells = added.loan_cells()
    columns = _with_blanks_settled(pl.DataFrame(_loan_columns(cells))).to_dict()
    columns |= harp_file_marks(file, columns) | common.without_empty(added.values(cells.frame))
    loans = common.loan_records(file, columns)
    as_written = added.own_columns(cells.frame["line"])
    return Reading(
        Layout.FANNIE_MAE_ACQUISITION, loans.height, {FILE_LOANS: loans}, SOURCE, as_written
    )


def _read_performance(file: InputTable, found: LoanColumns) -> Reading:
    note_unread_loans(file, ACQUISITION)
    note_unused(file, found)
    _note_undated_loans(file)
    rows, tables = read_history(file, found, _legacy_states, fannie_mae_losses)
    return Reading(Layout.FANNIE_MAE_PERFORMANCE, rows, tables, SOURCE)


def _note_undated_loans(file: InputTable) -> None:
    header = named_header(file.grid.head, ACQUISITION.fields, {})
    if header and ACQUISITION.unmet(header.columns) == [["origination_date", "first_payment"]]:
        file.note(notices.NO_LOANS_WITHOUT_DATES())


def _legacy_states(cells: InputCells) -> pl.DataFrame:
    states = monthly_states(cells)
    return states.with_columns(cells.digits("msa", 5)) if cells.has("msa") else states


def _loan_columns(cells: InputCells) -> dict[str, pl.Series]:
    columns = {
        "loan_id": cells.require("loan_id", cells.ids("loan_id")),
        "origination_date": _origination_month(cells),
        **loan_columns(cells, _PURPOSE, missing_codes={}),
    }
    if cells.has("zip"):
        columns["zip"] = cells.digits("zip", 3)
    if cells.has("documentation"):
        columns["documentation"] = cells.coded("documentation", {"Y": "low", "N": "full"})
    if cells.has("guarantee"):
        guaranteed = cells.coded("guarantee", common.FLAG).fill_null(False)
        columns["set_aside"] = guaranteed.replace_strict(
            {True: "government_guarantee"}, default=None
        )
    return columns


def _origination_month(cells: InputCells) -> pl.Series:
    if cells.has("origination_date"):
        made = cells.dates("origination_date", monthly=True, usual=MONTH_FIRST)
        return common.not_in_future(cells, "origination_date", made)
    cells.file.note(notices.DATED_BY_FIRST_PAYMENT())
    made = month_made_by_first_payment(cells, usual=MONTH_FIRST)
    return common.not_in_future(cells, "first_payment", made)
