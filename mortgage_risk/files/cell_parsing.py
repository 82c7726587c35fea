"""Text cells turned into values. Each distinct text is parsed once, and a fault names its line."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from copy import copy
from functools import lru_cache, partial
from typing import Any, Self

import polars as pl

from mortgage_risk.files import dates
from mortgage_risk.files.column_decisions import ColumnDecisions, Evidence, T
from mortgage_risk.files.grid import Body, Grid, simplified
from mortgage_risk.files.missing_values import MISSING as MISSING
from mortgage_risk.files.missing_values import SPREADSHEET_ERRORS
from mortgage_risk.files.numbers import (
    FULL_WIDTH,
    decimal_marks,
    parse_numbers,
    plain_numbers,
    ungrouped,
)
from mortgage_risk.files.read_errors import CellFault, Fault, ReadLog

# Given numbers of up to 11 digits and 2 decimals, the value of each, or null to leave it unparsed.
AtOnce = Callable[[pl.Series], pl.Series]

# A single point is left alone, since 1001.001 and 100.001 may both be parts of a loan.
_GROUPED_ID = r"^\d{1,3}(?:(?:[,'\s]\d{3})+(?:\.00?)?|(?:[.\s]\d{3}){2,}(?:,00?)?)$"
_IN_ODD_ID = r"[.,+'=#:\s\u200b\ufeff]"
_MISSING_TEXTS = pl.Series(sorted(MISSING)).implode()
_UNGROUPED_NUMBER = r"^[0-9]{1,11}(\.[0-9][0-9]?)?$"
YES_NO = {
    **dict.fromkeys(("y", "yes", "true", "t", "1"), True),
    **dict.fromkeys(("n", "no", "false", "f", "0"), False),
}


def is_missing(texts: pl.Series) -> pl.Series:
    return texts.str.to_lowercase().is_in(_MISSING_TEXTS)


@lru_cache(1 << 16)
def as_key(text: str) -> str:
    """A code without its letter case, spacing, leading zeros or a spreadsheet's `.0`."""
    if whole := re.fullmatch(r"([+-]?\d{1,100})([.,]0*)?", text):
        return str(int(whole[1]))
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", text) and float(text) < 100 and not float(text) % 1:
        return str(int(float(text)))  # a longer code would have lost its last digits
    if re.search(r"\d", text) and re.search(r"[<>.,+-]", text):
        return text  # a number or a range, whose punctuation matters
    return simplified(text) or text


