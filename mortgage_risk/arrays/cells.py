"""Whole numbers for the combinations of some columns, which are far quicker to match on."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import renumbered

_MOST_CELLS = 2**31  # beyond this they are numbered again without gaps, so that none overflows


def numbers_by_value(rows: pl.DataFrame) -> NDArray[np.int64]:
    """The same number for rows with the same values, of which null is one, in order of value."""
    numbers, cells = np.zeros(rows.height, np.int64), 1
    for column in rows:
        places, size = _places(column)
        numbers = numbers * size + places
        cells *= size
        if cells > _MOST_CELLS:
            distinct, numbers = np.unique(numbers, return_inverse=True)
            cells = len(distinct)
    return numbers


def distinct_cells(rows: pl.DataFrame) -> tuple[pl.DataFrame, NDArray[np.intp]]:
    """The distinct rows in order of value, and each row's place among them."""
    numbers = numbers_by_value(rows)
    if numbers.max(initial=0) > rows.height:
        places = np.unique(numbers, return_inverse=True)[1]
    else:
        places = renumbered(numbers, numbers.max(initial=0) + 1)[1]
    examples = np.empty(places.max(initial=-1) + 1, np.intp)
    examples[places] = np.arange(rows.height)
    return rows[examples], places


def summed_by(rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The sums of the other columns, in the order of the rows.

    Where the groups are few, `group_by` adds in an order that depends on the number of threads.
    """
    cells, places = distinct_cells(rows.select(by))
    return cells.with_columns(
        pl.Series(column.name, np.bincount(places, column.fill_null(0).to_numpy())).cast(
            pl.Float64 if column.dtype.is_float() else pl.Int64
        )
        for column in rows.drop(by)
    )


def _places(column: pl.Series) -> tuple[NDArray[np.int64], int]:
    """Each value's place among the column's, after the nulls, and how many places there are."""
    if column.dtype.is_integer() and column.len() and not column.has_nulls():
        whole = column.cast(pl.Int64).to_numpy()
        if (size := int(whole.max()) - int(whole.min()) + 1) <= _MOST_CELLS:
            return whole - whole.min(), size
    values = column.unique().drop_nulls().sort()
    if column.dtype == pl.String:
        places = column.cast(pl.Enum(values)).to_physical()
    else:
        places = values.search_sorted(column).set(column.is_null(), None)
    return (places.cast(pl.Int64) + 1).fill_null(0).to_numpy(), len(values) + 1
