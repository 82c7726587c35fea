"""Keeps the published quarters when the lake is lost, and says when a new file has fewer."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mortgage_risk import progress
from mortgage_risk.store.existing_database import values_in
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.notices import NoticeKind, Severity
from mortgage_risk.vocabulary.quarters import from_spans

log = logging.getLogger(__name__)

PERIODS_LOST = NoticeKind(
    "periods_lost",
    Severity.WARNING,
    "The file no longer has the {records} of {periods:spans}, which the one before it had. See "
    "whether a file has left raw/ or a setting has changed.",
)


class Periods(NamedTuple):
    """A table's column of quarters or years, and the words for what the table holds."""

    table: Table
    column: str
    records: str


def recover_quarters(lake: Lake, database: Path) -> None:
    """If the lake does not say which quarters are published, take them from the file.

    A range is then added to those, as it would have been had the lake not been deleted.
    """
    if lake.load("quarters") or not database.exists():
        return
    for quarters in values_in(database, "SELECT value FROM about WHERE name = 'quarters'"):
        log.info(
            f"lake/ is new, so the quarters of {database.name} are computed again: {quarters}."
        )
        lake.save("quarters", from_spans(quarters))


def losses(database: Path, tables: Sequence[Stored], watched: Iterable[Periods]) -> list[str]:
    """Return a sentence for each table that has periods in the file which its new rows lack."""
    stored, found = {one.table: one for one in tables}, []
    for table, column, records in watched if database.exists() else ():
        before = values_in(database, f"SELECT DISTINCT {column} FROM {table.name}")
        after = stored[table].scan().select(pl.col(column).unique()).collect(engine="streaming")
        if lost := before.difference(after[column]):
            found.append(PERIODS_LOST(records=records, periods=lost).text)
    return found


def record_losses(lake: Lake, lost: Sequence[str]) -> None:
    """Keep them for the check and the command's summary, until the file is next written."""
    lake.save("periods_lost", lost)
    for sentence in lost:
        progress.log.warning(f"database: {sentence}")


def last_losses(lake: Lake) -> list[str]:
    lost = lake.load("periods_lost")
    return lost if isinstance(lost, list) else []
