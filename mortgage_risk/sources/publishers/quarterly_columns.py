"""Finds the place, year, quarter and index in a table: by name, or else in FHFA's order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from mortgage_risk.files.cell_parsing import MISSING, as_key
from mortgage_risk.files.delimited import DelimitedGrid
from mortgage_risk.files.grid import Body, Grid, Row, simplified
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.position_matching import looks
from mortgage_risk.sources.reference_files import is_of_loans
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES

YEAR, QUARTER = "year|yr", "quarter|qtr|q|period"
INDEX = (".*(index|hpi).*(nsa|notseasonallyadjusted)", "index|hpi", "(?!.*type$).*(index|hpi).*")
NATION = r"USA?|United States|DV_\w+"
# The columns by which the master file tells its many series apart.
SERIES = {"kind": "hpitype", "flavor": "hpiflavor", "frequency": "frequency", "level": "level"}

_DATE = "(observation)?date|y(ea)?rq(uarter|tr)?|quarter|qtr|period"
_METRO_CODE = r"(cbsa|msa|metro|area|place|city).*"
_METRO_NAME = r".+, ?[A-Z]{2}(-[A-Z]{2})*( +(\(|MSA|metro).*)?"
_STATE_NAMES = "|".join(name for _, name in (*STATES.values(), *TERRITORIES.values()))
_LAST_YEAR_PLACE = 3  # after a row number, and a metro's name and code
_WARNING_FIELDS = 2  # FHFA puts a warning after some rows, without a column for it


@dataclass(frozen=True)
class QuarterlyTable:
    """`columns` has `index`, and `year` and `quarter` or else `day`. `rows` are the first ones."""

    grid: Grid
    header: Row | None
    first_line: int
    rows: Sequence[Row]
    columns: dict[str, int]

    @property
    def index_name(self) -> str:
        return self.header[self.columns["index"]] if self.header else ""

    @property
    def width(self) -> int:
        """The fields of a row that has no warning."""
        widths = [len(row.cells) for row in self.rows]
        return max(max(widths, key=widths.count, default=0), max(self.columns.values()) + 1)

    def place_with(self, pattern: str) -> int | None:
        """The first of the other columns in which most cells fit a pattern."""
        for at in range(self.width):
            cells = [row[at] for row in self.rows]
            fitting = sum(looks(pattern, cell) for cell in cells)
            if at not in self.columns.values() and 2 * fitting > len(cells):
                return at
        return None

    def area_columns(self) -> dict[str, int]:
        """The `area` and any `name`, or nothing if its places are neither states nor metros."""
        header = self.header or Row(0, (), 0)
        if (area := place_of(header, "placeid")) is not None:
            return _present(area=area, name=place_of(header, "placename"))
        code, name = self.place_with(r"\d\d[,.]?\d{3}(\.0)?"), self.place_with(_METRO_NAME)
        # Five digits alone could be a ZIP code or a county.
        if code is not None and (name is not None or looks(_METRO_CODE, simplified(header[code]))):
            return _present(area=code, name=name)
        if name is not None or self.place_with(r"\d{5}") is not None:
            return {}
        states = (self.place_with("[A-Z]{2}"), self.place_with(_STATE_NAMES))
        named = place_of(header, "state(fips|code)?")
        return _present(area=next((at for at in (*states, named) if at is not None), None))

    def body(self, columns: dict[str, int]) -> Body:
        """Text has room for a warning, so its rows may differ in length.

        Damage then shows in two more columns: the standard `error` that ends a metro's row, and
        the `surplus` field after a whole row.
        """
        width = max(self.width, len(self.header.cells) if self.header else 0)
        if not isinstance(self.grid, DelimitedGrid) or "flavor" in columns:
            return Body(self.first_line, width, columns, self.header)
        error = self.place_with(r"\( *[\d.,]+\)|-")
        columns = {**columns, **_present(error=error), "surplus": width}
        return Body(self.first_line, width + _WARNING_FIELDS, columns, self.header, ragged=True)


def _present(**places: int | None) -> dict[str, int]:
    return {name: at for name, at in places.items() if at is not None}


def find(grid: Grid) -> QuarterlyTable | None:
    table = _by_name(grid) or _by_position(grid)
    return None if table and table.header and is_of_loans(table.header) else table


def _by_name(grid: Grid) -> QuarterlyTable | None:
    for header in grid.head:
        index = place_of(header, *INDEX)
        rows = [row for row in grid.head if row.line > header.line]
        if index is None or _counts_rows([row[index] for row in rows]):
            continue
        period = _present(year=place_of(header, YEAR), quarter=place_of(header, QUARTER))
        if len(period) < 2:
            period = _present(day=place_of(header, _DATE))
        series = _present(**{name: place_of(header, theirs) for name, theirs in SERIES.items()})
        if "level" in series and place_of(header, "placeid") is None:
            del series["level"]
        if period:
            grid.under(header, {"index": header[index]})  # refuses two columns of that name
            columns = {"index": index, **period, **series}
            return QuarterlyTable(grid, header, header.last_line + 1, rows, columns)
    return None


def _counts_rows(cells: list[str]) -> bool:
    """A data frame's row numbers are called `index` too."""
    return len(cells) > 1 and cells[:2] in (["0", "1"], ["1", "2"])


def _by_position(grid: Grid) -> QuarterlyTable | None:
    head = grid.head
    for year in range(_LAST_YEAR_PLACE + 1):
        fitting = [row for row in head if _fits(row, year)]
        if not fitting:
            continue
        start = head.index(fitting[0])
        # A damaged first row is not a title or a header. It is read, so that it gets reported.
        while start and _has_data(head[start - 1], year):
            start -= 1
        if 2 * len(fitting) >= len(head) - start:
            # Any row between the header and the data is one of units.
            above = list(takewhile(_is_wide, reversed(head[max(start - 2, 0) : start])))
            header = above[-1] if above else None
            first_line = header.last_line + 1 if header else head[start].line
            columns = {"year": year, "quarter": year + 1, "index": year + 2}
            return QuarterlyTable(grid, header, first_line, fitting, columns)
    return None


def _is_wide(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 2


def _is_year(text: str) -> bool:
    return looks(r"(1\D?9|2\D?0)\d\d([.,]0*)?", text)


def _fits(row: Row, year: int) -> bool:
    index = row[year + 2]
    is_index = looks(r"|\d[\d.,]+(e[+-]?\d+)?", index) or index.lower() in MISSING
    return _is_year(row[year]) and looks("q?[1-4]", as_key(row[year + 1])) and is_index


def _has_data(row: Row, year: int) -> bool:
    return len(row.cells) > year + 2 and (
        (_is_year(row[year]) and bool(row[year + 2])) or looks(r"\d+[.,]\d+", row[year + 2])
    )
