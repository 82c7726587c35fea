"""A piece of work is a function of tables and settings. It runs only if its fingerprint is new."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

import polars as pl
from threadpoolctl import ThreadpoolController

from mortgage_risk.errors import InputError
from mortgage_risk.store import checks
from mortgage_risk.store.fingerprints import code_version, fingerprint
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Part, Stored
from mortgage_risk.store.rows import ByFile, ByKey, Read, Rows

_Result = TypeVar("_Result")

TABLE_CHECKS = ("declared_columns", "unique_keys", "values_in_range")
_LOADERS: dict[Any, Callable[[Stored], Any]] = {
    pl.DataFrame: Stored.read,
    pl.LazyFrame: Stored.scan,
    ByKey: Stored.by_key,
    ByFile: Stored.by_file,
}


class Piece:
    """A call that can be sent to a worker, since it names its tables' files and holds no rows.

    The worker loads each table in the form that the function's annotation asks for. Tables that
    travel together are given as a dict, and arrive as the annotation's class, whose fields are
    loaded in the same way. The function may use nothing but its arguments, because they and its
    code are the fingerprint.
    """

    def __init__(
        self, name: str, function: Callable[..., Iterable[Rows]], /, **arguments: Any
    ) -> None:
        inspect.signature(function).bind(**arguments)
        self.name, self._function, self._arguments = name, function, arguments
        # Those of a partitioned asset whose rows it makes.
        self.quarters: Sequence[str] = [name]

    def of_quarters(self, quarters: Iterable[str]) -> "Piece":
        """Return the piece with the quarters that it makes, if it is not named for just one."""
        self.quarters = sorted(quarters)
        return self

    def fingerprint(self) -> str:
        return fingerprint(self.name, self._function, self._arguments, code_version(__file__))

    def rows(self) -> Iterable[Rows]:
        return _called(self._function, self._arguments)


@dataclass(frozen=True)
class PieceResult:
    """The parts that a piece wrote, and what each of `TABLE_CHECKS` found in them."""

    parts: list[Part]
    findings: dict[str, list[str]] = field(default_factory=dict)


def run_piece(piece: Piece, lake: Lake, name: str, receipt: str) -> PieceResult:
    """Write and check a piece's rows. One that fails a check gets no receipt, so it runs again."""
    if not lake.root.is_dir():
        raise InputError(f"A worker cannot see {lake.root}. Mount it there under the same path.")
    if piece.fingerprint() != receipt:
        raise InputError(
            "A worker has other code than this run. Install the same release of mortgage-risk "
            "and of its libraries everywhere, and start the workers again."
        )
    outcome = PieceResult([], {check: [] for check in TABLE_CHECKS})
    with thread_pools().limit(limits=1):  # BLAS sums in another order on more threads
        for table, frame, key in piece.rows():
            if frame.is_empty():
                continue
            if broken := checks.broken_schema(table, frame):
                outcome.findings["declared_columns"] += broken
                continue
            rows = table.conform(frame)
            outcome.findings["unique_keys"] += checks.repeated_keys(table, rows)
            outcome.findings["values_in_range"] += checks.values_out_of_range(table, rows)
            outcome.parts.append(lake.write(table, key or piece.name, rows))
    if not any(outcome.findings.values()):
        lake.record(name, receipt, outcome.parts)
    return outcome


@cache
def thread_pools() -> Any:
    return ThreadpoolController()


def _called(function: Callable[..., _Result], arguments: dict[str, Any]) -> _Result:
    """The result of a function or class, given each argument in the form that it asks for."""
    forms = inspect.get_annotations(function)
    return function(**{name: _loaded(value, forms[name]) for name, value in arguments.items()})


def _loaded(argument: Any, form: Any) -> Any:
    if isinstance(argument, Stored):
        return _LOADERS[form](argument)
    if isinstance(argument, dict) and any(isinstance(one, Stored) for one in argument.values()):
        return _called(form, argument)
    if form == Read:
        by_name = {stored.table.name: stored for stored in argument}
        return cache(lambda table: by_name[table.name].read())
    return argument
