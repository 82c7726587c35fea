"""The files inside a file: archives and compressed streams are opened, however nested.

Members are streamed. No name from an archive is ever used as a path on disk.
"""

import bz2
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from isal import igzip, isal_zlib

from mortgage_risk.errors import InputError
from mortgage_risk.files.batch_sizes import PIECE_BYTES
from mortgage_risk.files.map_names import MapIndex
from mortgage_risk.files.size_limits import SizeLimit
from mortgage_risk.files.temporary_files import temporary_copy
from mortgage_risk.files.zips import joined, open_entry, open_zip

MAX_DEPTH = 5
_SMALL_BYTES = 4 << 20  # unpacking such a file twice costs next to nothing
_SUSPECT_RATIO = 100
_USUAL_RATIO = 8

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": igzip.open,
    **{b"BZh%d1AY" % block_size: bz2.open for block_size in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_ISAL_ERROR: Any = isal_zlib.error  # a class, though its stub declares an instance
_DAMAGE = (
    OSError,
    EOFError,
    _ISAL_ERROR,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
# What zipfile and tarfile let through from a damaged name, version or offset.
DAMAGED_HEADER = (NotImplementedError, ValueError, OverflowError, RecursionError, struct.error)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
Entries = dict[str, tuple[Opener, int]]  # with each one's size, by name


@dataclass(frozen=True)
class Member:
    """A plain file, or one inside an archive. `path` continues through the archives' names."""

    path: str
    opener: Opener
    size_limit: SizeLimit  # shared by everything in one file
    size: int = 0  # in bytes, and only a guess for a compressed stream
    map: "Member | None" = None  # the nearest map file inside the archives that hold it

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with damage_reported(self.path), self.opener() as stream:
            yield stream

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def is_clutter(path: str) -> bool:
    """Whether an operating system, an editor or an unfinished download left this file behind."""
    return path.lower().endswith((".part", ".crdownload")) or any(
        part.startswith((".", "~$")) or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
        for part in PurePosixPath(path).parts
        if part != ".."
    )


def members(file: Path, path: str) -> Iterator[Member]:
    """The plain files in a file. Each can be read until the next one is asked for."""
    size = file.stat().st_size

    def expanded(measure: Callable[[Member], None]) -> Iterator[Member]:
        return _expand(Member(path, lambda: file.open("rb"), SizeLimit(size), size), 0, measure)

    if size > _SMALL_BYTES:
        return expanded(_measure_if_suspect)
    for _ in expanded(_measure):  # so that a limit acts before anything is parsed
        pass
    return expanded(lambda _: None)


def _measure(unpacked: Member) -> None:
    with unpacked.open() as stream:
        while stream.read(PIECE_BYTES):
            pass


def _measure_if_suspect(unpacked: Member) -> None:
    """Measure a file whose start packs unusually well. Others are counted as they are parsed."""
    start = unpacked.read(PIECE_BYTES)
    if len(start) > _SUSPECT_RATIO * len(zlib.compress(start)):
        _measure(unpacked)


def _expand(member: Member, depth: int, measure: Callable[[Member], None]) -> Iterator[Member]:
    if depth > MAX_DEPTH:
        raise InputError(f"{member.path}: archives are nested over {MAX_DEPTH} deep. Unpack it.")
    start = member.read(512)
    for magic, decompress in _COMPRESSIONS.items():
        if start.startswith(magic):
            opener = _Decompressor(member, decompress).open
            unpacked = replace(member, opener=opener, size=_USUAL_RATIO * member.size)
            measure(unpacked)
            yield from _expand(unpacked, depth + 1, measure)
            return
    is_zip = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and start[257:262] != b"ustar":
        yield member
        return
    with _seekable(member, depth) as stream:
        with damage_reported(member.path, DAMAGED_HEADER):
            entries = _zip_entries(member, stream) if is_zip else _tar_entries(member, stream)
        if "[Content_Types].xml" in entries or "mimetype" in entries:  # an office document
            yield member
            return
        for inner in _members_inside(member, entries):
            yield from _expand(inner, depth + 1, measure)


def _members_inside(archive: Member, entries: Entries) -> Iterator[Member]:
    """An archive's files in order of name, each with the nearest map file."""
    by_name = {
        name: Member(f"{archive.path}/{name}", opener, archive.size_limit, size)
        for name, (opener, size) in sorted(entries.items())
        if not is_clutter(name) and PurePosixPath(name).name
    }
    maps = MapIndex(by_name)
    for name, member in by_name.items():
        map_name = maps.map_of(name)
        yield replace(member, map=by_name[map_name] if map_name else archive.map)


def _zip_entries(member: Member, stream: IO[bytes]) -> Entries:
    archive = open_zip(stream, member.path, member.size_limit)
    infos = archive.infolist()
    member.size_limit.spend(member.path, sum(info.file_size for info in infos), len(infos))
    entries: Entries = {}
    for info in infos:
        name = info.filename.replace("\\", "/")
        if name in entries:
            raise InputError(f"{member.path}: holds two files named {name}. Unzip it yourself.")
        if not name.endswith("/"):
            entries[name] = partial(open_entry, archive, info), info.file_size
    return entries


def _tar_entries(member: Member, stream: IO[bytes]) -> Entries:
    archive: Any = tarfile.TarFile(fileobj=stream)
    entries: Entries = {}
    for info in archive:
        # Only a sparse file is larger than the room that it takes in the archive.
        member.size_limit.spend(member.path, info.size if info.issparse() else 0, members=1)
        if info.isfile():
            entries[info.name.removeprefix("./")] = partial(archive.extractfile, info), info.size
    return entries


class _Decompressor:
    """A compressed stream does not say how large it is, so it is counted as it is first read."""

    def __init__(self, member: Member, decompress: Callable[[IO[bytes]], Any]) -> None:
        self._member, self._decompress, self._counted = member, decompress, 0

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self._member.open() as packed, self._decompress(packed) as stream:
            yield joined(self._pieces(stream))

    def _pieces(self, stream: IO[bytes]) -> Iterator[bytes]:
        size = 0
        while piece := stream.read(min(size + 4096, PIECE_BYTES)):
            size += len(piece)
            self._member.size_limit.spend(self._member.path, max(size - self._counted, 0))
            self._counted = max(size, self._counted)
            yield piece


@contextmanager
def _seekable(member: Member, depth: int) -> Iterator[IO[bytes]]:
    """The member as a stream that seeks quickly, for which an inner archive is copied out."""
    with member.open() as stream:
        if depth == 0:
            yield stream
            return
        with temporary_copy(iter(partial(stream.read, PIECE_BYTES), b"")) as copy:
            yield copy


@contextmanager
def damage_reported(path: str, others: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    try:
        yield
    except MemoryError:  # a damaged LZMA header can ask for gigabytes
        raise InputError(
            f"{path}: unpacking it needs more memory than there is, so it may be damaged. "
            "Download or copy it again."
        ) from None
    except _DAMAGE + others as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        raise InputError(
            f"{path}: the archive is damaged or incomplete ({error}). Download or copy it again."
        ) from None
