"""Monthly paths of house prices, unemployment and mortgage rates, for the places of some loans."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints
from mortgage_risk.measures.economy import month_number
from mortgage_risk.measures.life.published import shipped_series
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.vocabulary.geography import CBSA_OF_DIVISION, POPULATION, RENAMED_CBSAS, STATES
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

# A path's months are counted from January of FIRST_YEAR. Earlier ones take its first value, and
# later ones its last.
YEARS = 90
MONTHS = 12 * YEARS
REGIONS = (*STATES, "US")  # a loan with no state, or in a territory, takes the nation's series
PRICE_GROWTH = 0.03  # a year, once the index ends
RETURN_MONTHS = 60  # in which unemployment returns to its median, once its series ends
# Unemployment is drawn straight across these months, whose lay-offs were met with forbearance.
PANDEMIC = (date(2020, 4, 1), date(2021, 12, 1))
_PLACE = ("cbsa", "zip3", "state")
_POPULATION = [POPULATION[state] for state in STATES]


def path_month(day: str) -> pl.Expr:
    return month_number(day) - 12 * FIRST_YEAR


def month_of(day: date) -> int:
    return 12 * (day.year - FIRST_YEAR) + day.month - 1


@dataclass(frozen=True)
class Paths:
    """Each array has a column for each month. Make a scenario with `dataclasses.replace`."""

    places: pl.DataFrame  # `cbsa`, `zip3`, `state`, and the finest kind of `price_area` that it has
    log_prices: Floats  # a row for each place. Only the changes along a row have a meaning.
    unemployment: Floats  # a row for each of REGIONS, in percent
    mortgage_rates: Floats  # of a 30-year loan, in percent

    @classmethod
    def of(cls, loans: pl.DataFrame, series: pl.DataFrame | None = None) -> "Paths":
        """What did happen, by the `series` of `economic_series`, or else by the shipped ones.

        Each year's change in prices is the metro area's, else the three-digit ZIP code's, else the
        state's. After the series end, prices grow by PRICE_GROWTH, unemployment returns to its
        median, and the mortgage rate stays.
        """
        own = ECONOMIC_SERIES.empty() if series is None else series
        places = _places(loans).unique().sort(_PLACE)
        changes, price_area = _yearly_changes(places, own, np.log1p(PRICE_GROWTH))
        # A year's index is that of its July.
        monthly = np.pad(np.repeat(changes / 12, 12, axis=1), ((0, 0), (7, 5)), mode="edge")
        return cls(
            places.with_columns(price_area),
            log_prices=monthly.cumsum(axis=1, out=monthly),
            unemployment=_unemployment(own),
            mortgage_rates=_unbroken(_monthly("mortgage_rate", ["US"], own)[0]),
        )

    def rows(self, loans: pl.DataFrame) -> tuple[Ints, Ints]:
        """Each loan's row of `log_prices`, and of `unemployment`."""
        placed = _places(loans).join(
            self.places.with_row_index("row"), on=_PLACE, nulls_equal=True, maintain_order="left"
        )
        if placed.height != loans.height:
            raise ValueError("The paths were made for loans in other places.")
        rows = placed["row"].to_numpy().astype(np.intp)
        return rows, self.regions[rows]

    @cached_property
    def regions(self) -> Ints:
        """Each place's row of `unemployment`."""
        return self.places["state"].cast(pl.Enum(REGIONS)).to_physical().to_numpy().astype(np.intp)

    @cached_property
    def past_unemployment(self) -> Floats:
        """The mean of the twelve months to each, since default follows a lost job by months."""
        sums = np.pad(self.unemployment, ((0, 0), (12, 0)), mode="edge").cumsum(axis=1)
        return np.asarray((sums[:, 12:] - sums[:, :-12]) / 12)

    @cached_property
    def quarter_rates(self) -> Floats:
        """The mean rate of three months from each. The next three months' payoffs lock them."""
        rates = np.pad(self.mortgage_rates, (0, 2), mode="edge")
        return np.asarray(np.convolve(rates, [1 / 3] * 3, "valid"))


