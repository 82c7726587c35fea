"""FHFA's annual house price indexes (Bogin, Doerner and Larson) of states, metros and ZIP codes."""

import re
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import MISSING, as_key
from mortgage_risk.files.dates import DateError, parse_dates
from mortgage_risk.files.grid import Body, Row
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.position_matching import Fields, Placement, looks, place
from mortgage_risk.sources.publishers import other_price_indexes
from mortgage_risk.sources.publishers.other_price_indexes import Labels, OtherIndex, is_100
from mortgage_risk.sources.reader_types import InputTable, NearMiss, Plan, Reading
from mortgage_risk.sources.reference_files import (
    is_of_loans,
    note_unused_columns,
    one_row_each,
    titles,
    without_footnotes,
)
from mortgage_risk.sources.tables import FILE_HOUSE_PRICES
from mortgage_risk.vocabulary.layouts import Layout

_REBASED = r"hpiwith\d{4}base"
_ONLY_IN_FHFAS = f"annualchange|{_REBASED}"
_LAYOUTS = {
    "state": Layout.FHFA_ANNUAL_STATE,
    "cbsa": Layout.FHFA_ANNUAL_CBSA,
    "zip3": Layout.FHFA_ANNUAL_ZIP3,
}
_DIGITS = {"cbsa": 5, "zip3": 3}
_STATE_ORDER = {"name": 1, "area": 2, "year": 4, "index": 6}
_CBSA_ORDER = {"area": 1, "name": 2, "year": 3, "index": 5}


def identify(file: InputTable) -> Plan | None:
    for header in file.grid.head:
        year, index = place_of(header, "year|yr"), place_of(header, "hpi", _REBASED)
        if year is not None and index is not None:
            if is_of_loans(header) or place_of(header, "quarter|qtr|q|month|period") is not None:
                return None
            return _identify_by_name(file, header, {"year": header[year], "index": header[index]})
    for kind, fits, order in (("state", _is_state, _STATE_ORDER), ("cbsa", _is_cbsa, _CBSA_ORDER)):
        placement = place(file.grid, fits, range(order["index"], order["index"] + 4))
        if placement and _starts_as_fhfas(placement, order["index"]):
            return _plan(file, placement.body(order), kind, is_fhfas=True)
    return None


def _is_state(field: Fields) -> bool:
    places = looks("[A-Z ]{4,}", field(1)) and looks("[A-Z]{2}", field(2))
    return places and looks(r"\d\d?", as_key(field(3))) and _is_year(field(4))


def _is_cbsa(field: Fields) -> bool:
    is_name = looks(r".+, [A-Z]{2}\b.*|.*non CBSA.*", field(2))
    return looks(r"\d{1,5}", as_key(field(1))) and is_name and _is_year(field(3))


def _is_year(text: str) -> bool:
    return looks(r"(19|20)\d\d", as_key(text))


def _starts_as_fhfas(placement: Placement, index_position: int) -> bool:
    """An area's first year has no change and an index of 100. A quarterly file has a quarter."""
    change, index = (placement.values(at)[0] for at in (index_position - 1, index_position))
    return (not change or change.lower() in MISSING) and as_key(index) == "100"


def _identify_by_name(file: InputTable, header: Row, columns: dict[str, str]) -> Plan | None:
    is_fhfas = place_of(header, _ONLY_IN_FHFAS) is not None
    if (zip3 := other_price_indexes.place_of_zip3(header)) is not None:
        return _plan(
            file, file.grid.under(header, {**columns, "area": header[zip3]}), "zip3", is_fhfas
        )
    cbsa, state = place_of(header, "cbsa(code)?"), place_of(header, "abbreviation", "state", "fips")
    other = other_price_indexes.by_columns(header) or _by_county_codes(file, header)
    if not other and cbsa is not None:
        body = file.grid.under(header, {**columns, "area": header[cbsa], "name": "Name"})
        return _plan(file, body, "cbsa", is_fhfas)
    if not other and state is not None and "name" not in header.names:
        body = file.grid.under(header, {**columns, "area": header[state], "name": "State"})
        return _plan(file, body, "state", is_fhfas)
    if not other and (not is_fhfas or "name" in header.names):
        missing = "it has no column named CBSA, State or Abbreviation"
        file.near_misses.append(NearMiss(other_price_indexes.WANTED, 0.67, missing))
        return None
    national = OtherIndex("the national index", "its lack of a column of places shows")
    body = file.grid.under(header, columns, ragged=True)
    return Plan(Layout.FHFA_ANNUAL_OTHER, partial(_count_rows, file, body, other or national))


