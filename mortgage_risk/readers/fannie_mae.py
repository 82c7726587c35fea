"""Fannie Mae's Single-Family Loan Performance data: today's single file, and the legacy pair."""

from functools import partial

import polars as pl

from mortgage_risk.readers import loan_records as common
from mortgage_risk.readers.cells import Cells
from mortgage_risk.readers.dates import MONTH_FIRST
from mortgage_risk.readers.histories import MOVING, HistoryPass, by_loan, enterprise_states
from mortgage_risk.readers.positional import Fields, Placement, looks, place
from mortgage_risk.readers.reading import InputFile, Reading
from mortgage_risk.store.tables.inputs import FILE_LOANS

SOURCE = "fannie_mae"

# Positions count from 1, as in Fannie Mae's glossary.
LOAN = {
    **{
        "loan_id": 2,
        "origination_channel": 4,
        "interest_rate": 8,
        "loan_amount": 10,
        "term_months": 13,
    },
    **{"origination_date": 14, "ltv": 20, "cltv": 21, "dti": 23, "borrower_score": 24},
    **{"co_borrower_score": 25, "purpose": 27, "property_type": 28, "units": 29, "occupancy": 30},
    **{"state": 31, "msa": 32, "zip": 33, "mortgage_insurance": 34, "rate_type": 35},
    **{"prepayment_penalty": 36, "interest_only": 37, "fixed_period_months": 90, "balloon": 100},
}
MONTH = {"month": 3, "balance": 12, "status": 40, "ending": 44, "plan": 102}
ACQUISITION = {
    **{
        "loan_id": 1,
        "origination_channel": 2,
        "interest_rate": 4,
        "loan_amount": 5,
        "term_months": 6,
    },
    **{"origination_date": 7, "ltv": 9, "cltv": 10, "dti": 12, "borrower_score": 13},
    **{"purpose": 15, "property_type": 16, "units": 17, "occupancy": 18, "state": 19, "zip": 20},
    **{"mortgage_insurance": 21, "rate_type": 22, "co_borrower_score": 23},
}
PERFORMANCE = {"loan_id": 1, "month": 2, "balance": 5, "msa": 10, "status": 11, "ending": 13}
_LOWEST_SCORE = 111  # filled from December 2025; 24 and 25 are not from March 2026
_DEAL = 104  # filled only in credit risk transfer files, which share the layout

_MAX_TEXT_ROWS = 100_000  # a loan takes more memory as text than as values

_PURPOSE = {"P": "purchase", "C": "cash_out", "R": "refinance", "U": "refinance"}
_ID = r"""(="|')?\d{9,12}(\.0)?"?|\d[.,]\d+E\+\d+|\d{3}(\W\d{3}){3}"""
_DATE = r"\d{2,3}\W?\d{3}(\.0)?|(\d+|[a-z]{3,9})[-/. ].*\d.*"


