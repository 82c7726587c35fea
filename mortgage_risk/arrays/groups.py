"""Rows numbered by their group, so that many sums share one look at the keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

_MOST_NUMBERS = 2**31  # beyond this, rows are numbered again without gaps, so that none overflows


@dataclass(frozen=True)
class Groups:
    """A group is one row from each frame of `levels`. The last frame's row varies fastest."""

    levels: tuple[pl.DataFrame, ...]
    of_row: Ints

    @classmethod
    def of(cls, keys: pl.DataFrame) -> "Groups":
        """A group for each distinct row of `keys`, in their order. A null is a value."""
        first_alike = keys.with_row_index("_row").select(pl.col("_row").first().over(keys.columns))
        firsts, of_row = renumbered(first_alike.to_series().to_numpy(), keys.height)
        return cls((keys[firsts],), of_row)

    @classmethod
    def by_value(cls, keys: pl.DataFrame) -> "Groups":
        """The same groups in order of value, which the order of the rows does not change."""
        numbers = numbers_by_value(keys)
        if numbers.max(initial=0) > keys.height:
            of_row = np.unique(numbers, return_inverse=True)[1]
        else:
            of_row = renumbered(numbers, numbers.max(initial=0) + 1)[1]
        examples = np.empty(of_row.max(initial=-1) + 1, np.intp)
        examples[of_row] = np.arange(keys.height)
        return cls((keys[examples],), of_row)

    @property
    def count(self) -> int:
        return prod(level.height for level in self.levels)

    def take(self, rows: Ints) -> "Groups":
        return Groups(self.levels, self.of_row[rows])

    def split_by(self, other: "Groups") -> "Groups":
        """Divide each group by another grouping of the same rows."""
        return Groups(self.levels + other.levels, self.of_row * other.count + other.of_row)

    def merged(self, *keys: str | pl.Expr, **named_keys: str | pl.Expr) -> "Groups":
        """Coarser groups, by some of the keys."""
        return Groups.of(self.keys().select(*keys, **named_keys)).take(self.of_row)

    def occupied(self) -> "Groups":
        """The same groups without the empty ones."""
        numbers, of_row = renumbered(self.of_row, self.count)
        return Groups((self.keys(numbers),), of_row)

    def keys(self, numbers: Ints | None = None) -> pl.DataFrame:
        """The keys of the groups with these numbers, or of all."""
        if numbers is None and len(self.levels) == 1:
            return self.levels[0]
        rest = np.arange(self.count) if numbers is None else numbers
        columns: list[pl.Series] = []
        for level in reversed(self.levels):
            rest, place = np.divmod(rest, max(level.height, 1))
            columns[:0] = level[pl.Series(place.astype(np.uint32))].get_columns()
        return pl.DataFrame(columns)

    def sum(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.of_row, values, self.count).astype(np.float64, copy=False)

    def sums(self, where: Bools | None = None, /, **values: Floats | Bools) -> pl.DataFrame:
        """The keys and the sums of each group that has rows, or rows `where` something holds."""
        rows = slice(None) if where is None or where.all() else np.flatnonzero(where)
        groups = Groups(self.levels, self.of_row[rows]).occupied()
        sums = [pl.Series(name, groups.sum(value[rows])) for name, value in values.items()]
        return groups.levels[0].hstack(sums)


def summed_by(rows: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    """The sums of the other columns for each group, added in the order of the rows.

    Where the groups are few, `group_by` adds in an order that depends on the number of threads.
    """
    groups = Groups.by_value(rows.select(by))
    return groups.keys().with_columns(
        pl.Series(column.name, groups.sum(floats(column, null=0))).cast(
            pl.Float64 if column.dtype.is_float() else pl.Int64
        )
        for column in rows.drop(by)
    )


def numbers_by_value(rows: pl.DataFrame) -> NDArray[np.int64]:
    """The same number for rows with the same values, of which null is one, in order of value."""
    numbers, count = np.zeros(rows.height, np.int64), 1
    for column in rows:
        places, size = _places(column)
        numbers = numbers * size + places
        count *= size
        if count > _MOST_NUMBERS:
            distinct, numbers = np.unique(numbers, return_inverse=True)
            count = len(distinct)
    return numbers


def floats(column: pl.Series, null: float = np.nan) -> Floats:
    """A column of numbers or flags, with a stand-in for each null."""
    values = column.cast(pl.Float64)
    return (
        values.fill_null(null) if values.has_nulls() and not np.isnan(null) else values
    ).to_numpy()


def nullable(name: str, values: Floats) -> pl.Series:
    """The reverse of `floats`."""
    return pl.Series(name, values, nan_to_null=True)


def renumbered(numbers: Ints, count: int) -> tuple[Ints, Ints]:
    """What `np.unique` gives with `return_inverse`, for numbers below `count`, with no sort."""
    is_used = np.zeros(count, np.bool_)
    is_used[numbers] = True
    used, places = np.flatnonzero(is_used), np.empty(count, np.intp)
    places[used] = np.arange(len(used))
    return used, places[numbers]


def _places(column: pl.Series) -> tuple[NDArray[np.int64], int]:
    """Each value's place among the column's, after the nulls, and how many places there are."""
    if column.dtype.is_integer() and column.len() and not column.has_nulls():
        whole = column.cast(pl.Int64).to_numpy()
        if (size := int(whole.max()) - int(whole.min()) + 1) <= _MOST_NUMBERS:
            return whole - whole.min(), size
    values = column.unique().drop_nulls().sort()
    if column.dtype == pl.String:
        places = column.cast(pl.Enum(values)).to_physical()
    else:
        places = values.search_sorted(column).set(column.is_null(), None)
    return (places.cast(pl.Int64) + 1).fill_null(0).to_numpy(), len(values) + 1


def connected(count: int, one: NDArray[np.integer], other: NDArray[np.integer]) -> Ints:
    """For each of so many rows, the first row that a chain of links, `one` to `other`, reaches."""
    firsts = np.arange(count)
    # Each row takes the least number that it is linked to, until the links all agree.
    while (firsts[one] != firsts[other]).any():
        np.minimum.at(firsts, one, firsts[other])
        np.minimum.at(firsts, other, firsts[one])
        firsts = firsts[firsts]
    return firsts
