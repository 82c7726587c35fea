"""From the records and histories of a source's files to one row for each of its loans."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from mortgage_risk.loans import reported_loans as reported
from mortgage_risk.loans.linked_files import can_be_divided, file_groups, link_files
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.loans.tables import (
    HISTORY_MATCHES,
    HISTORY_YEARS,
    LINKED_FILES,
    REPORTED_LOANS,
    SAMPLE_COUNTS,
    SOURCE_QUARTERS,
    UNPLACED,
)
from mortgage_risk.sources.shards import Shard, shard_and_path, shards_for
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.layouts import Kind, Layout, Publisher

from .support.table_assets import table_assets

SHARD_ROWS = 1_000_000  # of loans and histories, held at once
LINKED_ROWS = 16_000_000  # whose ids are held at once
GROUP_ROWS = 20_000  # linked files with fewer are not worth a piece of their own


@dataclass(frozen=True)
class _LoanFiles:
    """Some files of one source, with the shard and path of each key of their parts."""

    source: str
    publisher: Publisher
    records: Stored
    histories: Stored

    @property
    def rows(self) -> int:
        return self.records.rows + self.histories.rows

    @cached_property
    def keys(self) -> dict[str, tuple[Shard, str]]:
        return {key: shard_and_path(key) for key in (*self.records.keys, *self.histories.keys)}

    @cached_property
    def rows_by_path(self) -> Counter[str]:
        rows = Counter[str]()
        for part in (*self.records.parts, *self.histories.parts):
            rows[self.keys[part.key][1]] += part.rows
        return rows

    @property
    def is_divided(self) -> bool:
        is_large = len(self.rows_by_path) > 1 and self.rows >= 2 * GROUP_ROWS
        return is_large and can_be_divided(self.publisher, has_histories=self.histories.rows > 0)

    def among(self, paths: Collection[str]) -> "_LoanFiles":
        return self._only([key for key, (_, path) in self.keys.items() if path in paths])

    def overlapping(self, shard: Shard) -> "_LoanFiles":
        return self._only([key for key, (stored, _) in self.keys.items() if shard.overlaps(stored)])

    def _only(self, keys: list[str]) -> "_LoanFiles":
        return replace(self, records=self.records.only(keys), histories=self.histories.only(keys))


def _by_source(sources: Stored, file_loans: Stored, file_histories: Stored) -> Iterator[_LoanFiles]:
    has_no_originations = (pl.col("layout") == Layout.HMDA_FILING) & (pl.col("loans") == 0)
    of_loans = pl.col("kind").is_in([Kind.LOANS, Kind.HISTORIES]) & ~has_no_originations
    files = sources.read().drop_nulls("source").filter(of_loans)
    for (source,), listed in sorted(files.partition_by("source", as_dict=True).items()):
        # A map can add a tape to a publisher's source, which stays the publisher's.
        publisher = Publisher(listed["publisher"].sort()[0])
        every_file = _LoanFiles(source, publisher, file_loans, file_histories)
        yield every_file.among(set(listed["path"]))


@table_assets(LINKED_FILES, group="loans")
def linked_files(sources: Stored, file_loans: Stored, file_histories: Stored) -> Iterator[Piece]:
    """The files of a large source that have loans in common."""
    for files in _by_source(sources, file_loans, file_histories):
        for shard in shards_for(files.rows, LINKED_ROWS) if files.is_divided else ():
            if (in_shard := files.overlapping(shard)).rows:
                yield Piece(
                    files.source,
                    link_files,
                    source=files.source,
                    publisher=files.publisher,
                    records=in_shard.records,
                    histories=in_shard.histories,
                )


@table_assets(
    REPORTED_LOANS,
    UNPLACED,
    HISTORY_MATCHES,
    SOURCE_QUARTERS,
    HISTORY_YEARS,
    SAMPLE_COUNTS,
    group="loans",
)
def reported_loans(
    sources: Stored,
    file_loans: Stored,
    file_histories: Stored,
    linked_files: Stored,
    outcomes: OutcomeSettings,
) -> Iterator[Piece]:
    """One row for each loan of each source, with the outcome of its history."""
    for files in _by_source(sources, file_loans, file_histories):
        groups = [files]
        if files.is_divided:
            links = linked_files.only([files.source]).read().select("path", "linked_path").rows()
            groups = list(map(files.among, file_groups(files.rows_by_path, links, GROUP_ROWS)))
        for group in groups:
            for shard in shards_for(group.rows, SHARD_ROWS):
                in_shard = group.overlapping(shard)
                has_others = any(stored.of < shard.of for stored, _ in in_shard.keys.values())
                yield Piece(
                    files.source,
                    reported.reported_loans,
                    source=files.source,
                    publisher=files.publisher,
                    all_records=in_shard.records,
                    all_histories=in_shard.histories,
                    shard=shard if has_others else None,
                    settings=outcomes,
                )
