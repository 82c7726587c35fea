"""Ginnie Mae's layout 2.0: a header (HH), a record for each loan (LL) and a trailer (TT).

The positions follow a transcription of the layout in github.com/jebecker94/mortgage_data_manager.
"""

from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Grid
from mortgage_risk.sources import notices
from mortgage_risk.sources.added_columns import unused_names
from mortgage_risk.sources.header_matching import glossary_field
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import with_kept_columns
from mortgage_risk.sources.own_columns import own_columns
from mortgage_risk.sources.position_matching import (
    DATE,
    DOLLARS,
    FLAG,
    PERCENT,
    RATE,
    SCORE,
    Placement,
)
from mortgage_risk.sources.publisher_columns import LoanColumns, find_columns
from mortgage_risk.sources.publishers.enterprise_fields import DETAILS, LOAN_FIELDS
from mortgage_risk.sources.publishers.ginnie_mae_loans import LoanPass
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading, unusable
from mortgage_risk.sources.record_formats import Mark, Positions, RecordFormat
from mortgage_risk.vocabulary.layouts import Layout

_WIDTH = 55
_FIELDS_AT = {
    "kind": (1, glossary_field("Record Type", "LL?")),
    "pool": (3, glossary_field("Pool ID, pool, pool_number", r"\w{1,6}")),
    "sequence": (
        7,
        glossary_field("Disclosure Sequence Number, sequence_number, loan_sequence_number, dsn"),
    ),
    "agency": (
        9,
        glossary_field("Agency, agency_loan_type, Agency (Loan Type FHA/VA/RD/NA)", "[FVRN]"),
    ),
    "purpose": (10, glossary_field("Loan Purpose, purpose", "[1-5]")),
    "refinance_kind": (11, glossary_field("Refinance Type, refi_type", r"\d")),
    "first_payment": (12, LOAN_FIELDS["first_payment"]),
    "interest_rate": (
        14,
        glossary_field("Loan Interest Rate, interest_rate, current_interest_rate", RATE),
    ),
    "loan_amount": (15, glossary_field("Original Principal Balance, opb, original_upb", DOLLARS)),
    "balance": (17, glossary_field("Unpaid Principal Balance, current_upb", is_monthly=True)),
    "term_months": (18, LOAN_FIELDS["term_months"]),
    "months_late": (21, glossary_field("Months Delinquent", r"\d")),
    "margin": (23, glossary_field("Loan Gross Margin, gross_margin, margin")),
    "ltv": (24, LOAN_FIELDS["ltv"]),
    "cltv": (25, LOAN_FIELDS["cltv"]),
    "dti": (
        26,
        glossary_field("Total Debt Expense Ratio Percent, total_debt_expense_ratio, dti", PERCENT),
    ),
    "borrower_score": (27, glossary_field("Credit Score, fico", SCORE)),
    "units": (
        34,
        glossary_field(
            "Number of Living Units, Property Type, units, num_units, "
            "Property Type (Number of Living Units)",
            r"\d",
        ),
    ),
    "state": (35, LOAN_FIELDS["state"]),
    "msa": (36, LOAN_FIELDS["msa"]),
    "origination_channel": (37, glossary_field("Third-Party Origination Type, tpo", "[123]")),
    "left_pool": (38, glossary_field("Current Month Liquidation Flag, liquidation_flag", FLAG)),
    "removal": (39, glossary_field("Removal Reason")),
    "month": (
        40,
        glossary_field("As of Date, report_date, reporting_period", DATE, is_monthly=True),
    ),
    "origination_date": (41, glossary_field("Loan Origination Date, origination_date", DATE)),
    "index": (43, glossary_field("Index Type")),
    "reperforming": (55, glossary_field("Re-Performing Loan Indicator, reperforming, rpl", FLAG)),
}
_POSITIONS = {name: position for name, (position, _) in _FIELDS_AT.items()}


def _edition(placement: Placement) -> tuple[Placement, Positions]:
    return placement.in_edition(_WIDTH), _POSITIONS


_FORMAT = RecordFormat(
    title="Ginnie Mae's loan-level file",
    widths=range(_WIDTH, _WIDTH + 1),
    marks={1: Mark("LL", "LL")},
    positions={name: position for name, position in _POSITIONS.items() if name != "kind"},
    edition_of=_edition,
    fields={name: field for name, (_, field) in _FIELDS_AT.items()},
    required=(["sequence"], ["pool"], ["agency"], ["origination_date", "first_payment"]),
    unread=[
        glossary_field(
            "CUSIP, Issuer ID, Maturity Date, UPB at Issuance, Loan Age, Months Pre-Paid"
        )
    ],
    own_titles=(
        *("Disclosure Sequence Number", "Pool ID", "Issuer ID", "Agency", "Removal Reason"),
        *("Total Debt Expense Ratio Percent", "Upfront MIP", "Annual MIP"),
    ),
    other_records=("HH", "TT"),
    details={
        **{name: DETAILS[name] for name in ("borrowers", "first_time_buyer")},
        "servicer": glossary_field("Issuer ID, issuer, issuer_number"),
        "lender": glossary_field("Seller Issuer ID, selling_issuer, seller_issuer"),
    },
    details_at=lambda _: {"servicer": 8, "borrowers": 32, "first_time_buyer": 33, "lender": 42},
)


