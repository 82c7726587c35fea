"""The rating tables in the lake, which a worker prepares once for all its quarters."""

from dataclasses import dataclass, field
from functools import lru_cache

import polars as pl

from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup, RatingTables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings


@dataclass(frozen=True)
class StoredTables:
    """`version` is the fingerprint of the rest, so it alone is the key of a cache."""

    version: str
    default_tables: pl.LazyFrame = field(compare=False)
    adjustment_factors: pl.LazyFrame = field(compare=False)
    default_models: pl.LazyFrame = field(compare=False)
    settings: StressedDefaultSettings = field(compare=False)


@lru_cache(maxsize=1)
def rate_lookups(stored: StoredTables) -> tuple[RateLookup, RateLookup]:
    """The baseline tables and the shock tables, ready to rate loans."""
    # Only the intervals need the loadings, which are most of the tables' size.
    tables = RatingTables(
        stored.default_tables.drop("loadings").collect(),
        stored.adjustment_factors.drop("loadings").collect(),
        stored.default_models.collect(),
    )
    baseline = RateLookup.of(tables, "baseline", stored.settings)
    return baseline, RateLookup.of(tables, "shock", stored.settings)
