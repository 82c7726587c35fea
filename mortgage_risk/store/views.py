"""How a view of the schema `summary` is declared, put into the file, and computed without it."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import duckdb
import polars as pl

from mortgage_risk.errors import temporary_errors_reported
from mortgage_risk.store.existing_database import OUR_VIEW, sql_text
from mortgage_risk.store.provenance import SIMULATED_LABEL
from mortgage_risk.store.rows import Read
from mortgage_risk.store.schema import Table

SCHEMA = "summary"


@dataclass(frozen=True)
class View(Table):
    """A view, whose `query` gives at least the declared columns from what it `reads`.

    The client that opens the file runs it, so it must suit every DuckDB from 1.1. Those cannot run
    a stored `if`, and 1.4 cannot run a stored `WITH`.
    """

    query: str = ""
    reads: tuple[Table, ...] = ()

    @property
    def sql(self) -> str:
        columns = ", ".join(f'"{c.name}"::{c.type} AS "{c.name}"' for c in self.columns)
        order = ", ".join(f'"{name}"' for name in self.key)
        return f"SELECT {columns} FROM ({self.query}) ORDER BY {order}"


def full_name(table: Table) -> str:
    return f"{SCHEMA if isinstance(table, View) else 'main'}.{table.name}"


def view_definitions(views: tuple[View, ...], simulated: bool) -> Iterator[str]:
    """Yield the statements that create the `views`. Each must come after those that it reads."""
    yield f"CREATE SCHEMA {SCHEMA}"
    for view in views:
        name, origins = full_name(view), ", ".join(map(full_name, view.reads))
        label = f"{SIMULATED_LABEL} " if simulated else ""
        comment = f"{label}{view.meaning} {OUR_VIEW} {origins}."
        yield f"CREATE VIEW {name} AS {view.sql}"
        yield f"COMMENT ON VIEW {name} IS {sql_text(comment)}"
        for column in view.columns:
            yield f'COMMENT ON COLUMN {name}."{column.name}" IS {sql_text(column.comment)}'


def with_views(read: Read) -> Read:
    """Return a `read` that also computes views, for the lake or an older file, which have none."""
    # Opening a database takes as long as most views do. It closes when the `read` is let go.
    connect = cache(partial(duckdb.connect, ":memory:"))

    @cache
    def read_table_or_view(table: Table) -> pl.DataFrame:
        if not isinstance(table, View):
            return read(table)
        return _computed(table, {one: read_table_or_view(one) for one in table.reads}, connect())

    return read_table_or_view


def _computed(
    view: View, tables: Mapping[Table, pl.DataFrame], connection: duckdb.DuckDBPyConnection
) -> pl.DataFrame:
    # By way of Parquet, since DuckDB's own conversions need PyArrow.
    with (
        temporary_errors_reported(pl.exceptions.ComputeError, duckdb.IOException),
        tempfile.TemporaryDirectory() as folder,
    ):
        copy = Path(folder) / "rows.parquet"
        connection.execute(f"SET enable_progress_bar = false; CREATE SCHEMA IF NOT EXISTS {SCHEMA}")
        for table, rows in tables.items():
            file = copy.with_stem(table.name)
            rows.write_parquet(file, compression="uncompressed")
            connection.execute(
                f"CREATE OR REPLACE VIEW {full_name(table)} AS FROM {sql_text(str(file))}"
            )
        connection.execute(f"COPY ({view.sql}) TO {sql_text(str(copy))}")
        return pl.read_parquet(copy.read_bytes())
