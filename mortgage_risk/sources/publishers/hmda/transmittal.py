"""Record 1 of a lender's filing, which names the lender and counts its records."""

from typing import NamedTuple

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Grid
from mortgage_risk.sources import notices
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.reader_types import InputTable, Plan, unusable
from mortgage_risk.sources.tables import FILE_HMDA_LENDERS

_YEAR, _QUARTER, _COUNT, _LEI = 2, 3, 12, 14  # places in record 1, from 0
_OF_LENDER = {"name": 1, "city": 8, "state": 9, "agency": 11, "lender": _LEI}


class Transmittal(NamedTuple):
    line: int
    lender: dict[str, str]
    records: int | None  # that it says will follow


def find(grid: Grid) -> Transmittal | None:
    """Record 1, in a file that may have gained or lost a leading column."""
    for row in grid.head:
        for shift in (0, 1, -1):
            if (
                looks("[A-Z0-9]{20}", row[_LEI + shift])
                and looks(r"2[ ,.]?0\d\d(\.0)?", row[_YEAR + shift])
                and looks("[1-4]", as_key(row[_QUARTER + shift]))
                and not any(row.cells[_LEI + shift + 1 :])
            ):
                count = as_key(row[_COUNT + shift]).replace(",", "")
                records = int(count) if looks("[0-9]{1,9}", count) else None
                lender = {name: row[at + shift] for name, at in _OF_LENDER.items()}
                return Transmittal(row.line, lender, records)
    return None


def check_count(file: InputTable, records: int) -> None:
    sheet = find(file.grid)
    if not sheet or sheet.records is None:
        file.note(notices.NO_TRANSMITTAL_SHEET())
    elif sheet.records != records:
        raise file.grid.error(
            sheet.line,
            f"the transmittal sheet counts {sheet.records:,} records, but there are {records:,}. "
            "Copy the file again or, if you changed its rows, correct the count.",
        )


def listed_lender(grid: Grid, year: int) -> pl.DataFrame:
    """What record 1 says of its lender, as a row of HMDA's list would."""
    sheet = find(grid)
    rows = [{**sheet.lender, "year": year}] if sheet and sheet.lender["name"] else []
    return pl.DataFrame(rows, FILE_HMDA_LENDERS.schema).with_columns(
        pl.col("lender").str.to_uppercase(), pl.col("agency").str.head(1)
    )


def identify_without_records(file: InputTable) -> Plan | None:
    if find(file.grid) and len(file.grid.head) < 4:
        return unusable(file, notices.ONLY_TRANSMITTAL_SHEET())
    return None
