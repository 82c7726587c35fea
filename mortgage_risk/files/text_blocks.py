"""Text in any usual encoding and line ending, as blocks of whole UTF-8 lines."""

import codecs
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.errors import InputError, bad_line
from mortgage_risk.files.encodings import WIDE_ENCODINGS, decoded, encoding_of

MAX_LINE_BYTES = 1 << 20
_SAMPLE_BYTES = 64  # enough to show that the characters are wide
_MOST_LINES = 1 << 21  # in a block, since each line takes memory however short it is


@dataclass(frozen=True)
class Block:
    text: bytes  # UTF-8, ending in a line feed
    lines: range | NDArray[np.int64]

    @property
    def numbers(self) -> NDArray[np.int64]:
        if isinstance(self.lines, range):
            return np.arange(self.lines.start, self.lines.stop, dtype=np.int64)
        return self.lines

    def frame(self) -> pl.DataFrame:
        """A frame of each `line` and its `text`."""
        texts = pl.Series([self.text.decode()]).str.split("\n").explode().head(-1)
        return pl.DataFrame({"line": self.numbers, "text": texts})

    def only(self, is_kept: NDArray[np.bool_]) -> "Block":
        if is_kept.all():
            return self
        kept_octets = np.repeat(is_kept, np.diff(self._ends(), prepend=0))
        return Block(self._octets()[kept_octets].tobytes(), self.numbers[is_kept])

    def without_blank_lines(self, blanks: bytes) -> "Block":
        """The block without the lines that have no other characters than these."""
        filled = self.text.translate(None, blanks)
        if filled.count(b"\n") == len(filled):
            return Block(b"", range(0))
        return self.only(np.diff(Block(filled, self.lines)._ends(), prepend=0) > 1)

    def _octets(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.text, np.uint8)

    def _ends(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._octets() == ord("\n")) + 1


def line_blocks(stream: IO[bytes], path: str, size: int) -> Iterator[Block]:
    line = 1
    for text in _whole_lines(stream, path, size):
        if (start := _start_of_long_line(text)) is not None:
            line += text.count(b"\n", 0, start)
            raise bad_line(path, line, f"the line is longer than {MAX_LINE_BYTES:,} bytes.")
        count = _line_count(text)
        for part in _parts(text) if count > _MOST_LINES else [text]:
            lines = range(line, line + (count if part is text else _line_count(part)))
            yield Block(part, lines)
            line = lines.stop


def _whole_lines(stream: IO[bytes], path: str, size: int) -> Iterator[bytes]:
    """Texts that end in a line feed. A line that is too long ends them."""
    rest = b""
    for piece in _pieces(stream, path, size):
        # A final CR may be half of a CRLF, so it waits for the next piece.
        end = piece.rfind(b"\n") + 1
        end = piece.rfind(b"\r", end, -1) + 1 or end
        if end:
            text, rest = _normalized(b"".join((rest, memoryview(piece)[:end]))), b""
            yield text
        rest += piece[end:]
        if len(rest) > MAX_LINE_BYTES + 1:
            yield rest + b"\n"
            return
    if rest := rest.rstrip(b"\r\x1a"):  # 1A ends a file from DOS
        yield _normalized(rest + b"\n")


def _start_of_long_line(text: bytes) -> int | None:
    start = 0
    while start < len(text):
        end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            return start
        start = end + 1
    return None


def _line_count(text: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _parts(text: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(text):
        end = text.rfind(b"\n", start, start + _MOST_LINES) + 1
        yield text[start:end]
        start = end


def _pieces(stream: IO[bytes], path: str, size: int) -> Iterator[bytes]:
    """The stream in pieces, in which a line feed is one byte: UTF-16 and UTF-32 become UTF-8."""
    piece = stream.read(max(size, _SAMPLE_BYTES))
    encoding = encoding_of(piece[:_SAMPLE_BYTES])
    decoder = codecs.getincrementaldecoder(encoding)() if encoding in WIDE_ENCODINGS else None
    piece = piece.removeprefix(codecs.BOM_UTF8)
    try:
        while piece:
            yield decoder.decode(piece).encode() if decoder else piece
            piece = stream.read(size)
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(f"{path}: its {encoding.upper()} text is damaged or cut short.") from None


def _normalized(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if np.frombuffer(block, np.uint8).max(initial=0) < 128:  # twice as quick as `isascii`
        return block
    return unicodedata.normalize("NFC", decoded(block)).encode()  # a Mac writes an accent apart
