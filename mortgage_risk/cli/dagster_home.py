"""The Dagster instance of a data folder, which `run` and `ui` share."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
import dagster as dg
from filelock import FileLock
from sqlalchemy import Pool, event

from mortgage_risk.errors import InputError
from mortgage_risk.folder import DATA_VARIABLE, DataFolder

_HOST = "127.0.0.1"  # loan data is confidential, and the UI has no login
_CONFIGURATION = """\
# Written once by mortgage-risk. Your changes are kept.
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  managed_python_loggers: [mortgage_risk]
  python_log_level: INFO
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def prepare(folder: DataFolder) -> Path:
    """Dagster's tables are created aside and moved in, so that a kill leaves none half-made."""
    home = folder.dagster_home
    folder.root.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.root / ".dagster.lock"):
        if not (home / "dagster.yaml").exists():
            draft = home if home.exists() else folder.root / ".dagster.building"
            shutil.rmtree(folder.root / ".dagster.building", ignore_errors=True)
            draft.mkdir(exist_ok=True)
            (draft / "dagster.yaml").write_text(_CONFIGURATION, encoding="utf-8")
            with dg.DagsterInstance.from_config(str(draft)) as instance:
                _ = instance.run_storage, instance.event_log_storage, instance.schedule_storage
            draft.rename(home)
    return home


@contextmanager
def quick_history() -> Iterator[None]:
    """Spare the disk several flushes for each of a run's thousand events.

    Dagster connects to SQLite anew for each, and closing a file's last connection checkpoints it.
    """
    held: dict[str, sqlite3.Connection] = {}

    def on_connect(connection: object, _: object) -> None:
        if isinstance(connection, sqlite3.Connection):
            if connection.execute("PRAGMA journal_mode").fetchone() != ("wal",):
                return
            connection.execute("PRAGMA synchronous = NORMAL")  # safe with a write-ahead log
            path = connection.execute("PRAGMA database_list").fetchone()[2]
            if path not in held:
                held[path] = sqlite3.connect(path, check_same_thread=False)
                held[path].execute("PRAGMA schema_version").fetchall()

    event.listen(Pool, "connect", on_connect)
    try:
        yield
    finally:
        event.remove(Pool, "connect", on_connect)
        for connection in held.values():
            connection.close()


def serve(folder: DataFolder, port: int) -> None:
    """Become Dagster's process, so that it gets the signals that are meant for it."""
    folder.settings()
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise InputError(
                f"Port {port}: {error.strerror}. Choose another with --port."
            ) from None
    home = prepare(folder)
    if not folder.raw.is_dir():
        click.echo(
            f"{folder.raw} does not exist yet, so there is nothing to materialize.", err=True
        )
    click.echo(f"Starting Dagster for {folder.root} at http://{_HOST}:{port}", err=True)
    command = [sys.executable, "-m", "dagster", "dev", "-h", _HOST, "-p", str(port)]
    command += ["-m", "mortgage_risk.definitions", "-d", str(home)]
    environment = os.environ | {"DAGSTER_HOME": str(home), DATA_VARIABLE: str(folder.root)}
    os.chdir(home)  # Dagster would read a dagster.yaml or .env from where it is started
    # Dagster treats SIGTERM as it does SIGINT, which a shell has its background jobs ignore.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    raise SystemExit(subprocess.call(command, env=environment))