class Cells:
    """Rows of one file, with a `line` column and a text column for each field.

    `date_formats` are the strptime formats of some fields. Errors name `map_name` as the file in
    which to give one. While the grid's log collects faults, a cell that cannot be read is null
    and the reading goes on.
    """

    def __init__(
        self,
        grid: Grid,
        body: Body,
        frame: pl.DataFrame,
        date_formats: Mapping[str, str],
        map_name: str,
    ) -> None:
        self.frame, self._grid, self._body = grid.read_log.without_bad_rows(frame), grid, body
        self._date_formats, self._map_name = date_formats, map_name
        self._own_read_log: ReadLog | None = None
        self._decisions: ColumnDecisions | None = None

    def as_batch(self, read_log: ReadLog, decisions: ColumnDecisions) -> Self:
        """The same cells, as some of a table's rows that are read as the whole would be."""
        cells = copy(self)
        cells._own_read_log, cells._decisions = read_log, decisions
        return cells

    def judge(self, question: str, evidence: Mapping[str, int], rule: Callable[[Evidence], T]) -> T:
        """What a rule makes of a whole column, given what these rows of it show."""
        return (self._decisions or ColumnDecisions()).judge(question, evidence, rule)

    def with_frame(self, frame: pl.DataFrame) -> Self:
        """Other rows or columns of the same file."""
        cells = copy(self)
        cells.frame = frame
        return cells

    def has(self, name: str) -> bool:
        return name in self.frame.columns

    def places(self) -> pl.Series:
        """Each row's file and line, for faults that show only when files are compared."""
        return f"{self._grid.path}, {self._grid.row_word} " + self.frame["line"].cast(pl.String)

    def refuse(self, name: str, wrong: pl.Series, cause: str) -> None:
        """Report the rows that are `wrong`, if there are any."""
        if wrong.any():
            self._report(name, wrong, cause, self._is_publishers(name))

    def require(self, name: str, values: pl.Series) -> pl.Series:
        self.refuse(name, values.is_null(), "but every row needs one")
        return values

    def ids(self, name: str) -> pl.Series:
        """Identifiers, without the quotes, separators or `.0` that a spreadsheet adds."""
        texts = self.frame[name]
        if not texts.str.join("").str.contains(_IN_ODD_ID).any():
            return texts
        self.refuse(
            name,
            texts.str.contains(r"^\d([.,]\d+)?[eE]\+\d+$"),
            "which a spreadsheet has rounded. Export the ids again, as text",
        )
        self._remark_on_errors(name, texts.filter(texts.str.contains("[#:]")).unique())
        text = pl.col(name)
        digits = text.str.replace(r"[.,]00?$", "").str.replace_all(r"\D", "")
        plain = text.str.replace(r"""^(?:'(\d+)|="(.*)"|(\d+)[.,]00?)$""", "$1$2$3")
        ids = pl.when(text.str.contains(_GROUPED_ID)).then(digits).otherwise(plain)
        is_error = text.str.to_lowercase().is_in(list(SPREADSHEET_ERRORS))
        return self.frame.select(pl.when(~is_error).then(ids)).to_series()

    def number(self, name: str, large: bool = False, missing: Collection[float] = ()) -> pl.Series:
        if not missing and (plain := plain_numbers(self.frame[name], large)) is not None:
            if large and self._decisions and self.frame[name].str.contains(".", literal=True).any():
                self._decisions.witness(f"decimal marks of {name}", {".": 1})
            return plain
        texts = self.frame[name].drop_nulls().unique()
        is_stated = ~is_missing(texts)
        self._remark_on_errors(name, texts.filter(~is_stated))
        texts = texts.filter(is_stated)
        marks = None
        if large and self._decisions:
            seen = dict.fromkeys(decimal_marks(texts), 1)
            marks = self.judge(f"decimal marks of {name}", seen, frozenset)
        values = parse_numbers(texts, large, marks)
        self._refuse_texts(name, texts.filter(values.is_null()).to_list(), "which is not a number")
        known = ~values.is_in([float(code) for code in missing])
        return self._replace(name, texts.filter(known), values.filter(known), pl.Float64())

    def whole(self, name: str, missing: Collection[float] = ()) -> pl.Series:
        values = self.number(name, large=True, missing=missing)
        self.refuse(name, (values % 1 != 0) | (values.abs() > 2e9), "which is not a whole number")
        return values.cast(pl.Int32, strict=False)

    def coded(
        self, name: str, codes: Mapping[str, Any], hint: str = "", also: Mapping[str, Any] = {}
    ) -> pl.Series:
        """Look each cell up in `codes`, where None means missing. Errors do not list `also`."""
        value_of_key = {as_key(code): value for code, value in {**codes, **also}.items()}
        is_flag = any(isinstance(value, bool) for value in codes.values())
        expected = ", ".join(code for code, value in codes.items() if value is not None)
        return self.convert(
            name,
            lambda text: value_of_key[as_key(text)],
            pl.Boolean() if is_flag else pl.String(),
            f"which is not one of: {expected}{hint}",
        )

    def digits(self, name: str, width: int) -> pl.Series:
        """A code of fixed width, with any lost zeros put back. Zero is missing."""

        def code(text: str) -> str | None:
            number = int(as_key(text))
            if not 0 <= number < 10**width:
                raise ValueError
            return str(number).zfill(width) if number else None

        return self.convert(name, code, pl.String(), f"which is not a code of {width} digits")

    def dates(self, name: str, monthly: bool = False, usual: str = "") -> pl.Series:
        pattern = self._date_formats.get(name)
        advice = (
            f'. To say how dates are written, put a line like {name} = "%m/%d/%Y" under [formats] '
            f"in {self._map_name}"
        )
        distinct = self._distinct(name)
        self._remark_on_errors(name, distinct)
        causes = {t: dates.why_no_date(t, pattern) for t in distinct if t.lower() not in MISSING}
        if wrong := {text: cause for text, cause in causes.items() if cause}:
            self._refuse_texts(name, list(wrong), next(iter(wrong.values())) + advice)
        texts = [text for text in causes if text not in wrong]
        if pattern:
            days = dates.parse_dates(texts, pattern)
        else:
            days = dates.in_order(texts, self._date_order(name, texts, monthly, usual, advice))
        return self._replace(name, list(days), list(days.values()), pl.Date())

    def dates_or_blank(self, name: str) -> pl.Series:
        """As `dates`, but if the column has a fault, its dates are remarked on and are missing."""
        cells = copy(self)
        cells._own_read_log = read_log = self._read_log.for_some_rows()
        days = cells.dates(name, monthly=True)
        faults = {"faults": len(read_log.faults)}
        if not self.judge(f"faults of {name}", faults, lambda seen: seen["faults"] > 0):
            return days
        if lines := [line for fault in read_log.faults for line in fault.lines]:
            subject = f"{self._label(name)} is not used, since a date is not understood or in doubt"
            self._read_log.remark(subject, lines)
        return days.clear(days.len())

    def convert(
        self,
        name: str,
        parse: Callable[[str], Any],
        dtype: pl.DataType,
        cause: str,
        at_once: AtOnce | None = None,
    ) -> pl.Series:
        """Apply `parse`, which raises KeyError or ValueError for a text that it does not know.

        A code with thousands marks, like `31,080`, is first tried without them. A column of many
        codes is quicker with a form of `parse` that takes most of them `at_once`.
        """
        texts = self.frame[name].drop_nulls().unique(maintain_order=True)
        known = parsed_at_once(texts, at_once) if at_once else {}
        others = [text for text in texts.to_list() if text not in known]
        self._remark_on_errors(name, others)
        stated = [text for text in others if text.lower() not in MISSING]
        without_zeros = len(known) + sum(not text.endswith(".000") for text in stated)
        has_three_decimals = bool(stated or without_zeros) and self.judge(
            f"decimals of {name}", {"other": without_zeros}, lambda seen: not seen["other"]
        )
        values = _parsed(others, parse, has_three_decimals)
        self._refuse_texts(name, [text for text in stated if text not in values], cause)
        values |= known
        return self._replace(name, list(values), list(values.values()), dtype)

    def convert_or_blank(
        self, name: str, parse: Callable[[str], Any], dtype: pl.DataType
    ) -> pl.Series:
        """As `convert`, but a text that `parse` does not know is remarked on, and is missing."""
        stated = [text for text in self._distinct(name) if text.lower() not in MISSING]
        values = _parsed(stated, parse, has_three_decimals=True)
        if unknown := [text for text in stated if text not in values]:
            self.remark_on_unknown(name, self.frame[name].is_in(unknown))
        return self._replace(name, list(values), list(values.values()), dtype)

    def remark_on_unknown(self, name: str, is_unknown: pl.Series) -> None:
        subject = f"A value of {self._label(name)} that is not understood is taken as missing"
        self._read_log.remark(subject, self.frame["line"].filter(is_unknown).to_list())

    def _date_order(
        self, name: str, texts: list[str], monthly: bool, usual: str, advice: str
    ) -> str | None:
        question, telling = f"date order of {name}", dict.fromkeys(dates.telling_texts(texts), 1)
        if not any(map(dates.is_ambiguous, telling)):
            if self._decisions:
                self._decisions.witness(question, telling)
            return None
        order, doubt = self.judge(question, telling, partial(_order_or_doubt, monthly, usual))
        if doubt:
            text, cause = doubt
            self._report(name, self.frame[name] == text, cause + advice, is_damage=False)
        return order

    @property
    def _read_log(self) -> ReadLog:
        return self._own_read_log or self._grid.read_log

    def _is_publishers(self, name: str) -> bool:
        """Whether the column is the publisher's. A fault in a user's is never set aside."""
        return True

    def _refuse_texts(self, name: str, texts: list[str], cause: str) -> None:
        if texts:
            self.refuse(name, self.frame[name].is_in(texts), cause)

    def _remark_on_errors(self, name: str, texts: Iterable[str]) -> None:
        if errors := [text for text in texts if text.lower() in SPREADSHEET_ERRORS]:
            lines = self.frame.filter(pl.col(name).is_in(errors))["line"].to_list()
            subject = f"A spreadsheet's error in {self._label(name)} is taken as missing"
            self._read_log.remark(subject, lines)

    def _distinct(self, name: str) -> list[str]:
        return self.frame[name].drop_nulls().unique(maintain_order=True).to_list()

    def _replace(self, name: str, texts: Any, values: Any, dtype: pl.DataType) -> pl.Series:
        if not len(texts):
            return pl.repeat(None, self.frame.height, dtype=dtype, eager=True).alias(name)
        # An Enum's codes are the places in `texts`, and cost a third of what a replacement does.
        as_enum = self.frame[name].cast(pl.Enum(pl.Series(texts, dtype=pl.String)), strict=False)
        return pl.Series(name, values, dtype=dtype).gather(as_enum.to_physical())

    def _label(self, name: str) -> str:
        return self._body.label(name) if name in self._body.columns else f"the constant {name}"

    def _report(self, name: str, wrong: pl.Series, cause: str, is_damage: bool) -> None:
        read_log, wrong = self._read_log, wrong.fill_null(False)
        rows = self.frame.filter(wrong).select("line", name).sort("line")
        rows = rows.filter(read_log.is_new(rows["line"], name))
        if rows.is_empty():
            return
        texts, label = rows[name].unique(), self._label(name)
        also_right = self.frame[name].filter(~wrong).is_in(texts.implode(), nulls_equal=True).any()
        shown = "empty" if rows[name][0] is None else repr(rows[name][0][:80])
        read_log.add(
            Fault(
                rows["line"].cast(pl.Int64),
                message=f"{label} is {shown}, {cause}.",
                kind=CellFault(label, cause),
                column=name,
                is_damage=is_damage,
                texts=() if also_right else tuple(texts),
            )
        )


def parsed_at_once(texts: pl.Series, at_once: AtOnce) -> dict[str, Any]:
    numbers = texts.filter(texts.str.contains(_UNGROUPED_NUMBER))
    known = pl.DataFrame({"text": numbers, "value": at_once(numbers)}).drop_nulls()
    return dict(zip(known["text"].to_list(), known["value"].to_list(), strict=True))


def _parsed(
    texts: Iterable[str], parse: Callable[[str], Any], has_three_decimals: bool
) -> dict[str, Any]:
    """The value of each text that `parse` knows."""
    values = {}
    for text in texts:
        if text.lower() in SPREADSHEET_ERRORS:
            continue
        plain = text.translate(FULL_WIDTH)
        for spelling in [plain] if has_three_decimals else [ungrouped(plain), plain]:
            with suppress(KeyError, ValueError):
                values[text] = parse(spelling)
                break
    return values


def _order_or_doubt(
    monthly: bool, usual: str, texts: Iterable[str]
) -> tuple[str | None, tuple[str, str] | None]:
    """The order of a column's dates, or else the text that is in doubt, and why."""
    try:
        return dates.order_of(texts, monthly, usual), None
    except dates.DateError as error:
        return None, (error.text, error.cause)
