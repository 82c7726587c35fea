"""Section 5: how far each area's house prices would fall in a severe stress."""

import math
from collections.abc import Collection, Iterator, Sequence

import polars as pl

from mortgage_risk.measures.stressed_default.published import usual_metro_names
from mortgage_risk.measures.stressed_default.settings import ShockSettings
from mortgage_risk.measures.stressed_default.tables import (
    HOUSE_PRICE_SHOCKS,
    HOUSE_PRICES,
    METRO_CODES,
    METRO_NAMES,
)
from mortgage_risk.sources.tables import FILE_CPI, FILE_HOUSE_PRICES
from mortgage_risk.store.rows import ByFile, Rows
from mortgage_risk.vocabulary.geography import CBSA_OF_DIVISION, RENAMED_CBSAS

_AREA = ["area_type", "area"]


def estimate_shocks(
    price_files: ByFile, cpi_files: ByFile, counties: pl.DataFrame, settings: ShockSettings
) -> Iterator[Rows]:
    """Each area's shocks, with the prices and the metro codes that they rest on."""
    prices = newest_prices(list(price_files.values())).filter(pl.col("area_type") != "zip3")
    cpi = yearly_cpi(list(cpi_files.values()))
    yield Rows(HOUSE_PRICE_SHOCKS, house_price_shocks(prices, cpi, settings))
    yield Rows(HOUSE_PRICES, prices)
    priced_metros = set(prices.filter(area_type="cbsa")["area"])
    yield Rows(METRO_CODES, metro_codes(counties, priced_metros))
    yield Rows(METRO_NAMES, metro_names(prices, counties))


def metro_names(prices: pl.DataFrame, counties: pl.DataFrame) -> pl.DataFrame:
    """The price files' name for each CBSA, or else OMB's, or else the package's."""
    priced = prices.filter(area_type="cbsa").select(cbsa="area", metro="name")
    delineated = counties.select("cbsa", metro="name").sort("metro")
    stacked = pl.concat([priced, delineated, usual_metro_names()]).drop_nulls()
    metro = pl.col("metro")
    # An area may keep its name under a new code, and two codes must not share one.
    return stacked.unique("cbsa", keep="first", maintain_order=True).with_columns(
        pl.when(metro.is_first_distinct())
        .then(metro)
        .otherwise(pl.format("{} ({})", metro, "cbsa"))
    )


