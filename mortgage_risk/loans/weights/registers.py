"""Which HMDA records to use, and where they are a whole market."""

from collections.abc import Mapping

import polars as pl

from mortgage_risk.geography import POPULATION
from mortgage_risk.loans.settings import WeightSettings

UNIT = ["state", "county", "lender"]
_ROWS = pl.col("rows")


def units_to_use(releases: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """For each release of one year, the lenders and counties to take from it.

    Each release has the `rows` of each `UNIT`. The largest comes first. A later one adds what
    is new, but nothing in a state where most of it is not: there it is the same data again, and
    the rest are records that were since corrected.
    """
    new_units: dict[str, pl.DataFrame] = {}
    for name in sorted(releases, key=lambda name: (-releases[name]["rows"].sum(), name)):
        taken = pl.concat([releases[name].clear(), *new_units.values()])
        seen = taken.select(*UNIT, seen=True)
        units = releases[name].join(seen, on=UNIT, how="left", nulls_equal=True)
        repeated = _ROWS.filter("seen").sum().over("state") / _ROWS.sum().over("state")
        new_units[name] = units.filter(pl.col("seen").is_null(), repeated <= 0.5).drop("seen")
    return new_units


def state_coverage(records: pl.LazyFrame, settings: WeightSettings) -> pl.DataFrame:
    """One lender's register has too few lenders to be a market, and a sample too few loans."""
    residents = pl.col("state").replace_strict(POPULATION, return_dtype=pl.Float64)
    enough = (pl.col("lenders") >= settings.min_lenders) & (
        1000 * pl.col("originations") >= settings.min_loans_per_1000 * residents
    )
    return (
        records.filter(pl.col("state").is_in(list(POPULATION)))
        .group_by("year", "state")
        .agg(
            pl.col("whole_market").max(),
            records=pl.len(),
            lenders=pl.col("lender").n_unique(),
            originations=(pl.col("action") == 1).sum(),
        )
        .with_columns(whole_market=pl.coalesce("whole_market", enough))
        .collect()
    )
