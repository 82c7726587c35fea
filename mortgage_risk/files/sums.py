"""Leaves out a last row of sums, in a table that is too long to hold."""

from collections import Counter
from collections.abc import Iterable, Iterator

import polars as pl

from mortgage_risk.files.grid import Body, Grid
from mortgage_risk.files.numbers import parse_numbers

_FEWEST_ADDENDS = 3  # different ones, or any column of ones would end in its sum
_TOLERANCE = 1e-5


def rows_in_batches(grid: Grid, body: Body) -> Iterator[pl.DataFrame]:
    """The rows of `Grid.rows`, in at least one batch. Only a lone batch can be empty."""
    last, remarks = body.empty(), grid.ledger.for_remarks()
    batch_count, empty_cells = 0, Counter[str]()
    for batch in grid.batches(body):
        batch_count += 1
        if batch.height:
            if last.height:
                yield last
            last = batch.select(last.columns)
            empty_cells.update({column.name: column.null_count() for column in last})
    # A table's only batch has been searched for its sums already.
    if batch_count > 1 and last.height and _is_row_of_sums(grid, body, last.tail(1), empty_cells):
        remarks.pass_over("a total", [last["line"][-1]])
        last = last.head(-1)
        if last.is_empty():
            return
    yield last


def _is_row_of_sums(grid: Grid, body: Body, row: pl.DataFrame, empty_cells: Counter[str]) -> bool:
    """Whether it lacks what all other rows have, and has only numbers, one of them a sum."""
    cells = row.drop("line").row(0, named=True)
    if not any(text is None and empty_cells[name] == 1 for name, text in cells.items()):
        return False
    stated = {name: text for name, text in cells.items() if text}
    if parse_numbers(pl.Series(list(stated.values()), dtype=pl.String), large=True).has_nulls():
        return False
    above = (batch.filter(pl.col("line") < row["line"][0]) for batch in grid.batches(body))
    return any(
        (total := parse_numbers(row[name], large).item())
        and abs(column_sum - total) <= _TOLERANCE * abs(total)
        for (name, large), column_sum in _sums(above, list(stated)).items()
    )


def _sums(batches: Iterable[pl.DataFrame], names: list[str]) -> dict[tuple[str, bool], float]:
    """The sum of each varied column, with its numbers taken as `large` and as small."""
    sums = {(name, large): 0.0 for name in names for large in (True, False)}
    addends: dict[tuple[str, bool], set[float]] = {reading: set() for reading in sums}
    for batch in batches:
        for name, large in sums:
            values = parse_numbers(batch[name], large)
            sums[name, large] += float(values.sum())
            addends[name, large].update(values.filter(values != 0).unique().head(_FEWEST_ADDENDS))
    return {key: total for key, total in sums.items() if len(addends[key]) >= _FEWEST_ADDENDS}
