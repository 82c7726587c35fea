"""What a map says of all the loans in a file: what they stand for, and how long they were seen."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.sources import notices
from mortgage_risk.sources.reader_types import InputTable, Reading
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS
from mortgage_risk.sources.temporary_rows import ROW

_DATED = ("loan_id", "origination_date")


def with_map_overrides(file: InputTable, reading: Reading) -> Reading:
    """Apply the map's `stands_for` and `observed_through` to the file's loans."""
    loans, last_month = reading.tables.get(FILE_LOANS), file.map.observed_through
    if last_month and reading.has(FILE_HISTORIES) and not _states_outcomes(loans):
        file.note(notices.OBSERVED_THROUGH_NOT_NEEDED(map=file.map_name))
        last_month = None
    overridden = partial(_overridden, stands_for=file.map.stands_for, last_month=last_month)
    if spool := reading.spooled.get(FILE_LOANS):
        if last_month:
            _refuse_later_loans(file, spool.in_buckets(_DATED), last_month)
        return replace(reading, spooled={**reading.spooled, FILE_LOANS: spool.pipe(overridden)})
    if loans is None:
        return reading
    if last_month:
        _refuse_later_loans(file, [loans.select(_DATED).with_row_index(ROW)], last_month)
    return replace(reading, tables={**reading.tables, FILE_LOANS: overridden(loans)})


def _overridden(
    loans: pl.DataFrame, stands_for: str | None, last_month: date | None
) -> pl.DataFrame:
    kind = pl.col("source_kind")
    if stands_for == "book":
        kind = pl.lit("book")
    elif stands_for == "market":
        kind = kind.replace("tape", "market")
    return loans.with_columns(source_kind=kind, observed_through=pl.lit(last_month, pl.Date))


def _states_outcomes(loans: pl.DataFrame | None) -> bool:
    return loans is not None and any(flags.count() for flags in loans.select("^defaulted_.*$"))


def _refuse_later_loans(file: InputTable, parts: Iterable[pl.DataFrame], last_month: date) -> None:
    count, latest = 0, []
    for loans in parts:
        later = loans.filter(pl.col("origination_date").dt.month_start() > last_month)
        count += later.height
        latest += later.select("origination_date", ROW, "loan_id").sort(pl.all()).tail(1).rows()
    if count:
        made, _, loan_id = max(latest)
        raise InputError(
            f"{file.grid.path}: {count:,} of its loans were made after {last_month:%Y-%m}, "
            f"which {file.map_name} gives as observed_through. The latest is {loan_id}, of "
            f"{made:%Y-%m}. Give the last month that the file's outcomes cover."
        )
