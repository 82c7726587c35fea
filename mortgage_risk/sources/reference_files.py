"""What the readers of small reference files share."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import polars as pl

from mortgage_risk.files.grid import Body, Row, simplified
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable

_LOAN_COLUMN = r"loan(id|no|num|seq).*|idloan|.{0,12}fico.{0,8}|creditscore|c?ltv|dti"


def is_of_loans(header: Row) -> bool:
    """A tape may carry an index or a rate for each loan, and is no series for that."""
    return place_of(header, _LOAN_COLUMN) is not None


def stacked(rows: Sequence[Row]) -> Row:
    """A header that takes several rows, with each column's words joined."""
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    cells = tuple(" ".join(filter(None, words)) for words in columns)
    return Row(rows[-1].line, cells, rows[-1].last_line)


def titles(file: InputTable, before_line: int) -> list[str]:
    """The text of each row above a line."""
    above = (row for row in file.grid.head if row.line < before_line)
    return [", ".join(filter(None, row.cells)) for row in above]


def note_unused_columns(file: InputTable, body: Body, usual: str = "") -> None:
    """`usual` is a pattern for the publisher's columns that only restate or label what is read."""
    unused = [
        cell
        for place, cell in enumerate(body.header.cells if body.header else ())
        if place not in body.columns.values() and not re.fullmatch(f"|{usual}", simplified(cell))
    ]
    if unused:
        file.note(notices.COLUMNS_NOT_USED(columns=notices.distinct(unused)))


def without_footnotes(cells: InputCells, *names: str) -> InputCells:
    """Drop the rows at the foot that have none of these fields, which every row of data has."""
    has_data = pl.any_horizontal(pl.col(names).is_not_null())
    is_note = ~has_data & pl.any_horizontal(pl.exclude("line").str.contains("[A-Za-z]{3}"))
    at_foot = cells.frame.select(is_note.fill_null(False).reverse().cum_min().reverse()).to_series()
    cells.file.grid.read_log.pass_over("a note", cells.frame["line"].filter(at_foot).to_list())
    return cells.with_frame(cells.frame.filter(~at_foot))


def one_row_each(
    cells: InputCells, rows: pl.DataFrame, key: Sequence[str], value: str
) -> pl.DataFrame:
    """Keep one row for each `key`. A repeat with another `value` is refused."""
    differs = pl.col(value).ne_missing(pl.col(value).first().over(key))
    if cells.file.grid.read_log.faults:  # keys that could not be read are not the same key
        differs &= pl.all_horizontal(pl.col(key).is_not_null())
    cause = f"but an earlier row has another value for the same {' and '.join(key)}"
    cells.refuse(value, rows.select(differs).to_series(), cause)
    return rows.unique(key, keep="first", maintain_order=True)
