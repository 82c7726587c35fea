"""A table's columns, with enough of their values to tell what each one is."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import polars as pl

from mortgage_risk.files.cell_parsing import MISSING, is_missing
from mortgage_risk.files.grid import Row
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal.name_fit import LOOKALIKE, NAMINGS, likeness
from mortgage_risk.sources.proposal.title_words import words_of_each

UNKNOWN = "?"  # what a proposed map has where the user must answer
NONE = "none"  # a missing value, but for a penalty or for documentation it is an answer
MOST_CODES = 300
_NO_CODES = MISSING - {NONE}
_SAMPLE_ROWS = 50_000
TERMS = {"credit_score", "ltv", "cltv", "dti", "loan_amount"}  # only a loan has these


@dataclass(frozen=True)
class TapeColumn:
    title: str
    words: frozenset[str]
    cells: pl.Series  # of the first rows, null where empty
    codes: list[str] | None  # every text of the whole column, unless there are many

    @cached_property
    def filled(self) -> pl.Series:
        cells = self.cells.drop_nulls()
        return cells.filter(~is_missing(cells))

    @cached_property
    def amounts(self) -> pl.Series:
        """Its cells as large numbers, null where they are none."""
        return parse_numbers(self.cells, large=True)

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(self.filled.to_list())

    @property
    def is_empty(self) -> bool:
        return self.filled.is_empty() and all(text.lower() == NONE for text in self.codes or ())

    def share_of(self, texts: Iterable[str]) -> float:
        """The share of its filled cells that hold one of these."""
        return sum(self._counts[text] for text in set(texts)) / max(self.filled.len(), 1)

    def __str__(self) -> str:
        return repr(self.title)


@dataclass(frozen=True)
class ColumnFit:
    """How a column's values would be read as one field."""

    codes: dict[str, str] = field(default_factory=dict)  # theirs to ours
    scale: float | None = None
    date_format: str | None = None
    assumptions: tuple[str, ...] = ()  # what an analyst would assume too, and should be told
    questions: tuple[str, ...] = ()  # what only the file's owner can say
    is_evident: bool = False  # the values show what it is, whatever its name

    @property
    def unknown_codes(self) -> list[str]:
        return [code for code, meaning in self.codes.items() if meaning == UNKNOWN]


def loan_header(rows: Iterable[Row]) -> Row | None:
    """The row that names most fields, if they are enough for a table of loans."""
    named = {row: _fields_named(row) for row in rows}
    header = max(named, key=lambda row: len(named[row]), default=None)
    return header if header and len(named[header]) >= 3 and named[header] & TERMS else None


def _fields_named(row: Row) -> set[str]:
    titles = [cell for cell in row.cells if re.search("[A-Za-z]{2}", cell)]
    return {name for words in words_of_each(titles) if (name := _field_named(words))}


@lru_cache(1 << 14)  # the rows of data repeat their words
def _field_named(words: frozenset[str]) -> str | None:
    fit, name = max((likeness(naming, words), name) for name, naming in NAMINGS.items())
    return name if fit > LOOKALIKE else None


def columns_of(header: Row, batches: Iterable[pl.DataFrame]) -> list[TapeColumn]:
    """The named columns. Each batch has a column for each of them, named by its place."""
    titles = {str(place): title for place, title in enumerate(header.cells) if title}
    sample = pl.DataFrame(schema=dict.fromkeys(titles, pl.String))
    codes: dict[str, set[str]] = {place: set() for place in titles}
    for batch in batches:
        sample = pl.concat([sample, batch.select(*titles).head(_SAMPLE_ROWS - sample.height)])
        for place, texts in codes.items():
            if len(texts) <= MOST_CODES:
                texts.update(batch[place].drop_nulls().unique().head(MOST_CODES + 1))
    words = words_of_each(list(titles.values()))
    return [
        TapeColumn(title, its_words, sample[place], _listed(codes[place]))
        for (place, title), its_words in zip(titles.items(), words, strict=True)
    ]


def _listed(texts: set[str]) -> list[str] | None:
    if len(texts) > MOST_CODES:
        return None
    return sorted(text for text in texts if text.lower() not in _NO_CODES)
