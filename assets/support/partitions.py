"""Origination quarters as Dagster's partitions, and the quarters that a run is for.

A backfill names a range, and changes no quarter outside it. A run that catches up has the tag
`CATCH_UP` instead, and makes whichever quarters the file needs.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import UTC, date, datetime
from functools import lru_cache

import dagster as dg

from mortgage_risk.quarters import FIRST_YEAR, all_quarters, between, spans
from mortgage_risk.store.lake import Lake

# A key is a quarter's first month, since no date format can write `2007Q4`.
QUARTERS = dg.TimeWindowPartitionsDefinition(
    cron_schedule="0 0 1 1,4,7,10 *", start=f"{FIRST_YEAR}-01", fmt="%Y-%m", end_offset=1
)
# Its value is the quarters to add to those published, such as `2006Q1-2007Q4`, or else `_NO_MORE`.
CATCH_UP = "mortgage_risk/catch_up"
_NO_MORE = "as_published"


def quarters_by_key(keys: Iterable[str]) -> dict[str, str]:
    return {key: f"{key[:4]}Q{(int(key[5:]) + 2) // 3}" for key in keys}


def keys_of(quarters: Collection[str]) -> list[str]:
    """Return the partition keys of some quarters, as far as Dagster's clock has reached."""
    known = quarters_by_key(_keys_on(datetime.now(UTC).date()))
    return [key for key, quarter in known.items() if quarter in quarters]


@lru_cache(maxsize=1)
def _keys_on(_day: date) -> Sequence[str]:
    return QUARTERS.get_partition_keys()  # which steps through its cron schedule each time


def catch_up_tags(expected: Collection[str], added: Collection[str] = ()) -> dict[str, str]:
    """Return the tags of a run that catches up. Its range is the quarters `expected` of it."""
    keys = keys_of(expected) or QUARTERS.get_partition_keys()[-1:]
    return {
        CATCH_UP: spans(added) or _NO_MORE,
        "dagster/asset_partition_range_start": keys[0],
        "dagster/asset_partition_range_end": keys[-1],
    }


def quarters_added(context: dg.AssetExecutionContext) -> list[str]:
    """Return the quarters that a run adds to the published ones."""
    added = context.run.tags.get(CATCH_UP)
    if added is None:
        return list(quarters_by_key(context.partition_keys).values())
    first, _, last = added.partition("-")
    return [] if added == _NO_MORE else between(first, last or first)


def published_quarters(lake: Lake, added: Iterable[str] = ()) -> frozenset[str]:
    """Return every quarter that has ever been asked for, or all quarters if none has."""
    stored = lake.load("quarters")
    asked = [*(stored if isinstance(stored, list) else []), *added]
    return frozenset(asked or all_quarters())


def add_published_quarters(lake: Lake, added: Iterable[str]) -> None:
    quarters = sorted(published_quarters(lake, added))
    if quarters != lake.load("quarters"):
        lake.save("quarters", quarters)
