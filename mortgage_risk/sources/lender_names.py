"""The user's own table of lenders' names and types, which extends or overrides the package's."""

from functools import partial

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Row
from mortgage_risk.sources.header_matching import header_with
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_details import LENDER_TYPE_WORDS
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.reference_files import is_of_loans, note_unused_columns, one_row_each
from mortgage_risk.sources.tables import FILE_LENDER_NAMES
from mortgage_risk.vocabulary.codes import LENDER_TYPES
from mortgage_risk.vocabulary.layouts import Layout

_GIVEN = "lender_as_given"
_SAID = ("lender", "lender_type")


def identify(file: InputTable) -> Plan | None:
    header = header_with(file.grid, [_GIVEN])
    if not header or is_of_loans(header):
        return None
    return Plan(Layout.LENDER_NAMES, partial(_read, file, header))


def _read(file: InputTable, header: Row) -> Reading:
    body = file.grid.under(header, {name: name for name in (_GIVEN, *_SAID)})
    if len(body.columns) == 1:
        raise file.grid.error(header.line, "a table of lenders needs lender or lender_type.")
    note_unused_columns(file, body, usual="source|notes?")
    cells = InputCells.of(file, body)
    blanks = (pl.lit(None, pl.String).alias(name) for name in _SAID if not cells.has(name))
    cells = cells.with_frame(cells.frame.with_columns(blanks))
    cause = f"which is not one of: {', '.join(LENDER_TYPES)}"
    names = cells.frame.select(
        cells.require(_GIVEN, cells.frame[_GIVEN]),
        "lender",
        cells.convert(
            "lender_type", lambda text: LENDER_TYPE_WORDS[as_key(text)], pl.String(), cause
        ),
    )
    one_row_each(cells, names, [_GIVEN], "lender")
    distinct = one_row_each(cells, names, [_GIVEN], "lender_type")
    return Reading(Layout.LENDER_NAMES, names.height, {FILE_LENDER_NAMES: distinct})
