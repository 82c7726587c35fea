"""Measures a workbook before it is loaded, since a few kilobytes can describe billions of cells.

The loader holds every cell of the rectangle between a sheet's first and last, filled or not, and a
copy of a shared text for each cell that has it.
"""

import re
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

import polars as pl

from mortgage_risk.files.batch_sizes import PIECE_BYTES
from mortgage_risk.files.size_limits import SizeLimit
from mortgage_risk.files.zips import open_entry

_CELL_BYTES = 8  # about what a cell takes in a CSV file
_LONG_TEXT_BYTES = 256  # shorter ones take no more than a few times the XML of their cells
# A cell that has only a format closes its own tag, and takes no room.
_FILLED_CELL = r"""<(?:\w+:)?c\s(?:[^>]*\s)?r\s*=\s*["'][A-Za-z]{1,7}\d{1,10}["'](?:[^>]*[^/>])?>"""
_SHARED_TEXT = r"""["']s["'][^>]*>\s*<(?:\w+:)?v>\d{1,10}"""


def check_workbook(archive: zipfile.ZipFile, path: str, size_limit: SizeLimit) -> None:
    """Raise an InputError if the loaded workbook would be larger than the size limit."""
    parts = archive.infolist()
    long_texts = {
        number: len(text)
        for part in parts
        if part.filename.lower().endswith("sharedstrings.xml")
        for number, text in enumerate(_shared_texts(archive, part))
        if len(text) > _LONG_TEXT_BYTES
    }
    size = sum(_open_document_bytes(archive, p) for p in parts if p.filename == "content.xml")
    for part in parts:
        rows = columns = 0
        for xml in _pieces(archive, part):  # which also finds a part that is longer than it says
            cells = _matches(xml, _FILLED_CELL).str.replace(r"""(?s).*\sr\s*=\s*["']""", "")
            letters = cells.str.extract("^[A-Za-z]+", 0).unique()
            columns = max([columns, *map(_column_number, letters)])
            rows = max([rows, *_numbers(cells).top_k(1)])
            if long_texts:
                uses = _numbers(_matches(xml, _SHARED_TEXT).str.replace(r"(?s).*>", ""))
                size += int(uses.replace_strict(long_texts, default=0).sum())
        size += _CELL_BYTES * rows * columns
        size_limit.check(path, size)
    size_limit.spend(path, size)


def _open_document_bytes(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """The loaded size of an OpenDocument's sheets, whose rows and cells can be repeated."""
    size = row = column = rows = columns = 0
    repeats = {"row": 1, "cell": 1}

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal size, row, column, rows, columns
        if tag == "table:table":
            size += _CELL_BYTES * rows * columns
            row = rows = columns = 0
        elif tag == "table:table-row":
            repeats["row"] = abs(int(attributes.get("table:number-rows-repeated", 1)))
            row, column = row + repeats["row"], 0
        elif tag.endswith("table-cell"):
            repeats["cell"] = abs(int(attributes.get("table:number-columns-repeated", 1)))
            column += repeats["cell"]
            if any(name.startswith(("office:", "table:formula")) for name in attributes):
                rows, columns = row, max(columns, column)

    def add_text(text: str) -> None:
        nonlocal size
        size += len(text.strip()) * repeats["row"] * repeats["cell"]

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    with open_entry(archive, part) as stream:
        try:
            parser.ParseFile(stream)
        except expat.ExpatError as error:
            raise zipfile.BadZipFile(error) from None
    return size + _CELL_BYTES * rows * columns


def _shared_texts(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> list[bytes]:
    with open_entry(archive, part) as stream:
        return re.split(rb"<(?:\w+:)?si\b", stream.read())[1:]


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[str]:
    """A part's text, cut between cells."""
    with open_entry(archive, part) as stream:
        rest = b""
        while piece := stream.read(PIECE_BYTES):
            whole, mark, rest = (rest + piece).rpartition(b"c>")
            if not mark:
                whole, rest = rest, b""
            yield (whole + mark).decode("ascii", errors="ignore")
        yield rest.decode("ascii", errors="ignore")


def _matches(xml: str, pattern: str) -> pl.Series:
    return pl.Series([xml]).str.extract_all(pattern).explode().drop_nulls()


def _numbers(texts: pl.Series) -> pl.Series:
    return texts.str.extract("[0-9]+", 0).cast(pl.Int64, strict=False).drop_nulls()


def _column_number(letters: str) -> int:
    return sum((ord(x) - 64) * 26**place for place, x in enumerate(reversed(letters.upper())))
