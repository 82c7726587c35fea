"""What HMDA says of a lender: record 1 of its filing, and the published lists of lenders."""

from typing import NamedTuple

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.grid import Grid
from mortgage_risk.sources import notices
from mortgage_risk.sources.header_matching import header_with
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.reader_types import InputTable, Plan, unusable

_YEAR, _QUARTER, _COUNT, _LEI = 2, 3, 12, 14  # places in record 1, from 0


class Transmittal(NamedTuple):
    line: int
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
                return Transmittal(row.line, int(count) if looks("[0-9]{1,9}", count) else None)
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


def identify_without_records(file: InputTable) -> Plan | None:
    """The panel and the transmittal sheets are published beside the registers."""
    if any(header_with(file.grid, [key, "respondent_name"]) for key in ("lei", "respondent_id")):
        return unusable(file, notices.LIST_OF_LENDERS())
    if find(file.grid) and len(file.grid.head) < 4:
        return unusable(file, notices.ONLY_TRANSMITTAL_SHEET())
    return None
