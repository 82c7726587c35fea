"""Fannie Mae's Single-Family Loan Performance data: today's single file, and the legacy pair."""

from functools import partial

import polars as pl

from mortgage_risk.files.dates import MONTH_FIRST
from mortgage_risk.sources import loan_records as common
from mortgage_risk.sources.added_columns import AddedColumns, note_unused
from mortgage_risk.sources.histories import MOVING, HistoryPass, by_loan, enterprise_states
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.positional import FLAG, NUMBER, Fields, Placement, looks, place
from mortgage_risk.sources.publishers.harp_files import harp_file_marks
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.tables import FILE_LOANS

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
    "relief_refinance": 103,  # the high-LTV refinance option, which followed HARP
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

# The fields that each edition added: after the 108th of the single file, the 22nd of acquisition
# and the 26th of performance.
_SCORE = r"\d{3,4}"
_LATER_SINGLE = (["7|9", NUMBER], [_SCORE] * 3, [_SCORE])
_LATER_ACQUISITION = ([_SCORE], ["[123YN]"], [FLAG])
_LATER_PERFORMANCE = ([NUMBER], [NUMBER], [FLAG], [NUMBER], [FLAG])
_EXCLUDED_WIDTHS = (112, 114, 117, 118)

_MAX_TEXT_ROWS = 100_000  # a loan takes more memory as text than as values

_PURPOSE = {"P": "purchase", "C": "cash_out", "R": "refinance", "U": "refinance"}
_ID = r"""(="|')?\d{9,12}(\.0)?"?|\d[.,]\d+E\+\d+|\d{3}(\W\d{3}){3}"""
_DATE = r"\d{2,3}\W?\d{3}(\.0)?|(\d+|[a-z]{3,9})[-/. ].*\d.*"


def read_single_file(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_single_row, range(108, 120))
    if not placement or any(placement.values(_DEAL)):
        return None
    placement, positions = _single_file_fields(placement)
    excluded = "guarantee" in positions
    added = AddedColumns(file, placement, positions | MONTH)
    body = added.body
    loan_fields = [name for name in body.columns if name not in MONTH]
    histories, waiting, versions = HistoryPass(), [], []

    def converted(batches: list[pl.DataFrame]) -> pl.DataFrame:
        rows = pl.concat(batches)
        columns = _loan_columns(InputCells(file, body, rows))
        # A column that was mapped but left empty must not blank the publisher's field.
        return rows.select("month", "line", **columns | common.without_empty(added.values(rows)))

    for runs in file.grid.runs(body, *MOVING):
        months = histories.add_runs(runs, partial(InputCells, file, body), enterprise_states)
        batch = runs.heads.with_columns(months)
        waiting.append(batch.group_by(loan_fields).agg(pl.col("month", "line").min()))
        half = len(waiting) // 2
        if half and sum(texts.height for texts in waiting) > _MAX_TEXT_ROWS:
            # Half waits, so that the file's last rows have others to show how they are written.
            versions.append(converted(waiting[:half]))
            del waiting[:half]
    versions.append(converted(waiting))
    loans = by_loan([pl.concat(versions, how="diagonal")], _earliest_values)
    columns = _with_blanks_settled(loans).to_dict()
    if "relief_refinance" not in file.map.columns:
        columns |= harp_file_marks(file, columns)
    tables = {FILE_LOANS: common.loan_records(file, columns), **histories.tables()}
    layout = "fannie_mae_excluded" if excluded else "fannie_mae"
    return Reading(layout, histories.rows, tables, SOURCE)


def _with_blanks_settled(loans: pl.DataFrame) -> pl.DataFrame:
    """Decide what a field means where it is blank in all of a loan's months."""
    if "lowest_score" in loans.columns:
        unscored = pl.col("borrower_score").is_null() & pl.col("co_borrower_score").is_null()
        score = pl.when(unscored).then("lowest_score").otherwise("borrower_score")
        loans = loans.with_columns(borrower_score=score)
    loans = loans.with_columns(pl.col("balloon", "mortgage_insurance").fill_null(False))
    if not loans["relief_refinance"].count():
        loans = loans.drop("relief_refinance")
    return loans


def _earliest_values(versions: pl.DataFrame) -> pl.DataFrame:
    """A field can be blank in some months, so each takes its earliest value.

    A default that a user added is the exception: it counts in whichever month it shows.
    """
    defaults = pl.selectors.starts_with("defaulted_")
    others = pl.selectors.exclude("loan_id", "month", "line") - defaults
    return (
        versions.sort("month", "line")
        .group_by("loan_id", maintain_order=True)
        .agg(others.first(ignore_nulls=True), defaults.max())
    )


def read_acquisition(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_acquisition_row, range(22, 27))
    if not placement:
        return None
    added = AddedColumns(file, placement.in_edition(22, _LATER_ACQUISITION), ACQUISITION)
    cells = InputCells.of(file, added.body)
    columns = _loan_columns(cells)
    columns["mortgage_insurance"] = columns["mortgage_insurance"].fill_null(False)
    columns |= harp_file_marks(file, columns) | common.without_empty(added.values(cells.frame))
    loans = common.loan_records(file, columns)
    return Reading("fannie_mae_acquisition", loans.height, {FILE_LOANS: loans}, SOURCE)


def read_performance(file: InputFile) -> Reading | None:
    placement = place(file.grid, _is_performance_row, range(26, 33))
    if not placement:
        return None
    note_unused(file, placement.in_edition(26, _LATER_PERFORMANCE))
    body, histories = placement.body(PERFORMANCE), HistoryPass()
    for runs in file.grid.runs(body, *MOVING):
        histories.add_runs(runs, partial(InputCells, file, body), _legacy_states)
    return Reading("fannie_mae_performance", histories.rows, histories.tables(), SOURCE)


def _legacy_states(cells: InputCells) -> pl.DataFrame:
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


def _single_file_fields(placement: Placement) -> tuple[Placement, dict[str, int]]:
    """The file's edition, and where that has each of a loan's fields."""
    positions = dict(LOAN)
    placement = placement.in_edition(108, _LATER_SINGLE)
    if placement.edition >= _LOWEST_SCORE:
        positions["lowest_score"] = _LOWEST_SCORE
    if last := _last_excluded_flag(placement):
        positions |= {"documentation": last - 3, "guarantee": last - 1}
        positions |= {"negative_amortization": last}
        placement = placement.in_edition(last)
    return placement, positions


def _last_excluded_flag(placement: Placement) -> int | None:
    """The position of the last of the four Y/N fields that files of excluded loans add."""

    def share_of_flags(last: int) -> float:
        cells = [cell for at in range(last - 3, last + 1) for cell in placement.values(at)]
        return sum(cell in ("Y", "N") for cell in cells) / len(cells)

    ends = [last for last in (*_EXCLUDED_WIDTHS, placement.width) if 112 <= last <= placement.width]
    last = max(ends, key=share_of_flags, default=None)
    # Three such fields are not enough, since a user may have added them.
    return last if last and share_of_flags(last) > 0.75 else None


def _loan_columns(cells: InputCells) -> dict[str, pl.Series]:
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
    for name in filter(cells.has, (*flags, "relief_refinance")):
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
