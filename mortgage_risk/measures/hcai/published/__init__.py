"""Li and Goodman's tables and the Urban Institute's series, in this project's units and words."""

import polars as pl

from mortgage_risk.store.printed_tables import printed_table


def hcai_lookup() -> pl.DataFrame:
    """Default rates by scenario, product, DTI, CLTV and score, with `average` margins."""
    return printed_table(__name__, "hcai_lookup").select(
        pl.exclude("default_rate_pct"), default_rate=pl.col("default_rate_pct") / 100
    )


def urban_series() -> pl.DataFrame:
    """The Urban Institute's `total_risk` by `quarter` and `channel`."""
    return (
        printed_table(__name__, "hcai_series")
        .unpivot(index="quarter", variable_name="channel", value_name="percent")
        .drop_nulls()
        .select(
            "quarter",
            pl.col("channel").str.strip_suffix("_pct"),
            total_risk=pl.col("percent") / 100,
        )
    )


def printed_results() -> dict[str, pl.DataFrame]:
    """The results to compare ours with, in percent as printed."""
    return {"hcai_periods": printed_table(__name__, "hcai_periods")}
