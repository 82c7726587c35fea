"""One run on one data folder. Asking for a table brings up to date all that it rests on."""

import logging
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from mortgage_risk.errors import CheckError, InputError, MortgageRiskError
from mortgage_risk.folder import DataFolder
from mortgage_risk.pipeline.publishing import publish_if_changed
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.steps import PUBLISHED_FROM_LAKE, STEP_OF_TABLE
from mortgage_risk.pipeline.tasks import (
    ALL_CODE,
    TABLE_CHECKS,
    Outcome,
    Task,
    code_version,
    fingerprint,
    run_task,
)
from mortgage_risk.quarters import all_quarters
from mortgage_risk.sources.tables import FILE_CONTENTS
from mortgage_risk.store.lake import Lake, Part, read
from mortgage_risk.store.previous import examine
from mortgage_risk.store.schema import Table

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 5


@dataclass(frozen=True)
class StepResult:
    parts: list[Part]
    findings: dict[str, list[str]]
    warnings: dict[str, list[str]]
    tasks: int
    reused: int


class Build:
    def __init__(self, folder: DataFolder, executor: Executor) -> None:
        self.folder = folder
        self.settings = folder.settings()
        self._lake = Lake(folder.lake)
        self._executor = executor
        examine(folder.database)
        with _disk_errors_reported():
            self._lake.open()
        self._results: dict[str, StepResult] = {}
        self._simulated: bool | None = None

    def request(self, quarters: Iterable[str]) -> None:
        """Add to the quarters that are published. A backfill never takes any away."""
        asked = self._requested()
        if (together := asked | set(quarters)) != asked:
            self._lake.save("quarters", sorted(together))
            if asked or together != set(all_quarters()):
                self._results = {}

    def read(self, table: Table) -> pl.DataFrame:
        return read(table, self.parts(table))

    def is_simulated(self) -> bool:
        if self._simulated is None:
            files = self.run(STEP_OF_TABLE[FILE_CONTENTS.name]).parts
            self._simulated = bool(read(FILE_CONTENTS, files)["simulated"].any())
        return self._simulated

    def parts(self, table: Table) -> list[Part]:
        result = self.run(STEP_OF_TABLE[table.name])
        if failures := [finding for found in result.findings.values() for finding in found]:
            raise CheckError(f"A check failed, so nothing is published. {'; '.join(failures[:5])}")
        return [part for part in result.parts if part.table == table.name]

    def run(self, step: Step) -> StepResult:
        if step.name not in self._results:
            inputs = self._inputs(step.reads)
            with _disk_errors_reported():
                self._results[step.name] = self._run(step, inputs)
        return self._results[step.name]

    def publish(self) -> dict[str, int]:
        """Write the DuckDB file, and return the rows of each table."""
        inputs = self._inputs(PUBLISHED_FROM_LAKE)
        with _disk_errors_reported():
            self.request(inputs.quarters)
            return publish_if_changed(inputs)

    def report(self) -> None:
        """Write the report from the same tables as the DuckDB file."""
        from mortgage_risk.report.page import render  # Plotly is slow to import

        inputs = self._inputs(PUBLISHED_FROM_LAKE)
        contents = fingerprint(code_version((*ALL_CODE, "report")), dict(inputs.tables))
        with _disk_errors_reported():
            if not self.folder.report.exists() or self._lake.load("report") != contents:
                draft = self.folder.report.with_name(".report.html.building")
                draft.write_text(render(inputs.read), encoding="utf-8")
                draft.replace(self.folder.report)
                self._lake.save("report", contents)

    def _requested(self) -> set[str]:
        stored = self._lake.load("quarters")
        return set(stored) if isinstance(stored, list) else set()

    def _inputs(self, tables: Iterable[Table]) -> Inputs:
        parts = {table.name: self.parts(table) for table in tables}
        quarters = frozenset(self._requested() or all_quarters())
        return Inputs(self.folder, self._lake, self.settings, quarters, parts)

    def _run(self, step: Step, inputs: Inputs) -> StepResult:
        started = time.monotonic()
        tasks = {task.fingerprint(): task for task in step.plan(inputs)}
        outcomes = {
            receipt: Outcome(parts)
            for receipt in tasks
            if (parts := self._lake.recall(step.name, receipt)) is not None
        }
        reused = len(outcomes)
        outcomes |= self._execute(step, {r: t for r, t in tasks.items() if r not in outcomes})
        parts = [part for receipt in tasks for part in outcomes[receipt].parts]
        self._lake.sweep(step.name, set(tasks), step.writes, parts)

        findings = {
            check: [found for r in tasks for found in outcomes[r].findings.get(check, [])]
            for check in TABLE_CHECKS
        }
        own = {table.name: [p for p in parts if p.table == table.name] for table in step.writes}
        after = replace(inputs, tables={**inputs.tables, **own})
        findings |= {name: audit(after) for name, audit in step.audits.items()}
        warnings = {name: check(after) for name, check in step.warnings.items()}
        for warning in (text for found in warnings.values() for text in found[:3]):
            log.warning(f"{step.name}: {warning}")
        if reused < len(tasks):
            rows = sum(part.rows for part in own[step.writes[0].name])
            log.info(f"{step.name}: {rows:,} rows in {time.monotonic() - started:.1f} s")
        return StepResult(parts, findings, warnings, len(tasks), reused)

    def _execute(self, step: Step, tasks: dict[str, Task]) -> dict[str, Outcome]:
        futures: dict[str, Future[Outcome]] = {}
        reported = time.monotonic()

        def report(task: Task) -> None:
            nonlocal reported
            if time.monotonic() - reported >= _PROGRESS_SECONDS:
                reported, done = time.monotonic(), sum(f.done() for f in futures.values())
                log.info(f"{step.name}: {done} of {len(tasks)} done, now at {task.name}")

        try:
            for receipt, task in tasks.items():
                report(task)
                job = (task, self._lake, step.name, receipt)
                futures[receipt] = self._executor.submit(run_task, *job)
            for receipt, task in tasks.items():  # in order, so that the same fault is reported
                report(task)
                while not wait([futures[receipt]], timeout=1).done:
                    report(task)
                futures[receipt].result()
        except BrokenExecutor:
            raise MortgageRiskError(
                f"A worker died during {step.name}, perhaps for lack of memory. Finished work is "
                "kept. Run again, with workers = 1 under [run] in settings.toml if it repeats."
            ) from None
        return {receipt: future.result() for receipt, future in futures.items()}


@contextmanager
def open_build(folder: DataFolder, executor: Executor) -> Iterator[Build]:
    folder.require_raw()
    with waiting_for(folder.root / ".lock"):
        try:
            yield Build(folder, executor)
        finally:
            executor.shutdown(cancel_futures=True)  # no task may write once the lock is let go


@contextmanager
def waiting_for(path: Path) -> Iterator[None]:
    """Hold a lock, which the system frees if the process dies."""
    lock = FileLock(path)
    with _disk_errors_reported():
        try:
            lock.acquire(blocking=False)
        except Timeout:
            log.info("Waiting for another run in this data folder to finish.")
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _disk_errors_reported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        raise InputError(f"{place}{error.strerror or error}. Nothing was published.") from None
