"""A table's columns, with enough of their values to tell what each one is."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import polars as pl

from mortgage_risk.files.cell_parsing import MISSING, is_missing
from mortgage_risk.files.grid import Row, simplified
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources.proposal.name_fit import LOOKALIKE, NAMINGS, likeness
from mortgage_risk.sources.proposal.title_words import words_of_each

UNKNOWN = "?"  # what a proposed map has where the user must answer
NONE = "none"  # a missing value, but for a penalty or for documentation it is an answer
MOST_CODES = 300
_NO_CODES = MISSING - {NONE}
_SAMPLE_ROWS = 50_000
_MOST_HEADS = 0.15  # the share of rows that may each start a group
_LOAN_COUNT = r"(pool)?loans?(count|cnt)|(n|no|num|number|count|total)(of)?loans"
_STATISTICS = {"mean", "average", "weighted", "wa", "wavg", "wtd", "quartile", "percentile"}
TERMS = {"credit_score", "ltv", "cltv", "dti", "loan_amount"}  # only a loan has these


@dataclass(frozen=True, eq=False)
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

    @cached_property
    def heads_groups(self) -> bool:
        """Whether it is printed only where it changes, as in a report that is sorted by it."""
        heads = self.cells.drop_nulls()
        is_sparse = 2 <= heads.len() <= _MOST_HEADS * self.cells.len()
        return is_sparse and self.cells[0] is not None and (heads != heads.shift()).all()

    @property
    def in_groups(self) -> pl.Series:
        """Its cells, with each group's on all of that group's rows."""
        return self.cells.forward_fill() if self.heads_groups else self.cells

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
    is_either_order: bool = False  # its dates could be day first or month first
    is_evident: bool = False  # the values show what it is, whatever its name

    @property
    def unknown_codes(self) -> list[str]:
        return [code for code, meaning in self.codes.items() if meaning == UNKNOWN]


def loan_header(rows: Iterable[Row]) -> Row | None:
    """The row that names most fields, if they are enough for a table of loans."""
    named = {row: _fields_named(row) for row in rows}
    header = max(named, key=lambda row: len(named[row]), default=None)
    fields = named[header] if header else set()
    is_enough = (len(fields) >= 3 and fields & TERMS) or fields >= {"origination_date", "ltv"}
    return header if is_enough else None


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


def columns_among(cells: pl.DataFrame) -> list[TapeColumn]:
    """The same for cells that are at hand under their titles."""
    by_place = pl.DataFrame({str(place): column for place, column in enumerate(cells)})
    return columns_of(Row(0, tuple(cells.columns), 0), [by_place])


def columns_below(header: Row, rows: Iterable[Row]) -> list[TapeColumn]:
    """The same for a table's first rows."""
    below = [row for row in rows if row.line > header.line]
    first_rows = pl.DataFrame(
        pl.Series(str(place), [row[place] or None for row in below], pl.String)
        for place in range(len(header.cells))
    )
    return columns_of(header, [first_rows])


def are_pools(table: Sequence[TapeColumn]) -> bool:
    """Whether each row sums up many loans: it counts them, or has statistics of their terms."""
    counts = (one.amounts for one in table if re.fullmatch(_LOAN_COUNT, simplified(one.title)))
    has_count = any(2 * (c >= 5).sum() > c.len() for c in counts)
    summed_up = {
        name
        for column in table
        if column.words & _STATISTICS or re.search(r"(?i)\b(w\.? ?)?avg|_avg", column.title)
        for name in TERMS - {"loan_amount"}
        if likeness(NAMINGS[name], column.words) > LOOKALIKE
    }
    # A dashboard may give each loan's own score as an average of one.
    has_ids = any({"loan", "id"} <= one.words and "count" not in one.words for one in table)
    return has_count or (len(summed_up) >= 2 and not has_ids)


def _listed(texts: set[str]) -> list[str] | None:
    if len(texts) > MOST_CODES:
        return None
    return sorted(text for text in texts if text.lower() not in _NO_CODES)
