"""The National Mortgage Database's New Residential Mortgage Statistics, by year or quarter."""

import re
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row, simplified
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import required_header
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.reference_files import one_row_each
from mortgage_risk.sources.tables import FILE_NMDB
from mortgage_risk.vocabulary.codes import CHANNELS, MARKET
from mortgage_risk.vocabulary.layouts import Layout

TOTAL = "TOT_ORIG"  # in thousands of loans
_REQUIRED = {"series": "SERIESID", "market": "MARKET", "period": "PERIOD", "value": "VALUE1"}
_AREAS = {"GEOID": "usa", "GEONAME": "unitedstates", "GEOLEVEL": "national"}
_WANTED_SERIES = rf"(?i)^({TOTAL}|(AVE|PCT)_(DTI|CLTV).*)$"
# The other markets overlap these.
_CHANNELS = {
    "enterpriseacquisitions": "gse",
    "governmentnonconventional": "fvr",
    "otherconventionalmarket": "pp",
    "allmortgages": MARKET,
}
_MARKETS = {
    market + ending: (channel, lending)
    for market, channel in _CHANNELS.items()
    for ending, lending in (("homepurchase", "purchase"), ("refinance", "refinance"))
}
_MOST_THOUSANDS = 50_000  # 2003, the busiest year, had 20,547


def identify(file: InputTable) -> Plan | None:
    layout = "the National Mortgage Database's statistics"
    header = required_header(file, layout, _REQUIRED.values(), ["VALUE1"])
    if not header:
        return None
    return Plan(Layout.NMDB, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    area = next((name for name in _AREAS if simplified(name) in header.names), "")
    body = file.grid.under(header, {**_REQUIRED, "area": area, "suppressed": "SUPPRESSED"})
    rows, wanted = 0, [body.empty()]
    for batch in file.grid.batches(body):  # a file has millions of rows, nearly all of them local
        rows += batch.height
        is_national = _simplified("area") == _AREAS[area] if area else pl.lit(True)
        of_series = batch.filter(pl.col("series").str.contains(_WANTED_SERIES))
        wanted.append(of_series.filter(is_national, _simplified("market").is_in(list(_MARKETS))))
    statistics = _statistics(InputCells(file, body, pl.concat(wanted, how="diagonal")))
    if statistics.is_empty():
        file.note(notices.NO_NATIONAL_STATISTICS())
    elif not statistics.filter(pl.col("channel").is_in(CHANNELS), series=TOTAL).height:
        file.note(notices.NO_COUNTS_BY_CHANNEL())
    return Reading(Layout.NMDB, rows, {FILE_NMDB: statistics})


def _simplified(name: str) -> pl.Expr:
    return pl.col(name).str.to_lowercase().str.replace_all("[^a-z0-9]", "")


def _statistics(cells: InputCells) -> pl.DataFrame:
    if cells.has("suppressed"):  # too few loans
        cells = cells.with_frame(cells.frame.filter(cells.number("suppressed").ne_missing(1)))
    value, series = cells.number("value", large=False), cells.frame["series"].str.to_uppercase()
    is_total = series == TOTAL
    # Only a count can have a thousands mark.
    value = cells.number("value", large=True).zip_with(is_total, value)
    cells.refuse("value", value < 0, "which is below zero")
    cells.refuse("value", is_total & (value > _MOST_THOUSANDS), "but counts are in thousands")
    markets = cells.frame.select(_simplified("market")).to_series()
    rows = pl.DataFrame(
        {
            "period": cells.convert(
                "period", _period, pl.String(), "which is not like 2019 or 2019Q4"
            ),
            "channel": pl.Series([_MARKETS[name][0] for name in markets], dtype=pl.String),
            "lending": pl.Series([_MARKETS[name][1] for name in markets], dtype=pl.String),
            "series": series,
            "value": value,
        }
    )
    is_given = rows["period"].is_not_null() & value.is_not_null()
    given = cells.with_frame(cells.frame.filter(is_given))
    distinct = one_row_each(given, rows.filter(is_given), FILE_NMDB.key, "value")
    return distinct.with_columns(year=pl.col("period").str.head(4).cast(pl.Int32))


def _period(text: str) -> str | None:
    """None for a month, which nothing uses."""
    period = re.fullmatch(r"(\d{4})(?:[.,]0+|[- ]?(Q[1-4])|([- ]?M?\d\d?))?", text.upper())
    if not period:
        raise ValueError
    return None if period[3] else period[1] + (period[2] or "")
