"""The working tables: Parquet parts, a receipt for each piece of work, and the manifests.

A part is never changed once written. A receipt is written after its parts, and a manifest after
those, each under another name at first. So a run that is killed at any moment leaves nothing
half-made in use. Parts and receipts are not synced to the disk: one that a power cut damages is
found out by its hash, and is made again.
"""

import hashlib
import io
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.store.manifests import LakeContents, Manifest
from mortgage_risk.store.parts import DIGEST_LENGTH, Part
from mortgage_risk.store.schema import Table

FORMAT_VERSION = 1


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
            # With nothing to name them, the old parts are swept away as each table is made again.
            for folder in ("receipts", "manifests"):
                shutil.rmtree(self.root / folder, ignore_errors=True)
            self.save("format", FORMAT_VERSION)
        shutil.rmtree(self.root / "drafts", ignore_errors=True)  # those of a crash

    def write(self, table: Table, key: str, frame: pl.DataFrame) -> Part:
        content = io.BytesIO()  # written by Python, whose error says when the disk is full
        frame.rechunk().write_parquet(content, compression="snappy")  # a quarter faster than zstd
        digest = hashlib.sha256(content.getbuffer()).hexdigest()[:DIGEST_LENGTH]
        part = self._part(table.name, key, digest, frame.height)
        self._put(part.path, content.getbuffer(), synced=False)
        return part

    def recall(self, name: str, fingerprint: str) -> list[Part] | None:
        """Return the parts that the piece of this fingerprint wrote, or None if one is damaged."""
        try:
            parts = self.parts(self.load(f"receipts/{name}/{fingerprint}"))
        except TypeError:  # there is no receipt, or it is damaged
            return None
        return parts if all(part.is_whole() for part in parts) else None

    def record(self, name: str, fingerprint: str, parts: Sequence[Part]) -> None:
        self.save(f"receipts/{name}/{fingerprint}", _entries(parts), synced=False)

    def contents(self) -> LakeContents:
        """Return every manifest. The tables of a damaged one count as never made."""
        manifests = {}
        for file in sorted((self.root / "manifests").glob("*.json")):
            with suppress(TypeError, KeyError, ValueError, FileNotFoundError):
                manifests[file.stem] = _manifest(self, file.read_bytes())
        return LakeContents(manifests)

    def commit(self, name: str, manifest: Manifest) -> None:
        """Replace the tables that are made together under this name, in one step."""
        self.save(f"manifests/{name}", vars(manifest) | {"parts": _entries(manifest.parts)})

    def sweep(
        self, name: str, tables: Iterable[Table], parts: Iterable[Part], receipts: Collection[str]
    ) -> None:
        """Delete all but these parts of the tables and these receipts."""
        receipt_folder = self.root / "receipts" / name
        kept = {part.path for part in parts} | {receipt_folder / f"{one}.json" for one in receipts}
        table_folders = (self.root / table.name for table in tables)
        for folder in (receipt_folder, *table_folders):
            for path in set(folder.glob("*")) - kept:
                path.unlink(missing_ok=True)

    def load(self, name: str) -> Any:
        """Return a small JSON document, or None if it is absent or damaged."""
        try:
            return json.loads((self.root / f"{name}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def save(self, name: str, value: object, synced: bool = True) -> None:
        self._put(self.root / f"{name}.json", json.dumps(value).encode(), synced)

    def _put(self, target: Path, content: bytes | memoryview, synced: bool) -> None:
        """Give a file in the lake its content, whole or not at all."""
        draft = self.root / "drafts" / f"{os.getpid()}-{uuid.uuid4().hex}"
        for folder in (draft.parent, target.parent):
            folder.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            stream.write(content)
            if synced:
                stream.flush()
                os.fsync(stream.fileno())
        draft.replace(target)

    def _part(self, table: str, key: str, digest: str, rows: int) -> Part:
        return Part(table, key, digest, rows, self.root / table / f"{digest}.parquet")

    def parts(self, entries: Any) -> list[Part]:
        return [self._part(*entry) for entry in entries]


@lru_cache(maxsize=128)
def _manifest(lake: Lake, content: bytes) -> Manifest:
    """Return a parsed manifest. Every asset reads them all, and they list thousands of parts."""
    fields = json.loads(content)
    return Manifest(**fields | {"parts": lake.parts(fields["parts"])})


def _entries(parts: Iterable[Part]) -> list[list[object]]:
    return [[part.table, part.key, part.digest, part.rows] for part in parts]