def series_ends(places: pl.DataFrame, own: pl.DataFrame) -> pl.DataFrame:
    """For the `places` of some paths: whose prices each took, and the last month of each series."""
    known = pl.concat([own, shipped_series()]).group_by("series", "area").agg(pl.col("day").max())

    def end(name: str, area: pl.Expr) -> pl.Expr:
        ends = dict(known.filter(series=name).select("area", "day").rows())
        if name != "mortgage_rate":  # the nation's is the states' mean
            ends["US"] = min(ends[state] for state in STATES)
        return area.replace_strict(ends, default=None, return_dtype=pl.Date)

    areas = (pl.when(price_area=kind).then(kind) for kind in _PLACE)
    last_year = pl.max_horizontal(end("house_prices", pl.col(kind)) for kind in _PLACE)
    return places.select(
        price_area_type="price_area",
        price_area=pl.coalesce(*areas, "state"),
        prices_through=last_year.dt.offset_by("6mo"),
        unemployment_through=end("unemployment", pl.col("state")),
        rates_through=end("mortgage_rate", pl.repeat("US", pl.len())),
    )


def at(series: Floats, rows: Ints, months: Ints) -> Floats:
    """A path's values for each loan's row, in that loan's row of `months`."""
    return np.asarray(series.take(rows[:, None] * MONTHS + months.clip(0, MONTHS - 1)))


def _places(loans: pl.DataFrame) -> pl.DataFrame:
    def given(name: str) -> pl.Expr:
        return (pl.col(name) if name in loans else pl.lit(None)).cast(pl.String)

    metro = given("msa").replace(CBSA_OF_DIVISION).replace(RENAMED_CBSAS)
    return loans.with_columns(
        cbsa=pl.coalesce(given("cbsa"), metro),
        zip3=given("zip").str.head(3),
        state=pl.when(given("state").is_in(REGIONS)).then(given("state")).otherwise(pl.lit("US")),
    ).select(_PLACE)


def _grid(series: pl.DataFrame, name: str, areas: Sequence[str | None]) -> Floats:
    """A row for each of `areas`, and a column for each month or year. NaN is a gap."""
    step = 12 if name == "house_prices" else 1
    rows = pl.DataFrame({"area": areas}, {"area": pl.String}).with_row_index("row")
    known = (
        series.filter(series=name)
        .join(rows, on="area")
        .select("row", "value", period=path_month("day") // step)
        .filter(pl.col("period").is_between(0, MONTHS // step, "left"))
    )
    grid = np.full((len(areas), MONTHS // step), np.nan)
    grid[known["row"].to_numpy(), known["period"].to_numpy()] = known["value"].to_numpy()
    return grid


def _first_known(*choices: Floats | float) -> Floats:
    values = np.asarray(choices[0])
    for choice in choices[1:]:
        values = np.where(np.isnan(values), choice, values)
    return values


def _with_nation(states: Floats) -> Floats:
    return np.vstack([states, np.average(states, axis=0, weights=_POPULATION)])


def _yearly_changes(
    places: pl.DataFrame, own: pl.DataFrame, later: float
) -> tuple[Floats, pl.Series]:
    def changes(series: pl.DataFrame, areas: Sequence[str | None]) -> Floats:
        return np.diff(np.log(_grid(series, "house_prices", areas)))

    states = _first_known(
        changes(own, list(STATES)), changes(shipped_series(), list(STATES)), later
    )
    regions = places["state"].cast(pl.Enum(REGIONS)).to_physical().to_numpy()
    metro, zip3 = (changes(own, places[kind].to_list()) for kind in ("cbsa", "zip3"))
    has_index = [~np.isnan(one).all(axis=1) for one in (metro, zip3)]
    kinds = np.select([*has_index, regions < len(STATES)], _PLACE, "nation")
    finest = _first_known(metro, zip3, _with_nation(states)[regions])
    return finest, pl.Series("price_area", kinds, pl.String)


def _monthly(name: str, areas: Sequence[str], own: pl.DataFrame) -> Floats:
    return _first_known(_grid(own, name, areas), _grid(shipped_series(), name, areas))


def _unbroken(values: Floats) -> Floats:
    """With a straight line across each gap, and the last value held."""
    known = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(MONTHS), known, values[known]))


def _unemployment(own: pl.DataFrame) -> Floats:
    def states() -> Iterator[Floats]:
        for values in _monthly("unemployment", list(STATES), own):
            last = np.flatnonzero(~np.isnan(values))[-1]
            values[month_of(PANDEMIC[0]) : month_of(PANDEMIC[1]) + 1] = np.nan
            values[last + RETURN_MONTHS :] = np.nanmedian(values)
            yield _unbroken(values)

    return _with_nation(np.array(list(states())))
