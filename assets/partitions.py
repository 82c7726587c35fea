"""Origination quarters as Dagster's time windows, which give the UI its choice of a range."""

from collections.abc import Iterable, Sequence

import dagster as dg

from mortgage_risk.quarters import FIRST_YEAR

# A key is a quarter's first month, since no date format can write `2007Q4`.
QUARTERS = dg.TimeWindowPartitionsDefinition(
    cron_schedule="0 0 1 1,4,7,10 *", start=f"{FIRST_YEAR}-01", fmt="%Y-%m", end_offset=1
)


def quarters_by_key(keys: Iterable[str]) -> dict[str, str]:
    return {key: f"{key[:4]}Q{(int(key[5:]) + 2) // 3}" for key in keys}


def range_tags(quarters: Sequence[str]) -> dict[str, str]:
    """The tags of one run over these quarters, as far as Dagster's clock has reached."""
    known = quarters_by_key(QUARTERS.get_partition_keys())
    keys = [key for key, quarter in known.items() if quarter in quarters] or [max(known)]
    return {
        "dagster/asset_partition_range_start": keys[0],
        "dagster/asset_partition_range_end": keys[-1],
    }
