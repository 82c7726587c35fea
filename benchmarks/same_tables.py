"""Stops unless two DuckDB files hold the same results: `same_tables.py ONE OTHER`."""

import sys
from pathlib import Path

import duckdb

from mortgage_risk.catalog import PUBLISHED
from mortgage_risk.store.previous import sql_text
from mortgage_risk.store.provenance import REVISIONS
from mortgage_risk.store.schema import Column, Table

_TOLERANCE = 1e-8  # sums in another order, and fits that start from them


def require_same_tables(one: Path, other: Path) -> None:
    tables = [table for table in PUBLISHED if table is not REVISIONS]
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        for name, path in (("one", one), ("other", other)):
            connection.execute(f"ATTACH {sql_text(str(path))} AS {name} (READ_ONLY)")
        found = {table.name: _differences(connection, table) for table in tables}
    if differing := [
        f"{name} ({', '.join(columns)})" for name, columns in found.items() if columns
    ]:
        sys.exit(f"{one} and {other} differ in {'; '.join(differing)}.")
    print(f"    All {len(tables)} tables are the same.", flush=True)


def _differences(connection: duckdb.DuckDBPyConnection, table: Table) -> list[str]:
    """The columns that differ, once both tables are in the same order."""
    counts = (f'SELECT count(*) FROM {file}."{table.name}"' for file in ("one", "other"))
    if len({connection.execute(query).fetchone() for query in counts}) > 1:
        return ["its rows"]
    exact = [column.name for column in table.columns if "DOUBLE" not in column.type]
    order = ", ".join(f'"{name}"' for name in dict.fromkeys([*table.key, *exact, *table.schema]))
    one, other = (f'(FROM {file}."{table.name}" ORDER BY {order})' for file in ("one", "other"))
    differ = ", ".join(f"bool_or({_differs(column)})" for column in table.columns)
    (flags,) = connection.execute(
        f"SELECT {differ} FROM {one} a POSITIONAL JOIN {other} b"
    ).fetchall()
    return [column.name for column, flag in zip(table.columns, flags, strict=True) if flag]


def _differs(column: Column) -> str:
    a, b = f'a."{column.name}"', f'b."{column.name}"'
    if column.type == "DOUBLE":
        gap = f"abs({a} - {b}) / greatest(1, abs({a}))"
    elif column.type == "DOUBLE[]":
        gap = f"list_distance({a}, {b}) / greatest(1, sqrt(list_inner_product({a}, {a})))"
    else:
        return f"{a} IS DISTINCT FROM {b}"
    return f"({a} IS NULL) <> ({b} IS NULL) OR {gap} > {_TOLERANCE}"


if __name__ == "__main__":
    require_same_tables(*map(Path, sys.argv[1:]))
