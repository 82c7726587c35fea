"""The default tables in the lake, under a name by which a worker can remember them."""

from dataclasses import dataclass, field

import polars as pl

from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings


@dataclass(frozen=True)
class StoredTables:
    """`version` is the fingerprint of the rest, so it alone is the key of a cache."""

    version: str
    cells: pl.LazyFrame = field(compare=False)
    factors: pl.LazyFrame = field(compare=False)
    models: pl.LazyFrame = field(compare=False)
    settings: StressedDefaultSettings = field(compare=False)
