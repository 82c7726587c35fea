"""House prices, unemployment and mortgage rates by month, for looking up a loan's fate."""

from dataclasses import dataclass

import polars as pl

from mortgage_risk.sources.tables import FILE_SERIES
from mortgage_risk.store.rows import ByFile


def month_number(day: str) -> pl.Expr:
    return (12 * pl.col(day).dt.year() + pl.col(day).dt.month() - 1).cast(pl.Int32)


def scheduled_share(months: pl.Expr) -> pl.Expr:
    """The share of a level-payment loan that is still owed after so many payments."""
    growth, term = 1 + pl.col("interest_rate") / 1200, pl.col("term_months")
    return ((growth**term - growth**months) / (growth**term - 1)).clip(0, 1).fill_null(1)


@dataclass(frozen=True)
class Economy:
    """Three monthly series, each with `area`, `month` as a `month_number`, and `value`."""

    log_prices: pl.DataFrame
    unemployment: pl.DataFrame
    mortgage_rates: pl.DataFrame

    @classmethod
    def of(cls, prices: pl.DataFrame, series: pl.DataFrame, lag_years: int = 0) -> "Economy":
        """A year's index is that of its middle, and holds for its outer half-year at either end.

        The last one holds for `lag_years` more.
        """
        value = pl.col("value")
        midyears = prices.select("area", month=12 * pl.col("year") + 6, value=pl.col("index").log())
        lags = range(lag_years + 1)
        ends = (
            midyears.drop_nulls()
            .group_by("area")
            .agg(
                month=pl.concat_list(
                    pl.col("month").min() - 6,
                    *(pl.col("month").max() + 5 + 12 * lag for lag in lags),
                ),
                value=pl.concat_list(
                    value.sort_by("month").first(), *(value.sort_by("month").last() for _ in lags)
                ),
            )
        )
        monthly = (
            series.sort("series", "area", "day", "value")
            .group_by("series", "area", month=month_number("day"))
            .agg(value.mean())
        )
        log_prices = pl.concat([midyears, ends.explode("month", "value")], how="vertical_relaxed")
        return cls(
            log_prices=_interpolate_months(log_prices, max_gap=24),
            unemployment=_interpolate_months(monthly.filter(series="unemployment"), max_gap=3),
            mortgage_rates=_interpolate_months(monthly.filter(series="mortgage_rate"), max_gap=3),
        )

    def price_growth(self, loans: pl.DataFrame, start: pl.Expr, end: pl.Expr) -> pl.Series:
        """Prices at `end` over those at `start`, in the loan's metro area or else its state."""
        metro, state = (
            _look_up(self.log_prices, loans, pl.col(area), end)
            - _look_up(self.log_prices, loans, pl.col(area), start)
            for area in ("cbsa", "state")
        )
        return metro.fill_null(state).exp()

    def unemployment_at(self, loans: pl.DataFrame, month: pl.Expr) -> pl.Series:
        return _look_up(self.unemployment, loans, pl.col("state"), month)

    def mortgage_rate_at(self, loans: pl.DataFrame, month: pl.Expr) -> pl.Series:
        return _look_up(self.mortgage_rates, loans, pl.lit("US"), month)


def _interpolate_months(points: pl.DataFrame, max_gap: int) -> pl.DataFrame:
    """Fill in the months on a straight line between known ones at most `max_gap` apart."""
    month, value, at = pl.col("month"), pl.col("value"), pl.col("at")
    known = points.drop_nulls("value").sort("area", "month")
    gap = (month.shift(-1) - month).over("area")
    return (
        known.with_columns(slope=(value.shift(-1) - value).over("area") / gap)
        .with_columns(at=pl.int_ranges(pl.when(gap <= max_gap).then(gap).otherwise(1)))
        .explode("at")
        .select("area", (month + at).cast(pl.Int32), value + at * pl.col("slope").fill_null(0))
    )


def _look_up(series: pl.DataFrame, loans: pl.DataFrame, area: pl.Expr, month: pl.Expr) -> pl.Series:
    keys = loans.with_columns(area=area, month=month.cast(pl.Int32)).select("area", "month")
    return keys.join(series, on=["area", "month"], how="left", maintain_order="left")["value"]


def newest_series(files: ByFile) -> pl.DataFrame:
    """Where files overlap, the one that runs latest has the latest revisions."""
    ends = pl.col("day").max().over("series", "area").alias("ends")
    stacked = pl.concat(file.with_columns(ends) for file in (FILE_SERIES.empty(), *files.values()))
    return stacked.sort("ends", "value").unique(FILE_SERIES.key, keep="last")
