"""Quarterly house prices, whoever passed them on: which index they are, and their yearly means."""

import polars as pl

from mortgage_risk.geography import STATES
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers import other_indexes
from mortgage_risk.sources.publishers.other_indexes import OtherIndex, is_100
from mortgage_risk.sources.reading import InputFile

_IS_STATE = pl.col("area").is_in(list(STATES))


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
    for year, name in other_indexes.STARTS.items():
        # Seasonal adjustment moves the base a little.
        first = known.filter(year=year, quarter=1)["index"]
        if known["year"].min() == year and is_100(first, within=1.5):
            return OtherIndex(name, f"its start at 100 in {year}Q1 shows")
    for quarter in (1, 4):  # these indexes are monthly, and 100 in January or in December
        if is_100(known.filter(year=2000, quarter=quarter)["index"], within=4):
            return OtherIndex(other_indexes.BASED_ON_2000, f"its level in 2000Q{quarter} shows")
    if other_indexes.lacks_all_metro_states(known["area"]):
        return OtherIndex(other_indexes.NON_METRO, "its lack of DC, NJ and RI shows")
    return None


def yearly_means(file: InputFile, quarters: pl.DataFrame) -> pl.DataFrame:
    """From `area`, `name`, `year`, `quarter` and `index`. A year needs all four quarters."""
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
        area_type=pl.when(_IS_STATE).then(pl.lit("state")).otherwise(pl.lit("cbsa")),
        annual=False,
        released=None,
    )
