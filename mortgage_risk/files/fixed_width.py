"""Layouts in which a field is known by the characters that it takes up."""

from collections.abc import Mapping

import polars as pl

from mortgage_risk.files.grid import Body, Grid
from mortgage_risk.files.read_errors import MalformedRow, RowFault

# A field's first and last character, counted from 1 as the publishers count them.
Spans = Mapping[str, tuple[int, int]]


def cut(lines: pl.DataFrame, spans: Spans) -> pl.DataFrame:
    """Cut the `text` of each `line` into a column for each field."""
    fields = {
        name: pl.col("text").str.slice(first - 1, last - first + 1).str.strip_chars()
        for name, (first, last) in spans.items()
    }
    return lines.select("line", **{name: cell.replace("", None) for name, cell in fields.items()})


def body_of(spans: Spans) -> Body:
    """Where each field starts, so that an error can point to it."""
    starts = {name: first - 1 for name, (first, _) in spans.items()}
    return Body(first_line=1, width=0, columns=starts, place_word="character")


def require_length(grid: Grid, lines: pl.DataFrame, shortest: int, longest: int) -> None:
    """Report each line of another length. `Cells` then leaves it out."""
    length = pl.col("text").str.len_chars()
    malformed_rows = lines.filter(~length.is_between(shortest, longest))
    for line, actual in malformed_rows.select("line", length).iter_rows():
        expected = shortest if actual < shortest else longest
        cause = f"has {actual} characters where {expected} are expected."
        kind = RowFault.CUT_SHORT if actual < shortest else RowFault.TOO_LONG
        grid.read_log.add_row(line, MalformedRow(kind, cause))
