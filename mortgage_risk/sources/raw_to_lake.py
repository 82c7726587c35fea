"""Reads one file under raw/ into the tables of `sources.tables`."""

from collections.abc import Iterator
from functools import partial
from itertools import chain

import polars as pl

from mortgage_risk.errors import past_errors
from mortgage_risk.files.map_names import is_folder_map
from mortgage_risk.sources import notices
from mortgage_risk.sources.identification import open_file
from mortgage_risk.sources.loan_records import last_month_in
from mortgage_risk.sources.reader_types import HEAD_AS_JSON
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.shards import in_shards
from mortgage_risk.sources.table_reading import read_tables
from mortgage_risk.sources.tables import (
    FILE_APPLICATIONS,
    FILE_CONTENTS,
    FILE_HISTORIES,
    FILE_LOANS,
    READING_NOTICES,
)
from mortgage_risk.sources.temporary_rows import TemporaryRows
from mortgage_risk.store.raw_files import RawFile
from mortgage_risk.store.rows import Rows
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.notices import Notice, notice_rows

_SLICE_ROWS = 1_000_000
SHARD_ROWS = 50_000


def read_raw_file(
    file: RawFile, map_file: RawFile | None, is_unused_map: bool, settings: ReadingSettings
) -> Iterator[Rows]:
    map_text = (map_file.path, map_file.location.read_bytes()) if map_file else None
    contents, noticed = [], []
    members = open_file(file.location, file.path, map_text)
    for table in past_errors(partial(read_tables, settings=settings), members):
        reading = table.reading
        months = []
        for part in chain(
            *(_in_parts(kind, table.path, rows) for kind, rows in reading.tables.items()),
            *(_spooled_parts(kind, table.path, rows) for kind, rows in reading.spooled.items()),
        ):
            if part.table in (FILE_LOANS, FILE_HISTORIES):
                months.append(last_month_in(part.frame))
            yield part
        its_notices = (_why_unused(file.path),) if is_unused_map else table.notices
        noticed.append(notice_rows(its_notices).with_columns(path=pl.lit(table.path)))
        contents.append(
            {
                "path": table.path,
                "file": file.path,
                "layout": reading.layout_name,
                "publisher": reading.layout.publisher,
                "kind": reading.layout.kind,
                "fields": reading.fields,
                "source": table.source,
                "rows": reading.rows,
                "loans": reading.height_of(FILE_LOANS),
                "content_hash": file.digest,
                "simulated": table.simulated,
                "named": table.named,
                "servicer": table.servicer,
                "head": HEAD_AS_JSON.dump_json(reading.evidence()).decode(),
                "last_month": max(filter(None, months), default=None),
                "has_map": map_file is not None,
            }
        )
    yield Rows(FILE_CONTENTS, pl.DataFrame(contents, schema=FILE_CONTENTS.schema))
    yield Rows(READING_NOTICES, pl.concat(noticed))


def year_and_path(key: str) -> tuple[str, str]:
    """What the key of a part of `file_applications` holds."""
    year, _, path = key.partition(" ")
    return year, path


def _in_parts(table: Table, path: str, rows: pl.DataFrame) -> Iterator[Rows]:
    if table in (FILE_LOANS, FILE_HISTORIES):
        yield from (Rows(table, shard, key) for key, shard in in_shards(path, rows, SHARD_ROWS))
    elif table is FILE_APPLICATIONS:
        # A national register is held in compact types, and widened a slice at a time.
        for records in rows.iter_slices(_SLICE_ROWS):
            for (year,), of_year in records.group_by("year", maintain_order=True):
                yield Rows(table, of_year, f"{year} {path}")
    else:
        yield Rows(table, rows, path)


def _spooled_parts(table: Table, path: str, spool: TemporaryRows) -> Iterator[Rows]:
    if table in (FILE_LOANS, FILE_HISTORIES):
        return (Rows(table, shard, key) for key, shard in spool.in_shards(path, SHARD_ROWS))
    return (Rows(table, rows, path) for _, rows in spool.in_shards(path, _SLICE_ROWS))


def _why_unused(map_path: str) -> Notice:
    if is_folder_map(map_path):
        return notices.FOLDER_MAP_WITHOUT_FILES()
    return notices.MAP_WITHOUT_FILE()
