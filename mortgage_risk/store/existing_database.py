"""The file that is about to be replaced: whether we may, and whether to keep it."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import duckdb

from mortgage_risk.errors import InputError

FORMAT_VERSION = 1
OUR_MACROS = ("hcai", "measure", "measure_change")
# In a view's comment. It tells ours from an analyst's, even from one that has the same name.
OUR_VIEW = "mortgage-risk draws it from"

_OBJECTS = f"""
    SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'old'
    UNION ALL SELECT schema_name, view_name FROM duckdb_views()
        WHERE database_name = 'old' AND NOT contains(coalesce(comment, ''), '{OUR_VIEW}')
    UNION ALL SELECT schema_name, function_name FROM duckdb_functions()
        WHERE database_name = 'old' AND NOT internal"""
_COMMENT = """SELECT comment FROM duckdb_tables()
    WHERE database_name = 'old' AND schema_name = 'main' AND table_name = 'about'"""
_VERSION = "SELECT try_cast(value AS INTEGER) FROM old.about WHERE name = 'format_version'"


@dataclass(frozen=True)
class ExistingDatabase:
    """What an existing file holds. If it is `in_use` by a writer, nothing else is known."""

    readable: bool = False
    in_use: bool = False
    objects: frozenset[tuple[str, str]] = frozenset()  # tables, macros and analysts' views
    comment: str = ""  # on `about`, which ends in the fingerprint of the file's contents


def sql_text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def examine(path: Path, with_objects: bool = False) -> ExistingDatabase:
    """Return what the file holds. Refuse a later release's, which may hold what this would drop.

    Listing its objects takes longer than all the rest.
    """
    if not path.exists():
        return ExistingDatabase()
    with duckdb.connect() as connection:
        try:
            connection.execute(f"ATTACH {sql_text(str(path))} AS old (READ_ONLY)")
        except duckdb.BinderException:  # this very process has it open for writing
            return ExistingDatabase(in_use=True)
        except duckdb.Error:
            return ExistingDatabase(in_use=_is_locked(path))
        try:
            objects = connection.execute(_OBJECTS).fetchall() if with_objects else []
            comments = connection.execute(_COMMENT).fetchall()
            versions = connection.execute(_VERSION).fetchall() if comments else []
        except duckdb.Error:
            return ExistingDatabase()
    if any(version and version > FORMAT_VERSION for (version,) in versions):
        raise InputError(
            f"{path} was written by a later release of mortgage-risk, in format {versions[0][0]}. "
            f"This one writes format {FORMAT_VERSION}. Upgrade it, or move the file away."
        )
    return ExistingDatabase(readable=True, objects=frozenset(objects), comment=str(comments))


def values_in(path: Path, query: str) -> set[Any]:
    """Return the values of a query's one column, or none if the file cannot answer it."""
    try:
        with duckdb.connect() as connection:
            connection.execute(f"ATTACH {sql_text(str(path))} AS old (READ_ONLY); USE old")
            connection.execute("SET enable_progress_bar = false")
            return {value for (value,) in connection.execute(query).fetchall()}
    except duckdb.Error:
        return set()


def _is_locked(path: Path) -> bool:
    """Return whether another process is writing to it. DuckDB has no exception type for that."""
    try:
        with path.open("rb") as file:
            os.lockf(file.fileno(), os.F_TEST, 0)
    except (BlockingIOError, PermissionError):
        return os.access(path, os.R_OK)
    return False


def set_aside(path: Path, our_tables: Iterable[str]) -> str | None:
    """Keep the old file under another name if it may hold an analyst's work, and return why.

    Its write-ahead log goes with it: left behind, it would be replayed into the new file.
    """
    old, log = examine(path, with_objects=True), log_of(path)
    ours = {("main", name) for name in (*our_tables, *OUR_MACROS)}
    foreign = sorted(name for _, name in old.objects - ours)
    if not path.exists() or (old.readable and not foreign):
        log.unlink(missing_ok=True)
        return None
    kept = path.with_name(f"{path.stem}.kept-{datetime.now():%Y%m%d-%H%M%S-%f}{path.suffix}")
    try:
        os.link(path, kept)  # so that a program that has it open goes on writing to what is kept
    except OSError:
        shutil.copyfile(path, kept)
    if log.exists():
        log.replace(log_of(kept))
    if old.in_use:
        cause = "was open for writing, so close it there now"
    else:
        cause = f"held your own {', '.join(foreign)}" if foreign else "could not be read"
    return f"The previous file {cause}. It is kept as {kept.name}."
