"""What a file is taken for, and its first rows as read."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.files.map_names import MAP_SUFFIX, stem
from mortgage_risk.sources.recognition import map_beside, read_file
from mortgage_risk.store.provenance import SIMULATED_LABEL

_ROWS = 3


def describe(file: Path) -> Iterator[str]:
    if file.is_dir():
        raise InputError(f"{file}: is a folder. Name the files in it.")
    for found in read_file(file, file.name, map_beside(file)):
        yield f"{found.path}: {found.reading.layout}, {found.reading.rows:,} rows"
        yield from (f"  {note}" for note in (SIMULATED_LABEL,) * found.simulated + found.notes)
        if found.proposed_map:
            yield f"  Check this, fill in each ?, and save it as {stem(found.path)}{MAP_SUFFIX}:\n"
            yield found.proposed_map
        for table, frame in found.reading.tables.items():
            rows = table.conform(frame)
            yield f"  {table.name.removeprefix('file_').replace('_', ' ')}: {rows.height:,}"
            yield from _sideways(rows.drop("lacks", "place", "weights", strict=False))


def _sideways(rows: pl.DataFrame) -> Iterator[str]:
    """A line for each column that has any value, since a loan has too many to fit across."""
    for column in rows.iter_columns():
        if column.count():
            cells = ("" if value is None else str(value) for value in column.head(_ROWS))
            shown = "".join(f"{cell if cell.isprintable() else ascii(cell):<17} " for cell in cells)
            empty = f"{column.null_count():,} empty" if column.null_count() else ""
            yield f"    {column.name:<24}{shown}{empty}".rstrip()
