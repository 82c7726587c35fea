"""How a step is declared: the tables that it reads and writes, and how it plans its tasks."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby

import polars as pl

from mortgage_risk.folder import DataFolder
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import Settings
from mortgage_risk.store.lake import Lake, Part, read
from mortgage_risk.store.schema import Table


@dataclass(frozen=True)
class Inputs:
    """What a step may use. `quarters` are those that have been asked for."""

    folder: DataFolder
    lake: Lake
    settings: Settings
    quarters: frozenset[str]
    tables: Mapping[str, list[Part]]

    def parts(self, *tables: Table, keys: Collection[str] | None = None) -> list[Part]:
        found = (part for table in tables for part in self.tables[table.name])
        return [part for part in found if keys is None or part.key in keys]

    def years(self, table: Table) -> dict[str, list[str]]:
        """The requested quarters that a table has, by year."""
        quarters = by_key(self.parts(table, keys=self.quarters))
        return {year: list(own) for year, own in groupby(quarters, lambda quarter: quarter[:4])}

    def read(self, table: Table) -> pl.DataFrame:
        return read(table, self.parts(table))


@dataclass(frozen=True)
class Step:
    name: str
    group: str
    meaning: str
    reads: tuple[Table, ...]
    writes: tuple[Table, ...]
    plan: Callable[[Inputs], Iterable[Task]]
    partitioned: bool = False
    # Checks across tables, by name. Each is given the step's own tables as well as its inputs.
    audits: Mapping[str, Callable[[Inputs], list[str]]] = field(default_factory=dict)
    # The same, for what is worth a look but does not stop the file from being published.
    warnings: Mapping[str, Callable[[Inputs], list[str]]] = field(default_factory=dict)


def by_key(parts: Iterable[Part]) -> dict[str, list[Part]]:
    groups = defaultdict(list)
    for part in parts:
        groups[part.key].append(part)
    return dict(sorted(groups.items()))


def by_quarter(
    table: Table, rows: pl.DataFrame, name: str = "origination_quarter"
) -> Iterator[Output]:
    for (quarter,), own in sorted(rows.partition_by(name, as_dict=True).items()):
        yield table, quarter, own
