"""Rows of loans that wait in a temporary file, since their shards depend on how many there are."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from copy import copy

import polars as pl

from mortgage_risk.errors import temporary_errors_reported
from mortgage_risk.files.temporary_files import discard, temporary_copy
from mortgage_risk.sources.shards import SHARD_NUMBER, in_shards, shards_for

Step = Callable[[pl.DataFrame], pl.DataFrame]

HELD_ROWS = 400_000  # up to so many, nothing is written
ROW = "spooled row"  # the column that keeps the order
_BUCKETS = 64  # a power of two, as the number of shards is


class TemporaryRows:
    """Takes rows in batches, and gives them back by loan id. Each id's rows keep their order."""

    def __init__(self) -> None:
        self.height = 0
        self._held: list[pl.DataFrame] = []
        self._file: _ChunkFile | None = None
        self._steps: tuple[Step, ...] = ()

    def add(self, rows: pl.DataFrame) -> None:
        self._held.append(rows.with_row_index(ROW, self.height))
        self.height += rows.height
        if sum(held.height for held in self._held) > HELD_ROWS:
            self._write_held()

    def pipe(self, step: Step) -> "TemporaryRows":
        """The same rows, which go through a step that works row by row as they come back."""
        self._written()  # or each copy would add the last rows to the file that they share
        piped = copy(self)
        piped._held, piped._steps = list(self._held), (*self._steps, step)
        return piped

    def first_row(self) -> pl.DataFrame:
        """Any one of the rows, as it comes back."""
        chunks = (chunk for bucket in self._chunks_by_bucket(None) for chunk in bucket)
        return self._finished(next(chunk for chunk in chunks if chunk.height).head(1))

    def whole(self) -> pl.DataFrame:
        return self._finished(self._rows_of(range(_BUCKETS)))

    def in_buckets(
        self, columns: Sequence[str] | None = None, reduce: Step | None = None
    ) -> Iterator[pl.DataFrame]:
        """The rows as they were added, with their `ROW`, and each id's all in one frame.

        `reduce` makes one row of an id's rows. It is applied as they come, and so to its own too.
        """
        for chunks in self._chunks_by_bucket(columns):
            rows: list[pl.DataFrame] = []
            for chunk in chunks:
                rows.append(chunk.drop(ROW) if reduce else chunk)
                if reduce and sum(later.height for later in rows[1:]) > HELD_ROWS:
                    rows = [reduce(pl.concat(rows))]
            if rows:
                yield reduce(pl.concat(rows)) if reduce else pl.concat(rows)

    def in_shards(self, path: str, most: int) -> Iterator[tuple[str, pl.DataFrame]]:
        """The shards that `shards.in_shards` makes of the whole."""
        if not self._file:
            yield from in_shards(path, self.whole(), most)
            return
        shard_count = len(shards_for(self.height, most))
        group_count = min(shard_count, _BUCKETS)
        for group in range(group_count):
            rows = self._rows_of(range(group, _BUCKETS, group_count))
            shards = _split(rows, shard_count) if shard_count > group_count else {group: rows}
            for number, shard in sorted(shards.items()):
                yield f"{number}/{shard_count} {path}", self._finished(shard)

    def _write_held(self) -> None:
        rows = pl.concat(self._held)
        self._file, self._held = self._file or _ChunkFile(), [rows.clear()]
        for bucket, chunk in _split(rows, _BUCKETS).items():
            self._file.write(bucket, chunk)

    def _chunks_by_bucket(self, columns: Sequence[str] | None) -> Iterator[Iterator[pl.DataFrame]]:
        wanted = [ROW, *columns] if columns else None
        if file := self._written():
            yield from (file.read(bucket, wanted) for bucket in range(_BUCKETS))
        else:
            yield (held.select(wanted or pl.all()) for held in self._held)

    def _rows_of(self, buckets: range) -> pl.DataFrame:
        if not (file := self._written()):
            return pl.concat(self._held)
        chunks = (chunk for bucket in buckets for chunk in file.read(bucket))
        rows = pl.concat([*self._held, *chunks], rechunk=True)
        return rows.sort(ROW) if len(buckets) > 1 else rows

    def _written(self) -> "_ChunkFile | None":
        if self._file and any(held.height for held in self._held):
            self._write_held()
        return self._file

    def _finished(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.drop(ROW)
        for step in self._steps:
            rows = step(rows)
        return rows


class _ChunkFile:
    """A file without a name, which the system removes however the process ends."""

    def __init__(self) -> None:
        self._file = temporary_copy([])
        self._spans: list[list[tuple[int, int]]] = [[] for _ in range(_BUCKETS)]
        self._size = 0
        weakref.finalize(self, discard, self._file)

    def write(self, bucket: int, rows: pl.DataFrame) -> None:
        content = rows.write_ipc(None, compression="lz4").getbuffer()
        with temporary_errors_reported():
            self._file.seek(self._size)
            self._file.write(content)
            self._file.flush()
        self._spans[bucket].append((self._size, len(content)))
        self._size += len(content)

    def read(self, bucket: int, columns: list[str] | None = None) -> Iterator[pl.DataFrame]:
        for start, size in self._spans[bucket]:
            self._file.seek(start)
            yield pl.read_ipc(self._file.read(size), columns=columns)


def _split(rows: pl.DataFrame, count: int) -> dict[int, pl.DataFrame]:
    numbered = rows.with_columns(shard=SHARD_NUMBER % count)
    shards = numbered.partition_by("shard", as_dict=True, include_key=False)
    return {number: shard for (number,), shard in shards.items()}
