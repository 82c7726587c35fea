"""What a computation hands to the lake, and the forms in which it may ask for a table."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import polars as pl

from mortgage_risk.store.schema import Table

# Beside `pl.DataFrame` and `pl.LazyFrame`, an argument may have one of these types.
ByKey = dict[str, pl.LazyFrame]  # a frame for each key, in order; an absent key gives no rows
ByFile = dict[str, pl.DataFrame]  # by path, in an order that renaming a file does not change
Read = Callable[[Table], pl.DataFrame]  # for a computation that draws on many tables


class Rows(NamedTuple):
    """Some rows of a table. Later work can pick them by their key, such as their quarter."""

    table: Table
    frame: pl.DataFrame
    key: str | None = None  # by default, the name of the piece of work that made them


def split_by(table: Table, frame: pl.DataFrame, key: pl.Expr) -> Iterator[Rows]:
    keyed = frame.with_columns(key.cast(pl.String).alias("_key"))
    groups = keyed.partition_by("_key", as_dict=True, include_key=False)
    return (Rows(table, rows, name) for (name,), rows in sorted(groups.items()))


def by_quarter(table: Table, frame: pl.DataFrame) -> Iterator[Rows]:
    return split_by(table, frame, pl.col("origination_quarter"))


def by_year(table: Table, frame: pl.DataFrame) -> Iterator[Rows]:
    return split_by(table, frame, pl.col("year"))
