"""Rows numbered by their group, so that many sums share one look at the keys."""

from dataclasses import dataclass
from math import prod

import numpy as np
import polars as pl
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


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

    @property
    def count(self) -> int:
        return prod(level.height for level in self.levels)

    def take(self, rows: Ints) -> "Groups":
        return Groups(self.levels, self.of_row[rows])

    def split_by(self, other: "Groups") -> "Groups":
        """Divide each group by another grouping of the same rows."""
        return Groups(self.levels + other.levels, self.of_row * other.count + other.of_row)

    def merged(self, *keys: str, **named_keys: str | pl.Expr) -> "Groups":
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
