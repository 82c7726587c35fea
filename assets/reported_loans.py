"""From the records and histories in the files to one row for each loan."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from mortgage_risk.loans import reported_loans as reported
from mortgage_risk.loans.linked_files import can_be_divided, file_groups, link_files
from mortgage_risk.loans.reported_loans import LoanFile
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.loans.tables import (
    FILE_MATCHES,
    HISTORY_YEARS,
    LINKED_FILES,
    OUTCOME_COUNTS,
    RENAMED_HISTORIES,
    REPORTED_LOANS,
    SAMPLE_COUNTS,
    SOURCE_QUARTERS,
    UNPLACED,
)
from mortgage_risk.sources.shards import Shard, shard_and_path, shards_for
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.vocabulary.layouts import Publisher

from .support.table_assets import table_assets

SHARD_ROWS = 1_000_000  # of loans and histories, held at once
LINKED_ROWS = 16_000_000  # whose ids are held at once
GROUP_ROWS = 20_000  # linked files with fewer are not worth a piece of their own


@dataclass(frozen=True)
class _LoanFiles:
    """Some files, with the preferred versions last, and the parts that they were read into."""

    files: list[LoanFile]
    records: Stored
    histories: Stored

    @classmethod
    def of(cls, file_versions: Stored, records: Stored, histories: Stored) -> "_LoanFiles":
        rows = file_versions.read().select("path", "source", "publisher", "extract").rows()
        files = [
            LoanFile(path, source, Publisher(by), extract) for path, source, by, extract in rows
        ]
        return cls(files, records, histories).among({file.path for file in files})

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
        """For the files of one source."""
        is_large = len(self.rows_by_path) > 1 and self.rows >= 2 * GROUP_ROWS
        return is_large and can_be_divided(self.files[0].publisher, self.histories.rows > 0)

    def by_source(self) -> dict[str, "_LoanFiles"]:
        return {
            source: self.among({file.path for file in self.files if file.source == source})
            for source in sorted({file.source for file in self.files})
        }

    def among(self, paths: Collection[str]) -> "_LoanFiles":
        return self._only([key for key, (_, path) in self.keys.items() if path in paths])

    def overlapping(self, shard: Shard) -> "_LoanFiles":
        return self._only([key for key, (stored, _) in self.keys.items() if shard.overlaps(stored)])

    def _only(self, keys: list[str]) -> "_LoanFiles":
        paths = {self.keys[key][1] for key in keys}
        files = [file for file in self.files if file.path in paths]
        return _LoanFiles(files, self.records.only(keys), self.histories.only(keys))

    def linking(self, name: str, by_quarter: bool) -> Iterator[Piece]:
        for shard in shards_for(self.rows, LINKED_ROWS):
            if (in_shard := self.overlapping(shard)).rows:
                yield Piece(
                    name,
                    link_files,
                    records=in_shard.records,
                    histories=in_shard.histories,
                    by_quarter=by_quarter,
                )


@table_assets(LINKED_FILES, group="loans")
def linked_files(
    file_versions: Stored, file_loans: Stored, file_histories: Stored
) -> Iterator[Piece]:
    """The files that have ids in common: those of a large source, and those of different ones."""
    every_file = _LoanFiles.of(file_versions, file_loans, file_histories)
    sources = every_file.by_source()
    for source, files in sources.items():
        if files.is_divided:
            yield from files.linking(source, files.files[0].publisher == Publisher.FREDDIE_MAC)
    # One publisher's loans are never in another's files.
    if len(sources) > 1 and any(file.publisher == Publisher.USER for file in every_file.files):
        records = _LoanFiles(every_file.files, every_file.records, file_histories.only(()))
        yield from records.linking("all sources", by_quarter=False)


@table_assets(
    REPORTED_LOANS,
    UNPLACED,
    FILE_MATCHES,
    RENAMED_HISTORIES,
    SOURCE_QUARTERS,
    HISTORY_YEARS,
    SAMPLE_COUNTS,
    OUTCOME_COUNTS,
    group="loans",
)
def reported_loans(
    file_versions: Stored,
    file_loans: Stored,
    file_histories: Stored,
    linked_files: Stored,
    outcomes: OutcomeSettings,
) -> Iterator[Piece]:
    """One row for each loan, at its latest version, with the outcome of its history."""
    every_file = _LoanFiles.of(file_versions, file_loans, file_histories)
    links = linked_files.read().rows()
    for files in every_file.by_source().values():
        if not files.is_divided:
            links += pairwise(files.rows_by_path)
    source_of = {file.path: file.source for file in every_file.files}
    for paths in file_groups(every_file.rows_by_path, source_of, links, GROUP_ROWS):
        group = every_file.among(paths)
        for shard in shards_for(group.rows, SHARD_ROWS):
            if not (in_shard := group.overlapping(shard)).rows:
                continue
            has_others = any(stored.of < shard.of for stored, _ in in_shard.keys.values())
            yield Piece(
                group.files[-1].source,
                reported.reported_loans,
                files=in_shard.files,
                all_records=in_shard.records,
                all_histories=in_shard.histories,
                shard=shard if has_others else None,
                settings=outcomes,
            )
