"""Follows a Dagster run by its events, and reports each of its steps as progress."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg

from mortgage_risk import progress
from mortgage_risk.assets.support.staleness import assets_by_name
from mortgage_risk.cli.step_names import name_and_unit


@contextmanager
def run_followed(
    name: str, instance: dg.DagsterInstance, run_id: str, selection: Collection[dg.AssetKey]
) -> Iterator[None]:
    """The run must be in this process, where Dagster takes its steps one at a time."""
    selected = {step for step, one in assets_by_name().items() if one.keys.intersection(selection)}
    succeeded: set[str] = set()
    with progress.step(name, "steps"), ExitStack() as current_step:
        progress.count(len(selected), lambda: len(succeeded))

        def follow(entry: dg.EventLogEntry) -> None:
            event, step = entry.dagster_event, entry.step_key
            if event is None or step is None or step not in selected:
                return
            if event.is_step_start:
                current_step.enter_context(progress.step(*name_and_unit(step)))
            elif event.is_step_failure:
                current_step.close()
            elif event.is_step_success:
                current_step.close()
                succeeded.add(step)

        instance.add_event_listener(run_id, follow)
        yield
