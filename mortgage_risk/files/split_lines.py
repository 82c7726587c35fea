"""Splits a few lines of delimited text into all of their cells."""

import csv
from collections import Counter
from collections.abc import Callable
from functools import cache

import polars as pl

from mortgage_risk.files.asides import Texts
from mortgage_risk.files.grid import HEAD_ROWS, SPACES, Row
from mortgage_risk.files.sifting import WholeRows

_DELIMITERS = "|\t;,"


def delimiter_and_head(first_lines: list[str]) -> tuple[str, list[Row]]:
    """The delimiter that splits the lines most regularly, and the first rows as it splits them.

    `csv.Sniffer` needs nine lines in ten to agree, so it finds no delimiter in a short table that
    has a title or a footnote.
    """
    heads = {delimiter: _head(first_lines, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(heads, key=lambda delimiter: _regularity(heads[delimiter]))
    return delimiter, heads[delimiter]


def whole_rows_of(delimiter: str, texts: Callable[[], pl.DataFrame]) -> WholeRows:
    texts = cache(texts)

    def matching(lines: pl.Series, pattern: str) -> dict[int, Texts]:
        listed = texts().filter(pl.col("line").is_in(lines.implode()))
        rows = listed.filter(pl.col("text").str.contains(pattern)).iter_rows()
        heads = {line: _head([text], delimiter) for line, text in rows}
        return {line: head[0].cells if head else () for line, head in heads.items()}

    return matching


def _head(lines: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    try:
        for cells in reader:
            trimmed = tuple(cell.strip(SPACES) for cell in cells)
            if any(trimmed):
                rows.append(Row(line, trimmed, reader.line_num))
            if len(rows) == HEAD_ROWS:
                break
            line = reader.line_num + 1
    except csv.Error:
        pass  # if the rows so far are recognized, reading the body reports the fault
    return rows


def _regularity(rows: list[Row]) -> int:
    """Separators in the rows of the commonest width: highest for the true delimiter."""
    widths = Counter(len(row.cells) for row in rows)
    return max((count * (width - 1) for width, count in widths.items()), default=0)
