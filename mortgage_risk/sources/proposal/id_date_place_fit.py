"""Whether a column could hold the loans' ids, their dates or their places."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

import polars as pl

from mortgage_risk.files.cell_parsing import as_key
from mortgage_risk.files.dates import DateError, parse_dates
from mortgage_risk.sources.input_cells import STATE_CODES
from mortgage_risk.sources.proposal.columns import TERMS, ColumnFit, TapeColumn
from mortgage_risk.sources.proposal.name_fit import LOOKALIKE, NAMINGS, likeness

_MOSTLY, _MOST_STATES = 0.9, 0.7
_CHANGING = 0.15  # the share of loans in which a column that is fixed at origination may differ
_EARLIEST = date(1970, 1, 1)
_US_FORMATS = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y", "%m-%d-%y", "%m%d%Y", "%m%Y", "%m/%Y")
_OTHER_FORMATS = ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y", "%d.%m.%Y", "%Y%m%d", "%Y%m", "%y%m%d")
_FORMATS = (*_US_FORMATS, *_OTHER_FORMATS)  # in order of preference


def id_fit(
    column: TapeColumn, table: Sequence[TapeColumn], is_well_named: bool
) -> ColumnFit | None:
    """Ids are all different, unless the rows that share one are the same loan in other months."""
    ids = column.filled
    if ids.len() < _MOSTLY * column.cells.len() or ids.str.contains(r"^\d+\.\d*[1-9]|[$%]").any():
        return None
    repeats = ids.len() - ids.n_unique()
    if repeats > (1 - _MOSTLY) * ids.len() + 1 and not _keeps_a_loans_terms(column, table):
        question = (
            f"{column} repeats, in rows that differ. If they are different loans, put "
            "number_rows = true in place of loan_id."
        )
        return ColumnFit(questions=(question,)) if is_well_named else None
    said = f"{column} repeats, so the rows that share an id are one loan."
    return ColumnFit(assumptions=(said,) if repeats else (), is_evident=are_serial_numbers(column))


def _keeps_a_loans_terms(ids: TapeColumn, table: Sequence[TapeColumn]) -> bool:
    """Whether a score, a ratio or an amount differs between ids, and not within one."""
    return any(
        likeness(NAMINGS[name], column.words) > LOOKALIKE
        and column.filled.n_unique() >= min(3, ids.filled.n_unique())
        and not changes_within(column, ids)
        for column in table
        for name in TERMS
        if column is not ids
    )


def are_serial_numbers(column: TapeColumn) -> bool:
    """Whether its cells are all of one length, and end in a run of digits."""
    ids = column.filled
    return ids.str.len_chars().n_unique() == 1 and ids.str.contains(r"^[\w-]*\d{5}$").all()


def counts_rows(column: TapeColumn) -> bool:
    """Whether it runs 1, 2, 3, as a database's own key does."""
    steps = column.cells.cast(pl.Int64, strict=False).diff().slice(1)
    return column.cells[0] in ("0", "1") and steps.eq_missing(1).all()


def changes_within(column: TapeColumn, ids: TapeColumn) -> bool:
    """Whether the column differs between the rows of one loan, as today's balance does."""
    rows = pl.DataFrame({"id": ids.cells, "cell": column.cells}).drop_nulls()
    changing = rows.group_by("id").agg(pl.col("cell").n_unique() > 1)["cell"]
    return int(changing.sum()) > _CHANGING * changing.len()


def date_fit(
    column: TapeColumn, table: Sequence[TapeColumn], until: date | None = None
) -> ColumnFit | None:
    """Nearly all of the dates must be past, or be no later than `until`."""
    texts = column.filled.unique().sort().to_list()
    if are_years(column):
        said = f"{column} gives only the year, so each loan is dated in January."
        fit, days = ColumnFit(date_format="%Y", assumptions=(said,)), _days(texts, "%Y")
    elif days := _days(texts):
        formats = (f for f in _FORMATS if _days(texts, f) == days)
        fit = ColumnFit(date_format=next(formats, None))
    elif formats_that_fit := [f for f in _FORMATS if _days(texts, f)]:
        # Dates that give only the month are all written as its first day.
        monthly = (
            f for f in formats_that_fit if {day.day for day in _days(texts, f).values()} == {1}
        )
        shown = _shown_by_others(formats_that_fit, table) or (
            next(monthly, None) if len(texts) > 2 else None
        )
        pattern = shown or formats_that_fit[0]
        days = _days(texts, pattern)
        # 01/01/2006 would not show whether the month or the day was taken to come first.
        example = min(sorted(days), key=lambda text: days[text].day == days[text].month)
        said = f"In {column}, {example} is {days[example]}."
        fit = ColumnFit(date_format=pattern, assumptions=(said,), is_either_order=not shown)
    else:
        return _with_stray_texts(column, until)
    is_evident = len(days) >= 8 and not column.filled.str.contains(r"^\d{1,7}(\.\d*)?$").any()
    return replace(fit, is_evident=is_evident) if _are_past(list(days.values()), until) else None


def are_years(column: TapeColumn) -> bool:
    return column.filled.str.contains(r"^(19|20)\d\d$").all()


def _with_stray_texts(column: TapeColumn, until: date | None) -> ColumnFit | None:
    """A few cells that are no dates do not hide the column. Reading it names them."""
    cells = column.filled.head(500).to_list()
    known = {text: _days([text], usual="month first") for text in set(cells)}
    days = [day for text in cells for day in known[text].values()]
    return ColumnFit() if len(days) >= _MOSTLY * len(cells) and _are_past(days, until) else None


def _are_past(days: list[date], until: date | None) -> bool:
    last = until or date.today()
    return sum(_EARLIEST <= day <= last for day in days) >= _MOSTLY * max(len(days), 1)


def _days(texts: list[str], pattern: str | None = None, usual: str = "") -> dict[str, date]:
    # Without marks between its parts, strptime would take 2013 for 20-1-3.
    if pattern and pattern.replace("%", "").isalpha():
        least = len(date(2000, 1, 1).strftime(pattern)) - pattern.startswith("%m")
        least -= pattern.startswith("%y")
        if min(map(len, texts), default=least) < least:
            return {}
    with suppress(DateError):
        return parse_dates(texts, pattern, usual=usual)
    return {}


def _shown_by_others(formats: list[str], table: Sequence[TapeColumn]) -> str | None:
    """One file writes its dates one way, so another column may settle the order."""
    for column in table:
        texts = column.filled.unique().to_list()
        if len(fitting := [pattern for pattern in formats if _days(texts, pattern)]) == 1:
            return fitting[0]
    return None


def state_fit(column: TapeColumn) -> ColumnFit | None:
    known = [text for text in column.codes or () if as_key(text) in STATE_CODES]
    if column.share_of(known) < _MOST_STATES:
        return None
    # Numbers may be anything, and a few letters may be other codes: VA, CO.
    return ColumnFit(is_evident=sum(not text.isdigit() for text in known) > 3)


def digits_fit(column: TapeColumn) -> ColumnFit | None:
    """ZIP codes, metro codes and counts."""
    are_digits = column.filled.str.contains(r"^\d{1,5}(\.0|[- ]?\d{4}|(?i)xx)?$")
    return ColumnFit() if are_digits.sum() >= _MOSTLY * max(are_digits.len(), 1) else None
