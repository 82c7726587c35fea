"""FHFA's quarterly all-transactions indexes, alone or in the master file, as yearly means."""

import re
from collections.abc import Callable
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Body, simplified
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.publishers import (
    other_price_indexes,
    quarterly_columns,
    quarterly_prices,
)
from mortgage_risk.sources.publishers.other_price_indexes import WANTED, Labels, OtherIndex
from mortgage_risk.sources.publishers.quarterly_columns import NATION, QuarterlyTable
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.reference_files import (
    is_of_loans,
    note_unused_columns,
    one_row_each,
)
from mortgage_risk.sources.tables import FILE_HOUSE_PRICES
from mortgage_risk.vocabulary.geography import TERRITORIES
from mortgage_risk.vocabulary.layouts import Layout

# Any series by place and quarter has this shape. These names do not say that it is another.
_PRICES_OR_NOTHING = re.compile(
    r"(fhfa|all|transactions?|at|house|home|housing|prices?|index|idx|hpi|n?sa|val|value|level"
    r"|state|metro|msa|cbsa|quarterly|not|seasonally|adjusted)*|([a-z]|col|column|field|var)?\d*"
)


def identify(file: InputTable) -> Plan | None:
    for header in file.grid.head:
        if (other := other_price_indexes.by_maker(header)) and not is_of_loans(header):
            body = Body(header.last_line + 1, len(header.cells), {"first": 0}, header, ragged=True)
            return _plan_of_other(file, other, partial(file.grid.rows, body))
    table = quarterly_columns.find(file.grid)
    if not table:
        _record_near_miss(file)
        return None
    labels = Labels.of(
        file, table.index_name, table.header.line if table.header else table.first_line
    )
    if (zips := _zip3_columns(table, labels)) and not labels.other_index():
        body = table.body(table.columns | zips)
        return Plan(Layout.FHFA_QUARTERLY_ZIP3, partial(_read_zips, file, body))
    areas = table.area_columns()
    smaller_places = other_price_indexes.by_columns(table.header) if table.header else None
    if smaller_places or not areas or table.place_with("USA?") == areas["area"]:
        return _identify_other_places(file, table, labels, smaller_places)
    body = table.body(table.columns | areas)
    if _may_be_prices(table, labels) or quarterly_prices.shows_own_base(file, body):
        return Plan(Layout.FHFA_QUARTERLY, partial(_read, file, body, labels))
    missing = f"neither the name nor the values of its column {table.index_name!r} are that index's"
    file.near_misses.append(NearMiss(WANTED, 0.5, missing))
    return None


def _zip3_columns(table: QuarterlyTable, labels: Labels) -> dict[str, int]:
    """Of FHFA's index of three-digit ZIP codes, which its title or its `Index Type` shows."""
    if not table.header or (area := other_price_indexes.place_of_zip3(table.header)) is None:
        return {}
    if (index_type := place_of(table.header, "indextype")) is not None:
        return {"area": area, "index_type": index_type}
    return {"area": area} if labels.say_all_transactions else {}


def _read_zips(file: InputTable, body: Body) -> Reading:
    """A thin ZIP code borrows a metro's index, or that of the rest of its state, which is kept."""
    cells = quarterly_prices.cells_of(file, body)
    quarters = quarterly_prices.quarters_of(cells, cells.require("area", cells.digits("area", 3)))
    quarters = one_row_each(cells, quarters, ["area", "year", "quarter"], "index")
    years = quarterly_prices.yearly_means(file, quarters, "zip3")
    return Reading(Layout.FHFA_QUARTERLY_ZIP3, cells.frame.height, {FILE_HOUSE_PRICES: years})


def _plan_of_other(file: InputTable, other: OtherIndex, rows: Callable[[], pl.DataFrame]) -> Plan:
    return Plan(
        Layout.OTHER_PRICE_INDEX, lambda: other_price_indexes.unused(file, other, rows().height)
    )


def _may_be_prices(table: QuarterlyTable, labels: Labels) -> bool:
    is_labelled = labels.other_index() or labels.say_all_transactions
    return bool(_PRICES_OR_NOTHING.fullmatch(simplified(table.index_name)) or is_labelled)


