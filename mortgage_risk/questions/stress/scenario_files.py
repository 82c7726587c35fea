"""The scenarios that a user asks for: by name, as a change in prices, or in a file."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError, suggestion
from mortgage_risk.files.grid import Body
from mortgage_risk.files.map_names import stem
from mortgage_risk.measures.life.paths import REGIONS, YEARS, Paths, month_of
from mortgage_risk.measures.losses import scenarios as made
from mortgage_risk.measures.losses.expected_losses import MOST_YEARS
from mortgage_risk.measures.losses.scenarios import Moves, Scenario
from mortgage_risk.measures.losses.tables import SUPERVISORY_SCENARIOS
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.results.reading import Results
from mortgage_risk.sources.header_matching import find_header, named_like
from mortgage_risk.sources.identification import open_file
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers.federal_reserve import identify_scenario
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import FILE_SCENARIOS
from mortgage_risk.vocabulary.notices import NoticeKind, Severity
from mortgage_risk.vocabulary.quarters import FIRST_YEAR

_UNIT = "(pct|percent)?"
_COLUMNS = {
    "year": named_like("years?"),
    "state": named_like("state"),
    "prices": named_like(f"((house|home)?prices?|hpi|hpa)(change|growth)?{_UNIT}"),
    "unemployment": named_like(f"unemployment(rate)?{_UNIT}"),
    "mortgage_rate": named_like(f"mortgagerate{_UNIT}"),
}
# The least and the most that a year's value may be, in percent.
_RANGES = {"prices": (-80, 50), "unemployment": (1, 40), "mortgage_rate": (1, 25)}
_EVERYWHERE = ["us", "usa", "all", "other", "others", "national", "*"]
_FORM = (
    "A scenario has the columns `year`, `prices` (that year's change in percent, such as -10) and, "
    "if you like, `state`, `unemployment` and `mortgage_rate`."
)
OTHER_YEARS = NoticeKind(
    "scenario_of_other_years",
    Severity.WARNING,
    "`{scenario}` begins in {first}, but the stress begins in {month}. Its first year is taken to "
    "be the twelve months from the start of the stress.",
)


def chosen_scenarios(
    names_or_files: Sequence[str | Path], prices: Sequence[float], results: Results | None
) -> list[Scenario]:
    """Those of `--scenario`, and then of `--prices` in percent. With neither, the usual three."""
    shocks = results.read(HOUSE_PRICE_SHOCKS) if results else None
    known = {name: made.named_scenario(name, shocks) for name in made.NAMED}
    if results:
        loaded = made.federal_reserve_scenarios(results.read(SUPERVISORY_SCENARIOS))
        known |= {one.name: one for one in loaded}
    chosen: list[Scenario] = []
    for asked in dict.fromkeys(names_or_files or (() if prices else made.DEFAULTS)):
        if asked in known:
            chosen.append(known[str(asked)])
        elif Path(asked).is_file():
            chosen += _read_scenarios(Path(asked))
        else:
            hint = suggestion(str(asked), known)
            raise InputError(f"--scenario {asked}: there is no such scenario or file. {hint}")
    for percent in dict.fromkeys(prices):
        if 0 < abs(percent) < 1:
            raise InputError(f"--prices {percent:g}: give it in percent. A fifth less is -20.")
        chosen.append(made.price_scenario(percent / 100))
    names = [one.name for one in chosen]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"Two scenarios are named `{name}`. Rename a file, or leave one out.")
    return chosen


def _tables(path: Path) -> Iterator[InputTable]:
    for opened in open_file(path, path.name, None):
        yield from opened.tables


def _read_scenarios(path: Path) -> list[Scenario]:
    """A workbook may have one on each sheet."""
    own, supervisory = [], []
    for table in _tables(path):
        if plan := identify_scenario(table):
            supervisory.append(FILE_SCENARIOS.conform(plan.read().tables[FILE_SCENARIOS]))
        elif body := _own_body(table):
            own.append((table.grid.path.rpartition("/")[2], _years(InputCells.of(table, body))))
        elif table.near_misses:
            miss = table.near_misses[0]
            raise InputError(f"{path}: looks like {miss.layout}, but {miss.missing}.")
    scenarios = [_own(stem(path.name if len(own) == 1 else name), rows) for name, rows in own]
    if supervisory:
        names = set(made.supervisory_changes(supervisory)["scenario"])
        changes = made.supervisory_changes([*_histories_beside(path), *supervisory])
        scenarios += made.federal_reserve_scenarios(changes.filter(pl.col("scenario").is_in(names)))
        if not scenarios:
            raise InputError(f"{path}: is the Federal Reserve's history. Name a scenario's file.")
    if not scenarios:
        raise InputError(f"{path}: holds no scenario. {_FORM}")
    return scenarios


def _histories_beside(path: Path) -> Iterator[pl.DataFrame]:
    for other in sorted(path.absolute().parent.glob("*[Hh]istoric*")):
        with suppress(InputError, OSError):  # the scenario then warns that it has no history
            for plan in filter(None, map(identify_scenario, _tables(other))):
                yield FILE_SCENARIOS.conform(plan.read().tables[FILE_SCENARIOS])


def _own_body(table: InputTable) -> Body | None:
    """A column that is not understood is refused, since the scenario would lose its effect."""
    header = find_header(table.grid.head, _COLUMNS)
    if not header or "year" not in header.places:
        return None
    row, places = header.row, {name: found[0] for name, found in header.places.items()}
    where = f"{table.grid.path}, {table.grid.row_word} {row.line}"
    for title in (title for at, title in enumerate(row.cells) if at not in places.values()):
        if title:
            raise InputError(f"{where}: the column {title!r} is unknown or repeated. {_FORM}")
    if not places.keys() & _RANGES:
        raise InputError(f"{where}: nothing changes in this scenario. {_FORM}")
    return Body(row.last_line + 1, len(row.cells), places, row)


def _years(cells: InputCells) -> pl.DataFrame:
    """The file's rows, as `yearly_scenario` takes them but for the numbering of years."""
    if cells.frame.is_empty():
        raise InputError(f"{cells.file.grid.path}: has no rows. {_FORM}")
    year = cells.require("year", cells.number("year"))
    first = (
        max(year.sort()[0], FIRST_YEAR) if MOST_YEARS < year.sort()[0] < FIRST_YEAR + YEARS else 1
    )
    is_year = (year % 1 == 0) & year.is_between(first, first + MOST_YEARS - 1)
    cells.refuse("year", ~is_year, f"but years are 1 to {MOST_YEARS}, or as many calendar years")
    rows = pl.DataFrame({"year": year.cast(pl.Int32)}).with_columns(state=pl.lit(None, pl.String))
    if cells.has("state"):
        is_rest = cells.frame["state"].str.to_lowercase().is_in(_EVERYWHERE).fill_null(True)
        states = cells.state("state").set(is_rest, None)
        cells.refuse(
            "state", ~is_rest & ~states.is_in(REGIONS).fill_null(False), "which is not a state"
        )
        rows = rows.with_columns(state=states)
    is_repeat = ~rows.select(pl.struct("year", "state").is_first_distinct()).to_series()
    cells.refuse("year", is_repeat, "which an earlier row has for the same place")
    for name, (low, high) in _RANGES.items():
        values = pl.repeat(None, rows.height, dtype=pl.Float64, eager=True)
        if cells.has(name):
            values = cells.number(name)
            written = cells.frame[name]
            cells.refuse(name, values.is_null() & written.is_not_null(), "which is not a number")
            if (values.abs() < 1).all() and not written.str.contains("%").any():
                cells.refuse(name, values != 0, "but it must be in percent: a tenth is 10")
            meaning = "a year's change" if name == "prices" else "it"
            is_far = ~values.is_between(low, high)
            cells.refuse(name, is_far, f"but {meaning} must be from {low} to {high} percent")
        rows = rows.with_columns(values.alias(name))
    is_local = rows["state"].is_not_null() & rows["mortgage_rate"].is_not_null()
    cells.refuse("mortgage_rate", is_local, "but the rate is the nation's: give it with no state")
    if not any(rows[name].count() for name in _RANGES):
        raise InputError(f"{cells.file.grid.path}: gives no figure for any year. {_FORM}")
    return rows.with_columns(pl.col("prices") / 100)


def _own(name: str, rows: pl.DataFrame) -> Scenario:
    """Calendar years count from the first of them, which should be when the stress begins."""
    first = rows["year"].sort()[0]
    if first <= MOST_YEARS:
        return made.yearly_scenario(name, rows)
    scenario = made.yearly_scenario(name, rows.with_columns(pl.col("year") - first + 1))

    def moves(actual: Paths, start: int) -> Moves:
        assert scenario.moves
        own = scenario.moves(actual, start)
        if abs(month_of(date(first, 1, 1)) - start - 1) <= 6:
            return own
        month = f"{date(FIRST_YEAR + start // 12, start % 12 + 1, 1):%B %Y}"
        return own._replace(
            notices=[*own.notices, OTHER_YEARS(scenario=name, first=first, month=month)]
        )

    return replace(scenario, moves=moves)
