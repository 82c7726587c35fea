"""How a table is declared.

One declaration feeds the lake's types, the checks, Dagster's metadata, DuckDB's comments, the
lineage table and the data dictionary.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import polars as pl

TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "BOOLEAN": pl.Boolean(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "DOUBLE": pl.Float64(),
    "DATE": pl.Date(),
    "INTEGER[]": pl.List(pl.Int32),
    "DOUBLE[]": pl.List(pl.Float64),
    "VARCHAR[]": pl.List(pl.String),
    "MAP(VARCHAR, VARCHAR)": pl.Map(pl.String, pl.String),
}


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    meaning: str
    # Space-separated `table.column` names. `sources.path` stands for an input file.
    upstream: str = ""
    unit: str = ""
    low: float | None = None
    high: float | None = None
    values: tuple[str, ...] = ()

    @property
    def comment(self) -> str:
        unit = f" Unit: {self.unit}." if self.unit else ""
        values = f" One of: {', '.join(self.values)}." if self.values else ""
        return self.meaning + unit + values

    @property
    def parents(self) -> list[tuple[str, str]]:
        pairs = (name.partition(".") for name in self.upstream.split())
        return [(table, column) for table, _, column in pairs]

    def taken_from(self, upstream: str) -> "Column":
        return replace(self, upstream=upstream)


@dataclass(frozen=True)
class HeadlineFigure:
    """The column of a table that `revisions` follows from one publication to the next."""

    value: str
    period: str
    series: tuple[str, ...]  # the columns that tell its series apart
    where: tuple[tuple[str, str | bool], ...] = ()  # the rows that count, as columns and values


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    # A working table that stays in the lake may name the asset that it is made with.
    part_of: str = ""
    headline: HeadlineFigure | None = None
    # In SQL, the rows that come straight from a paper, and so are never simulated.
    from_paper: str = "false"

    @property
    def asset(self) -> str:
        return self.part_of or self.name

    @property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: TYPES[column.type] for column in self.columns}

    def empty(self) -> pl.DataFrame:
        return _empty(self).clone()

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return the declared columns, in their order and types, with rows sorted by the key."""
        if frame.is_empty():
            return self.empty()
        given = frame.schema
        typed = frame.select(
            name if given.get(name) == dtype else pl.col(name).cast(dtype)
            for name, dtype in self.schema.items()
        )
        return typed.sort(self.key) if self.key and not typed.is_sorted(self.key) else typed


@cache
def _empty(table: Table) -> pl.DataFrame:
    return pl.DataFrame(schema=table.schema)


def text(name: str, meaning: str, upstream: str = "", values: Sequence[str] = ()) -> Column:
    return Column(name, "VARCHAR", meaning, upstream, values=tuple(values))


def flag(name: str, meaning: str, upstream: str = "") -> Column:
    return Column(name, "BOOLEAN", meaning, upstream)


def day(name: str, meaning: str, upstream: str = "") -> Column:
    return Column(name, "DATE", meaning, upstream)


def whole(name: str, meaning: str, upstream: str = "", unit: str = "") -> Column:
    return Column(name, "INTEGER", meaning, upstream, unit)


def count(name: str, meaning: str, upstream: str = "") -> Column:
    return Column(name, "BIGINT", meaning, upstream, low=0)


def number(
    name: str, meaning: str, upstream: str = "", unit: str = "", low: float | None = None
) -> Column:
    return Column(name, "DOUBLE", meaning, upstream, unit, low)


def fraction(name: str, meaning: str, upstream: str = "") -> Column:
    return Column(name, "DOUBLE", meaning, upstream, "fraction", 0, 1)
