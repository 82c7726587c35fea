"""What house prices, unemployment and mortgage rates do from the month in which a stress starts."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, floats
from mortgage_risk.errors import InputError
from mortgage_risk.measures.life.paths import (
    MONTHS,
    PRICE_GROWTH,
    REGIONS,
    RETURN_MONTHS,
    Paths,
    month_of,
)
from mortgage_risk.measures.losses.tables import SUPERVISORY_SCENARIOS
from mortgage_risk.measures.supervisory_scenarios import supervisory_scenarios
from mortgage_risk.store.printed_tables import printed_table
from mortgage_risk.store.rows import ByFile, Rows
from mortgage_risk.vocabulary.geography import POPULATION
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

BASELINE, REPEAT_2007, SHOCK, ACTUAL = NAMED = ("baseline", "repeat_2007", "shock", "actual")
DEFAULTS = (BASELINE, REPEAT_2007, SHOCK)
_FALL_MONTHS, _SHOCK_MONTHS = 24, 36
_BEFORE_CRISIS, _CRISIS_MONTHS = month_of(date(2006, 12, 1)), 120
_LEAST_UNEMPLOYMENT, _LEAST_RATE = 2, 2.5  # a change from another time's level stops at these
# The last quarter of the Federal Reserve's historic file of 2024, and its house price index then.
_FED_QUARTER, _FED_INDEX = date(2023, 10, 1), 310.5
_THEN = "Prices then grow as in the baseline."
_PRICES_ALONE = "Unemployment and mortgage rates follow the baseline."

OLD_SHOCKS = NoticeKind(
    "old_shocks",
    Severity.ASSUMPTION,
    "The local price shock's falls are from {year}'s prices, the latest that are known.",
)
START_ESTIMATED = NoticeKind(
    "scenario_start_estimated",
    Severity.WARNING,
    "`{scenario}` does not say where its house price index starts, so that is estimated, and its "
    "fall may be several points off. Put the Federal Reserve's historic file of that year beside "
    "it.",
)
STATES_ABSENT = NoticeKind(
    "scenario_states_absent",
    Severity.WARNING,
    "`{scenario}` gives a path for {states:few}, where there is no loan.",
)


class Moves(NamedTuple):
    """Each array has a column for each month after the start. NaN, or its end, is the baseline."""

    prices: Floats  # each month's log change, for each place or for all
    unemployment: Floats = np.empty((1, 0))  # in percent, for each region
    mortgage_rates: Floats = np.empty(0)
    notices: Sequence[Notice] = ()


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    # From what did happen, and the month of the start. With none, it goes on as it did happen.
    moves: Callable[[Paths, int], Moves] | None

    def paths(self, actual: Paths, start: int) -> tuple[Paths, Sequence[Notice]]:
        """What did happen through the month `start`, and this scenario after it."""
        if not self.moves:
            return actual, ()
        moves, months = self.moves(actual, start), MONTHS - start - 1
        steps = np.full((len(actual.log_prices), months), math.log1p(PRICE_GROWTH) / 12)
        moved = np.nan_to_num(moves.prices[:, :months], nan=steps.flat[0] if steps.size else 0)
        steps[:, : moved.shape[1]] = moved
        paths = replace(
            actual,
            log_prices=actual.log_prices.copy(),
            unemployment=actual.unemployment.copy(),
            mortgage_rates=actual.mortgage_rates.copy(),
        )
        paths.log_prices[:, start + 1 :] = actual.log_prices[:, [start]] + steps.cumsum(axis=1)
        given = np.broadcast_to(moves.unemployment, (len(REGIONS), moves.unemployment.shape[1]))
        for path, values in zip(paths.unemployment, given, strict=True):
            _continue(path, start, values, long_run=path[-1])
        _continue(paths.mortgage_rates, start, moves.mortgage_rates)
        return paths, moves.notices


def _continue(path: Floats, start: int, values: Floats, long_run: float | None = None) -> None:
    """Draw the path on through the known `values`, and then hold it or return to its `long_run`."""
    known = np.flatnonzero(~np.isnan(values))
    months, levels = np.r_[0, known + 1], np.r_[path[start], values[known]]
    if long_run is not None:
        months, levels = np.r_[months, months[-1] + RETURN_MONTHS], np.r_[levels, long_run]
    path[start:] = np.interp(np.arange(MONTHS - start), months, levels)


def _even_change(changes: Floats | float, months: int) -> Floats:
    return np.repeat(np.log1p(changes).reshape(-1, 1) / months, months, axis=1)


def _from_today(actual: Paths, start: int, prices: Floats, jobs: Floats, rates: Floats) -> Moves:
    """With changes in unemployment and rates that were another time's, added to today's levels."""
    unemployment, rate = actual.unemployment[:, [start]], actual.mortgage_rates[start]
    return Moves(
        prices,
        np.maximum(unemployment + jobs, np.minimum(unemployment, _LEAST_UNEMPLOYMENT)),
        np.maximum(rate + rates, min(rate, _LEAST_RATE)),
    )


def named_scenario(name: str, shocks: pl.DataFrame | None = None) -> Scenario:
    """One of NAMED. `shocks` are a data folder's `house_price_shocks`."""
    descriptions = {
        BASELINE: f"House prices grow by {PRICE_GROWTH:.0%} a year, each state's unemployment "
        "returns to its median in five years, and mortgage rates stay where they are.",
        REPEAT_2007: "Each place's house prices and unemployment, and mortgage rates, change as "
        "they did in the ten years from January 2007, through the crisis and the recovery.",
        SHOCK: "Each place's house prices fall in three years as far below their trend as "
        "they have ever been there, by the method of the Federal Housing Finance Agency "
        f"(FHFA). {_THEN} {_PRICES_ALONE}",
        ACTUAL: "What did happen, until the data ends, and the baseline after that.",
    }
    moves: dict[str, Callable[[Paths, int], Moves]] = {
        BASELINE: lambda actual, start: Moves(np.empty((1, 0))),
        REPEAT_2007: _repeat_2007,
        SHOCK: partial(_shock, shocks),
    }
    return Scenario(name, descriptions[name], moves.get(name))


