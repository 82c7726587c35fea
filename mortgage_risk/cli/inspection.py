"""What a file is taken for, and its first rows as read."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.readers.archives import is_map, stem
from mortgage_risk.readers.recognition import read_file
from mortgage_risk.store.database import SIMULATED_LABEL

_ROWS = 3


def describe(file: Path) -> Iterator[str]:
    if file.is_dir():
        raise InputError(f"{file}: is a folder. Name the files in it.")
    maps = [
        (other.name, other.read_bytes())
        for other in sorted(file.parent.iterdir())
        if is_map(other.name) and stem(other.name).lower() == stem(file.name).lower()
    ]
    for found in read_file(file, file.name, maps[0] if maps else None):
        yield f"{found.path}: {found.reading.layout}, {found.reading.rows:,} rows"
        yield from (f"  {note}" for note in (SIMULATED_LABEL,) * found.simulated + found.notes)
        for table, frame in found.reading.tables.items():
            rows = table.conform(frame)
            yield f"  {table.name.removeprefix('file_').replace('_', ' ')}: {rows.height:,}"
            yield from _sideways(rows.drop("lacks", "place", strict=False))


def _sideways(rows: pl.DataFrame) -> Iterator[str]:
    """A line for each column that has any value, since a loan has too many to fit across."""
    for column in rows.iter_columns():
        if column.count():
            cells = ("" if value is None else str(value) for value in column.head(_ROWS))
            shown = "".join(f"{cell if cell.isprintable() else ascii(cell):<17} " for cell in cells)
            empty = f"{column.null_count():,} empty" if column.null_count() else ""
            yield f"    {column.name:<24}{shown}{empty}".rstrip()
