"""Stops unless a DuckDB file holds an earlier one's results: `same_tables.py EARLIER LATER`.

The later file may have more tables, views and columns.
"""

import sys
from pathlib import Path

import duckdb

from mortgage_risk.store.existing_database import sql_text
from mortgage_risk.store.provenance import REVISIONS

_TOLERANCE = 1e-8  # sums in another order, and fits that start from them
# Columns of sentences. They order the rows last, so that new wording shows as only that.
_WORDING = ("scope", "withheld", "rate_withheld", "rated_on", "note", "notes", "why")


def require_same_tables(earlier: Path, later: Path) -> None:
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        for name, path in (("earlier", earlier), ("later", later)):
            connection.execute(f"ATTACH {sql_text(str(path))} AS {name} (READ_ONLY)")
        tables, later_tables = (
            _column_types(connection, "earlier"),
            _column_types(connection, "later"),
        )
        del tables[f"main.{REVISIONS.name}"]
        found = {
            table: [f"no {name}" for name in types if name not in later_tables.get(table, ())]
            or _differences(connection, table, types)
            for table, types in tables.items()
        }
    if differing := [
        f"{table} ({', '.join(columns)})" for table, columns in found.items() if columns
    ]:
        sys.exit(f"{earlier} and {later} differ in {'; '.join(differing)}.")
    print(f"    All {len(tables)} tables and views are the same.", flush=True)


def _column_types(connection: duckdb.DuckDBPyConnection, file: str) -> dict[str, dict[str, str]]:
    """The type of each column, by table or view."""
    query = """SELECT schema_name || '.' || table_name, column_name, data_type
        FROM duckdb_columns() WHERE database_name = ? ORDER BY 1, column_index"""
    types: dict[str, dict[str, str]] = {}
    for table, name, kind in connection.execute(query, [file]).fetchall():
        types.setdefault(table, {})[name] = kind
    return types


def _differences(
    connection: duckdb.DuckDBPyConnection, table: str, types: dict[str, str]
) -> list[str]:
    """The columns that differ, once both tables are in the same order."""
    exact_first = sorted(types, key=lambda name: (name in _WORDING, "DOUBLE" in types[name]))
    columns = ", ".join(f'"{name}"' for name in exact_first)
    counts = set()
    for file in ("earlier", "later"):
        connection.execute(f"USE {file}")  # in which a view finds its tables
        copy = f"CREATE OR REPLACE TEMP TABLE {file}_rows AS SELECT {columns} FROM {table}"
        counts.add(connection.execute(f"{copy} ORDER BY ALL").fetchone())
    if len(counts) > 1:
        return ["its rows"]
    differ = ", ".join(f"bool_or({_differs(name, kind)})" for name, kind in types.items())
    (flags,) = connection.execute(
        f"SELECT {differ} FROM earlier_rows a POSITIONAL JOIN later_rows b"
    ).fetchall()
    return [name for name, flag in zip(types, flags, strict=True) if flag]


def _differs(name: str, kind: str) -> str:
    a, b = f'a."{name}"', f'b."{name}"'
    if kind == "DOUBLE":
        gap = f"abs({a} - {b}) / greatest(1, abs({a}))"
    elif kind == "DOUBLE[]":
        gap = f"list_distance({a}, {b}) / greatest(1, sqrt(list_inner_product({a}, {a})))"
    else:
        return f"{a} IS DISTINCT FROM {b}"
    return f"({a} IS NULL) <> ({b} IS NULL) OR {gap} > {_TOLERANCE}"


if __name__ == "__main__":
    require_same_tables(*map(Path, sys.argv[1:]))
