"""Saves an answer's rows as CSV, Parquet or a workbook. Users' text stays text in each."""

import io
import tempfile
import traceback
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError, temporary_errors_reported, write_errors_reported
from mortgage_risk.files.cell_types import NUMBER, unnamed

Summary = Sequence[Sequence[str | float | None]]

PAGE_SUFFIXES = (".html", ".htm")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_576, 16_384, 32_767
_CSV_ROWS = 50_000  # at a time


def check_output(path: Path, *inputs: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"{path}: the output must end in .csv or .parquet, or in .xlsx.")
    _check_place(path, inputs)


def check_page(path: Path, folder: DataFolder, *inputs: Path) -> None:
    if path.resolve() == folder.report.resolve():
        raise InputError(f"{path}: is the data folder's own report. Name another file.")
    if path.suffix.lower() not in PAGE_SUFFIXES:
        raise InputError(f"{path}: the report must end in .html.")
    _check_place(path, inputs)


def _check_place(path: Path, inputs: Sequence[Path]) -> None:
    if path.exists() and any(path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is also an input. Name another file.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path.parent}: no such folder.")


def save(
    rows: pl.DataFrame,
    path: Path,
    sheet: str,
    summary: Summary,
    shares: Collection[str] = (),
    other_sheets: Mapping[str, pl.DataFrame] | None = None,
) -> None:
    """A workbook has the rows on `sheet`, then any `other_sheets`, and the `summary` last.

    It shows the columns of `shares` as percent.
    """
    kind, sheets = path.suffix.lower(), {sheet: rows, **(other_sheets or {})}
    for table in sheets.values():
        if kind == ".xlsx" and (excess := _too_much_for_a_sheet(table)):
            raise InputError(
                f"{path}: a sheet cannot hold {excess}. Save them as .csv or .parquet."
            )
    with replacing(path) as file:
        if kind == ".parquet":
            content = io.BytesIO()  # written by Python, whose error says when the disk is full
            rows.write_parquet(content)
            file.write(content.getbuffer())
        elif kind == ".xlsx":
            file.write(_workbook(sheets, summary, shares).getbuffer())
        else:
            _write_csv(file, rows)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.name}.part")
    with write_errors_reported(path):
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _too_much_for_a_sheet(rows: pl.DataFrame) -> str | None:
    if rows.height >= _SHEET_ROWS or rows.width > _SHEET_COLUMNS:
        return f"{rows.height:,} rows of {rows.width:,} columns"
    for column in rows:
        if column.dtype == pl.String and (unnamed(column).str.len_chars() > _CELL_LETTERS).any():
            return f"the texts of over {_CELL_LETTERS:,} characters in {column.name!r}"
    return None


def _write_csv(file: IO[bytes], rows: pl.DataFrame) -> None:
    """A text that a spreadsheet would run as a formula gets an apostrophe, in the header too."""

    def guarded(texts: pl.Series) -> pl.Series:
        return texts.zip_with(
            texts.str.contains(NUMBER).fill_null(False),
            texts.str.replace(r"^([=+\-@\t\r])", "'$1"),
        )

    header = pl.DataFrame([guarded(pl.Series(rows.columns)).to_list()], orient="row")
    file.write(header.write_csv(include_header=False).encode())
    for some in rows.iter_slices(_CSV_ROWS):
        cells = pl.DataFrame(
            [guarded(unnamed(c)).alias(c.name) if c.dtype == pl.String else c for c in some]
        )
        file.write(cells.write_csv(include_header=False).encode())


def _workbook(
    sheets: Mapping[str, pl.DataFrame], summary: Summary, shares: Collection[str]
) -> io.BytesIO:
    import xlsxwriter  # slow to import, and needed for no other format

    content = io.BytesIO()
    options = {"constant_memory": True, "nan_inf_to_errors": True, "use_zip64": True}
    # XlsxWriter keeps the rows in temporary files, which it leaves open and in place if it fails.
    with temporary_errors_reported(), tempfile.TemporaryDirectory() as folder:
        book = xlsxwriter.Workbook(content, {**options, "tmpdir": folder})
        try:
            for name, rows in sheets.items():
                _add_rows(book, rows, name, shares)
            _add_summary(book, summary)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            traceback.clear_frames(error.args[0].__traceback__)  # closes its zip before `content`
            raise error.args[0] from None
        finally:
            for file in (
                one for sheet in book.worksheets() for one in (sheet.fh, sheet.row_data_fh)
            ):
                with suppress(OSError):
                    file.close()
    return content


def _add_rows(book: Any, rows: pl.DataFrame, name: str, shares: Collection[str]) -> None:
    bold = book.add_format({"bold": True})
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    formats = []
    for place, column in enumerate(rows):
        pattern = _number_format(column.dtype, is_share=column.name in shares)
        formats.append(pattern and book.add_format({"num_format": pattern}))
        sheet.set_column(place, place, _width(column))
        sheet.write_string(0, place, column.name, bold)
    for line, row in enumerate(rows.iter_rows(), 1):
        for place, value in enumerate(row):
            _write_cell(sheet, line, place, value, formats[place])


def _add_summary(book: Any, summary: Summary) -> None:
    percent = book.add_format({"num_format": "0.00%"})
    sheet = book.add_worksheet("Summary")
    sheet.set_column(0, 0, 40)
    sheet.set_column(1, 2, 12)
    for line, cells in enumerate(summary):
        for place, value in enumerate(cells):
            _write_cell(sheet, line, place, value, percent if type(value) is float else None)


def _number_format(dtype: pl.DataType, is_share: bool) -> str | None:
    if is_share and (dtype.is_float() or dtype.is_decimal()):
        return "0.00#%"  # a note rate has three places
    if isinstance(dtype, pl.Decimal):
        return "0." + "0" * dtype.scale
    return "yyyy-mm-dd" if dtype == pl.Date else None


def _width(column: pl.Series) -> int:
    texts = [] if column.dtype.is_float() else unnamed(column).head(100).cast(pl.String).to_list()
    return min(60, max(10, len(column.name) + 4, *(len(text or "") + 2 for text in texts)))


def _write_cell(sheet: Any, line: int, place: int, value: object, style: object) -> None:
    """Each kind has its own call, since the general one takes some texts for formulas."""
    if isinstance(value, bool):
        sheet.write_boolean(line, place, value)
    elif isinstance(value, int | float | Decimal):
        sheet.write_number(line, place, value, style)
    elif isinstance(value, date) and value.year >= 1900:
        sheet.write_datetime(line, place, value, style)
    elif value is not None:
        text = str(value)
        # XlsxWriter would copy a text like this into the sheet as markup.
        is_markup = text.startswith("<r>") and text.endswith("</r>")
        sheet.write_string(line, place, f"{text} " if is_markup else text)
