"""Deletes old runs from Dagster's history, except those that the UI's present state rests on."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import dagster as dg

from mortgage_risk.assets.support.partitions import QUARTERS
from mortgage_risk.assets.support.staleness import every_asset
from mortgage_risk.cli.dagster_home import open_instance
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError, MortgageRiskError
from mortgage_risk.store.fingerprints import file_state
from mortgage_risk.store.locks import waiting_for

_BUSY_SECONDS = 60


def prune(folder: DataFolder, keep: int) -> str:
    """Keep the last so many runs and any that are still needed, and say what was deleted."""
    home = folder.dagster_home
    if not (home / "dagster.yaml").exists():
        raise InputError(f"{folder.root} has no history of runs.")
    with waiting_for(folder.lock):
        before = _megabytes(home)
        with open_instance(home) as instance:
            runs = [record.dagster_run for record in instance.get_run_records()]  # newest first
            needed = set(_runs_needed(instance))
            old = [
                run.run_id for run in runs[keep:] if run.is_finished and run.run_id not in needed
            ]
            for run_id in old:
                instance.delete_run(run_id)
        _give_back_space(home / "history" / "runs", old)
    return (
        f"Deleted {len(old):,} of {len(runs):,} runs. "
        f"{home} went from {before:,.1f} MB to {_megabytes(home):,.1f} MB."
    )


def _runs_needed(instance: dg.DagsterInstance) -> Iterator[str | None]:
    """Yield the runs that hold the last word on an asset, one of its quarters, or a check."""
    for record in instance.get_asset_records():
        yield record.asset_entry.last_run_id  # which may have failed to make it
    for assets in every_asset():
        for key in assets.keys:
            events = [
                *instance.fetch_materializations(key, limit=1).records,
                *instance.fetch_observations(key, limit=1).records,
            ]
            yield from (event.run_id for event in events)
            if assets.partitions_def:
                yield from _runs_of_quarters(instance, key)
        for check in assets.check_keys:
            if evaluation := instance.get_latest_asset_check_evaluation_record(check):
                yield evaluation.run_id


def _runs_of_quarters(instance: dg.DagsterInstance, key: dg.AssetKey) -> Iterator[str]:
    statuses = instance.get_status_by_partition(key, QUARTERS.get_partition_keys(), QUARTERS) or {}
    for quarter in (quarter for quarter, status in statuses.items() if status):
        of_quarter = dg.AssetRecordsFilter(key, asset_partitions=[quarter])
        yield from (one.run_id for one in instance.fetch_materializations(of_quarter, 1).records)
    if dg.AssetPartitionStatus.FAILED in statuses.values():
        failed = instance.get_run_records(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))
        yield from (record.dagster_run.run_id for record in failed)


def _give_back_space(event_log: Path, deleted: list[str]) -> None:
    """Dagster leaves a deleted run's file and its checks' results, and SQLite keeps free pages."""
    index = event_log / "index.db"
    if not index.exists():  # the user has chosen another storage
        return
    for run_id in deleted:
        for file in event_log.glob(f"{run_id}.db*"):
            file.unlink()
    try:
        with closing(sqlite3.connect(index, timeout=_BUSY_SECONDS)) as events:
            with events:
                events.executemany(
                    "DELETE FROM asset_check_executions WHERE run_id = ?", zip(deleted)
                )
            events.execute("VACUUM")
    except sqlite3.OperationalError as error:
        raise MortgageRiskError(
            f"{index}: the runs are deleted, but it cannot shrink: {error}."
        ) from None


def _megabytes(home: Path) -> float:
    states = (file_state(path) for path in home.rglob("*") if path.is_file())
    return sum(state[0] for state in states if state) / 1e6
