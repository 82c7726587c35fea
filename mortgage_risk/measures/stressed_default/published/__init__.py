"""Others' default rates, to compare ours with, and the reference default tables."""

import polars as pl

from mortgage_risk.store.printed_tables import printed_table


def printed_results() -> dict[str, pl.DataFrame]:
    """The results to compare ours with, in percent as printed."""
    names = ("stressed_default_slices", "fannie_mae_vintages", "aei_fha_months")
    return {name: printed_table(__name__, name) for name in names}


def aei_fha_years(months: pl.DataFrame) -> pl.DataFrame:
    """The mean `percent` of each `year` of `aei_fha_months` that has all twelve."""
    by_year = months.group_by(year=pl.col("month").str.head(4).cast(pl.Int32))
    return by_year.agg(percent=pl.col("rate_pct").mean(), months=pl.len()).filter(months=12)


def usual_metro_names() -> pl.DataFrame:
    """The `metro` of each `cbsa`, newest first, with divisions and former codes."""
    names = printed_table(__name__, "metro_names")
    return names.select(cbsa=pl.col("code").cast(pl.String), metro="name")


def reference_estimates(name: str) -> pl.DataFrame:
    """The reference rows of the table with this name, with any `loadings` as lists."""
    loadings = pl.selectors.by_name("loadings", require_all=False).as_expr()
    return printed_table(__name__, f"reference_{name}").with_columns(
        loadings.str.split(" ").cast(pl.List(pl.Float64))
    )
