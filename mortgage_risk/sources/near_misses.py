"""How close a table came to a layout that did not take it."""

from collections.abc import Collection
from dataclasses import dataclass

from mortgage_risk.files.grid import Grid, simplified


@dataclass(frozen=True)
class NearMiss:
    layout: str  # in words: "a HMDA register"
    likeness: float  # the share of the layout's marks that the table has
    missing: str  # a clause: "it has no column named loan_type"

    def __str__(self) -> str:
        return f"It comes closest to {self.layout}, but {self.missing}."


def lacking_columns(grid: Grid, layout: str, names: Collection[str]) -> NearMiss:
    """Compare the names that a layout needs with the row that has most of them."""
    keys = [(name, simplified(name)) for name in names]
    absent = min(
        ([name for name, key in keys if key not in row.name_set] for row in grid.head),
        key=len,
        default=list(names),
    )
    likeness = 1 - len(absent) / len(names)
    return NearMiss(layout, likeness, f"it has no column named {' or '.join(absent)}")
