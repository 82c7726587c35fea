"""Finds the dates and the series in a table, whether it has a column or a run of rows for each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import polars as pl

from mortgage_risk.files.grid import Body, Row
from mortgage_risk.sources.header_matching import place_of
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.publishers import fred_ids
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.reference_files import is_of_loans, stacked, without_footnotes

_DATES = ("observationdate", "date", "week(ending)?", "yearmonth", "month", "quarter", "period")
_CALENDAR = re.compile("|".join((*_DATES, "", "year", "realtime(start|end)", "unnamed0")))
_DAY = re.compile(r"\d{4}-\d\d(-\d\d.*)?|\d\d?[/.]\d\d?[/.]\d{2,4}")
_VALUE = "value|price"
_PARTS_OF_YEAR = {"month": "-", "quarter": "Q"}


@dataclass(frozen=True)
class Observations:
    """The rows in which one series has a value. `field` is its column in `cells`."""

    label: str
    series: fred_ids.Series
    cells: InputCells
    field: str
    days: pl.Series


@dataclass(frozen=True)
class DatedTable:
    file: InputTable
    header: Row
    date_place: int
    is_headed: bool = True

    @property
    def id_place(self) -> int | None:
        """The column that names each row's series, in a table with one column of values."""
        has_values = place_of(self.header, _VALUE) is not None
        return place_of(self.header, "series(id)?|symbol|id|variable") if has_values else None

    def labels(self) -> dict[int, str]:
        """The name of each column of values, by its place."""
        labels = {
            place: self.header[place]
            for place, name in enumerate(self.header.names)
            if place != self.date_place and not _CALENDAR.fullmatch(name)
        }
        if len(labels) == 1 and place_of(self.header, _VALUE) in labels:
            # A lone `value` could be any series. Only the file's name can say which.
            return {at: fred_ids.label_in(self.file.stem) or name for at, name in labels.items()}
        return labels

    def first_labels(self) -> list[str]:
        if (place := self.id_place) is None:
            return list(self.labels().values())
        return [row[place] for row in self.file.grid.head if row.line > self.header.line]

    def holds_numbers(self) -> bool:
        """Whether the first rows are those of series, and not of any other table with a date."""
        rows = [row for row in self.file.grid.head if row.line > self.header.line]
        cells = [row[place] for row in rows for place in self.labels() if place != self.id_place]
        return 10 * sum(bool(re.search("[A-Za-z]{3}", cell)) for cell in cells) <= len(cells)

    def read(self) -> tuple[int, list[Observations], list[str]]:
        """The count of rows, the series that are known, and the names of the others."""
        if self.id_place is not None:
            return self._read_long(self.id_place)
        labels = self.labels()
        known = {f"series {at}": at for at, label in labels.items() if fred_ids.series_of(label)}
        for at in known.values():
            self.file.grid.under(self.header, {"series": self.header[at]})  # refuses a repeat
        dates = {field: self._date_of(at) for field, at in known.items()}
        places = known | dict(dates.values())
        cells = without_footnotes(self._cells(places), *known)
        days = {day: cells.dates(day, monthly=True) for day, _ in dates.values()}
        series = [
            _observed(labels[at], cells, field, days[dates[field][0]])
            for field, at in known.items()
        ]
        others = [label for at, label in labels.items() if at not in known.values()]
        return cells.frame.height, series, others

    def _read_long(self, id_place: int) -> tuple[int, list[Observations], list[str]]:
        day, date_place = self._date_of(self.date_place)
        value_place = self.header.names.index("value" if "value" in self.header.names else "price")
        cells = self._cells({day: date_place, "id": id_place, "value": value_place})
        cells = without_footnotes(cells, "value")
        labels = cells.require("id", cells.frame["id"]).unique(maintain_order=True).to_list()
        series = []
        for label in filter(fred_ids.series_of, labels):
            rows = cells.with_frame(cells.frame.filter(id=label))
            series.append(_observed(label, rows, "value", rows.dates(day, monthly=True)))
        others = [label for label in labels if not fred_ids.series_of(label)]
        return cells.frame.height, series, others

    def _date_of(self, place: int) -> tuple[str, int]:
        """The field and place of a column's dates. Series pasted side by side each have theirs."""
        names = self.header.names
        repeats = [at for at in range(place) if names[at] == names[self.date_place] != ""]
        if repeats and repeats[-1] != self.date_place:
            return f"day_{len(repeats)}", repeats[-1]
        return "month" if "month" in self.file.map.formats else "day", self.date_place

    def _cells(self, places: dict[str, int]) -> InputCells:
        header, grid = self.header, self.file.grid
        if not self.is_headed:
            return InputCells.of(self.file, Body(header.line, len(header.cells), places))
        # Freddie Mac's own file drops its last columns from November 2022.
        width = grid.under(header, {}).width
        ragged = "pmms30" in header.names or "us30yrfrm" in header.names
        year, joint = place_of(header, "year"), _PARTS_OF_YEAR.get(header.names[self.date_place])
        if year is None or not joint:
            return InputCells.of(
                self.file, Body(header.last_line + 1, width, places, header, ragged)
            )
        cells = InputCells.of(
            self.file, Body(header.last_line + 1, width, places | {"year": year}, header, ragged)
        )
        day = self._date_of(self.date_place)[0]
        part = pl.col(day).str.replace(r"(?i)^q|\.0$", "")
        dated = pl.col("year").str.strip_suffix(".0") + joint + part
        whole = pl.when(part.str.contains(r"\d{4}|\d\D\d")).then(day).otherwise(dated)
        return cells.with_frame(cells.frame.with_columns(pl.coalesce(whole, day).alias(day)))


def _observed(label: str, cells: InputCells, field: str, days: pl.Series) -> Observations:
    """In a table of several frequencies, a series is empty on the others' days."""
    series = fred_ids.series_of(label)
    assert series
    has_value = cells.number(field).is_not_null()
    rows = cells.with_frame(cells.frame.filter(has_value))
    return Observations(label, series, rows, field, rows.require(days.name, days.filter(has_value)))


def dated_tables(file: InputTable) -> Iterator[DatedTable]:
    """Each way of taking the first rows for a header over dates, the likeliest first."""
    head = file.grid.head
    if any(map(is_of_loans, head)):
        return
    for header in head:
        place = place_of(header, *_DATES)
        # A period beside its year is BLS's, and may be a yearly mean.
        if place is not None and not (header.names[place] == "period" and "year" in header.names):
            yield DatedTable(file, header, place)
    dated = [at for at, row in enumerate(head) if _DAY.fullmatch(row[0]) and any(row.cells[1:])]
    if 2 * len(dated) <= len(head):
        return
    first = head[dated[0]]
    if header_rows := _header_rows(head[: dated[0]]):
        yield DatedTable(file, header_rows[-1], 0)
        yield DatedTable(file, stacked(header_rows), 0)
    elif len(first.cells) == 2:
        yield DatedTable(file, Row(first.line, ("date", "value"), first.line), 0, is_headed=False)


def _header_rows(above: Sequence[Row]) -> list[Row]:
    """The rows between the titles and the data. A title is one cell, in the first column or not."""
    rows = list(takewhile(lambda row: sum(map(bool, row.cells)) > 1, reversed(above)))
    return rows[::-1] or [row for row in above[-1:] if not row[0]]
