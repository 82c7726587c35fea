"""Checks across tables, which an asset runs before the lake takes in its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.schema import Table

Tables = Mapping[Table, Stored]


@dataclass(frozen=True)
class AssetCheck:
    """An asset check. `find` takes the asset's inputs and new tables, and returns what is wrong."""

    name: str
    find: Callable[[Tables, Settings], list[str]]
    blocking: bool = True  # or else it is only worth a look


def claims_supported(figures: Mapping[Table, str]) -> AssetCheck:
    """Return a check that each table's figure has its scope, or is withheld with the reason."""

    def find(tables: Tables, settings: Settings) -> list[str]:
        return [
            f"{table.name}: {finding}"
            for table, column in figures.items()
            for finding in broken_claims(tables[table].read(), column, settings.evidence)
        ]

    return AssetCheck("claims_supported", find)