def _read(file: InputTable, body: Body, labels: Labels) -> Reading:
    cells = quarterly_prices.cells_of(file, body)
    row_count, is_master = cells.frame.height, cells.has("kind") and cells.has("flavor")
    cells = quarterly_prices.without_other_series(cells)
    if row_count and cells.frame.is_empty():
        file.note(notices.NO_ROW_OF_PRICE_INDEX(index=WANTED))
        return Reading(Layout.FHFA_MASTER if is_master else Layout.OTHER_PRICE_INDEX, row_count)
    if cells.has("day") and quarterly_prices.is_monthly(cells):
        monthly = OtherIndex(
            "a monthly index, and the all-transactions one is not", "its dates show"
        )
        return other_price_indexes.unused(file, labels.other_index() or monthly, row_count)
    quarters = quarterly_prices.quarters_of(cells)
    if not is_master and not quarterly_prices.has_own_base(quarters):
        by_values = quarterly_prices.other_index(quarters) or _by_adjusted_column(body, quarters)
        if other := labels.other_index() or by_values:
            return other_price_indexes.unused(file, other, row_count)
        if not labels.say_all_transactions and not cells.has("flavor"):
            if not other_price_indexes.has_early_years(quarters):
                return other_price_indexes.unidentified(file, row_count)
            file.note(notices.PRICE_INDEX_WITHOUT_BASE())
    quarters = one_row_each(cells, quarters, ["area", "year", "quarter"], "index")
    is_territory = pl.col("area").is_in(list(TERRITORIES))
    if territories := quarters.filter(is_territory)["area"].to_list():
        file.note(notices.AREAS_NOT_USED(areas=notices.distinct(territories)))
    note_unused_columns(file, body, usual=".*(err|error)|warning|note")
    years = quarterly_prices.yearly_means(file, quarters.filter(~is_territory))
    layout = Layout.FHFA_MASTER if is_master else Layout.FHFA_QUARTERLY
    return Reading(layout, row_count, {FILE_HOUSE_PRICES: years})


def _by_adjusted_column(body: Body, quarters: pl.DataFrame) -> OtherIndex | None:
    """FHFA does not adjust the all-transactions index for the season."""
    place = place_of(body.header, "indexsa") if body.header else None
    if place is None or "flavor" in body.columns or other_price_indexes.has_early_years(quarters):
        return None
    return OtherIndex(other_price_indexes.SINCE_1991, "its seasonally adjusted column shows")


def _identify_other_places(
    file: InputTable, table: QuarterlyTable, labels: Labels, by_header: OtherIndex | None
) -> Plan | None:
    other = labels.other_index() or by_header
    if not other and (table.place_with(NATION) is not None or "census division" in labels.title):
        other = OtherIndex(other_price_indexes.NATIONAL, "its places show")
    if not other and table.place_with(".*ZIP index") is not None:
        other = OtherIndex(other_price_indexes.BY_ZIP, "its rows show")
    if not _may_be_prices(table, labels):
        return None
    # A table by date may have other series beside the index, which another reader takes.
    if other and "day" not in table.columns:
        body = table.body(table.columns)
        return _plan_of_other(file, other, lambda: quarterly_prices.cells_of(file, body).frame)
    missing = str(other or "it has no column of states or of metro areas' codes")
    file.near_misses.append(NearMiss(WANTED, 0.7 if table.index_name else 0.3, missing))
    return None


def _record_near_miss(file: InputTable) -> None:
    """For an index in some other shape, such as one with a column for each place."""
    head = file.grid.head
    if not head or any(map(is_of_loans, head)):
        return
    labels = Labels.of(file, "", head[min(len(head) - 1, 5)].line)
    is_index = re.search(r"hpi|zhvi|shiller|(house|home) price", f"{labels.title} {labels.name}")
    if is_index and (other := labels.other_index()):
        file.near_misses.append(NearMiss(WANTED, 0.7, str(other)))
    elif any(place_of(row, "hpi|indexn?sa") is not None for row in head):
        missing = "it does not have a place, a year, perhaps a quarter, and an index in each row"
        file.near_misses.append(NearMiss(WANTED, 0.4, missing))