def identify(file: InputTable) -> Plan | None:
    if found := find_columns(file, _FORMAT):
        return Plan(Layout.GINNIE_MAE, partial(_read, file, found))
    return _identify_other_records(file)


def _read(file: InputTable, found: LoanColumns) -> Reading:
    file.note(*found.notices)
    body = with_kept_columns(file, found.body)
    if unused := unused_names(found, body.columns.values()):
        file.note(notices.COLUMNS_NOT_USED(columns=unused))
    # Headers and trailers are shorter than loans, and only the kind of record tells them apart.
    has_kinds = "kind" in found.body.columns
    body = replace(body, ragged=has_kinds)
    loans, tally = LoanPass(file, divisors={}), _Tally(file.grid, body.first_line)
    lines = [body.empty()["line"]]
    for rows in file.grid.batches(body):
        cells = InputCells(file, body, rows)
        cells = cells.with_frame(tally.loan_records(cells)) if has_kinds else cells
        loans.add(cells)
        lines.append(cells.frame["line"])
    tally.finish()
    if not tally.has_trailer:
        file.note(notices.NO_TRAILER())
    # A header or a trailer is shorter than the titles.
    as_written = None if tally.has_trailer else own_columns(file.grid, body, pl.concat(lines))
    return replace(loans.reading(), as_written=as_written)


def _identify_other_records(file: InputTable) -> Plan | None:
    head = file.grid.head
    if any("LR" in row.cells[:2] for row in head) and all(
        {"HH", "LR", "TT"} & set(row.cells[:2]) for row in head[1:]
    ):
        return unusable(file, notices.LIQUIDATIONS_FILE())
    if head and head[0][0] == "HH" and head[0][1].isdigit():
        missing = "it has no LL records, which hold the loans"
        file.near_misses.append(NearMiss(_FORMAT.title, 0.5, missing))
    return None


class _Tally:
    """Compares the records with the count in each trailer. Files may be joined end to end."""

    def __init__(self, grid: Grid, first_line: int) -> None:
        self._grid = grid
        headers = [row.line for row in grid.head if row.line < first_line and "HH" in row.cells[:2]]
        self._awaits_trailer = bool(headers)
        self._line_before = max(headers, default=first_line - 1)
        self._last_line = first_line
        self._loans = 0
        self.has_trailer = False

    def loan_records(self, cells: InputCells) -> pl.DataFrame:
        """Count a batch, and give its LL records. L is the same record, from an older layout."""
        kinds = cells.frame["kind"].str.to_uppercase().fill_null("")
        is_loan = kinds.is_in(["LL", "L"])
        is_bound = kinds.is_in(["HH", "TT"])
        cells.refuse("kind", ~is_loan & ~is_bound, "which is not HH, LL or TT")
        # A trailer's count is its third field, where a loan has its pool.
        numbered = cells.frame.select("line", "pool", kind=kinds, loans=is_loan.cum_sum())
        counted = 0
        for line, stated, kind, so_far in numbered.filter(is_bound).iter_rows():
            self._loans += so_far - counted
            counted = so_far
            if kind == "TT":
                self._check_trailer(line, stated or "")
            elif self._awaits_trailer:
                raise self._grid.error(
                    line, "another file starts before this one's TT record, so it is incomplete."
                )
            self._awaits_trailer, self._line_before, self._loans = kind == "HH", line, 0
        self._loans += int(is_loan.sum()) - counted
        self._last_line = max([self._last_line, *cells.frame["line"].tail(1)])
        return cells.frame.filter(is_loan)

    def finish(self) -> None:
        if self._awaits_trailer:
            raise self._grid.error(
                self._last_line, "the file ends without its TT record, so it is incomplete."
            )

    def _check_trailer(self, line: int, stated: str) -> None:
        """A damaged row that was set aside is not among the records, but it has its line."""
        digits = "".join(filter(str.isdecimal, stated.removesuffix(".0")))[:20]
        if not digits or not self._loans <= int(digits) < line - self._line_before:
            raise self._grid.error(
                line,
                f"the trailer counts {digits.lstrip('0') or 'no'} loans, but there are "
                f"{self._loans}. Download the file again.",
            )
        self.has_trailer = True