def _repeat_2007(actual: Paths, start: int) -> Moves:
    months = slice(_BEFORE_CRISIS, _BEFORE_CRISIS + _CRISIS_MONTHS + 1)
    jobs, rates = actual.unemployment[:, months], actual.mortgage_rates[months]
    prices = np.diff(actual.log_prices[:, months])
    return _from_today(actual, start, prices, jobs[:, 1:] - jobs[:, :1], rates[1:] - rates[0])


@cache
def _shipped_shocks() -> pl.DataFrame:
    wide = printed_table(f"{__package__}.published", "state_shocks")
    return wide.unpivot(index="year", variable_name="area", value_name="loss").drop_nulls()


def _shock(own: pl.DataFrame | None, actual: Paths, start: int) -> Moves:
    """The fall of each place's metro area, or else of its state, from the latest year known."""
    tables = [_shipped_shocks(), *([] if own is None else [own["year", "area", "loss"]])]
    year = FIRST_YEAR + start // 12
    known = pl.concat(tables, how="vertical_relaxed").filter(pl.col("year") <= year)
    latest = known.sort("year", maintain_order=True).unique("area", keep="last")
    losses = dict(latest["area", "loss"].rows())
    losses["US"] = np.average(
        [losses[state] for state in POPULATION], weights=[*POPULATION.values()]
    )
    areas = (pl.col(kind).replace_strict(losses, default=None) for kind in ("cbsa", "state"))
    falls = floats(actual.places.select(pl.coalesce(areas)).to_series())
    last = latest.select(pl.max("year")).item()
    notices = [OLD_SHOCKS(year=last)] if last < year else []
    return Moves(_even_change(-falls, _SHOCK_MONTHS), notices=notices)


def price_scenario(change: float) -> Scenario:
    """Prices everywhere change by a fraction: -0.2 is a fall of a fifth."""
    if not -1 < change < math.inf:
        raise InputError(f"Prices cannot change by {change:.0%}. A fall must be under 100%.")
    percent = f"{abs(100 * change):.4g}"
    move, name = ("rise", "up") if change > 0 else ("fall", "down")
    return Scenario(
        f"prices_{name}_{percent}",
        f"House prices everywhere {move} by {percent}% in two years. {_THEN} {_PRICES_ALONE}",
        lambda actual, start: Moves(_even_change(change, _FALL_MONTHS)),
    )


