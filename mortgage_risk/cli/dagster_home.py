"""The Dagster instance of a data folder, which `run` and `ui` share."""

import os
import shutil
import signal
import socket
import subprocess
import sysconfig
import time
from collections.abc import Sequence
from pathlib import Path

import click
import dagster as dg
import yaml  # type: ignore[import-untyped]
from filelock import FileLock

from mortgage_risk.cli.event_storage import PooledEventLogStorage
from mortgage_risk.config.data_folder import DATA_VARIABLE, DataFolder
from mortgage_risk.errors import InputError, MortgageRiskError

_HOST = "127.0.0.1"  # loan data is confidential, and the UI has no login
_MODULE = "mortgage_risk.definitions"
_STOP_SECONDS = 30
_CONFIGURATION = """\
# Written once by mortgage-risk. Your changes are kept.
telemetry:
  enabled: false
nux:
  enabled: false
run_monitoring:
  enabled: true
python_logs:
  managed_python_loggers: [mortgage_risk]
  python_log_level: INFO
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def prepare(folder: DataFolder) -> Path:
    """Return the folder's Dagster home, after creating it if it is absent.

    Dagster's tables are created aside and moved in, so that a kill leaves none half-made.
    """
    home = folder.dagster_home
    folder.root.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.root / ".dagster.lock"):
        if not (home / "dagster.yaml").exists():
            draft = home if home.exists() else folder.root / ".dagster.building"
            shutil.rmtree(folder.root / ".dagster.building", ignore_errors=True)
            draft.mkdir(exist_ok=True)
            (draft / "dagster.yaml").write_text(_CONFIGURATION, encoding="utf-8")
            with open_instance(draft):
                pass
            draft.rename(home)
    return home


def open_instance(home: Path) -> dg.DagsterInstance:
    """Return the instance of a home, with a pooled event log unless its user chose a storage.

    The class is not named in dagster.yaml, which would then need the folder's absolute path.
    """
    pooled = {
        "module": PooledEventLogStorage.__module__,
        "class": PooledEventLogStorage.__name__,
        "config": {"base_dir": str(home / "history" / "runs")},
    }
    chosen = yaml.safe_load((home / "dagster.yaml").read_bytes()) or {}
    overrides = (
        {} if {"storage", "event_log_storage"} & {*chosen} else {"event_log_storage": pooled}
    )
    # In spite of its name, this is the public way to open a lasting instance in a given folder.
    return dg.DagsterInstance.local_temp(str(home), overrides)


def serve(folder: DataFolder, port: int) -> None:
    """Run Dagster's web server and its daemon, until either ends or we are told to stop."""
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
    address = f"http://{_HOST}:{port}"
    click.echo(f"Starting Dagster for {folder.root} at {address}", err=True)
    launchpad = f"{address}/locations/{_MODULE}/jobs/build/playground"
    click.echo(f"To run everything, choose Launch Run at {launchpad}", err=True)
    location = ["-m", _MODULE, "-d", str(home)]
    commands = (
        [_program("dagster-webserver"), "-h", _HOST, "-p", str(port), *location],
        [_program("dagster-daemon"), "run", *location],
    )
    environment = os.environ | {"DAGSTER_HOME": str(home), DATA_VARIABLE: str(folder.root)}
    # Set before they start, since a shell has its background jobs ignore SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    # Dagster would read a dagster.yaml or .env from where it is started.
    services = [subprocess.Popen(command, cwd=home, env=environment) for command in commands]
    try:
        while all(service.poll() is None for service in services):
            time.sleep(0.5)
        raise MortgageRiskError("Dagster stopped. Its own messages, above, say why.")
    except KeyboardInterrupt:
        pass
    finally:
        _stop(services)


def _program(name: str) -> str:
    """Return the program that was installed with this Python, even if it is not on the PATH."""
    return shutil.which(name, path=sysconfig.get_path("scripts")) or name


def _stop(services: Sequence[subprocess.Popen[bytes]]) -> None:
    for service in services:
        service.terminate()
    for service in services:
        try:
            service.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            service.kill()
