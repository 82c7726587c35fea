"""Quarterly house prices, whoever passed them on: which index they are, and their yearly means."""

import polars as pl

from mortgage_risk.files.grid import Body
from mortgage_risk.files.numbers import parse_numbers
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers import other_price_indexes
from mortgage_risk.sources.publishers.other_price_indexes import OtherIndex, is_100
from mortgage_risk.sources.publishers.quarterly_columns import NATION
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.reference_files import without_footnotes
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES

_IS_STATE = pl.col("area").is_in(list(STATES))

_WANTED_SERIES = {
    **{"kind": ["traditional"], "flavor": ["all-transactions"]},
    **{"frequency": ["quarterly"], "level": ["state", "msa"]},
}


def index_values(cells: InputCells, name: str) -> pl.Series:
    index = cells.number(name)
    cells.refuse(name, index <= 0, "but an index is above zero")
    return index


def has_own_base(quarters: pl.DataFrame) -> bool:
    """The all-transactions index is 100 in 1980Q1 for a state, and in 1995Q1 for a metro."""
    bases = (
        of_kind.filter(year=1980 if is_state else 1995, quarter=1)["index"]
        for (is_state,), of_kind in quarters.group_by(_IS_STATE)
    )
    return quarters.height > 0 and all(is_100(base) for base in bases)


def other_index(quarters: pl.DataFrame) -> OtherIndex | None:
    """What the values show of an index that lacks its own base."""
    known = quarters.drop_nulls("index")
    for year, name in other_price_indexes.STARTS.items():
        # Seasonal adjustment moves the base a little.
        first = known.filter(year=year, quarter=1)["index"]
        if known["year"].min() == year and is_100(first, within=1.5):
            return OtherIndex(name, f"its start at 100 in {year}Q1 shows")
    for quarter in (1, 4):  # these indexes are monthly, and 100 in January or in December
        if is_100(known.filter(year=2000, quarter=quarter)["index"], within=4):
            return OtherIndex(
                other_price_indexes.BASED_ON_2000, f"its level in 2000Q{quarter} shows"
            )
    if other_price_indexes.lacks_all_metro_states(known["area"]):
        return OtherIndex(other_price_indexes.NON_METRO, "its lack of DC, NJ and RI shows")
    return None


def yearly_means(file: InputTable, quarters: pl.DataFrame, kind: str = "cbsa") -> pl.DataFrame:
    """From `area`, `name`, `year`, `quarter` and `index`. A year needs all four quarters.

    `kind` is that of the areas which are not states.
    """
    years = (
        quarters.sort("area", "year", "quarter")
        .group_by("area", "year")
        .agg(
            pl.col("name").first(),
            index=pl.when(pl.col("index").count() == 4).then(pl.col("index").mean()),
        )
    )
    if years.height and not years["index"].count():
        file.note(notices.NO_WHOLE_YEAR())
    return years.with_columns(
        area_type=pl.when(_IS_STATE).then(pl.lit("state")).otherwise(pl.lit(kind)),
        annual=False,
        released=None,
    )


def cells_of(file: InputTable, body: Body) -> InputCells:
    cells = InputCells.of(file, body)
    cells = without_footnotes(cells, "index", *({"quarter"} & set(body.columns)))
    if cells.has("surplus"):
        is_number = cells.frame["surplus"].str.contains(r"^\d+$")
        cells.refuse("surplus", is_number, "but the other rows end before that field")
    if cells.has("error"):
        is_last = pl.col("line") == pl.col("line").max()
        is_cut = is_last & pl.col("error").is_null() & pl.col("index").is_not_null()
        cells.refuse("error", cells.frame.select(is_cut).to_series(), "so the file is cut short")
    return cells


def shows_own_base(file: InputTable, body: Body) -> bool:
    """No cell is refused here, since the table may be something else that another reader takes."""
    if "year" not in body.columns:
        return False
    cells = InputCells.of(file, body)
    numbers = (
        parse_numbers(cells.frame[name].str.strip_chars("Qq"), large=name == "year").alias(name)
        for name in ("year", "quarter", "index")
    )
    quarters = pl.DataFrame([cells.state("area"), *numbers]).drop_nulls()
    return has_own_base(quarters)


def without_other_series(cells: InputCells) -> InputCells:
    names = [name for name in _WANTED_SERIES if cells.has(name)]
    is_wanted = pl.all_horizontal(
        ~pl.col("area").str.contains(f"(?i)^({NATION})$").fill_null(False),
        *(pl.col(name).str.to_lowercase().is_in(_WANTED_SERIES[name]) for name in names),
    ).fill_null(False)
    others = cells.frame.filter(~is_wanted)
    if others.height:
        series = others.select(pl.concat_str(names or "area", separator=" ", ignore_nulls=True))
        cells.file.note(
            notices.ROWS_OF_OTHER_SERIES(
                count=others.height, series=notices.distinct(series.to_series())
            )
        )
    return cells.with_frame(cells.frame.filter(is_wanted))


def is_monthly(cells: InputCells) -> bool:
    return cells.dates("day", monthly=True).dt.month().drop_nulls().n_unique() > 4


def quarters_of(cells: InputCells, area: pl.Series | None = None) -> pl.DataFrame:
    """The areas are states and metros, unless they are given."""
    if cells.has("day"):
        days = cells.require("day", cells.dates("day", monthly=True))
        year, quarter = days.dt.year(), days.dt.quarter()
    else:
        numbered = cells.with_frame(
            cells.frame.with_columns(pl.col("quarter").str.strip_chars("Qq"))
        )
        year = cells.require("year", cells.whole("year"))
        quarter = cells.require("quarter", numbered.whole("quarter"))
        cells.refuse("quarter", ~quarter.is_between(1, 4), "which is not a quarter")
    area = _areas(cells) if area is None else area
    return pl.DataFrame(
        {
            **{"area": area, "year": year, "quarter": quarter},
            "index": index_values(cells, "index"),
            "name": cells.frame["name"] if cells.has("name") else area,
        }
    )


def _areas(cells: InputCells) -> pl.Series:
    """States and metro codes, which the master file has in one column."""
    places = cells.require("area", cells.state("area"))
    is_state = places.is_in([*STATES, *TERRITORIES])
    cause = "which is neither a state nor a metro area's code"
    cells.refuse("area", ~is_state & ~places.str.contains(r"^\d\d\D?\d{3}"), cause)
    metros = cells.with_frame(cells.frame.with_columns(area=pl.when(~is_state).then("area")))
    return metros.digits("area", 5).fill_null(places)
