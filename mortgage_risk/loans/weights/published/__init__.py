"""The published volumes of lending, in this project's units and words."""

import polars as pl

from mortgage_risk.store.printed_tables import printed_table
from mortgage_risk.vocabulary.codes import CHANNELS


def channel_volumes() -> pl.DataFrame:
    """Owner-occupied purchase loans by quarter and channel, 1998 to 2013."""
    volumes = printed_table(__name__, "hcai_volumes")
    return pl.concat(
        volumes.select(
            quarter=pl.format("{}Q{}", "year", "quarter"),
            channel=pl.lit(channel),
            volume=pl.col("loans") * pl.col(f"{channel}_pct") / 100,
        )
        for channel in CHANNELS
    )


def freddie_mac_volumes() -> pl.DataFrame:
    """The `loans` in each `quarter`'s standard file, from which the samples are drawn."""
    return printed_table(__name__, "freddie_mac_volumes")
