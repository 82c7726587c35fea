"""Table 3 of Davis et al. (2019) and Fannie Mae's own default rates."""

import polars as pl

from mortgage_risk.printed import printed_table


def printed_results() -> dict[str, pl.DataFrame]:
    """The results to compare ours with, in percent as printed."""
    names = ("stressed_default_slices", "fannie_mae_vintages")
    return {name: printed_table(__name__, name) for name in names}
