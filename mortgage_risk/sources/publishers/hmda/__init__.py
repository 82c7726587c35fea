"""HMDA loan application registers: each public layout since 1990, and a lender's own filing."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import polars as pl

from mortgage_risk.files.grid import Body
from mortgage_risk.sources import notices
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.own_columns import own_columns
from mortgage_risk.sources.publishers.hmda import (
    book,
    by_name,
    by_position,
    lender_lists,
    national_archives,
    transmittal,
)
from mortgage_risk.sources.publishers.hmda.applications import applications, as_applications
from mortgage_risk.sources.publishers.hmda.codes import DENIALS
from mortgage_risk.sources.publishers.hmda.fields import FieldReader
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading, unusable
from mortgage_risk.sources.tables import FILE_APPLICATIONS, FILE_HMDA_LENDERS, FILE_LOANS
from mortgage_risk.vocabulary.layouts import Layout


def identify(file: InputTable) -> Plan | None:
    named, placed = by_name.find_columns(file), by_position.find_columns(file)
    if named and not by_name.lacking(named):
        is_one_layout = placed and placed.has_own_width and placed.agrees_with(named)
        unnamed = placed.body.columns if placed and is_one_layout else {}
        body = replace(named, columns={**unnamed, **named.columns})
        return Plan(Layout.HMDA, partial(_read_table, file, Layout.HMDA, body))
    if placed and (not named or placed.agrees_with(named)):
        return Plan(placed.layout, partial(_read_table, file, placed.layout, placed.body))
    if named:
        why = notices.REGISTER_LACKS_NEEDED(columns=by_name.lacking(named))
        return unusable(file, why, Layout.HMDA)
    if records := national_archives.find_records(file):
        return Plan(Layout.HMDA_ARCHIVES, partial(_read_archive, file, records))
    return lender_lists.identify(file) or transmittal.identify_without_records(file)


def _read_archive(file: InputTable, records: national_archives.Records) -> Reading:
    register = _read_register(file, Layout.HMDA_ARCHIVES, FieldReader(file), records.batches())
    return replace(register, edition=str(records.length))


def _read_table(file: InputTable, layout: Layout, body: Body) -> Reading:
    is_filing = book.has_loans(file, body)
    if is_filing:
        body = book.with_details(file, body)
    else:
        wanted = {name: at for name, at in body.columns.items() if name not in by_name.OF_LOANS}
        body = replace(body, columns=wanted)
    batches = (InputCells(file, body, batch) for batch in file.grid.batches(body))
    spare = (*DENIALS, "tract_income") if is_filing else by_name.OF_BREAKDOWNS
    reader = FieldReader(file, by_name.has_amount_in_thousands(body), spare)
    if is_filing:
        return _read_filing(file, body, reader, batches)
    return _read_register(file, layout, reader, batches)


def _read_register(
    file: InputTable, layout: Layout, reader: FieldReader, batches: Iterable[InputCells]
) -> Reading:
    parts = [applications(reader.read(cells)) for cells in batches]
    reader.finish()
    records = as_applications(file, parts, reader.filled, file.map.whole_market)
    return Reading(layout, records.height, {FILE_APPLICATIONS: records})


def _read_filing(
    file: InputTable, body: Body, reader: FieldReader, batches: Iterable[InputCells]
) -> Reading:
    parts = [reader.read(cells).with_columns(**book.details_of(cells)) for cells in batches]
    transmittal.check_count(file, sum(part.height for part in parts) + file.grid.read_log.bad_rows)
    reader.finish()
    if file.map.whole_market:
        file.note(notices.WHOLE_MARKET_NOT_USED(map=file.map_name))
    # False would also rule out a public register that the filing lies beside.
    records = as_applications(
        file, list(map(applications, parts)), reader.filled, whole_market=None
    )
    if records.is_empty():
        return Reading(Layout.HMDA_FILING, 0)
    fields = pl.concat(parts)
    tables = {
        FILE_APPLICATIONS: records,
        FILE_LOANS: book.loans(file, fields),
        FILE_HMDA_LENDERS: transmittal.listed_lender(file.grid, fields["year"][0]),
    }
    as_written = own_columns(file.grid, body, fields.filter(action=book.ORIGINATED)["line"])
    source = book.source_name(file, fields)
    return Reading(Layout.HMDA_FILING, records.height, tables, source, as_written)
