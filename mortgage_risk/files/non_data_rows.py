"""Tells the rows that people add to a table from its data: totals, units and footnotes.

A word is never enough, since a lender may be named Total Mortgage. The row must also differ from
the table's other rows in what it leaves empty, or in where it has words.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import polars as pl

from mortgage_risk.files.missing_values import MISSING
from mortgage_risk.files.numbers import parse_numbers

Texts = Sequence[str]

# These two are for Polars as well as for `re`.
TOTAL_WORD = (
    r"(?:grand |sub[- ]?|overall |weighted |wtd\.? )?"
    r"(?:totals?|sums?|averages?|avg\.?|mean|median|count|min(?:imum)?|max(?:imum)?"
    r"|totale|totaal|summe|gesamt(?:summe|ergebnis)?|ergebnis|mittelwert|somme|moyenne|promedio)"
)
HAS_TOTAL_WORD = rf"(?i)\b{TOTAL_WORD}"

_OF_WHAT = (
    r"(?:for|of|all|in) .*|[(\d].*|[a-z]{2}|g[eé]n[eé]ral"
    r"|(?:(?:loan|record|row|amount|balance|upb|volume|portfolio|book|pool|application)s? ?)+"
)
_LABEL = re.compile(
    rf"\W*(?:.*[ /])?{TOTAL_WORD}(?:[ :-]+(?:{_OF_WHAT}))?\W*", re.IGNORECASE | re.DOTALL
)
_LONGEST_LABEL = 80
_LETTERS = re.compile(r"[^\W\d]{3}")  # which every label has
_NUMBER = re.compile(r"[($€£+\u2212 -]{0,4}[.,]?\d[\d.,'\u2019\s]*(e[+-]?\d+)?[ %)$€£]*", re.I)
_COUNT = re.compile(r"(n ?= ?)?[\d.,]+( (loans|rows|records|applications))?", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{4}[-/: ]?[mq]?\d\d?|(\d\d?[-/]|q\d ?)\d{4}"
    r"|(\d\d?[- ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
    r"[-. ]*(\d\d?,? )?\d{2,4})([ t]\d\d?:.*)?",
    re.IGNORECASE,
)
_CODE = re.compile(r"[A-Z]{2}|[A-Za-z-]*\d{3}\S*")  # a state, or an id
_IN_THOUSANDS = re.compile(r"\W*000\W*")
_MARKED_NOTE = re.compile(
    r"(data )?(sources?|(foot)?notes?)( \d)?\s*:|([*†#©]+|//|\(\w\)|\[\w\])\s*[a-z]+:? \S", re.I
)
_RULE = re.compile(r"[-=_*~`]{3,}")
_WORDS = re.compile(r"[^\W\d]{2}\S* +\S|\S +[^\W\d]{2}")

_FEWEST_ADDENDS = 3  # different ones, or any column of ones would end in its sum
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class _Column:
    values: list[str]
    is_usual: bool  # nearly every row has something in it

    def mostly(self, *patterns: re.Pattern[str]) -> bool:
        fitting = 0
        for value, count in Counter(self.values).items():
            fitting += count * any(pattern.fullmatch(value) for pattern in patterns)
            if 2 * fitting > len(self.values):
                return True
        return False


class RowClassifier:
    """What a table's rows of data are like, going by the first of them.

    Most tables have no row that is in doubt, so each trait is worked out only when it is needed.
    """

    def __init__(self, rows: Sequence[Texts]) -> None:
        self._rows = rows

    @cached_property
    def usual(self) -> set[int]:
        """The places of the columns that nearly every row fills."""
        return {place for place, column in self._columns.items() if column.is_usual}

    @cached_property
    def describing(self) -> set[int]:
        """The places of the columns that nearly every row fills with an id, a date or words."""
        return {place for place in self.usual if not self._columns[place].mostly(_NUMBER)}

    @cached_property
    def _columns(self) -> dict[int, _Column]:
        plain = [row for row in self._rows if _has_figure(row) and not _has_label(row)]
        filled = [(row, _filled(row)) for row in plain or self._rows]
        widest = max((len(places) for _, places in filled), default=0)
        full = [row for row, places in filled if 2 * len(places) > widest]
        columns = {}
        for place, cells in enumerate(zip_longest(*full, fillvalue="")):
            texts = list(filter(None, cells))
            if values := [text for text in texts if text.lower() not in MISSING]:
                columns[place] = _Column(values, is_usual=len(texts) >= 0.9 * len(full))
        return columns

    @cached_property
    def _values(self) -> dict[int, list[str]]:
        return {place: column.values for place, column in self._columns.items()}

    @cached_property
    def _figures(self) -> set[int]:
        return {place for place, column in self._columns.items() if column.mostly(_NUMBER, _DATE)}

    @cached_property
    def _codes(self) -> set[int]:
        return {place for place, column in self._columns.items() if column.mostly(_CODE)}

    def is_total(self, row: Texts) -> bool:
        """Whether it has a label like Total, perhaps a group's name, and otherwise only numbers."""
        filled = _filled(row)
        place = next((place for place, text in filled.items() if _is_label(text)), None)
        if place is None:
            return False
        others = {p: text for p, text in filled.items() if not _is_label(text)}
        words = [p for p, text in others.items() if not _is_amount(text)]
        if len(words) > 1 or not all(self._names_groups(p, others[p]) for p in words):
            return False
        lacking = self.usual - set(filled)
        if words or any(p < place for p in others):  # more like a row of data, so more must lack
            return 2 * len(lacking) >= len(self.usual) or place in self._figures
        is_out_of_place = place in self._figures or place in self._codes
        return is_out_of_place or len(lacking) > 1 or bool(lacking & self.describing)

    def is_units(self, row: Texts) -> bool:
        """Whether it has words above a column of figures, and nothing that looks like data."""
        filled = _filled(row)
        if not filled:  # only dashes, for columns that have no unit
            return bool(self._figures)
        if _has_figure([text for text in filled.values() if not _IN_THOUSANDS.fullmatch(text)]):
            return False
        return bool(self._figures & set(filled)) and not any(
            self._is_like_data(place, text) for place, text in filled.items()
        )

    def is_marked_note(self, row: Texts) -> bool:
        """Whether it starts with the mark of a note, such as `Source:` or an asterisk."""
        filled = _filled(row)
        if not filled or not _MARKED_NOTE.match(filled[min(filled)]):
            return False
        return min(filled) in self._figures or 2 * len(filled) <= len(self.usual)

    def is_note(self, row: Texts) -> bool:
        """Whether it is a footnote: free text that could not be the start of a row of data."""
        filled = _filled(row)
        if not filled or self.is_marked_note(row):
            return bool(filled)
        if all(_RULE.fullmatch(text) for text in filled.values()):
            return True
        (place, text), *others = filled.items()
        if any(self._is_like_data(*other) for other in others) and (
            len(others) > 1 or not text.endswith(":")
        ):
            return False
        values = self._values.get(place, [])
        if any(_WORDS.search(value) for value in values) and place not in self._figures:
            return len(text.split()) > max(len(value.split()) for value in values) + 2
        if self._is_like_data(place, text) or any(value.startswith(text) for value in values):
            return False
        is_word = re.fullmatch(r"\W*[^\W\d]{3,}\W*", text) and all(map(_has_digit, values))
        return bool(_WORDS.search(text) or (is_word and not others))

    def _names_groups(self, place: int, text: str) -> bool:
        values = self._values.get(place, [])
        return not _DATE.fullmatch(text) and 2 * len(set(values)) <= len(values)

    def _is_like_data(self, place: int, text: str) -> bool:
        if _NUMBER.fullmatch(text) or _DATE.fullmatch(text):
            return not _IN_THOUSANDS.fullmatch(text)
        values = self._values.get(place, [])
        return text in values or (_has_digit(text) and _shape(text) in map(_shape, values))


