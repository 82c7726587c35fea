"""The working tables: Parquet parts named by their content, and a receipt for each task.

A part is never changed once written, and a receipt is written after its parts, so a run that is
killed at any moment leaves nothing half-made in use.
"""

import hashlib
import io
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.store.schema import Table

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Part:
    """One Parquet file of a table. `key` says which piece: a quarter, say, or an input file."""

    table: str
    key: str
    digest: str
    rows: int
    path: Path


def scan(table: Table, parts: Iterable[Part]) -> pl.LazyFrame:
    paths = [part.path for part in parts if part.table == table.name]
    if not paths:
        return table.empty().lazy()
    return pl.scan_parquet(paths, glob=False, hive_partitioning=False)


def read(table: Table, parts: Iterable[Part]) -> pl.DataFrame:
    """The rows of those of `parts` that belong to `table`, in the parts' order."""
    return scan(table, parts).collect().rechunk()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass(frozen=True)
class Lake:
    root: Path

    def open(self) -> None:
        """Refuse a later release's lake. An earlier one's tables are rebuilt from raw/."""
        version = self.load("format")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{self.root} was written by a later release of mortgage-risk, in format "
                f"{version}. This one reads format {FORMAT_VERSION}. Upgrade it, or delete that "
                "folder."
            )
        if version != FORMAT_VERSION:
            # With no receipts, the old parts are swept away as each step runs again.
            shutil.rmtree(self.root / "receipts", ignore_errors=True)
            self.save("format", FORMAT_VERSION)

    def write(self, table: Table, key: str, frame: pl.DataFrame) -> Part:
        draft = self._draft()
        content = io.BytesIO()  # written by Python, whose error says when the disk is full
        frame.rechunk().write_parquet(content)
        draft.write_bytes(content.getbuffer())
        part = self._part(table.name, key, file_digest(draft)[:32], frame.height)
        _move(draft, part.path)
        return part

    def recall(self, step: str, fingerprint: str) -> list[Part] | None:
        """The parts that a task with this fingerprint wrote, if they are all still whole."""
        receipt = self.load(f"receipts/{step}/{fingerprint}")
        if not isinstance(receipt, list):
            return None
        parts = [self._part(*entry[:4]) for entry in receipt]
        sizes = [part.path.stat().st_size if part.path.exists() else None for part in parts]
        return parts if sizes == [entry[4] for entry in receipt] else None

    def record(self, step: str, fingerprint: str, parts: Sequence[Part]) -> None:
        receipt = [[p.table, p.key, p.digest, p.rows, p.path.stat().st_size] for p in parts]
        self.save(f"receipts/{step}/{fingerprint}", receipt)

    def sweep(
        self, step: str, fingerprints: set[str], tables: Iterable[Table], parts: Iterable[Part]
    ) -> None:
        """Delete a finished step's other receipts and parts, and any drafts left by a crash."""
        receipts = self.root / "receipts" / step
        keep = {part.path for part in parts} | {receipts / f"{name}.json" for name in fingerprints}
        for folder in (receipts, self.root / "drafts", *(self.root / t.name for t in tables)):
            for path in set(folder.glob("*")) - keep:
                path.unlink()

    def load(self, name: str) -> object:
        """A small JSON document, or None if it is absent or damaged."""
        try:
            return json.loads((self.root / f"{name}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def save(self, name: str, value: object) -> None:
        draft = self._draft()
        draft.write_text(json.dumps(value), encoding="utf-8")
        _move(draft, self.root / f"{name}.json")

    def _part(self, table: str, key: str, digest: str, rows: int) -> Part:
        return Part(table, key, digest, rows, self.root / table / f"{digest}.parquet")

    def _draft(self) -> Path:
        folder = self.root / "drafts"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / f"{os.getpid()}-{uuid.uuid4().hex}"


def _move(draft: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.replace(target)
