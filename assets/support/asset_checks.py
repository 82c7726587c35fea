"""Checks across tables, which an asset runs before the lake takes in its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.schema import Table

Tables = Mapping[Table, Stored]

VALID_ROWS = "valid_rows"  # one check for all that a piece's own checks find, in any of its tables
VALID_ROWS_DESCRIPTION = (
    "Fails if this table, or one made with it, has other columns than it declares, a repeated key "
    "or a value out of range."
)
CLAIMS_DESCRIPTION = (
    "Fails if a figure has no scope, rests on too few loans, or is withheld without a reason."
)


@dataclass(frozen=True)
class AssetCheck:
    """An asset check. `find` takes the asset's inputs and new tables, and returns what is wrong."""

    name: str
    description: str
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

    return AssetCheck("claims_supported", CLAIMS_DESCRIPTION, find)
