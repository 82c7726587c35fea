"""Text cells turned into values. Each distinct text is parsed once, and a fault names its line."""

import re
from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import Any, NoReturn, Self

import polars as pl

from mortgage_risk.files.dates import DateError, parse_dates
from mortgage_risk.files.grid import Body, Grid, simplified
from mortgage_risk.files.numbers import parse_numbers, plain_numbers

MISSING = frozenset(
    {".", "-", "--", "\u2013", "\u2014", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null"}
    | {"none", "\\n", "unknown"}
)
YES_NO = {
    **dict.fromkeys(("y", "yes", "true", "t", "1"), True),
    **dict.fromkeys(("n", "no", "false", "f", "0"), False),
}


def as_key(text: str) -> str:
    """A code without its letter case, spacing, leading zeros or a spreadsheet's `.0`."""
    if whole := re.fullmatch(r"([+-]?\d+)([.,]0*)?", text):
        return str(int(whole[1]))
    if re.search(r"\d", text) and re.search(r"[<>.,+-]", text):
        return text  # a number or a range, whose punctuation matters
    return simplified(text) or text


class Cells:
    """Rows of one file, with a `line` column and a text column for each field.

    `date_formats` are the strptime formats of some fields. Errors name `map_name` as the file in
    which to give one.
    """

    def __init__(
        self,
        grid: Grid,
        body: Body,
        frame: pl.DataFrame,
        date_formats: Mapping[str, str],
        map_name: str,
    ) -> None:
        self.frame, self._grid, self._body = frame, grid, body
        self._date_formats, self._map_name = date_formats, map_name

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
        """Stop at the first row that is `wrong`, if there is one."""
        if wrong.any():
            self._stop(name, wrong, cause)

    def require(self, name: str, values: pl.Series) -> pl.Series:
        self.refuse(name, values.is_null(), "but every row needs one")
        return values

    def ids(self, name: str) -> pl.Series:
        """Identifiers, without the quotes, separators or `.0` that a spreadsheet adds."""
        texts = self.frame[name]
        if not texts.str.contains_any([".", ",", "+", "'", "=", " ", "\u00a0"]).any():
            return texts
        self.refuse(
            name,
            texts.str.contains(r"^\d([.,]\d+)?[eE]\+\d+$"),
            "which a spreadsheet has rounded. Export the ids again, as text",
        )
        ungrouped = texts.str.replace(
            r"^(\d{3})[.,\s](\d{3})[.,\s](\d{3})[.,\s](\d{3})$", "$1$2$3$4"
        )
        return ungrouped.str.replace(r"""^(?:'(\d+)|="(.*)"|(\d+)[.,]0)$""", "$1$2$3")

    def number(self, name: str, large: bool = False, missing: Collection[float] = ()) -> pl.Series:
        if not missing and (plain := plain_numbers(self.frame[name], large)) is not None:
            return plain
        texts = self.frame[name].drop_nulls().unique()
        texts = texts.filter(~texts.str.to_lowercase().is_in(list(MISSING)))
        values = parse_numbers(texts, large)
        if values.has_nulls():
            wrong = texts.filter(values.is_null()).to_list()
            self._stop(name, self.frame[name].is_in(wrong), "which is not a number")
        known = ~values.is_in([float(code) for code in missing])
        return self._replace(name, texts.filter(known), values.filter(known), pl.Float64())

    def whole(self, name: str, missing: Collection[float] = ()) -> pl.Series:
        values = self.number(name, large=True, missing=missing)
        self.refuse(name, (values % 1 != 0) | (values.abs() > 2e9), "which is not a whole number")
        return values.cast(pl.Int32)

    def coded(self, name: str, codes: Mapping[str, Any], hint: str = "") -> pl.Series:
        """Look each cell up in `codes`, where None means missing."""
        value_of_key = {as_key(code): value for code, value in codes.items()}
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
        texts = [text for text in self._distinct(name) if text.lower() not in MISSING]
        try:
            days = parse_dates(texts, self._date_formats.get(name), monthly, usual)
        except DateError as error:
            self._stop(
                name,
                self.frame[name] == error.text,
                f"{error.cause}. To say how dates are written, put a line like "
                f'{name} = "%m/%d/%Y" under [formats] in {self._map_name}',
            )
        return self._replace(name, list(days), list(days.values()), pl.Date())

    def convert(
        self, name: str, parse: Callable[[str], Any], dtype: pl.DataType, cause: str
    ) -> pl.Series:
        """Apply `parse`, which raises KeyError or ValueError for a text that it does not know."""
        values = {}
        for text in self._distinct(name):
            try:
                values[text] = parse(text)
            except (KeyError, ValueError):
                if text.lower() not in MISSING:
                    self._stop(name, self.frame[name] == text, cause)
        return self._replace(name, list(values), list(values.values()), dtype)

    def _distinct(self, name: str) -> list[str]:
        return self.frame[name].drop_nulls().unique(maintain_order=True).to_list()

    def _replace(self, name: str, texts: Any, values: Any, dtype: pl.DataType) -> pl.Series:
        if not len(texts):
            return pl.repeat(None, self.frame.height, dtype=dtype, eager=True).alias(name)
        return self.frame[name].replace_strict(
            pl.Series(texts, dtype=pl.String),
            pl.Series(values, dtype=dtype),
            default=None,
            return_dtype=dtype,
        )

    def _stop(self, name: str, wrong: pl.Series, cause: str) -> NoReturn:
        line, text = self.frame.filter(wrong).select("line", name).sort("line").row(0)
        label = self._body.label(name) if name in self._body.columns else f"the constant {name}"
        shown = "empty" if text is None else repr(text[:80])
        raise self._grid.error(line, f"{label} is {shown}, {cause}.")
