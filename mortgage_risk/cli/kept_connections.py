"""Keeps SQLite's connections and compiled statements while a command writes its many events.

Dagster makes a new SQLAlchemy engine for every statement. Each would compile it, read the schema,
sync the disk and fold the write-ahead log into the file, which would be most of a small run.
"""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy.dialects import registry
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

# The UI sees a run's new events when its file changes, which is when its connections close.
_OPEN_SECONDS = 2

_idle: dict[str, list["_KeptConnection"]] = defaultdict(list)
_compiled: dict[Any, Any] = {}


class _KeptConnection(sqlite3.Connection):
    def __init__(self, file: str, *arguments: Any, **options: Any) -> None:
        super().__init__(file, *arguments, **options)
        self._file, self._opened_at = file, time.monotonic()
        self.execute("PRAGMA synchronous = NORMAL")

    def close(self) -> None:
        if time.monotonic() - self._opened_at < _OPEN_SECONDS:
            _idle[self._file].append(self)
        else:
            super().close()


class KeepingDialect(SQLiteDialect_pysqlite):
    """All are equal, since a compiled statement is cached under its dialect."""

    supports_statement_cache = True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, KeepingDialect)

    def __hash__(self) -> int:
        return hash(KeepingDialect)

    @classmethod
    def engine_created(cls, engine: Any) -> None:
        engine.update_execution_options(compiled_cache=_compiled)

    def connect(self, *arguments: Any, **options: Any) -> Any:
        (file,) = arguments
        if _idle[file]:
            return _idle[file].pop()
        options |= {"factory": _KeptConnection, "check_same_thread": False}
        return sqlite3.connect(file, **options)


@contextmanager
def connections_kept_open() -> Iterator[None]:
    """A power cut can then cost the last events, which the next run finds missing and records."""
    _use(KeepingDialect)
    try:
        yield
    finally:
        _use(SQLiteDialect_pysqlite)
        _compiled.clear()
        while _idle:
            for connection in _idle.popitem()[1]:
                sqlite3.Connection.close(connection)


def _use(dialect: type) -> None:
    registry.register("sqlite", dialect.__module__, dialect.__name__)
