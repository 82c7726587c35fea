"""A register's cells, turned into HMDA's codes and into numbers.

A fault in the year, action, loan type, purpose or amount is refused. In any other field an odd
cell is missing, and is counted.
"""

import re
from collections.abc import Callable, Collection
from datetime import date

import polars as pl

from mortgage_risk.files.cell_parsing import MISSING, parsed_at_once
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_records import not_in_future
from mortgage_risk.sources.publishers.hmda import parsers
from mortgage_risk.sources.publishers.hmda.codes import CODES, EXEMPT
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.unknown_codes import UnknownCodes
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES

_ESSENTIAL_CODES = ("action", "loan_type", "purpose")
_NO_VALUE = frozenset({*MISSING, "exempt", "not applicable"})
_NO_CODE = "which is not one of HMDA's codes"
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'\s]\d{3})+([.,]0+)?")  # with thousands marks
_NO_SCORE = (EXEMPT, 7777, 8888, 9999)  # or not a number, not applicable, no co-applicant
# Each number's codes for no value. An income of 1111 is a real one.
_NUMBERS = {
    **dict.fromkeys(("income", "property_value"), ()),
    "tract_income": (0,),
    **dict.fromkeys(("interest_rate", "term_months", "cltv"), (EXEMPT,)),
    **dict.fromkeys(("borrower_score", "co_borrower_score"), _NO_SCORE),
}
_LARGE = ("income", "property_value", "borrower_score", "co_borrower_score")
_PERIODS = ("fixed_period_months", "penalty_months")


