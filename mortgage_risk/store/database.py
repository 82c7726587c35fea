"""The published DuckDB file: built beside the old one, then renamed into its place."""

import os
import shutil
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from mortgage_risk.errors import CheckError, InputError
from mortgage_risk.store.existing_database import set_aside, sql_text
from mortgage_risk.store.incremental_publishing import UnchangedRows
from mortgage_risk.store.parts import Part, Stored
from mortgage_risk.store.provenance import ABOUT, LINEAGE, SIMULATED, SIMULATED_LABEL, SOURCES
from mortgage_risk.store.schema import Column, Table

# DuckDB 1.x clients cannot open what 2.0 writes by default, and a draft needs no log to recover.
_OPTIONS = "STORAGE_VERSION 'v1.0.0', RECOVERY_MODE no_wal_writes"
# Trying FSST on every text takes a tenth of the time, and would save less than a tenth of the size.
_QUICKER = "SET disabled_compression_methods = 'fsst'; SET write_buffer_row_group_count = 1"
_ORDERED_ROWS = 250_000  # a larger table is written a third faster in any order
_LIMITS = {"memory_limit": "1500MB", "threads": min(os.cpu_count() or 1, 4)}


def published_columns(table: Table) -> tuple[Column, ...]:
    """Return a table's columns in the file, where each row of results says if it is simulated."""
    return table.columns if table in (SOURCES, LINEAGE, ABOUT) else (*table.columns, SIMULATED)


def lineage(tables: Iterable[Table]) -> pl.DataFrame:
    edges = {
        (table.name, column.name, *parent)
        for table in tables
        for column in published_columns(table)
        for parent in column.parents
    }
    return pl.DataFrame(sorted(edges), schema=LINEAGE.schema, orient="row")


def publish(
    path: Path,
    tables: Sequence[Stored],
    definitions: Sequence[str],
    simulated: bool,
    fingerprint: str,
    kept: Mapping[str, UnchangedRows],
) -> str | None:
    """Write every published table, and return a message if the old file was set aside.

    Any `kept` rows come with a copy of the old file. Whoever has that open keeps the old data.
    """

    def write(connection: duckdb.DuckDBPyConnection, is_small: bool) -> None:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"USE draft; SET SESSION preserve_insertion_order = {is_small}; BEGIN")
        for stored in (one for one in tables if (one.rows < _ORDERED_ROWS) == is_small):
            if stored.table.name in kept:
                _patch(connection, stored, kept[stored.table.name], simulated)
            else:
                build = f" Build {fingerprint}." if stored.table is ABOUT else ""
                _create(connection, stored.table, simulated, build)
                _fill(connection, stored.table, stored.parts, simulated)
        connection.execute("COMMIT")

    workshop = path.with_name(f".{path.name}.building")
    shutil.rmtree(workshop, ignore_errors=True)
    workshop.mkdir()
    draft = workshop / path.name
    try:
        if kept:
            shutil.copyfile(path, draft)
        limits: dict[str, Any] = {"temp_directory": str(workshop / "spill"), **_LIMITS}
        with duckdb.connect(config=limits) as connection, ThreadPoolExecutor(1) as beside:
            connection.execute(_QUICKER)
            connection.execute(f"ATTACH {sql_text(str(draft))} AS draft ({_OPTIONS})")
            # The small tables take only one core, so they are written beside the large ones.
            small = beside.submit(write, connection.cursor(), is_small=True)
            write(connection, is_small=False)
            small.result()
            connection.execute("BEGIN")
            for statement in () if kept else definitions:
                connection.execute(statement)
            connection.execute("COMMIT")
            connection.execute("CHECKPOINT draft")
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        notice = set_aside(path, [stored.table.name for stored in tables])
        draft.replace(path)
        return notice
    except (
        OSError,
        duckdb.IOException,
        duckdb.FatalException,
        duckdb.TransactionException,
    ) as error:
        raise InputError(f"{path}: cannot be written: {error}") from None
    finally:
        shutil.rmtree(workshop, ignore_errors=True)


def _create(
    connection: duckdb.DuckDBPyConnection, table: Table, simulated: bool, after_comment: str
) -> None:
    columns = published_columns(table)
    definitions = ", ".join(f'"{column.name}" {column.type}' for column in columns)
    comment = f"{SIMULATED_LABEL} {table.meaning}" if simulated else table.meaning
    connection.execute(f'CREATE OR REPLACE TABLE "{table.name}" ({definitions})')
    connection.execute(f'COMMENT ON TABLE "{table.name}" IS {sql_text(comment + after_comment)}')
    for column in columns:
        connection.execute(
            f'COMMENT ON COLUMN "{table.name}"."{column.name}" IS {sql_text(column.comment)}'
        )


def _patch(
    connection: duckdb.DuckDBPyConnection, stored: Stored, kept: UnchangedRows, simulated: bool
) -> None:
    table, key = f'"{stored.table.name}"', f'left("{kept.column}", {len(kept.keys[0])})'
    connection.execute(f"DELETE FROM {table} WHERE {key} NOT IN (SELECT unnest(?))", [kept.keys])
    _fill(connection, stored.table, stored.without(kept.keys).parts, simulated)
    rows = dict(connection.execute(f"SELECT {key}, count(*) FROM {table} GROUP BY 1").fetchall())
    if rows != {one: stored.only([one]).rows for one in stored.keys}:
        raise CheckError(f"{table} would not hold the lake's rows. Delete the file, and run again.")


def _fill(
    connection: duckdb.DuckDBPyConnection, table: Table, parts: Sequence[Part], simulated: bool
) -> None:
    if not parts:
        return
    values = [f'"{column.name}"' for column in table.columns]
    if SIMULATED in published_columns(table):
        values.append(f"NOT ({table.from_paper})" if simulated else "false")
    connection.execute(
        f'INSERT INTO "{table.name}" SELECT {", ".join(values)} '
        "FROM read_parquet(?, hive_partitioning = false)",
        [[_without_wildcards(part.path) for part in parts]],
    )


def _without_wildcards(path: Path) -> str:
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path))