def _filled(row: Texts) -> dict[int, str]:
    return {place: text for place, text in enumerate(row) if text and text.lower() not in MISSING}


def _has_label(row: Texts) -> bool:
    return any(_is_label(text) for text in row if _LETTERS.search(text))


def _is_label(text: str) -> bool:
    return len(text) <= _LONGEST_LABEL and _LABEL.fullmatch(text) is not None


def _is_amount(text: str) -> bool:
    is_day = re.fullmatch(r"\d\d?\.\d\d?\.\d+", text)
    return bool(_NUMBER.fullmatch(text) or _COUNT.fullmatch(text)) and not is_day


def _has_figure(row: Texts) -> bool:
    return any(_NUMBER.fullmatch(text) or _DATE.fullmatch(text) for text in row)


def _has_digit(texts: Texts) -> bool:
    return re.search(r"\d", "".join(texts)) is not None


def _shape(text: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", text))


def is_row_of_sums(row: pl.DataFrame, above: Iterable[pl.DataFrame]) -> bool:
    """Whether the row lacks what all rows above it have, and has only numbers, one of them a sum.

    The batches of rows `above` are read only for as long as the answer is in doubt.
    """
    cells = row.drop("line").row(0, named=True)
    stated = {name: text for name, text in cells.items() if text}
    lacking = cells.keys() - stated.keys()
    texts = pl.Series(list(stated.values()), dtype=pl.String)
    if not lacking or parse_numbers(texts, large=True).has_nulls():
        return False
    # It is not known whether 1,234 is a large number or a small one, so both are tried.
    sums = {(name, large): 0.0 for name in stated for large in (True, False)}
    addends: dict[tuple[str, bool], set[float]] = {reading: set() for reading in sums}
    for batch in above:
        lacking = {name for name in lacking if not batch[name].has_nulls()}
        if not lacking:
            return False
        for name, large in sums:
            values = parse_numbers(batch[name], large)
            sums[name, large] += float(values.sum())
            addends[name, large].update(values.filter(values != 0).unique().head(_FEWEST_ADDENDS))
    return any(
        len(addends[name, large]) >= _FEWEST_ADDENDS
        and (total := parse_numbers(row[name], large).item())
        and abs(column_sum - total) <= _TOLERANCE * abs(total)
        for (name, large), column_sum in sums.items()
    )