def _count_rows(file: InputTable, body: Body, other: OtherIndex) -> Reading:
    row_count = without_footnotes(InputCells.of(file, body), "year", "index").frame.height
    return other_price_indexes.unused(file, other, row_count, Layout.FHFA_ANNUAL_OTHER)


def _plan(file: InputTable, body: Body, kind: str, is_fhfas: bool) -> Plan:
    return Plan(_LAYOUTS[kind], partial(_read, file, body, kind, is_fhfas))


def _by_county_codes(file: InputTable, header: Row) -> OtherIndex | None:
    at = place_of(header, "fips(code)?")
    if at is None or not any(looks(r"\d{4,5}", as_key(row[at])) for row in file.grid.head):
        return None
    return OtherIndex(other_price_indexes.BY_COUNTY, "its FIPS codes show")


def _read(file: InputTable, body: Body, kind: str, is_fhfas: bool) -> Reading:
    cells = without_footnotes(InputCells.of(file, body), "year", "index")
    index = cells.number("index", large=True)
    cells.refuse("index", index <= 0, "but an index is above zero")
    year = cells.require("year", cells.whole("year"))
    cells.refuse("year", ~year.is_between(1900, date.today().year), "which is not a past year")
    area = cells.digits("area", _DIGITS[kind]) if kind in _DIGITS else cells.known_state("area")
    title_end = body.header.line if body.header else body.first_line
    prices = pl.DataFrame([cells.require("area", area), year, index]).with_columns(
        area_type=pl.lit(kind),
        name=cells.frame["name"] if cells.has("name") else pl.col("area"),
        annual=True,
        released=pl.lit(_release_date(titles(file, title_end)), pl.Date),
    )
    labels = Labels.of(file, "", title_end)
    if other := _other_index(prices, labels, is_fhfas):
        return other_price_indexes.unused(file, other, prices.height)
    has_fhfas_names = is_fhfas or kind == "cbsa" or body.label("area").lower() == "abbreviation"
    if not (
        has_fhfas_names
        or labels.say_all_transactions
        or other_price_indexes.has_early_years(prices)
    ):
        return other_price_indexes.unidentified(file, prices.height)

    prices = one_row_each(cells, prices, ["area", "year"], "index")
    # A state's FIPS code in the CBSA file stands for its counties outside any metro area.
    metros = prices.filter(~pl.col("area").str.starts_with("000"))
    if left_out := prices.height - metros.height:
        file.note(notices.NON_METRO_ROWS(count=left_out))
    note_unused_columns(file, body, usual=f"fips|{_ONLY_IN_FHFAS}")
    return Reading(_LAYOUTS[kind], cells.frame.height, {FILE_HOUSE_PRICES: metros})


def _other_index(prices: pl.DataFrame, labels: Labels, is_fhfas: bool) -> OtherIndex | None:
    """Yearly means of another index are a little off 100 in the year of its base."""
    if is_fhfas:  # its own columns say more than its name does
        return replace(labels, name="").other_index()
    if other := labels.other_index():
        return other
    known = prices.drop_nulls("index")
    for year, name in other_price_indexes.STARTS.items():
        first = known.filter(year=year)["index"]
        # A smaller area's own index is exactly 100 in its first year, whichever that is.
        is_own = is_100(first) and (known["area_type"] != "state").all()
        if known["year"].min() == year and is_100(first, within=8) and not is_own:
            return OtherIndex(name, f"its start near 100 in {year} shows")
    in_2000 = known.filter(year=2000)["index"]
    is_telling = in_2000.len() > 2 or other_price_indexes.has_early_years(prices)
    if is_telling and is_100(in_2000, within=10) and not is_100(in_2000):
        return OtherIndex(other_price_indexes.BASED_ON_2000, "its level in that year shows")
    if other_price_indexes.lacks_all_metro_states(known["area"]):
        return OtherIndex(other_price_indexes.NON_METRO, "its lack of DC, NJ and RI shows")
    return None


def _release_date(title_rows: list[str]) -> date | None:
    stated = re.search(r"last updated:? *(\w+ \d+, *\d{4})", " ".join(title_rows), re.IGNORECASE)
    try:
        return parse_dates([stated[1]])[stated[1]] if stated else None
    except DateError:
        return None
