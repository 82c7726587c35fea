"""The files under raw/, each with a hash of its content."""

import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from mortgage_risk.errors import InputError
from mortgage_risk.pipeline.tasks import RawFile
from mortgage_risk.readers.archives import is_clutter
from mortgage_risk.store.lake import Lake, file_digest

log = logging.getLogger(__name__)

# A file changed again within one tick of a coarse clock would keep its times.
_SETTLED_NS = 3 * 10**9
_LARGE_BYTES = 1 << 30


def raw_files(raw: Path, lake: Lake) -> list[RawFile]:
    """A file is hashed again only if its size or times have changed."""
    stored = lake.load("hashes")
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
