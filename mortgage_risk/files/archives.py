"""The files inside a file: archives and compressed streams are opened, however nested.

Members are streamed. No name from an archive is ever used as a path on disk.
"""

import bz2
import gzip
import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from mortgage_risk.errors import InputError
from mortgage_risk.files.map_names import MapIndex

MAX_DEPTH = 5
# A file may unpack to this many times its size, and this many bytes more. Fannie Mae's reach 16.
MAX_EXPANSION, EXPANSION_ALLOWANCE = 300, 256 << 20
MAX_MEMBERS = 100_000

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Member:
    """A plain file, or one inside an archive. `path` continues through the archives' names."""

    path: str
    opener: Opener
    most_bytes: int
    map: "Member | None" = None  # the nearest map file inside the archives that hold it

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _damage_reported(self.path), self.opener() as stream:
            yield stream

    def read(self, size: int = -1) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def is_clutter(path: str) -> bool:
    """What operating systems, editors and unfinished downloads leave beside the real files."""
    return path.lower().endswith((".part", ".crdownload")) or any(
        part.startswith((".", "~$")) or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
        for part in PurePosixPath(path).parts
        if part != ".."
    )


def members(file: Path, path: str) -> Iterator[Member]:
    """The plain files in a file. Each can be read until the next one is asked for."""
    most_bytes = MAX_EXPANSION * file.stat().st_size + EXPANSION_ALLOWANCE
    return _expand(Member(path, lambda: file.open("rb"), most_bytes), depth=0)


def _expand(member: Member, depth: int) -> Iterator[Member]:
    if depth > MAX_DEPTH:
        raise InputError(f"{member.path}: archives are nested over {MAX_DEPTH} deep. Unpack it.")
    start = member.read(512)
    for magic, decompress in _COMPRESSIONS.items():
        if start.startswith(magic):
            opener = partial(_decompressed, member, decompress)
            yield from _expand(replace(member, opener=opener), depth + 1)
            return
    is_zip = start.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    if not is_zip and start[257:262] != b"ustar":
        yield member
        return
    with _seekable(member, depth) as stream, _damage_reported(member.path):
        entries = _zip_entries(member, stream) if is_zip else _tar_entries(stream)
        if "[Content_Types].xml" in entries or "mimetype" in entries:  # an office document
            yield member
            return
        for inner in _members_inside(member, entries):
            yield from _expand(inner, depth + 1)


def _members_inside(archive: Member, entries: dict[str, Opener]) -> Iterator[Member]:
    """An archive's files in order of name, each with the nearest map file."""
    by_name = {
        name: Member(f"{archive.path}/{name}", opener, archive.most_bytes)
        for name, opener in sorted(entries.items())
        if not is_clutter(name) and PurePosixPath(name).name
    }
    maps = MapIndex(by_name)
    for name, member in by_name.items():
        map_name = maps.map_of(name)
        yield replace(member, map=by_name[map_name] if map_name else archive.map)


def _zip_entries(member: Member, stream: IO[bytes]) -> dict[str, Opener]:
    archive = zipfile.ZipFile(stream)
    entries: dict[str, Opener] = {}
    unpacked = sum(info.file_size for info in archive.infolist())
    if unpacked > member.most_bytes or len(archive.infolist()) > MAX_MEMBERS:
        raise _too_large(member)
    for info in archive.infolist():
        if info.flag_bits & 1:
            raise InputError(f"{member.path}: needs a password. Unzip it yourself.")
        if info.compress_type not in _ZIP_METHODS:
            raise InputError(
                f"{member.path}: uses a zip method that Python cannot read, such as Deflate64. "
                "Unzip it yourself."
            )
        name = info.filename.replace("\\", "/")
        if name in entries:
            raise InputError(f"{member.path}: holds two files named {name}. Unzip it yourself.")
        if not name.endswith("/"):
            entries[name] = partial(archive.open, info)
    return entries


def _tar_entries(stream: IO[bytes]) -> dict[str, Opener]:
    archive: Any = tarfile.TarFile(fileobj=stream)
    return {
        info.name.removeprefix("./"): partial(archive.extractfile, info)
        for info in archive.getmembers()
        if info.isfile()
    }


@contextmanager
def _decompressed(member: Member, decompress: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with member.open() as packed, decompress(packed) as stream:
        yield io.BufferedReader(_Limited(stream, member))


class _Limited(io.RawIOBase):
    """A compressed stream does not say how large it is, so it is counted as it is read."""

    def __init__(self, stream: Any, member: Member) -> None:
        self._stream, self._member = stream, member

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._stream.tell() > self._member.most_bytes:
            raise _too_large(self._member)
        return int(self._stream.readinto(buffer))


def _too_large(member: Member) -> InputError:
    return InputError(
        f"{member.path}: unpacks to over {MAX_EXPANSION} times its size or {MAX_MEMBERS:,} files, "
        "as no real data does. If you trust it, unpack it yourself."
    )


@contextmanager
def _seekable(member: Member, depth: int) -> Iterator[IO[bytes]]:
    """Seeking in a compressed stream starts it again, so an inner archive is copied out first."""
    with member.open() as stream:
        if depth == 0:
            yield stream
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            copy.seek(0)
            yield copy


@contextmanager
def _damage_reported(path: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
        raise InputError(
            f"{path}: the archive is damaged or incomplete ({error}). Download or copy it again."
        ) from None
