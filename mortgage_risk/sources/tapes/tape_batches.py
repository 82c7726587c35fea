"""Reads a loan tape a batch at a time, to the same values and faults as if it were held whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from mortgage_risk.files.column_decisions import ColumnDecisions
from mortgage_risk.files.grid import Body
from mortgage_risk.files.read_errors import ReadLog
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.loan_records import LoanTally
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.sources.tapes import tape_mapping
from mortgage_risk.sources.tapes.servicing_fields import ServicingReader
from mortgage_risk.sources.temporary_rows import TemporaryRows
from mortgage_risk.vocabulary.codes import CONVENTIONAL

ValuesOf = Callable[[InputCells], Mapping[str, pl.Series]]

# As text, these would take most of the spool's room and time.
_CODED = {column.name: pl.Enum(column.values) for column in FILE_LOANS.columns if column.values}


@dataclass
class TapeLoans:
    """One reading of a tape. The spool has each loan's `line` and values."""

    read_log: ReadLog  # of its cells
    servicing: ServicingReader
    spool: TemporaryRows = field(default_factory=TemporaryRows)
    tally: LoanTally = field(default_factory=LoanTally)
    fields_with_text: set[str] = field(default_factory=set)
    has_conventional: bool = False


def read_in_batches(file: InputTable, body: Body, values_of: ValuesOf) -> TapeLoans:
    """One decision may rest on another, as units do on decimal marks, but none rests on itself.

    So each further reading settles more of them, and three settle all.
    """
    decisions = ColumnDecisions()
    loans = _read_once(file, body, values_of, decisions)
    while not decisions.stand():
        del loans
        loans = _read_once(file, body, values_of, decisions)
    file.grid.read_log.absorb(loans.read_log)
    return loans


def _read_once(
    file: InputTable, body: Body, values_of: ValuesOf, decisions: ColumnDecisions
) -> TapeLoans:
    loans = TapeLoans(file.grid.read_log.for_some_rows(), ServicingReader(file, body))
    for rows in file.grid.rows_in_batches(body):
        read_log = file.grid.read_log.for_some_rows()
        cells = tape_mapping.mapped(InputCells(file, body, rows).as_batch(read_log, decisions))
        values = pl.DataFrame({"line": cells.frame["line"], **values_of(cells)})
        as_of = values.get_column("as_of", default=None)
        values = values.with_columns(**loans.servicing.read(cells, as_of))
        loans.read_log.absorb(read_log)
        loans.fields_with_text.update(column.name for column in cells.frame if column.count())
        loans.has_conventional |= (values["segment"] == CONVENTIONAL).any()
        if loans.read_log.faults and loans.spool.height:  # the rest is read only for its faults
            continue
        coded = {name: words for name, words in _CODED.items() if name in values.columns}
        loans.spool.add(loans.tally.without_implausible(values).cast(pl.Schema(coded)))
    return loans
