"""Turns the columns that a reader found into rows of `file_loans`."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from mortgage_risk.files.cells import YES_NO
from mortgage_risk.sources.completion import LoanTally, completed
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reading import InputFile

# Codes that Fannie Mae and Freddie Mac have in common.
OCCUPANCY = {"P": "owner", "O": "owner", "S": "second_home", "I": "investor", "U": None, "9": None}
RATE_TYPE = {"FRM": "fixed", "ARM": "adjustable"}
PROPERTY_TYPE = {
    **{"SF": "single_family", "PU": "pud", "CO": "condo", "CP": "coop", "MH": "manufactured"},
    **{"LH": "single_family", "99": None},  # LH, a leasehold, is in Freddie Mac's oldest files
}
CHANNEL = {"R": "retail", "B": "wholesale", "C": "other", "T": "other", "9": None}
FLAG = {**YES_NO, "7": None, "9": None}


def not_in_future(cells: InputCells, name: str, days: pl.Series) -> pl.Series:
    cells.refuse(name, days > date.today(), "which dates the loan in the future")
    return days


def without_empty(columns: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Drop the columns that were left wholly empty, which count as ones that the source lacks."""
    return {name: values for name, values in columns.items() if values.count()}


def loan_records(
    file: InputFile, columns: Mapping[str, pl.Series | str], source_kind: str = "publisher"
) -> pl.DataFrame:
    """Complete the columns that a file has into the declared table."""
    tally = LoanTally()
    loans = tally.without_implausible(pl.DataFrame(dict(columns)))
    tally.note(file, columns)
    return completed(loans, columns, source_kind)
