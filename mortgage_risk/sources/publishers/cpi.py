"""The consumer price index (CPI-U): what its values must be like, and BLS's own tables of it."""

import calendar
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers import bls
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.reference_files import one_row_each, titles, without_footnotes
from mortgage_risk.sources.tables import FILE_CPI
from mortgage_risk.vocabulary.layouts import Layout

_UNADJUSTED, _ADJUSTED = "CUUR0000SA0", "CUSR0000SA0"
_MONTHS = {name: number for number, name in enumerate(calendar.month_abbr) if name}


def identify(file: InputTable) -> Plan | None:
    if header := header_with(file.grid, ["Year", *_MONTHS]):
        return _identify_year_by_month(file, header)
    header = bls.flat_header(file, "CU")
    return Plan(Layout.CPI, partial(_read_flat_file, file, header)) if header else None


def by_month(cells: InputCells, field: str, days: pl.Series, unadjusted: bool) -> pl.DataFrame:
    values = cells.number(field)
    cells.refuse(field, values <= 0, "but a price index is above zero")
    series = pl.DataFrame({"month": days.dt.month_start(), field: values}).with_row_index("row")
    # In 113 years, prices have never moved by a third in a year.
    jumps = (
        series.drop_nulls(field)
        .sort("month")
        .filter(
            pl.col(field).log().diff().abs() > 0.3, pl.col("month").diff().dt.total_days() <= 366
        )
    )
    wrong = series["row"].is_in(jumps["row"].head(1).to_list())
    cells.refuse(field, wrong, "which is too far from the value before it to be the CPI")
    known = one_row_each(cells, series, ["month"], field).drop_nulls(field)
    return known.select("month", cpi=field, unadjusted=unadjusted)


def _identify_year_by_month(file: InputTable, header: Row) -> Plan | None:
    title = " ".join(titles(file, header.line)).upper()
    words = title.replace(",", " ").split()
    if not {_UNADJUSTED, _ADJUSTED} & set(words) or "CHANGE" in words:
        missing = f"its title does not say that it is the index {_UNADJUSTED} itself"
        file.near_misses.append(NearMiss("BLS's table of the CPI-U", 0.5, missing))
        return None
    return Plan(Layout.CPI, partial(_read_year_by_month, file, header, _UNADJUSTED in words))


def _read_year_by_month(file: InputTable, header: Row, unadjusted: bool) -> Reading:
    columns = {"year": "Year", **{name: name for name in _MONTHS}}
    body = file.grid.under(header, columns, ragged=True)  # the last year is not over
    cells = without_footnotes(InputCells.of(file, body), *_MONTHS)
    years = cells.require("year", cells.whole("year"))
    cells.refuse("year", ~years.is_between(1900, 2100), "which is not a year")
    days = years.to_frame().select(
        pl.date("year", number, 1).alias(name) for name, number in _MONTHS.items()
    )
    months = pl.concat(by_month(cells, name, days[name], unadjusted) for name in _MONTHS)
    return Reading(Layout.CPI, cells.frame.height, {FILE_CPI: months})


def _read_flat_file(file: InputTable, header: Row) -> Reading:
    cells = bls.flat_cells(file, header)
    ids = cells.frame["name"].drop_nulls().unique(maintain_order=True).to_list()
    wanted = _UNADJUSTED if _UNADJUSTED in ids else _ADJUSTED
    if others := [other for other in ids if other != wanted]:
        file.note(notices.SERIES_NOT_USED(series=notices.distinct(others)))
    if wanted not in ids:
        file.note(notices.NOT_THE_CPI(series=_UNADJUSTED))
        return Reading(Layout.SERIES, cells.frame.height)
    months = bls.monthly(cells.with_frame(cells.frame.filter(name=wanted)))
    series = by_month(months, "value", bls.first_days(months), wanted == _UNADJUSTED)
    return Reading(Layout.CPI, cells.frame.height, {FILE_CPI: series})