def yearly_cpi(files: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Calendar-year means. A month comes from an unadjusted series first, then the latest one."""
    months = (
        pl.concat(f.with_columns(ends=pl.col("month").max()) for f in (FILE_CPI.empty(), *files))
        .sort("unadjusted", "ends", "cpi", descending=True)
        .unique("month", keep="first")
        .sort("month")
    )
    years = months.group_by(year=pl.col("month").dt.year()).agg(pl.col("cpi").mean(), pl.len())
    # A year may lack a few months, as 2025 lacks October, but not most of them.
    return years.filter(2 * pl.col("len") >= pl.col("len").median()).select("year", "cpi")


def newest_prices(files: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Each area's series from one release, the newest: releases revise the whole history.

    The annual index, which the paper uses, comes before a mean of the quarterly one.
    """
    numbered = pl.concat(
        frame.with_columns(file=number, ends=pl.col("year").max())
        for number, frame in enumerate((FILE_HOUSE_PRICES.empty(), *files))
    ).sort("annual", "ends", "released", "file", descending=True, nulls_last=True)
    # The quarterly index has the largest metros only by division.
    annual_areas = numbered.filter("annual")["area"].unique().to_list()
    return numbered.filter(
        pl.col("file") == pl.col("file").first().over(_AREA),
        ~pl.col("area").replace_strict(CBSA_OF_DIVISION, default="").is_in(annual_areas),
    )


def house_price_shocks(
    prices: pl.DataFrame, cpi: pl.DataFrame, settings: ShockSettings
) -> pl.DataFrame:
    """The loss for each area and year. A short or broken metro series takes its state's."""
    year, log_real_price = pl.col("year"), pl.col("real")
    in_trend = year <= (settings.trend_end_year or 9999)

    def over_trend(values: pl.Expr) -> pl.Expr:
        return values.filter(in_trend).mean().over(_AREA)

    # 1. Deflate the index by the calendar year's mean CPI, and take logs.
    has_gaps = (year.max() - year.min() + 1 > pl.len()).over(_AREA)
    series = (
        prices.drop_nulls("index")
        .filter(year >= settings.trend_start_year)
        .filter(~has_gaps | (pl.col("area_type") == "state"))
        .join(cpi, on="year")
        .filter(in_trend.sum().over(_AREA) >= settings.min_years)
        .sort(*_AREA, "year")
        .with_columns(real=(pl.col("index") / pl.col("cpi")).log())
    )
    # 2. Fit a line, flat if it would slope down. The gap is the distance above it.
    time, level, slope = pl.col("time"), pl.col("level"), pl.col("trend_slope")
    series = (
        series.with_columns(
            time=year - over_trend(year), level=log_real_price - over_trend(log_real_price)
        )
        .with_columns(trend_slope=(over_trend(time * level) / over_trend(time**2)).clip(0))
        .with_columns(gap=level - slope * time)
    )
    # 3. The lower bound lies as far below the trend as prices have ever been.
    deepest = -pl.col("gap").filter(in_trend).min().over(_AREA)
    series = series.with_columns(depth=deepest.clip(-math.log(1 - settings.min_depth)))
    # 4. Prices fall to where that bound will be at the horizon (footnote 47).
    growth = settings.horizon_years * (slope + math.log1p(settings.expected_inflation))
    fall = pl.col("gap") + pl.col("depth") - growth
    shocks = series.select(
        *_AREA,
        "year",
        "name",
        loss=(1 - (-fall).exp()).clip(settings.min_loss),
        trend_slope=slope,
        gap="gap",
        depth="depth",
        index_area="area",
    )
    from_states = (
        prices.filter(area_type="cbsa")
        .unique(_AREA)
        .join(shocks, on=_AREA, how="anti")
        .select(*_AREA, "name", index_area=pl.col("name").str.extract(r", *([A-Z]{2})\b"))
        .join(shocks.filter(area_type="state").drop(*_AREA, "name"), on="index_area")
    )
    return pl.concat([shocks, from_states], how="diagonal")


def metro_codes(counties: pl.DataFrame, priced: Collection[str]) -> pl.DataFrame:
    """Divisions and former codes, with their CBSAs. `counties` stacks OMB's delineations.

    A CBSA that is not `priced` becomes the priced one that holds most of its counties.
    """
    members = counties.select("county", "cbsa").unique()
    is_priced = pl.col("cbsa").is_in(list(priced))
    overlaps = (
        members.filter(~is_priced)
        .with_columns(size=pl.len().over("cbsa"))
        .join(members.filter(is_priced), on="county", suffix="_now")
        .group_by("cbsa", "cbsa_now", "size")
        .len()
        .filter(2 * pl.col("len") > pl.col("size"))
        .sort("len", "cbsa_now")
    )
    successors = {old: new for old, new in RENAMED_CBSAS.items() if old not in priced}
    successors |= dict(overlaps.select("cbsa", "cbsa_now").rows())
    divisions = counties.drop_nulls("division").select("division", "cbsa").sort("cbsa").rows()
    parent_cbsas = dict(divisions) | CBSA_OF_DIVISION
    codes = successors | {code: successors.get(cbsa, cbsa) for code, cbsa in parent_cbsas.items()}
    rows = [(code, cbsa) for code, cbsa in codes.items() if code not in priced]
    return pl.DataFrame(rows, schema=METRO_CODES.schema, orient="row")
