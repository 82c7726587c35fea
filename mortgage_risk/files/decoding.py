"""Text in any usual encoding and line ending, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from mortgage_risk.errors import InputError, bad_line

MAX_LINE_BYTES = 1 << 20
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")


def line_blocks(stream: IO[bytes], path: str, size: int) -> Iterator[tuple[int, bytes]]:
    """Each block, ending in a line feed, with the number of its first line."""
    line, rest = 1, b""
    for piece in _pieces(stream, path, size):
        # A final CR may be half of a CRLF, so it waits for the next piece.
        end = piece.rfind(b"\n") + 1
        end = piece.rfind(b"\r", end, -1) + 1 or end
        if end:
            block, rest = _normalized(b"".join((rest, memoryview(piece)[:end]))), b""
            yield line, block
            line += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        rest += piece[end:]
        if len(rest) > MAX_LINE_BYTES:
            raise bad_line(path, line, f"the line is longer than {MAX_LINE_BYTES:,} bytes.")
    if rest := rest.rstrip(b"\r\x1a"):  # 1A ends a file from DOS
        yield line, _normalized(rest) + b"\n"


def _pieces(stream: IO[bytes], path: str, size: int) -> Iterator[bytes]:
    piece = stream.read(max(size, 64))
    encoding = _wide_encoding(piece)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    piece = piece.removeprefix(codecs.BOM_UTF8)
    try:
        while piece:
            yield decoder.decode(piece).encode() if decoder else piece
            piece = stream.read(size)
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"{path}: its {encoding} text is damaged or cut short.") from None


def _wide_encoding(start: bytes) -> str | None:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "UTF-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    even, odd = start[0:32:2], start[1:32:2]
    if len(odd) > 3 and all(even) and not any(odd):
        return "UTF-16-LE"
    if len(odd) > 3 and all(odd) and not any(even):
        return "UTF-16-BE"
    return None


def _normalized(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if block.isascii():
        return block
    text = block.decode(errors="surrogateescape")
    return _NOT_UTF8.sub(_as_windows_1252, text).replace("\ufeff", "").encode()


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
