"""Tells workbooks, Parquet, Stata and text apart by their first bytes, and opens them as grids."""

import io
import os
import tempfile
import warnings
import weakref
import zipfile
from copy import copy
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import fastexcel
import polars as pl

from mortgage_risk.errors import temporary_errors_reported
from mortgage_risk.files.archives import DAMAGED_HEADER, Member, damage_reported
from mortgage_risk.files.batch_sizes import BLOCK_BYTES
from mortgage_risk.files.delimited import DelimitedGrid
from mortgage_risk.files.grid import Grid
from mortgage_risk.files.temporary_files import temporary_copy
from mortgage_risk.files.typed_tables import FrameGrid as FrameGrid
from mortgage_risk.files.typed_tables import damaged, parquet_damage_reported
from mortgage_risk.files.workbook_size import check_workbook

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin"}
# PDF, RTF, PNG, JPEG and GIF, in which a data set's documentation comes.
_DOCUMENTS = (b"%PDF-", b"{\\rtf", b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a")


def grids(member: Member) -> list[Grid]:
    """One grid for each table in the file: none if it holds no table, several for a workbook."""
    start = member.read(64)
    if start.startswith(_DOCUMENTS):
        return []
    if start.startswith(b"PAR1"):
        return [_parquet(member)]
    if start.startswith(b"<stata_dta>") or _is_old_stata(start):
        return [_stata(member)]
    if start.startswith(b"PK"):
        content = member.read()
        with damage_reported(member.path, DAMAGED_HEADER):
            if zipfile.is_zipfile(io.BytesIO(content)):
                return _office_document(member, content)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        is_workbook = member.path.lower().endswith((".xls", ".xlsx"))
        return _sheets(member.path, member.read()) if is_workbook else []
    return [DelimitedGrid(member)]


def _office_document(member: Member, content: bytes) -> list[Grid]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not (_WORKBOOK_PARTS & set(archive.namelist()) or member.path.lower().endswith(".ods")):
        return []
    check_workbook(archive, member.path, member.size_limit)
    return _sheets(member.path, content)


def _is_old_stata(start: bytes) -> bool:
    return len(start) > 3 and 104 <= start[0] <= 115 and start[1:4] in (b"\1\1\0", b"\2\1\0")


def _parquet(member: Member) -> Grid:
    with parquet_damage_reported(member.path):
        file = _as_file(member)
        member.size_limit.check(member.path, _unpacked_bytes(file))
        frame = pl.scan_parquet(file)
        # A run of one value takes no room, so the file is measured by what it would be as text.
        row_count = frame.select(pl.len()).collect().item()
        member.size_limit.check(member.path, row_count * len(frame.collect_schema()))
        grid = FrameGrid(member.path, frame, named=True, size_limit=copy(member.size_limit))
        weakref.finalize(grid, file.close)
        rows = [sum(map(len, row.cells)) + len(row.cells) for row in grid.head[1:]]
        member.size_limit.spend(member.path, row_count * min(rows, default=0))
        return grid


def _as_file(member: Member) -> IO[bytes]:
    """The member as a seekable file. A long one is on disk, where Polars can map it."""
    with member.open() as stream:
        start = stream.read(BLOCK_BYTES + 1)
        if len(start) <= BLOCK_BYTES:
            return io.BytesIO(start)
        if isinstance(getattr(stream, "raw", None), io.FileIO):  # it is in no archive
            return os.fdopen(os.dup(stream.fileno()), "rb")
        return temporary_copy(chain([start], iter(partial(stream.read, BLOCK_BYTES), b"")))


def _unpacked_bytes(parquet: IO[bytes]) -> int:
    """What a Parquet file's footer says that its pages unpack to, which Polars does not tell."""
    import duckdb  # slow to import, and needed for no other format

    size = parquet.seek(0, os.SEEK_END)
    parquet.seek(max(size - 8, 0))
    footer_bytes = int.from_bytes(parquet.read(4), "little") + 8
    parquet.seek(max(size - footer_bytes, 0))
    with (
        temporary_errors_reported(),
        tempfile.TemporaryDirectory() as folder,
        _database().cursor() as connection,
    ):
        footer = Path(folder, "footer.parquet")
        footer.write_bytes(b"PAR1" + parquet.read())
        parquet.seek(0)
        query = "SELECT sum(total_uncompressed_size) FROM parquet_metadata(?)"
        try:
            ((unpacked,),) = connection.execute(query, [str(footer)]).fetchall()
        except (duckdb.Error, UnicodeDecodeError):  # Polars will say what is wrong with it
            return 0
    return int(unpacked or 0)


@cache
def _database() -> Any:
    """An empty DuckDB database, kept since opening one takes longer than reading a footer."""
    import duckdb

    return duckdb.connect(config={"threads": 1})


def _stata(member: Member) -> Grid:
    import pandas as pd  # slow to import, and needed for nothing else

    content = io.BytesIO(member.read())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)  # about labels, which are not read
            table = pd.read_stata(content, convert_categoricals=False)
    except Exception as error:  # pandas checks little, so damage shows as any kind of error
        raise damaged(member.path, "Stata file", error) from None
    columns = [
        pl.Series(str(name), values.to_numpy(), nan_to_null=True)
        if values.dtype.kind in "iufM"
        else pl.Series(name, values.astype(str).tolist(), pl.String)
        for name, values in table.items()
    ]
    return FrameGrid(member.path, pl.DataFrame(columns), named=True)


def _sheets(path: str, content: bytes) -> list[Grid]:
    try:
        book = fastexcel.read_excel(content)
        sheets = {
            name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for name in book.sheet_names
        }
    except fastexcel.FastExcelError as error:
        raise damaged(path, "workbook", error) from None
    nonempty = {name: cells for name, cells in sheets.items() if not cells.is_empty()}
    return [
        FrameGrid(path if len(nonempty) == 1 else f"{path}/{name}", cells, named=False)
        for name, cells in nonempty.items()
    ]
