"""The Urban Institute's download of its own HCAI: a sheet or a file for each channel."""

import re
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading, unusable
from mortgage_risk.sources.reference_files import (
    is_of_loans,
    one_row_each,
    titles,
    without_footnotes,
)
from mortgage_risk.sources.tables import FILE_HCAI
from mortgage_risk.vocabulary.codes import MARKET
from mortgage_risk.vocabulary.layouts import Layout
from mortgage_risk.vocabulary.quarters import quarter_of

_DATE = r"\d[-/]\d"
_CHANNELS = {
    "gse": "gses?",
    "fvr": "gov|govt|government|fvr",
    "pp": "pp|portfolio|private",
    MARKET: "all|market|whole|overall",
}
# An export of our own tables has the same risks beside these.
_OF_OTHER_TABLES = {"channel", "lookup", "scenario"}


def identify(file: InputTable) -> Plan | None:
    by_channel = header_with(file.grid, ["Year", "Total Risk"])
    header = by_channel or header_with(file.grid, ["Year", "Quarter", "HCAI"])
    if not header or _OF_OTHER_TABLES & set(header.names) or is_of_loans(header):
        return None
    names = [file.grid.path.rpartition("/")[2], *titles(file, header.line), file.stem]
    channel = next(filter(None, map(_channel_named, names)), None if by_channel else MARKET)
    if not channel:
        return unusable(file, notices.HCAI_OF_UNKNOWN_CHANNEL(), Layout.URBAN_HCAI)
    if not _has_one_row_a_quarter(file, header):
        return unusable(file, notices.HCAI_NOT_BY_QUARTER(), Layout.URBAN_HCAI)
    columns = {"year": "Year", "quarter": "Quarter", "risk": "Total Risk" if by_channel else "HCAI"}
    return Plan(Layout.URBAN_HCAI, partial(_read, file, header, columns, channel))


def _read(file: InputTable, header: Row, columns: dict[str, str], channel: str) -> Reading:
    cells = InputCells.of(file, file.grid.under(header, columns, ragged=True))
    cells = without_footnotes(cells, "risk")
    cells = cells.with_frame(cells.frame.drop_nulls("risk"))
    risk = cells.number("risk")
    cells.refuse("risk", ~risk.is_between(0, 100), "which is not a percentage")
    is_in_fractions = (risk < 0.5).all()  # the index has never been under 1%
    rows = pl.DataFrame({"quarter": _quarters(cells), "risk": risk})
    index = one_row_each(cells, rows, ["quarter"], "risk").drop_nulls()
    file.note(notices.HCAI_CHANNEL(channel=channel))
    total_risk = pl.col("risk") / (1 if is_in_fractions else 100)
    return Reading(
        Layout.URBAN_HCAI,
        index.height,
        {FILE_HCAI: index.select("quarter", channel=pl.lit(channel), total_risk=total_risk)},
    )


def _has_one_row_a_quarter(file: InputTable, header: Row) -> bool:
    years = [row[header.names.index("year")] for row in file.grid.head if row.line > header.line]
    has_quarters = "quarter" in header.names or any(re.search(_DATE, text) for text in years[:4])
    return has_quarters and max(map(header.names.count, ("year", "totalrisk"))) == 1


def _channel_named(name: str) -> str | None:
    """A title such as "GSE market" names a channel before it names the market."""
    words = re.findall("[a-z]+", re.sub("['\u2019]", "", name.lower()))
    named = [
        channel
        for channel, pattern in _CHANNELS.items()
        if any(re.fullmatch(pattern, word) for word in words)
    ]
    channels = [channel for channel in named if channel != MARKET] or named
    return channels[0] if len(channels) == 1 else None


def _quarters(cells: InputCells) -> pl.Series:
    """The workbook's `Year` is a date in the quarter. Other copies have a year and a quarter."""
    if not cells.has("quarter") or cells.frame["year"].str.contains(_DATE).any():
        days = cells.require("year", cells.dates("year", monthly=True))
        return pl.select(quarter_of(pl.lit(days))).to_series()
    years = cells.require("year", cells.whole("year").forward_fill())
    cells.refuse("year", ~years.is_between(1990, 2100), "which is not a year")
    numbers = {text: f"Q{n}" for n in range(1, 5) for text in (str(n), f"Q{n}")}
    return years.cast(pl.String) + cells.require("quarter", cells.coded("quarter", numbers))
