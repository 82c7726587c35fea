"""A table in the lake is a list of Parquet files, its parts, each named by its content."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import polars as pl

from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.store.fingerprints import file_state
from mortgage_risk.store.rows import ByFile, ByKey
from mortgage_risk.store.schema import Table

DIGEST_LENGTH = 32
_SMALL_ROWS = 20_000


@dataclass(frozen=True)
class Part:
    """One Parquet file of a table. `key` says which rows it has: a quarter's, say, or a file's."""

    table: str
    key: str
    digest: str
    rows: int
    path: Path = field(compare=False)

    def is_whole(self) -> bool:
        """Return whether the file still has the content that it is named for."""
        state = file_state(self.path)
        return bool(state and _digest(self.path, *state)[:DIGEST_LENGTH] == self.digest)


@dataclass(frozen=True)
class Stored:
    """A table, or some of its parts. Nothing is read until it is asked for."""

    table: Table = field(compare=False)
    parts: tuple[Part, ...]

    @classmethod
    def among(cls, table: Table, parts: Iterable[Part]) -> "Stored":
        return cls(table, tuple(part for part in parts if part.table == table.name))

    @property
    def keys(self) -> list[str]:
        return sorted({part.key for part in self.parts})

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts)

    def only(self, keys: Iterable[object]) -> "Stored":
        """Return the parts with these keys. A year may be given as a number."""
        wanted = set(map(str, keys))
        return Stored(self.table, tuple(part for part in self.parts if part.key in wanted))

    def without(self, keys: Collection[str]) -> "Stored":
        return self.only(key for key in self.keys if key not in keys)

    def keys_by_year(self) -> dict[str, list[str]]:
        """Return the keys by year, for a table whose keys start with one, as quarters do."""
        return {year: list(keys) for year, keys in groupby(self.keys, lambda key: key[:4])}

    def scan(self) -> pl.LazyFrame:
        if not self.parts:
            return self.table.empty().lazy()
        paths = [part.path for part in self.parts]
        return pl.scan_parquet(paths, glob=False, hive_partitioning=False)

    def read(self) -> pl.DataFrame:
        if not self.parts:
            return self.table.empty()
        return _small_table(self).clone() if self.rows <= _SMALL_ROWS else _whole(self)

    def by_key(self) -> ByKey:
        frames = {key: self.only([key]).scan() for key in self.keys}
        return defaultdict(self.table.empty().lazy, frames)

    def by_file(self) -> ByFile:
        in_order = sorted(self.parts, key=lambda part: part.digest)
        return {part.key: self.only([part.key]).read() for part in in_order}


def _whole(stored: Stored) -> pl.DataFrame:
    return stored.scan().collect().rechunk()


_small_table = lru_cache(maxsize=32)(_whole)  # most pieces of an asset read the same ones


def refuse_damaged(inputs: Sequence[Stored]) -> None:
    """Raise an error if any part is damaged, after deleting it so that it will be made again."""
    damaged = [(one.table, part) for one in inputs for part in one.parts if not part.is_whole()]
    for _, part in damaged:
        part.path.unlink(missing_ok=True)
    if damaged:
        table, part = damaged[0]
        raise MortgageRiskError(
            f"{part.path} is damaged or missing. Materialize {table.asset} to rebuild it, or "
            "use `mortgage-risk run`."
        )


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@lru_cache(maxsize=100_000)
def _digest(path: Path, *_state: int) -> str:
    """Return a file's hash, which is read again only if its size or times change."""
    return file_digest(path)
