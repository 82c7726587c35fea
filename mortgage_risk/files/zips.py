"""The entries of a zip, each unpacked in pieces of bounded size.

`zipfile` reads the directory and finds each entry, but falls short in unpacking them:

- It cannot read Deflate64, in which HMDA's registers of 2000-06 come.
- It inflates 10 million monthly rows in 1.6 to 2.3 s, where ISA-L takes 0.6 to 0.8 s.
- It unpacks all the bzip2 or LZMA that it reads, which can be gigabytes, before it looks at the
  entry's stated size.
"""

import bz2
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import IO, Any

import inflate64
from isal import igzip_lib, isal_zlib

from mortgage_risk.errors import InputError
from mortgage_risk.files.batch_sizes import PIECE_BYTES
from mortgage_risk.files.size_limits import SizeLimit

_DEFLATE64 = 9
_METHODS = (
    zipfile.ZIP_STORED,
    zipfile.ZIP_DEFLATED,
    _DEFLATE64,
    zipfile.ZIP_BZIP2,
    zipfile.ZIP_LZMA,
)
_PACKED_BYTES = 2048  # Deflate64 unpacks to at most 30,000 times its size, and LZMA to less


def open_zip(stream: IO[bytes], path: str, size_limit: SizeLimit) -> zipfile.ZipFile:
    """Open a zip that is within the size limit, and all of whose entries can be unpacked."""
    archive = zipfile.ZipFile(stream)
    entries = archive.infolist()
    size_limit.check(path, sum(info.file_size for info in entries), len(entries))
    for info in entries:
        if info.flag_bits & 1:
            raise InputError(f"{path}: needs a password. Unzip it yourself.")
        if info.compress_type not in _METHODS:
            raise InputError(
                f"{path}: uses zip method {info.compress_type}, which cannot be read. "
                "Unzip it yourself."
            )
    return archive


@contextmanager
def open_entry(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with joined(_checked(_pieces(archive, info), info)) as stream:
        yield stream


def joined(pieces: Iterator[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Joined(pieces))


def _pieces(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    unchecked = copy(info)
    del unchecked.CRC
    unchecked.file_size += 1  # so that an entry which is longer than it says shows it
    if info.compress_type in (zipfile.ZIP_DEFLATED, _DEFLATE64, zipfile.ZIP_BZIP2):
        unchecked.compress_type, unchecked.file_size = zipfile.ZIP_STORED, info.compress_size
    entry: Any
    with archive.open(unchecked) as entry:
        if info.compress_type == zipfile.ZIP_DEFLATED:
            yield from _inflated(entry)
        elif info.compress_type == _DEFLATE64:
            yield from _inflated64(entry)
        elif info.compress_type == zipfile.ZIP_BZIP2:
            yield from iter(partial(bz2.open(entry).read, PIECE_BYTES), b"")  # noqa: SIM115
        elif info.compress_type == zipfile.ZIP_LZMA:
            yield from iter(partial(entry.read1, _PACKED_BYTES), b"")
        else:
            yield from iter(partial(entry.read, PIECE_BYTES), b"")


def _inflated(packed: io.BufferedIOBase) -> Iterator[bytes]:
    inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_DEFLATE)
    while not inflater.eof:
        more = packed.read(PIECE_BYTES // 16) if inflater.needs_input else b""
        piece = inflater.decompress(more, PIECE_BYTES)
        if not more and not piece and inflater.needs_input:  # cut short, as its size will show
            return
        yield piece


def _inflated64(packed: io.BufferedIOBase) -> Iterator[bytes]:
    # inflate64 1.0.4 never frees what it is given, so it is given the same buffer each time.
    inflater, buffer = inflate64.Inflater(), bytearray(_PACKED_BYTES)
    while size := packed.readinto(buffer):
        yield inflater.inflate(buffer if size == len(buffer) else buffer[:size])


def _checked(pieces: Iterator[bytes], info: zipfile.ZipInfo) -> Iterator[bytes]:
    size = checksum = 0
    try:
        for piece in pieces:
            size, checksum = size + len(piece), isal_zlib.crc32(piece, checksum)
            if size > info.file_size:
                break
            yield piece
    except (ValueError, NotImplementedError, OverflowError) as error:  # a bad stream or header
        raise zipfile.BadZipFile(error) from None
    if (size, checksum) != (info.file_size, info.CRC):
        raise zipfile.BadZipFile(f"{info.filename} does not have its stated size and checksum")


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece = filter(None, pieces), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._piece or memoryview(next(self._pieces, b""))
        size = min(len(piece), len(buffer))
        buffer[:size], self._piece = piece[:size], piece[size:]
        return size
