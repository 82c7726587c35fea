"""What a map says of all the loans in a file: what they stand for, and how long they were seen."""

from dataclasses import replace
from datetime import date

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS


def with_standing(file: InputFile, reading: Reading) -> Reading:
    """Apply the map's `stands_for` and `observed_through` to the file's loans."""
    loans, last_month = reading.tables.get(FILE_LOANS), file.map.observed_through
    if last_month and FILE_HISTORIES in reading.tables and not _states_outcomes(loans):
        file.note(
            f"It does not need the observed_through of {file.map_name}: a monthly history shows "
            "its own last month."
        )
        last_month = None
    if loans is None:
        return reading
    if last_month:
        _refuse_later_loans(file, loans, last_month)
    kind = pl.col("source_kind")
    if file.map.stands_for == "book":
        kind = pl.lit("book")
    elif file.map.stands_for == "market":
        kind = kind.replace("tape", "market")
    loans = loans.with_columns(source_kind=kind, observed_through=pl.lit(last_month, pl.Date))
    return replace(reading, tables={**reading.tables, FILE_LOANS: loans})


def _states_outcomes(loans: pl.DataFrame | None) -> bool:
    return loans is not None and any(flags.count() for flags in loans.select("^defaulted_.*$"))


def _refuse_later_loans(file: InputFile, loans: pl.DataFrame, last_month: date) -> None:
    later = loans.filter(pl.col("origination_date").dt.month_start() > last_month)
    if later.height:
        loan_id, made = later.sort("origination_date").select("loan_id", "origination_date").row(-1)
        raise InputError(
            f"{file.grid.path}: {later.height:,} of its loans were made after {last_month:%Y-%m}, "
            f"which {file.map_name} gives as observed_through. The latest is {loan_id}, of "
            f"{made:%Y-%m}. Give the last month that the file's outcomes cover."
        )
