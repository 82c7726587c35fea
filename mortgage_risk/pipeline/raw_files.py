"""The files under raw/, each with a hash of its content."""

import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from mortgage_risk.errors import InputError
from mortgage_risk.files.archives import is_clutter
from mortgage_risk.folder import DataFolder
from mortgage_risk.pipeline.tasks import RawFile, fingerprint
from mortgage_risk.store.lake import Lake, file_digest

log = logging.getLogger(__name__)

# A file changed again within one tick of a coarse clock would keep its times.
_SETTLED_NS = 3 * 10**9
_LARGE_BYTES = 1 << 30


def new_arrivals(folder: DataFolder) -> tuple[str | None, bool]:
    """The state of the inputs, unless it is the published one, and whether they are all at rest."""
    if not folder.raw.is_dir():
        return None, False
    state, changed = _state(folder)
    published = Lake(folder.lake).load("published")
    is_published = isinstance(published, dict) and published.get("arrivals") == state
    return (
        None if is_published else state,
        time.time() - changed >= folder.settings().run.settle_seconds,
    )


def _state(folder: DataFolder) -> tuple[str, float]:
    """A copy may keep its original's time of modification, but not its time of change."""
    files = [*_walk(folder.raw, frozenset()), *folder.root.glob("settings.toml")]
    stats = {str(file.relative_to(folder.root)): file.stat() for file in files}
    listing = [(path, stat.st_size, stat.st_ctime_ns) for path, stat in stats.items()]
    return fingerprint(listing), max((stat.st_ctime for stat in stats.values()), default=0)


def raw_files(folder: DataFolder, lake: Lake) -> list[RawFile]:
    """A file is hashed again only if its size or times have changed."""
    lake.save("arrivals", _state(folder)[0])
    raw, stored = folder.raw, lake.load("hashes")
    known, hashes, files = stored if isinstance(stored, dict) else {}, {}, []
    for location in _walk(raw, frozenset()):
        path = os.fsencode(location.relative_to(raw).as_posix()).decode(errors="backslashreplace")
        stat = location.stat()
        state = [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns]
        *before, digest = known.get(path, [None])
        if before != state:
            if stat.st_size > _LARGE_BYTES:
                log.info(f"input_files: hashing {path}")
            digest = file_digest(location)
        if time.time_ns() - stat.st_ctime_ns > _SETTLED_NS:
            hashes[path] = [*state, digest]
        files.append(RawFile(location, path, digest))
    lake.save("hashes", hashes)
    return files


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    """Follows links, since large files are often kept on another disk, but not in a circle."""
    if folder.resolve() in above:
        return
    for entry in sorted(folder.iterdir()):
        if is_clutter(entry.name):
            continue
        if entry.is_dir():
            yield from _walk(entry, above | {folder.resolve()})
        elif entry.is_file():
            yield entry
        elif not entry.exists():
            raise InputError(f"{entry}: is a link to something that is not there.")
