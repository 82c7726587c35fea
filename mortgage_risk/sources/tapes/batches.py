"""Reads a loan tape a batch at a time, to the same values and faults as if it were held whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import polars as pl

from mortgage_risk.files.grid import Body
from mortgage_risk.files.ledger import Ledger
from mortgage_risk.files.verdicts import Verdicts
from mortgage_risk.sources.completion import LoanTally
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile
from mortgage_risk.sources.spool import Spool
from mortgage_risk.sources.tables import FILE_LOANS
from mortgage_risk.sources.tapes import tape_mapping
from mortgage_risk.vocabulary import CONVENTIONAL

ValuesOf = Callable[[InputCells], Mapping[str, pl.Series]]

# As text, these would take most of the spool's room and time.
_CODED = {column.name: pl.Enum(column.values) for column in FILE_LOANS.columns if column.values}


@dataclass
class TapeLoans:
    """One reading of a tape. The spool has each loan's `line` and values."""

    ledger: Ledger  # of its cells
    spool: Spool = field(default_factory=Spool)
    tally: LoanTally = field(default_factory=LoanTally)
    fields_with_text: set[str] = field(default_factory=set)
    has_conventional: bool = False


def read_in_batches(file: InputFile, body: Body, values_of: ValuesOf) -> TapeLoans:
    """One verdict may rest on another, as units do on decimal marks, but none rests on itself.

    So each further reading settles more of them, and three settle all.
    """
    verdicts = Verdicts()
    loans = _read_once(file, body, values_of, verdicts)
    while not verdicts.stand():
        del loans
        loans = _read_once(file, body, values_of, verdicts)
    file.grid.ledger.absorb(loans.ledger)
    return loans


def _read_once(file: InputFile, body: Body, values_of: ValuesOf, verdicts: Verdicts) -> TapeLoans:
    loans = TapeLoans(file.grid.ledger.for_some_rows())
    for rows in file.grid.rows_in_batches(body):
        ledger = file.grid.ledger.for_some_rows()
        cells = tape_mapping.mapped(InputCells(file, body, rows).as_batch(ledger, verdicts))
        values = pl.DataFrame({"line": cells.frame["line"], **values_of(cells)})
        loans.ledger.absorb(ledger)
        loans.fields_with_text.update(column.name for column in cells.frame if column.count())
        loans.has_conventional |= (values["segment"] == CONVENTIONAL).any()
        if loans.ledger.faults and loans.spool.height:  # the rest is read only for its faults
            continue
        coded = {name: words for name, words in _CODED.items() if name in values.columns}
        loans.spool.add(loans.tally.without_implausible(values).cast(pl.Schema(coded)))
    return loans
