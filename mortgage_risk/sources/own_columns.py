"""A table's own columns as they are written, for some of its rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Body, Grid, Row


def own_columns(grid: Grid, body: Body, lines: pl.Series) -> Callable[[], pl.DataFrame] | None:
    """The call that gives these lines as they are written, if a header names the columns."""
    return partial(as_written, grid, body.header, lines) if body.header else None


def as_written(grid: Grid, header: Row, lines: pl.Series) -> pl.DataFrame:
    """The cells on these lines, in their order. Titles may be absent or repeat."""
    body = grid.under(header, {})
    body = replace(body, columns={str(place): place for place in range(body.width)})
    wanted = lines.to_frame("line")
    batches = (batch.join(wanted, on="line", how="semi") for batch in grid.rows_in_batches(body))
    rows = wanted.join(pl.concat(batches), on="line", how="left", maintain_order="left")
    columns = {}
    for name, place in body.columns.items():
        title = header[place] or f"column {place + 1}"
        if header[place] or rows[name].count():
            columns[f"{title} (column {place + 1})" if title in columns else title] = rows[name]
    return pl.DataFrame(columns)
