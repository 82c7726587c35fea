"""Saves an answer's rows as CSV, Parquet or a workbook. Users' text stays text in each."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import IO, Any

import polars as pl

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError

Summary = Sequence[Sequence[str | float | None]]

_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
# Only a number that a spreadsheet would give back unchanged: no leading zero, 15 digits at most.
_NUMBER = r"^-?(0|[1-9]\d{0,10})(\.\d+)?$"
_DAY = r"^\d{4}-\d\d-\d\d( 00:00:00(\.0+)?)?$"


def check_output(path: Path, *inputs: Path) -> None:
    if path.suffix.lower() not in (".csv", ".parquet", ".xlsx"):
        raise InputError(f"{path}: the output must end in .csv or .parquet, or in .xlsx.")
    _check_place(path, inputs)


def check_page(path: Path, folder: DataFolder, *inputs: Path) -> None:
    if path.resolve() == folder.report.resolve():
        raise InputError(f"{path}: is the data folder's own report. Name another file.")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report must end in .html.")
    _check_place(path, inputs)


def _check_place(path: Path, inputs: Sequence[Path]) -> None:
    if path.exists() and any(path.samefile(other) for other in inputs):
        raise InputError(f"{path}: is also an input. Name another file.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path.parent}: no such folder.")


def save(
    rows: pl.DataFrame, path: Path, sheet: str, summary: Summary, shares: Collection[str] = ()
) -> None:
    """A workbook has the rows on `sheet`, and the `summary` on another.

    It shows the columns of `shares` as percent.
    """
    kind = path.suffix.lower()
    if kind == ".xlsx" and (rows.height >= _SHEET_ROWS or rows.width > _SHEET_COLUMNS):
        raise InputError(
            f"{path}: a sheet cannot hold {rows.height:,} rows of {rows.width:,} columns. "
            "Save them as .csv or .parquet."
        )
    with replacing(path) as file:
        if kind == ".parquet":
            rows.write_parquet(file)
        elif kind == ".xlsx":
            _write_workbook(file, rows, sheet, summary, shares)
        else:
            _write_csv(file, rows)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def with_types(cells: pl.DataFrame) -> pl.DataFrame:
    """Make numbers and dates of the columns of text that plainly hold nothing else."""
    return pl.DataFrame([_typed(column) for column in cells])


def _typed(cells: pl.Series) -> pl.Series:
    if cells.name == "loan_id" or not cells.count():
        return cells
    if cells.str.contains(_NUMBER).all():
        return cells.cast(pl.Float64 if cells.str.contains(".", literal=True).any() else pl.Int64)
    if cells.str.contains(_DAY).all():
        days = cells.str.head(10).str.to_date("%Y-%m-%d", strict=False)
        return days if days.count() == cells.count() else cells
    return cells


def _write_csv(file: IO[bytes], rows: pl.DataFrame) -> None:
    """A text that a spreadsheet would run as a formula gets an apostrophe, in the header too."""

    def guarded(texts: pl.Series) -> pl.Series:
        return texts.zip_with(
            texts.str.contains(_NUMBER).fill_null(False),
            texts.str.replace(r"^([=+\-@\t\r])", "'$1"),
        )

    header = pl.DataFrame([guarded(pl.Series(rows.columns)).to_list()], orient="row")
    header.write_csv(file, include_header=False)
    cells = pl.DataFrame([guarded(c) if c.dtype == pl.String else c for c in rows])
    cells.write_csv(file, include_header=False)


def _write_workbook(
    file: IO[bytes], rows: pl.DataFrame, name: str, summary: Summary, shares: Collection[str]
) -> None:
    import xlsxwriter  # slow to import, and needed for no other format

    options = {"constant_memory": True, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        percent = book.add_format({"num_format": "0.00%"})
        exact_percent = book.add_format({"num_format": "0.00#%"})  # a note rate has three places
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        sheet = book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows.height, rows.width - 1)
        formats = []
        for place, column in enumerate(rows):
            is_share = column.dtype.is_float() and column.name in shares
            formats.append(day if column.dtype == pl.Date else exact_percent if is_share else None)
            sheet.set_column(place, place, _width(column))
            sheet.write_string(0, place, column.name, bold)
        for line, row in enumerate(rows.iter_rows(), 1):
            for place, value in enumerate(row):
                _write_cell(sheet, line, place, value, formats[place])

        sheet = book.add_worksheet("Summary")
        sheet.set_column(0, 0, 40)
        sheet.set_column(1, 2, 12)
        for line, cells in enumerate(summary):
            for place, value in enumerate(cells):
                _write_cell(sheet, line, place, value, percent if type(value) is float else None)


def _width(column: pl.Series) -> int:
    texts = [] if column.dtype.is_float() else column.head(100).cast(pl.String).to_list()
    return min(60, max(10, len(column.name) + 4, *(len(text or "") + 2 for text in texts)))


def _write_cell(sheet: Any, line: int, place: int, value: object, style: object) -> None:
    """Each kind has its own call, since the general one takes some texts for formulas."""
    if isinstance(value, bool):
        sheet.write_boolean(line, place, value)
    elif isinstance(value, int | float):
        sheet.write_number(line, place, value, style)
    elif isinstance(value, date) and value.year >= 1900:
        sheet.write_datetime(line, place, value, style)
    elif value is not None:
        text = str(value)
        # XlsxWriter would copy a text like this into the sheet as markup.
        is_markup = text.startswith("<r>") and text.endswith("</r>")
        sheet.write_string(line, place, f"{text} " if is_markup else text)
