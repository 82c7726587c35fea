"""Dagster's SQLite event log, with a connection pool for each of its files.

Dagster's own class makes a new engine for every statement, which then compiles it, syncs the disk
and folds the write-ahead log into the file. That would be most of a small run. The files are the
same, so the UI reads them with Dagster's class.
"""

import sqlite3
from collections.abc import Mapping
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import Any

import sqlalchemy

# Dagster documents this path for dagster.yaml, and exports no storage class under another.
from dagster._core.storage.event_log import SqliteEventLogStorage

# The UI sees a run's new events when its file changes, which is when a connection closes.
_CONNECTION_SECONDS = 2
_BUSY_SECONDS = 30  # as long as Dagster's own class waits for another writer
# An event takes 1 to 3 KB, which would leave a third of SQLite's usual 4 KB pages empty.
_PAGE_BYTES = 1024


class PooledEventLogStorage(SqliteEventLogStorage):
    """An event log that a power cut can cost its last events, which the next run then records."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._tables: list[str] = []
        super().__init__(base_dir, inst_data)

    def conn_string_for_shard(self, shard_name: str) -> str:
        """Dagster asks for this before it creates a file, when its pages' size can be chosen."""
        if not Path(path := self.path_for_shard(shard_name)).exists():
            with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as new:
                new.executescript(f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA journal_mode = WAL")
        return super().conn_string_for_shard(shard_name)

    @classmethod
    def from_config_value(
        cls, inst_data: Any, config_value: Mapping[str, Any]
    ) -> "PooledEventLogStorage":
        return cls(config_value["base_dir"], inst_data)

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        return self.run_connection("index")

    def run_connection(self, run_id: Any = None) -> AbstractContextManager[sqlalchemy.Connection]:
        if run_id not in self._engines:
            with super().run_connection(run_id):  # which creates the file's tables
                engine = sqlalchemy.create_engine(
                    self.conn_string_for_shard(run_id),
                    pool_recycle=_CONNECTION_SECONDS,
                    connect_args={"timeout": _BUSY_SECONDS},
                )
            sqlalchemy.event.listen(engine, "connect", _sync_only_at_checkpoints)
            self._engines[run_id] = engine
        return self._engines[run_id].begin()

    def has_table(self, table_name: str) -> bool:
        """Dagster asks for nearly every event, and never drops a table."""
        if table_name not in self._tables:
            with self.index_connection() as connection:
                self._tables = sqlalchemy.inspect(connection).get_table_names()
        return table_name in self._tables

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()


def _sync_only_at_checkpoints(connection: Any, _record: Any) -> None:
    connection.execute("PRAGMA synchronous = NORMAL")
