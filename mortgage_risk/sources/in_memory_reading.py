"""Reads a file into memory with its hints, as `inspect`, `score` and `fetch` need it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from mortgage_risk.errors import past_errors
from mortgage_risk.sources.identification import OpenFile, open_file
from mortgage_risk.sources.proposal.hints import hints
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.table_reading import TableContents, read_tables

_DEFAULTS = ReadingSettings()


def read_file(
    file: Path,
    path: str,
    map_file: tuple[str, bytes] | None = None,
    settings: ReadingSettings = _DEFAULTS,
) -> Iterator[TableContents]:
    """Read a file, shown as `path`. `map_file` is the path and content of the map beside it."""
    return past_errors(partial(read_whole, settings=settings), open_file(file, path, map_file))


def read_whole(file: OpenFile, settings: ReadingSettings = _DEFAULTS) -> Iterator[TableContents]:
    """Each table of an open file, with all of its rows in memory."""
    for table in read_tables(file, settings):
        notices = (*hints(table.reading.head), *table.notices)
        yield replace(table, reading=table.reading.held_whole(), notices=notices)
