"""Turns Ginnie Mae's records into loans and months. All its layouts have the same codes."""

from collections import Counter
from collections.abc import Mapping

import polars as pl

from mortgage_risk.files.cell_parsing import MISSING, YES_NO, as_key
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import details
from mortgage_risk.sources.loan_records import loan_records, not_in_future
from mortgage_risk.sources.monthly_history import HistoryPass
from mortgage_risk.sources.reader_types import InputTable, Reading
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.vocabulary.layouts import Layout

SOURCE = "ginnie_mae"

_SEGMENTS = {"F": "fha", "V": "va", "R": "rural", "N": None}
_PURPOSES = {"1": "purchase", "2": "refinance", "3": "old", "4": "old", "5": "old"}
_ENDINGS = {"1": "paid_off", "3": "lost_home", **dict.fromkeys("2456", "removed")}
_CHANNELS = {"1": "wholesale", "2": "other", "3": "retail"}
_STILL_WITH_LENDER = "6mo"  # after which a loan's issuer may well have bought its servicing
_DOLLARS = ("loan_amount", "balance")
_FIELDS = (
    *("purpose", "refinance_kind", "reperforming", "first_payment", "origination_date"),
    *("interest_rate", "ltv", "cltv", "dti", "borrower_score", "term_months", "units", *_DOLLARS),
    *("origination_channel", "state", "msa", "margin", "index", "left_pool", "removal"),
    *("lender", "servicer"),
)


class LoanPass:
    """Takes a file's records a batch at a time. `divisors` undo implied decimal points."""

    def __init__(self, file: InputTable, divisors: Mapping[str, int]) -> None:
        self._file, self._divisors = file, divisors
        self._histories = HistoryPass()
        self._batches: list[pl.DataFrame] = []
        self._fields_given: set[str] = set()
        self._unlisted_removals = Counter[str]()
        if file.map.columns or file.map.constants:
            file.note(notices.MAP_NOT_USED_FOR_GINNIE_MAE(map=file.map_name))

    def add(self, cells: InputCells) -> None:
        self._fields_given.update(cells.frame.columns)
        blanks = (pl.lit(None, pl.String).alias(name) for name in _FIELDS if not cells.has(name))
        cells = cells.with_frame(cells.frame.with_columns(blanks))
        loans = self._loans(cells)
        self._batches.append(loans)
        if cells.has("month") and cells.has("months_late"):
            self._histories.add(self._months(cells, loans["loan_id"]))

    def reading(self) -> Reading:
        if not self._batches:
            return Reading(Layout.GINNIE_MAE, 0, source=SOURCE)
        if codes := self._unlisted_removals:
            self._file.note(
                notices.UNLISTED_REMOVALS(count=codes.total(), codes=sorted(codes)[:10])
            )
        loans = pl.concat(self._batches)
        if not self._fields_given & {"margin", "index"}:
            loans = loans.drop("rate_type")
        # New issues' files leave whole fields blank, which must not exclude their loans.
        kept_if_blank = {"segment", "origination_date"} | (self._fields_given & {"purpose"})
        columns = {c.name: c for c in loans if c.count() or c.name in kept_if_blank}
        histories = self._histories.tables() if self._histories.rows else {}
        tables = {FILE_LOANS: loan_records(self._file, columns), **histories}
        return Reading(Layout.GINNIE_MAE, loans.height, tables, SOURCE)

    def _number(self, cells: InputCells, name: str) -> pl.Series:
        values = cells.number(name, large=name in _DOLLARS)
        return values / self._divisors[name] if name in self._divisors else values

    def _loans(self, cells: InputCells) -> pl.DataFrame:
        estimate = cells.dates("first_payment").dt.month_start().dt.offset_by("-2mo")
        stated = not_in_future(cells, "origination_date", cells.dates("origination_date"))
        has_index = ~cells.frame["index"].str.to_lowercase().is_in(list(MISSING)).fill_null(True)
        adjustable = (cells.number("margin").fill_null(0) > 0) | has_index
        purpose = cells.coded("purpose", _PURPOSES)
        is_cash_out = (purpose == "refinance") & (_keys(cells, "refinance_kind") == "2")
        is_old = (purpose == "old") | cells.coded("reperforming", YES_NO)
        numbers = ("interest_rate", "loan_amount", "ltv", "cltv", "dti", "borrower_score")
        made = stated.fill_null(estimate)
        return pl.DataFrame(
            {
                "loan_id": _loan_ids(cells),
                "origination_date": made,
                **details(cells) | _issuers(cells, made),
                "segment": cells.coded("agency", _SEGMENTS),
                **{name: self._number(cells, name) for name in numbers},
                **{name: cells.whole(name) for name in ("term_months", "units")},
                "origination_channel": cells.coded("origination_channel", _CHANNELS),
                "state": cells.state("state"),
                "msa": cells.digits("msa", 5),
                "rate_type": adjustable.replace_strict({True: "adjustable", False: "fixed"}),
            }
        ).with_columns(
            purpose=pl.when(is_cash_out)
            .then(pl.lit("cash_out"))
            .when(purpose != "old")
            .then(purpose),
            set_aside=pl.when(is_old)
            .then(pl.lit("pooled_again"))
            .when(_keys(cells, "agency") == "n")
            .then(pl.lit("native_american_program")),
        )

    def _months(self, cells: InputCells, ids: pl.Series) -> pl.DataFrame:
        month = cells.require("month", cells.dates("month", monthly=True))
        return pl.DataFrame([ids, month, cells.whole("months_late")]).with_columns(
            ending=self._endings(cells), balance=self._number(cells, "balance"), forbearance=None
        )

    def _endings(self, cells: InputCells) -> pl.Series:
        """Ginnie Mae's bulletin 2024-045 announces other removal codes, and does not list them."""
        codes = _keys(cells, "removal")
        endings = codes.replace_strict(_ENDINGS, default=None, return_dtype=pl.String)
        has_left = cells.coded("left_pool", YES_NO).fill_null(codes.is_not_null())
        is_unlisted = has_left & endings.is_null()
        self._unlisted_removals.update(codes.filter(is_unlisted).fill_null("blank"))
        return endings.set(is_unlisted, "removed")


