"""Some whole lines of a text file, each with its number."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray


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