def supervisory_changes(files: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The rows of `supervisory_scenarios`, from those of each file's `file_scenarios`."""
    scenarios = {}
    for name, quarters, given in supervisory_scenarios(files):
        before = quarters["day"].dt.offset_by("-3mo")[0]
        start = given or _estimated_start(before)
        scenarios[name] = quarters.select(
            scenario=pl.lit(name),
            quarter_start="day",
            price_change=pl.col("house_prices") / start["house_prices"] - 1,
            unemployment_change=pl.col("unemployment") - start["unemployment"],
            rate_change=pl.col("mortgage_rate") - start["mortgage_rate"],
            start_estimated=not given and before != _FED_QUARTER,
        )
    return pl.concat([SUPERVISORY_SCENARIOS.empty(), *scenarios.values()], how="vertical_relaxed")


def loaded_scenarios(files: ByFile) -> Iterator[Rows]:
    yield Rows(SUPERVISORY_SCENARIOS, supervisory_changes(list(files.values())))


def _estimated_start(quarter: date) -> dict[str, float]:
    """From the shipped series. The one known level of the index moves with FHFA's."""
    nation = Paths.of(pl.DataFrame({"state": ["US"]}))
    first, known = (min(max(month_of(day), 0), MONTHS - 3) for day in (quarter, _FED_QUARTER))
    prices, months = nation.log_prices[0], slice(first, first + 3)
    return {
        "house_prices": _FED_INDEX * math.exp(prices[first] - prices[known]),
        "unemployment": nation.unemployment[-1, months].mean(),
        "mortgage_rate": nation.mortgage_rates[months].mean(),
    }


def federal_reserve_scenarios(changes: pl.DataFrame) -> Iterator[Scenario]:
    """From the rows of `supervisory_scenarios`. Every place moves as the nation does."""
    for (name,), rows in changes.sort("scenario", "quarter_start").group_by(
        "scenario", maintain_order=True
    ):
        lowest, highest = rows.select(
            pl.min("price_change").clip(upper_bound=0), pl.max("unemployment_change").clip(0)
        ).row(0)
        description = (
            f"The Federal Reserve's path, in every place: house prices fall by {-lowest:z.0%} at "
            f"most, and unemployment rises by {highest:.1f} points at most. The baseline follows "
            f"its {rows.height} quarters."
        )
        yield Scenario(name, description, partial(_supervisory, rows))


def _supervisory(rows: pl.DataFrame, actual: Paths, start: int) -> Moves:
    ends = np.array(
        [month_of(day) - month_of(rows["quarter_start"][0]) + 3 for day in rows["quarter_start"]]
    )

    def by_month(values: Floats) -> Floats:
        known = ~np.isnan(values)
        return np.asarray(
            np.interp(range(ends[-1] + 1), np.r_[0, ends[known]], np.r_[0, values[known]])
        )

    prices = np.diff(by_month(np.log1p(floats(rows["price_change"]))))[None]
    jobs, rates = (
        by_month(floats(rows[name]))[1:] for name in ("unemployment_change", "rate_change")
    )
    notices = [START_ESTIMATED(scenario=rows["scenario"][0])] * rows["start_estimated"][0]
    return _from_today(actual, start, prices, jobs, rates)._replace(notices=notices)


def yearly_scenario(name: str, years: pl.DataFrame) -> Scenario:
    """A user's own. Each row has a `year` from 1, and a `state` or else null for the others.

    `prices` is that year's change as a fraction. `unemployment` and `mortgage_rate` are the levels
    at its end. Each may be null.
    """
    count = years.select(pl.max("year")).item()

    def by_region(column: str) -> Floats:
        grid = np.full((len(REGIONS), count), np.nan)
        given = years.drop_nulls(column).sort("state", nulls_last=False)
        for year, state, value in given["year", "state", column].rows():
            grid[REGIONS.index(state) if state else slice(None), year - 1] = value
        return grid

    def at_year_ends(levels: Floats) -> Floats:
        monthly = np.full((len(levels), 12 * count), np.nan)
        monthly[:, 11::12] = levels
        return monthly

    prices = np.log1p(by_region("prices"))
    paths = np.nan_to_num(prices, nan=math.log1p(PRICE_GROWTH)).cumsum(axis=1)
    deepest = -math.expm1(min(paths.min(), 0))
    states = set(years["state"].drop_nulls())

    def moves(actual: Paths, start: int) -> Moves:
        has_loans = not states or states & set(actual.places["state"])
        return Moves(
            np.repeat(prices / 12, 12, axis=1)[actual.regions],
            at_year_ends(by_region("unemployment")),
            at_year_ends(by_region("mortgage_rate"))[-1],
            [] if has_loans else [STATES_ABSENT(scenario=name, states=states)],
        )

    return Scenario(
        name,
        f"Your own path for {count} year{'s' * (count > 1)}, in which house prices fall by "
        f"{deepest:z.0%} in all where they fall most. What it does not give follows the baseline.",
        moves,
    )
