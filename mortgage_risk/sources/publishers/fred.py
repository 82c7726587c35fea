"""Dated series from FRED and Freddie Mac: the CPI, rates, unemployment, debt and house prices."""

import re
from collections import defaultdict
from datetime import date
from functools import partial

import polars as pl

from mortgage_risk.sources import notices
from mortgage_risk.sources.publishers import cpi, fred_ids, quarterly_prices
from mortgage_risk.sources.publishers.dated_tables import DatedTable, Observations, dated_tables
from mortgage_risk.sources.publishers.fred_ids import Series, described, series_of
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading, unusable
from mortgage_risk.sources.reference_files import one_row_each
from mortgage_risk.sources.tables import FILE_CPI, FILE_HOUSE_PRICES, FILE_SERIES
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.layouts import Layout

_LAYOUT_IN_WORDS = "a dated series, as FRED gives it"
_MOST_NAMED = 15
_INDEXES = ("cpi", "house_prices")
_LAYOUT_OF_SERIES = {
    "cpi": Layout.CPI,
    "house_prices": Layout.FHFA_QUARTERLY,
    "mortgage_rate": Layout.MORTGAGE_RATE,
    "unemployment": Layout.UNEMPLOYMENT,
    "debt": Layout.DEBT,
}


def identify(file: InputTable) -> Plan | None:
    tables = list(dated_tables(file))
    for table in tables:
        if any(map(series_of, table.first_labels())):
            return Plan(Layout.SERIES, partial(_read, file, table))
    if tables:
        return _without_known_series(file, tables[0])
    text = " ".join(cell for row in file.grid.head for cell in row.cells).lower()
    has_numbers = any(re.fullmatch(r"[\d.,]+", row[1]) for row in file.grid.head)
    if not has_numbers and re.search(r"federal reserve economic data|fred\.stlouisfed", text):
        return unusable(file, notices.FRED_DESCRIPTION(), Layout.DESCRIPTION)
    if ids := [cell for row in file.grid.head[:10] for cell in row.cells if _is_id(cell)]:
        missing = f"it has no column of dates beside {ids[0]}"
        file.near_misses.append(NearMiss(_LAYOUT_IN_WORDS, 0.4, missing))
    return None


def _is_id(label: str) -> bool:
    return len(label) > 4 and series_of(label) is not None  # MAUR could be anything


def _read(file: InputTable, table: DatedTable) -> Reading:
    row_count, known, other_labels = table.read()
    unused = [described(label) for label in other_labels]
    chosen: dict[tuple[str, str], Observations] = {}
    frames: dict[Table, list[pl.DataFrame]] = defaultdict(list)
    for observations in sorted(known, key=_preference, reverse=True):
        series = observations.series
        if observations.days.is_empty():
            unused.append(f"{observations.label} (it has no values)")
        elif series.kind in _INDEXES and _is_change(observations):
            unused.append(f"{observations.label} (its values are changes, and not an index)")
        elif preferred := chosen.get((series.kind, series.area)):
            unused.append(f"{observations.label} ({preferred.label} is used instead)")
        else:
            chosen[series.kind, series.area] = observations
            stored, rows = _rows(series, observations)
            frames[stored].append(rows)
    if unused:
        file.note(notices.SERIES_NOT_USED(series=notices.distinct(unused)))
    if FILE_HOUSE_PRICES not in frames and any(map(fred_ids.is_other_index, other_labels)):
        file.note(notices.NO_USABLE_PRICE_INDEX())
    tables = {stored: pl.concat(parts) for stored, parts in frames.items()}
    if FILE_HOUSE_PRICES in tables:
        tables[FILE_HOUSE_PRICES] = quarterly_prices.yearly_means(file, tables[FILE_HOUSE_PRICES])
    used = {observations.label for observations in chosen.values()}
    kinds = [observations.series.kind for observations in known if observations.label in used]
    if not kinds:
        return Reading(Layout.SERIES, row_count)
    main_kind = min(kinds, key=lambda kind: kind in _INDEXES)
    return Reading(_LAYOUT_OF_SERIES[main_kind], row_count, tables)


def _preference(observations: Observations) -> tuple[bool, str]:
    """The unadjusted CPI, which is never revised, and then the latest release."""
    return observations.series.unadjusted, observations.label.upper()


def _is_change(observations: Observations) -> bool:
    """Neither index has been as low as 20 since 1950, and neither rises that much in most years."""
    values = observations.cells.number(observations.field)
    level = values.filter(observations.days >= date(1950, 1, 1)).median()
    return isinstance(level, float) and level < 20


def _rows(series: Series, observations: Observations) -> tuple[Table, pl.DataFrame]:
    cells, field, days = observations.cells, observations.field, observations.days
    if series.kind == "cpi":
        return FILE_CPI, cpi.by_month(cells, field, days, series.unadjusted)
    area = pl.lit(series.area)
    if series.kind == "house_prices":
        index = quarterly_prices.index_values(cells, field)
        quarters = pl.DataFrame(
            {"year": days.dt.year(), "quarter": days.dt.quarter(), field: index}
        )
        quarters = one_row_each(cells, quarters, ["year", "quarter"], field)
        return FILE_HOUSE_PRICES, quarters.select(
            "year", "quarter", index=field, area=area, name=area
        )
    values = cells.number(field, large=series.kind == "debt")
    if series.kind != "debt":
        cells.refuse(field, ~values.is_between(0.5, 50), "which is no rate in percent")
    by_day = one_row_each(cells, pl.DataFrame({"day": days, field: values}), ["day"], field)
    return FILE_SERIES, by_day.select("day", series=pl.lit(series.kind), area=area, value=field)


def _count_rows(file: InputTable, table: DatedTable, labels: list[str]) -> Reading:
    file.note(notices.ONLY_OTHER_PRICE_INDEXES(series=notices.distinct(map(described, labels))))
    rows = file.grid.under(table.header, {"day": table.header[table.date_place]}, ragged=True)
    return Reading(Layout.OTHER_PRICE_INDEX, file.grid.rows(rows).height)


def _without_known_series(file: InputTable, table: DatedTable) -> Plan | None:
    """Record what it has as a near miss. A later reader may still know it, as Z.1's does."""
    labels = list(dict.fromkeys(table.first_labels()))
    if labels and all(map(fred_ids.is_other_index, labels)):
        return Plan(Layout.OTHER_PRICE_INDEX, partial(_count_rows, file, table, labels))
    if not table.holds_numbers():
        return None
    is_freds = "observationdate" in table.header.names or any(
        described(label) != label for label in labels
    )
    if [label.lower() for label in labels] == ["value"]:
        missing = "nothing says which. If it is the CPI-U, rename its value column to CPIAUCNS"
    else:
        shown = notices.distinct(map(described, labels[:_MOST_NAMED])) or ["dates"]
        missing = f"it has only {', '.join(shown)}{' and others' if labels[_MOST_NAMED:] else ''}"
    likeness = 0.9 if is_freds else 0.5 if len(labels) == 1 else 0.15
    advice = f". The series that are used are {fred_ids.USED}"
    file.near_misses.append(NearMiss(_LAYOUT_IN_WORDS, likeness, missing + advice))
    return None