class FieldReader:
    """Reads the batches of one file. `filled` has the fields in which any cell was not empty.

    The `spare` fields may have any number of odd cells.
    """

    def __init__(
        self, file: InputTable, amount_in_thousands: bool = False, spare: Collection[str] = ()
    ) -> None:
        self.filled: set[str] = set()
        self._file = file
        self._amount_in_thousands = amount_in_thousands  # as it always is before 2018
        self._spare = spare
        self._rows = 0
        self._odd = UnknownCodes(file)

    def read(self, cells: InputCells) -> pl.DataFrame:
        """A column for each field, which is null where the file does not have it."""
        self._rows += cells.frame.height
        self.filled |= {column.name for column in cells.frame if column.count()}
        fields = cells.frame.select("line").with_columns(
            **self._dates(cells),
            **{name: self._code(cells, name) for name in CODES},
            **{name: self._number(cells, name) for name in _NUMBERS},
            **{name: self._period(cells, name) for name in _PERIODS},
            **{
                name: self._lenient(cells, name, parse, dtype)
                for name, (parse, dtype) in parsers.PARSERS.items()
            },
            state=self._state(cells),
            loan_id=cells.ids("loan_id") if cells.has("loan_id") else pl.lit(None, pl.String),
            loan_amount=cells.number("loan_amount", large=True) * self._scale("loan_amount"),
        )
        in_thousands = (pl.col("year") < 2018) | self._amount_in_thousands
        amount = pl.col("loan_amount") * pl.when(in_thousands).then(1000).otherwise(1)
        has_amount = (fields["loan_amount"] > 0).fill_null(False)
        self._odd.add(cells, "loan_amount", ~has_amount, suspect=False)
        return fields.with_columns(
            loan_amount=pl.when(has_amount).then(amount), income=pl.col("income") * 1000
        )

    def finish(self) -> None:
        self._odd.report(self._rows, _ESSENTIAL_CODES)

    def _dates(self, cells: InputCells) -> dict[str, pl.Series | pl.Expr]:
        is_dated = cells.has("action_date") and (cells.has("loan_id") or not cells.has("year"))
        days: pl.Series | pl.Expr = pl.lit(None, pl.Date)
        if is_dated:
            name = "action_date"
            days = not_in_future(cells, name, cells.require(name, cells.dates(name)))
            years = days.dt.year()
        elif cells.has("year"):
            name = "year"
            years = cells.require(name, cells.whole(name))
        else:
            return {"year": pl.lit(self._file.year(), pl.Int32), "action_date": days}
        cells.refuse(name, ~years.is_between(1990, date.today().year), "which is no year of HMDA")
        return {"year": years, "action_date": days}

    def _code(self, cells: InputCells, name: str) -> pl.Series | pl.Expr:
        if not cells.has(name):
            return pl.lit(None, pl.Int32)
        is_essential, known = name in _ESSENTIAL_CODES, CODES[name]
        if is_essential:
            codes = cells.convert(name, known.code, pl.Int32(), _NO_CODE)
        else:
            codes = self._parsed(cells, name, known.code, pl.Int32())
        is_unlisted = (~codes.is_in(list(known.listed))).fill_null(is_essential)
        self._odd.add(cells, name, is_unlisted, suspect=is_essential)
        return codes.set(is_unlisted, None) if is_unlisted.any() else codes

    def _state(self, cells: InputCells) -> pl.Series | pl.Expr:
        if not cells.has("state"):
            return pl.lit(None, pl.String)
        states = cells.state("state")
        is_known = states.is_in([*STATES, *TERRITORIES])
        self._odd.add(cells, "state", ~is_known, suspect=False)
        return pl.when(is_known).then(states)

    def _number(self, cells: InputCells, name: str) -> pl.Series | pl.Expr:
        if not cells.has(name):
            return pl.lit(None, pl.Float64)
        texts, large = cells.frame[name], name in _LARGE
        is_plain = texts.cast(pl.Float64, strict=False).is_finite().fill_null(False)
        others = texts.filter(~is_plain).drop_nulls().unique()
        unparsed = others.filter(parse_numbers(others, large).is_null())
        words = [word for word in unparsed if word.lower() not in MISSING]
        odd_words = [word for word in words if word.lower() not in _NO_VALUE]
        self._odd.add(cells, name, texts.is_in(odd_words), suspect=name not in self._spare)
        values = _without(cells, name, words).number(name, large)
        is_value = ~values.is_in([float(code) for code in _NUMBERS[name]])
        return pl.when(is_value).then(values * self._scale(name))

    def _period(self, cells: InputCells, name: str) -> pl.Expr:
        """Months, which are 0 if the loan has no such period and null if that is not known."""
        if not cells.has(name):
            return pl.lit(None, pl.Int32)
        months = self._parsed(cells, name, parsers.months, pl.Int32())
        return pl.when(cells.frame[name].is_null()).then(0).otherwise(months)

    def _lenient(
        self, cells: InputCells, name: str, parse: Callable[[str], object], dtype: pl.DataType
    ) -> pl.Series | pl.Expr:
        def if_stated(text: str) -> object:
            return None if text.lower() in _NO_VALUE else parse(text)

        return (
            self._parsed(cells, name, if_stated, dtype) if cells.has(name) else pl.lit(None, dtype)
        )

    def _parsed(
        self, cells: InputCells, name: str, parse: Callable[[str], object], dtype: pl.DataType
    ) -> pl.Series:
        texts = cells.frame[name].drop_nulls().unique()
        at_once = parsers.AT_ONCE.get(name)
        known = parsed_at_once(texts, at_once) if at_once else {}
        if odd_texts := [t for t in texts.to_list() if t not in known and _is_odd(t, parse)]:
            is_odd = cells.frame[name].is_in(odd_texts)
            self._odd.add(cells, name, is_odd, suspect=name not in self._spare)
        return _without(cells, name, odd_texts).convert(name, parse, dtype, _NO_CODE, at_once)

    def _scale(self, name: str) -> float:
        return self._file.map.scale.get(name, 1)


def _is_odd(text: str, parse: Callable[[str], object]) -> bool:
    """A text that cannot be parsed, and is not one of those that `Cells` deals with."""
    try:
        parse(text)
    except ValueError:
        return text.lower() not in MISSING and not _GROUPED.fullmatch(text)
    return False


def _without(cells: InputCells, name: str, texts: list[str]) -> InputCells:
    if not texts:
        return cells
    return cells.with_frame(
        cells.frame.with_columns(pl.when(~pl.col(name).is_in(texts)).then(name))
    )
