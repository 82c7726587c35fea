"""Completes the columns that a reader found into rows of `file_loans`, and notes what changed."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date

import polars as pl

from mortgage_risk.files.cell_parsing import YES_NO
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import AS_OF, FILE_LOANS, SERVICING
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES
from mortgage_risk.vocabulary.layouts import stored_lacks

# Codes that Fannie Mae and Freddie Mac have in common.
OCCUPANCY = {"P": "owner", "O": "owner", "S": "second_home", "I": "investor", "U": None, "9": None}
RATE_TYPE = {"FRM": "fixed", "ARM": "adjustable"}
PROPERTY_TYPE = {
    **{"SF": "single_family", "PU": "pud", "CO": "condo", "CP": "coop", "MH": "manufactured"},
    **{"LH": "single_family", "99": None},  # LH, a leasehold, is in Freddie Mac's oldest files
}
CHANNEL = {"R": "retail", "B": "wholesale", "C": "other", "T": "other", "9": None}
FLAG = {**YES_NO, "7": None, "9": None}

# A value outside these bounds is a code for "missing", such as 0, 999 or 9999.
_PLAUSIBLE = {
    "borrower_score": (300, 850),
    "co_borrower_score": (300, 850),
    "ltv": (0.001, 998),
    "cltv": (0.001, 998),
    "dti": (0.001, 100),
    "interest_rate": (0.001, 30),
    "loan_amount": (1, 1e8),
    "term_months": (1, 720),
    "units": (1, 98),
    "fixed_period_months": (0, 720),
    "income": (1, 1e9),
    "tract_income": (0.001, 1000),
}
# Lacking one of these switches off a filter or a predictor, so the run says so.
_NOTABLE = (
    *("borrower_score", "ltv", "dti", "interest_rate", "loan_amount", "state", "zip"),
    "property_type",
)
# These describe the file or the day of its extract, so no file lacks them.
_OF_THE_DAY = (AS_OF.name, *SERVICING)
_NEVER_LACKED = ("source_kind", "observed_through", *_OF_THE_DAY)
_EXAMPLES = 5


def not_in_future(cells: InputCells, name: str, days: pl.Series) -> pl.Series:
    cells.refuse(name, days > date.today(), "which dates the loan in the future")
    return days


def last_month_in(rows: pl.DataFrame) -> date | None:
    """The last month that some records or histories tell of. Their file is no older than that."""
    names = ("origination_date", "observed_through", "as_of", "last_month")
    days = rows.select(pl.selectors.by_name(names, require_all=False).max()).row(0)
    return max((day.replace(day=1) for day in days if day), default=None)


def without_empty(columns: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Drop the columns that were left wholly empty, which count as ones that the source lacks."""
    return {name: values for name, values in columns.items() if values.count()}


def loan_records(
    file: InputTable, columns: Mapping[str, pl.Series | str], source_kind: str = "publisher"
) -> pl.DataFrame:
    """Complete the columns that a file has into the declared table."""
    tally = LoanTally()
    loans = tally.without_implausible(pl.DataFrame(dict(columns)))
    tally.note(file, columns)
    return as_file_loans(loans, columns, source_kind)


class LoanTally:
    """What the notes on a file count, over all of its loans."""

    def __init__(self) -> None:
        self.filled: set[str] = set()  # the columns that have any value
        self._implausible = Counter[str]()
        self._low_cltvs = self._unknown_states = 0
        self._state_examples: list[str] = []

    def without_implausible(self, loans: pl.DataFrame) -> pl.DataFrame:
        """Count these loans in, and take the values that are out of range as missing."""
        self.filled.update(column.name for column in loans if column.count())
        is_plausible = {
            name: pl.col(name).is_between(*bounds)
            for name, bounds in _PLAUSIBLE.items()
            if name in loans.columns
        }
        counts = loans.select((~is_in_range).sum() for is_in_range in is_plausible.values())
        implausible = {count.name: count.item() for count in counts if count.item()}
        self._implausible.update(implausible)
        loans = loans.with_columns(pl.when(is_plausible[name]).then(name) for name in implausible)
        if {"ltv", "cltv"} <= set(loans.columns):
            self._low_cltvs += int((loans["cltv"] < loans["ltv"]).sum())
        if "state" in loans.columns:
            states = loans["state"].cast(pl.String)
            unknown = states.filter(~states.is_in([*STATES, *TERRITORIES]))
            self._unknown_states += unknown.len()
            examples = {*self._state_examples, *unknown.unique().sort().head(_EXAMPLES)}
            self._state_examples = sorted(examples)[:_EXAMPLES]
        return loans

    def note(self, file: InputTable, filled: Collection[str]) -> None:
        for name in _PLAUSIBLE:
            if count := self._implausible[name]:
                file.note(notices.VALUES_OUT_OF_RANGE(count=count, field=name))
        lacks = _lacks(filled)
        if defaults := [
            f"{name} = {_shown(LOAN_DEFAULTS[name])}" for name in lacks if name in LOAN_DEFAULTS
        ]:
            file.note(notices.DEFAULTS_TAKEN(defaults=defaults))
        if absent := [name.replace("borrower", "credit") for name in _NOTABLE if name in lacks]:
            file.note(notices.FIELDS_ABSENT(fields=absent))
        if count := self._unknown_states:
            examples = ", ".join(repr(text[:40]) for text in self._state_examples)
            file.note(notices.UNKNOWN_STATES(count=count, examples=examples))
        if self._low_cltvs:
            file.note(notices.CLTV_BELOW_LTV(count=self._low_cltvs))


def as_file_loans(loans: pl.DataFrame, filled: Collection[str], source_kind: str) -> pl.DataFrame:
    """The declared table, for loans of a file that has only the `filled` columns."""
    lacks, schema = _lacks(filled), FILE_LOANS.schema
    loans = loans.select(
        *(pl.col(name).cast(schema[name]) for name in schema if name in filled),
        *(pl.lit(LOAN_DEFAULTS.get(name), schema[name]).alias(name) for name in lacks),
        *(pl.lit(None, schema[name]).alias(name) for name in _OF_THE_DAY if name not in filled),
    )
    # Neither default flag is filled in from the other: only one answer would ever be filled in,
    # and a rate over the known outcomes would be biased.
    return loans.with_columns(
        credit_score=pl.min_horizontal("borrower_score", "co_borrower_score"),
        cltv=pl.max_horizontal("ltv", "cltv"),
        lacks=pl.lit(stored_lacks(lacked_by(filled))),
        source_kind=pl.lit(source_kind),
        observed_through=pl.lit(None, pl.Date),
    )


def lacked_by(filled: Collection[str]) -> list[str]:
    """The fields of a loan that a file with only the `filled` columns lacks."""
    return [name for name in _lacks(filled) if name != "set_aside"]


def _lacks(filled: Collection[str]) -> list[str]:
    return [name for name in FILE_LOANS.schema if name not in (*filled, *_NEVER_LACKED)]


def _shown(value: object) -> str:
    return "no" if value is False else str(value)
