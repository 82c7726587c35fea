"""A task is a function of files and settings. Its fingerprint decides whether it must run."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel
from threadpoolctl import ThreadpoolController

from mortgage_risk.errors import InputError
from mortgage_risk.store import checks
from mortgage_risk.store.lake import Lake, Part
from mortgage_risk.store.schema import Table

# A table, the key of the piece, and its rows.
Output = tuple[Table, str, pl.DataFrame]

TABLE_CHECKS = ("declared_columns", "unique_keys", "values_in_range")
ALL_CODE = ("*.py", "evidence", "loans", "measures", "pipeline", "published", "readers", "store")


@dataclass(frozen=True)
class RawFile:
    """A file under raw/. Where the data folder is makes no difference to what it holds."""

    location: Path
    path: str
    digest: str


@dataclass(frozen=True)
class Task:
    name: str
    function: Callable[..., Iterable[Output]]
    args: tuple[Any, ...]
    code: tuple[str, ...] = ALL_CODE  # the parts of the package that its result depends on

    def fingerprint(self) -> str:
        return fingerprint(self.function.__name__, code_version(self.code), self.args)


@dataclass(frozen=True)
class Outcome:
    """The parts that were written, and what each check found in them."""

    parts: list[Part]
    findings: dict[str, list[str]] = field(default_factory=dict)


def fingerprint(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, default=_identity).encode()).hexdigest()[:32]


@cache
def code_version(patterns: tuple[str, ...]) -> str:
    package = Path(__file__).parent.parent
    places = (place for pattern in patterns for place in package.glob(pattern))
    files = {file for place in places for file in (place, *place.rglob("*"))}
    digest = hashlib.sha256()
    for file in sorted(file for file in files if file.suffix in (".py", ".csv", ".html")):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def run_task(task: Task, lake: Lake, step: str, receipt: str) -> Outcome:
    """Write and check a task's tables. One that fails a check gets no receipt, so it runs again."""
    if not lake.root.is_dir():
        raise InputError(f"A worker cannot see {lake.root}. Mount it there under the same path.")
    if task.fingerprint() != receipt:
        raise InputError(
            "A worker has other code than this run. Install the same release of mortgage-risk "
            "everywhere, and start the workers again."
        )
    outcome = Outcome([], {name: [] for name in TABLE_CHECKS})
    with thread_pools().limit(limits=1):  # BLAS sums in another order on more threads
        for table, key, frame in task.function(*task.args):
            if frame.is_empty():
                continue
            if broken := checks.broken_schema(table, frame):
                outcome.findings["declared_columns"] += broken
                continue
            rows = table.conform(frame)
            outcome.findings["unique_keys"] += checks.repeated_keys(table, rows)
            outcome.findings["values_in_range"] += checks.values_out_of_range(table, rows)
            outcome.parts.append(lake.write(table, key, rows))
    if not any(outcome.findings.values()):
        lake.record(step, receipt, outcome.parts)
    return outcome


@cache
def thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be limited)

    return ThreadpoolController()


def _identity(value: Any) -> Any:
    match value:
        case Part():
            return [value.table, value.key, value.digest]
        case RawFile():
            return [value.path, value.digest]
        case BaseModel():
            return value.model_dump(mode="json")
    raise TypeError(f"A task cannot take {type(value).__name__}: it has no fingerprint.")
