"""Layouts in which a field is known by the characters that it takes up."""

from collections.abc import Mapping

import polars as pl

from mortgage_risk.files.cells import Cells
from mortgage_risk.files.grid import Body
from mortgage_risk.sources.reading import InputFile

# A field's first and last character, counted from 1 as the publishers count them.
Spans = Mapping[str, tuple[int, int]]


def cut(file: InputFile, lines: pl.DataFrame, spans: Spans) -> Cells:
    """The cells of rows that have a `line` and its `text`."""
    fields = {
        name: pl.col("text").str.slice(first - 1, last - first + 1).str.strip_chars()
        for name, (first, last) in spans.items()
    }
    frame = lines.select("line", **{name: cell.replace("", None) for name, cell in fields.items()})
    starts = {name: first - 1 for name, (first, _) in spans.items()}
    return Cells(file, Body(1, 0, starts, place_word="character"), frame)


def require_length(file: InputFile, lines: pl.DataFrame, shortest: int, longest: int) -> None:
    length = pl.col("text").str.len_chars()
    for line, found in (
        lines.filter(~length.is_between(shortest, longest)).select("line", length).head(1).rows()
    ):
        expected = shortest if found < shortest else longest
        raise file.grid.error(line, f"has {found} characters where {expected} are expected.")
