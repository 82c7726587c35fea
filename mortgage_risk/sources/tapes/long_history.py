"""A monthly history of more loans than one pass can hold, reduced a section at a time."""

import polars as pl

from mortgage_risk.files.repeated_rows import Runs
from mortgage_risk.sources import monthly_history
from mortgage_risk.sources.reader_types import Reading
from mortgage_risk.sources.spells import with_joined_spells
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_SNAPSHOTS
from mortgage_risk.sources.temporary_rows import TemporaryRows
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.layouts import Layout

SECTION_RUNS = 1_000_000  # and so at most that many loans

_COUNTS = ("months", "private_months", "enterprise_months")
_LATEST = ("last_month", "last_default", "msa")


class LongHistory:
    def __init__(self) -> None:
        self._pass, self._runs = monthly_history.HistoryPass(), 0
        # Of the sections before it, any number of which may have rows of one loan.
        self._rows = 0
        self._loans, self._snapshots = TemporaryRows(), TemporaryRows()
        self._last_months: list[object] = []
        self._names_investors = self._is_sampled = False

    def pass_for(self, runs: Runs) -> monthly_history.HistoryPass:
        """The pass to add these runs to."""
        if self._runs > SECTION_RUNS:
            self._end_section()
        self._runs += len(runs.starts)
        return self._pass

    def reading(self) -> Reading:
        if not self._rows:
            return Reading(Layout.HISTORY_TAPE, self._pass.rows, self._pass.tables())
        self._end_section()
        of_file = {"file_last_month": pl.lit(pl.Series(self._last_months).max())}
        if not self._names_investors:
            of_file["private_months"] = pl.lit(None, pl.Int32)
        loans, copied_endings = TemporaryRows(), []
        for rows in self._loans.in_buckets(reduce=_one_row_a_loan):
            copied_endings.append(rows.filter(monthly_history.HAS_COPIED_ENDING))
            loans.add(monthly_history.settled(rows).with_columns(**of_file))
        snapshots, copied = TemporaryRows(), pl.concat(copied_endings)
        stands_for = monthly_history.ONE_IN if self._is_sampled else 1
        for rows in self._snapshots.in_buckets(reduce=self._one_row_a_month):
            snapshots.add(
                monthly_history.outstanding(rows, copied).with_columns(stands_for=stands_for)
            )
        spooled = {FILE_HISTORIES: loans, FILE_SNAPSHOTS: snapshots}
        return Reading(Layout.HISTORY_TAPE, self._rows, spooled=spooled)

    def _end_section(self) -> None:
        ended = self._pass
        self._pass, self._runs = monthly_history.HistoryPass(), 0
        if not ended.rows:
            return
        self._rows += ended.rows
        loans, snapshots = ended.section()
        self._last_months.append(loans["file_last_month"].max())
        self._names_investors |= loans["private_months"].count() > 0
        self._loans.add(_typed(loans, FILE_HISTORIES).drop("file_last_month"))
        self._is_sampled |= (snapshots["stands_for"] > 1).any()
        self._is_sampled |= (
            self._snapshots.height + snapshots.height > monthly_history.MAX_SNAPSHOT_ROWS
        )
        typed = _typed(snapshots, FILE_SNAPSHOTS).with_columns(snapshots["has_ending"])
        self._snapshots.add(self._kept(typed.drop("stands_for")))

    def _kept(self, snapshots: pl.DataFrame) -> pl.DataFrame:
        return snapshots.filter(monthly_history.SAMPLED) if self._is_sampled else snapshots

    def _one_row_a_month(self, snapshots: pl.DataFrame) -> pl.DataFrame:
        return self._kept(snapshots).group_by("loan_id", "month").max()


def _one_row_a_loan(loans: pl.DataFrame) -> pl.DataFrame:
    firsts = pl.exclude("loan_id", "spells", *_COUNTS, *_LATEST)
    combined = loans.group_by("loan_id").agg(
        firsts.min(), pl.col(_LATEST).max(), pl.col(_COUNTS).sum(), pl.col("spells").explode()
    )
    return with_joined_spells(combined).select(loans.columns)


def _typed(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    return rows.select(pl.col(name).cast(dtype) for name, dtype in table.schema.items())
