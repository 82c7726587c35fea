"""Li and Goodman's tables and the Urban Institute's series, in this project's units and words."""

import polars as pl

from mortgage_risk.printed import printed_table


def hcai_lookup() -> pl.DataFrame:
    """Default rates by scenario, product, DTI, CLTV and score, with `average` margins."""
    return printed_table(__name__, "hcai_lookup").select(
        pl.exclude("default_rate_pct"), default_rate=pl.col("default_rate_pct") / 100
    )


def printed_results() -> dict[str, pl.DataFrame]:
    """The results to compare ours with, in percent as printed."""
    return {name: printed_table(__name__, name) for name in ("hcai_periods", "hcai_series")}