def _issuers(cells: InputCells, made: pl.Series) -> dict[str, pl.Series]:
    """The issuer services a loan, and is taken for the lender of a new one.

    The file's other issuer is the one that has just sold the servicing.
    """

    def name(text: str) -> str | None:
        number = int(as_key(text))
        return f"Ginnie Mae issuer {number:04}" if number else None

    issuer, seller = (cells.convert_or_blank(n, name, pl.String()) for n in ("servicer", "lender"))
    if not (cells.has("month") and cells.has("months_late")):
        return {"servicer": issuer, "lender": seller.clear(seller.len())}
    is_old = cells.dates("month", monthly=True) > made.dt.offset_by(_STILL_WITH_LENDER)
    return {
        "servicer": issuer,
        "lender": seller.fill_null(issuer).set(is_old.fill_null(True), None),
    }


def _keys(cells: InputCells, name: str) -> pl.Series:
    """Codes, however a spreadsheet has written them."""
    return cells.convert(
        name, lambda text: None if text.lower() in MISSING else as_key(text), pl.String(), ""
    )


def _loan_ids(cells: InputCells) -> pl.Series:
    """The pool and the sequence number, padded as in fixed width so that the layouts agree."""
    pool, sequence = (
        _without_marks(cells.require(name, cells.ids(name))) for name in ("pool", "sequence")
    )
    return pool.str.to_uppercase().str.zfill(6) + "-" + sequence.str.zfill(10)


def _without_marks(texts: pl.Series) -> pl.Series:
    has_marks = texts.str.join("").str.contains(r"\W").any()
    return texts.str.replace_all(r"\W", "") if has_marks else texts
