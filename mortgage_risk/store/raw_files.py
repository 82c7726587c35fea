"""The files under raw/, each with a hash of its content."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from mortgage_risk import progress
from mortgage_risk.errors import InputError
from mortgage_risk.files.archives import is_clutter
from mortgage_risk.store.fingerprints import file_state
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import file_digest

# A file changed again within one tick of a coarse clock would keep its times.
_SETTLED_NS = 3 * 10**9
_LITTLE_BYTES, _LARGE_BYTES = 2_000_000, 1 << 30
_HASHING_THREADS = 4


@dataclass(frozen=True)
class RawFile:
    path: str
    digest: str
    # Where the data folder is makes no difference to what it holds.
    location: Path = field(compare=False)


def raw_files(raw: Path, lake: Lake, most_bytes: float = math.inf) -> list[RawFile]:
    """Return the files under raw/. One is hashed again only if its size or times have changed.

    One that would take the bytes read past `most_bytes` gets a stand-in for its hash, which still
    shows that it is new.
    """
    stored = lake.load("hashes")
    known = stored if isinstance(stored, dict) else {}
    files, settled, new = {}, {}, []
    for location in walk(raw):
        path = os.fsencode(location.relative_to(raw).as_posix()).decode(errors="backslashreplace")
        state = file_state(location)
        if state is None:  # it was deleted since the folder was listed
            continue
        size, _, changed_at = state
        *known_state, digest = known.get(path, [None])
        file = RawFile(path, digest, location)
        if known_state != state:
            if size > most_bytes:
                files[path] = replace(file, digest=f"unread {state}")
                continue
            most_bytes -= size
            new.append(file)
        if time.time_ns() - changed_at > _SETTLED_NS:
            settled[path] = state
        files[path] = file
    files |= _hashed(new)
    hashes = {path: [*state, files[path].digest] for path, state in settled.items()}
    if hashes != known and most_bytes == math.inf:  # only a run, which holds the lock, writes
        lake.save("hashes", hashes)
    return list(files.values())


def _hashed(files: Sequence[RawFile]) -> dict[str, RawFile]:
    hashed: dict[str, RawFile] = {}

    def add(file: RawFile) -> None:
        if file.location.stat().st_size > _LARGE_BYTES:
            progress.log.info(f"raw_files: hashing {file.path}")
        hashed[file.path] = replace(file, digest=file_digest(file.location))

    with progress.step("Hashing new files", "files"), ThreadPoolExecutor(_HASHING_THREADS) as pool:
        progress.count(len(files), lambda: len(hashed))
        list(pool.map(add, files))
    return hashed


def has_little(folder: Path) -> bool:
    """Return whether a folder's files are so small that starting workers may not pay."""
    states = filter(None, map(file_state, walk(folder)))
    return sum(size for size, *_ in states) < _LITTLE_BYTES


def walk(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the files under a folder. Links to other disks are followed, but not in a circle."""
    if not folder.is_dir() or folder.resolve() in above:
        return
    for entry in sorted(folder.iterdir()):
        if is_clutter(entry.name):
            continue
        if entry.is_dir():
            yield from walk(entry, above | {folder.resolve()})
        elif entry.is_file():
            yield entry
        elif not entry.exists():
            raise InputError(f"{entry}: is a link to something that is not there.")
