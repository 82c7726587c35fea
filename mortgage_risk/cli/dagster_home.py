"""The Dagster instance of a data folder, which `run` and `ui` share."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import click

from mortgage_risk.errors import InputError
from mortgage_risk.pipeline.folder import DATA_VARIABLE, DataFolder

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
    folder.dagster_home.mkdir(parents=True, exist_ok=True)
    configuration = folder.dagster_home / "dagster.yaml"
    if not configuration.exists():
        draft = configuration.with_suffix(f".{os.getpid()}")
        draft.write_text(_CONFIGURATION, encoding="utf-8")
        draft.replace(configuration)
    return folder.dagster_home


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
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    raise SystemExit(subprocess.call(command, env=environment))