def read_single_file(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_single_row, range(108, 160))
    if not placement or any(placement.values(_DEAL)):
        return None
    positions = dict(LOAN)
    excluded = _has_excluded_flags(placement)
    if excluded:
        last = placement.width
        positions |= {"documentation": last - 3, "guarantee": last - 1}
        positions |= {"negative_amortization": last}
    if placement.width - 4 * excluded >= _LOWEST_SCORE and all(
        looks(r"(\d{3,4}(\.0)?)?", score) for score in placement.values(_LOWEST_SCORE)
    ):
        positions["lowest_score"] = _LOWEST_SCORE
    if placement.width - 4 * excluded not in (108, 110, 113, 114):
        file.note(f"It has {placement.width} fields, a width that is not documented.")

    body = placement.body(positions | MONTH)
    histories, texts, versions = HistoryPass(), [], []

    def converted(batches: list[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(batches)
        columns = _loan_columns(Cells(file, body, rows))
        return rows.select("month", "line", **columns)

    for runs in file.grid.runs(body, *MOVING):
        months = histories.add_runs(runs, partial(Cells, file, body), enterprise_states)
        batch = runs.heads.with_columns(months)
        texts.append(batch.group_by(list(positions)).agg(pl.col("month", "line").min()))
        if sum(waiting.height for waiting in texts) > _MAX_TEXT_ROWS and (half := len(texts) // 2):
            # Half waits, so that the file's last rows have others to show how they are written.
            versions.append(converted(texts[:half]))
            del texts[:half]
    versions.append(converted(texts))
    loans = by_loan(versions, _earliest_values)
    if "lowest_score" in positions:
        unscored = pl.col("borrower_score").is_null() & pl.col("co_borrower_score").is_null()
        score = pl.when(unscored).then("lowest_score").otherwise("borrower_score")
        loans = loans.with_columns(borrower_score=score)
    loans = loans.with_columns(pl.col("balloon", "mortgage_insurance").fill_null(False))
    tables = {
        FILE_LOANS: common.loan_records(file, loans.to_dict()),
        **histories.tables(),
    }
    layout = "fannie_mae_excluded" if excluded else "fannie_mae"
    return Reading(layout, histories.rows, tables, SOURCE)


def _earliest_values(versions: pl.DataFrame) -> pl.DataFrame:
    """A field can be blank in some months, so each takes its earliest value."""
    return (
        versions.sort("month", "line")
        .group_by("loan_id", maintain_order=True)
        .agg(pl.exclude("month", "line").first(ignore_nulls=True))
    )


def read_acquisition(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_acquisition_row, range(22, 27))
    if not placement:
        return None
    cells = Cells.of(file, placement.body(ACQUISITION))
    columns = _loan_columns(cells)
    columns["mortgage_insurance"] = columns["mortgage_insurance"].fill_null(False)
    loans = common.loan_records(file, columns)
    return Reading("fannie_mae_acquisition", loans.height, {FILE_LOANS: loans}, SOURCE)


def read_performance(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_performance_row, range(26, 33))
    if not placement:
        return None
    body, histories = placement.body(PERFORMANCE), HistoryPass()
    for runs in file.grid.runs(body, *MOVING):
        histories.add_runs(runs, partial(Cells, file, body), _legacy_states)
    return Reading("fannie_mae_performance", histories.rows, histories.tables(), SOURCE)


def _legacy_states(cells: Cells) -> pl.DataFrame:
    return enterprise_states(cells).with_columns(cells.digits("msa", 5))


def _is_single_row(field: Fields) -> bool:
    return looks(_ID, field(2)) and looks(_DATE, field(3)) and looks("FRM|ARM", field(35))


def _is_acquisition_row(field: Fields) -> bool:
    return looks(_ID, field(1)) and looks(_DATE, field(7)) and looks("FRM|ARM", field(22))


def _is_performance_row(field: Fields) -> bool:
    return (
        looks(_ID, field(1))
        and looks(_DATE, field(2))
        and looks(r"(-?\d+(\.0)?|X+|NULL)?", field(11))
        and looks("Y|N|yes|no|true|false", field(12))
    )


def _has_excluded_flags(placement: Placement) -> bool:
    """The files of excluded loans end in four more Y/N fields, whatever their width."""
    last_four = range(placement.width - 3, placement.width + 1)
    flags = [value for position in last_four for value in placement.values(position)]
    return placement.width >= 112 and 2 * sum(flag in ("Y", "N") for flag in flags) > len(flags)


def _loan_columns(cells: Cells) -> dict[str, pl.Series]:
    made = cells.dates("origination_date", monthly=True, usual=MONTH_FIRST)
    columns = {
        "loan_id": cells.require("loan_id", cells.ids("loan_id")),
        "origination_date": common.not_in_future(cells, "origination_date", made),
        "segment": pl.repeat("enterprise", cells.frame.height, eager=True),
        "loan_amount": cells.number("loan_amount", large=True),
        "purpose": cells.coded("purpose", _PURPOSE),
        "property_type": cells.coded("property_type", common.PROPERTY_TYPE),
        "occupancy": cells.coded("occupancy", common.OCCUPANCY),
        "rate_type": cells.coded("rate_type", common.RATE_TYPE),
        "origination_channel": cells.coded("origination_channel", common.CHANNEL),
        "state": cells.state("state"),
        "zip": cells.digits("zip", 3),
        "mortgage_insurance": cells.number("mortgage_insurance") > 0,
    }
    scores = ("borrower_score", "co_borrower_score", "lowest_score")
    for name in filter(cells.has, ("interest_rate", "ltv", "cltv", "dti", *scores)):
        columns[name] = cells.number(name)
    for name in filter(cells.has, ("term_months", "units", "fixed_period_months")):
        columns[name] = cells.whole(name)
    flags = ("prepayment_penalty", "interest_only", "balloon", "negative_amortization")
    for name in filter(cells.has, flags):
        columns[name] = cells.coded(name, common.FLAG)
    if cells.has("msa"):
        columns["msa"] = cells.digits("msa", 5)
    if cells.has("documentation"):
        columns["documentation"] = cells.coded("documentation", {"Y": "low", "N": "full"})
        guaranteed = cells.coded("guarantee", common.FLAG).fill_null(False)
        columns["set_aside"] = guaranteed.replace_strict(
            {True: "government_guarantee"}, default=None
        )
    return columns
