"""Reads what a file says about a loan beside its risk: who borrowed, who lent, and kept columns.

No figure rests on these, so a cell that cannot be read is left empty and never stops a file.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from mortgage_risk.errors import suggestion
from mortgage_risk.files.cell_parsing import YES_NO, as_key, is_missing
from mortgage_risk.files.grid import Body, simplified
from mortgage_risk.sources.input_cells import InputCells
from mortgage_risk.sources.reader_types import InputTable
from mortgage_risk.sources.tables import DETAILS, FILE_LOANS, KEPT

_KEPT_PREFIX = "kept "
LOSS_PREFIX = "loss "  # of the fields that only a loan with a loss needs
CARRIED = ("loss rate", "loss deferred")  # the others of those stand on its last row
_MOST_BORROWERS = 10  # as in Freddie Mac's and Fannie Mae's glossaries
_FIRST_TIME = {**YES_NO, **dict.fromkeys(("u", "7", "9"))}
LENDER_TYPE_WORDS = {
    **dict.fromkeys(("bank", "thrift"), "bank"),
    **dict.fromkeys(("creditunion", "cu"), "credit_union"),
    **dict.fromkeys(("nonbank", "imb"), "nonbank"),
}


def is_detail(name: str) -> bool:
    """Whether a column of a file's cells is one of those that this module reads."""
    return name in DETAILS or name.startswith(_KEPT_PREFIX)


def details(cells: InputCells) -> dict[str, pl.Series]:
    """The values of the details that are among the cells."""
    parsers = _parsers(cells.file.map.scale.get("mortgage_insurance_percent", 1))
    columns = {
        name: cells.convert_or_blank(name, parse, FILE_LOANS.schema[name])
        for name, parse in parsers.items()
        if cells.has(name)
    }
    columns |= {name: firm_names(cells, name) for name in ("lender", "servicer") if cells.has(name)}
    return columns | kept_values(cells.frame)


def is_understood(name: str, text: str) -> bool:
    """Whether a cell's text is a value of a detail that is not a firm's name."""
    try:
        _parsers()[name](text)
    except (KeyError, ValueError):
        return False
    return True


def _parsers(coverage_scale: float = 1) -> Mapping[str, Callable[[str], Any]]:
    return {
        "first_time_buyer": lambda text: _FIRST_TIME[as_key(text)],
        "borrowers": _borrowers,
        "lender_type": lambda text: LENDER_TYPE_WORDS[as_key(text)],
        "mortgage_insurance_percent": partial(_coverage, coverage_scale),
    }


def firm_names(cells: InputCells, name: str) -> pl.Series:
    texts = cells.frame[name]
    distinct = texts.drop_nulls().unique()
    blanks = distinct.filter(is_missing(distinct))
    return texts.replace(blanks, None) if blanks.len() else texts


def is_coverage(percent: float | pl.Series) -> Any:
    """A value such as 0.25 is no coverage in percent, but a fraction or else a premium."""
    return (percent == 0) | ((percent >= 1) & (percent <= 100))


def _borrowers(text: str) -> int | None:
    count = int(as_key(text.removesuffix("+")))
    if count in (0, 99):  # codes for unknown
        return None
    if not 0 < count <= _MOST_BORROWERS:
        raise ValueError
    return count


def _coverage(scale: float, text: str) -> float | None:
    number = float(text.removesuffix("%").replace(",", "."))
    percent = round(number * scale, 9)
    if number == 999:  # Freddie Mac's code for unknown
        return None
    if not is_coverage(percent):
        raise ValueError
    return percent


def with_kept_columns(file: InputTable, body: Body) -> Body:
    """The body, with the columns that the map's `keep` names."""
    kept = {_KEPT_PREFIX + title: place_in(file, body, title, "to keep") for title in file.map.keep}
    return with_columns(body, kept)


def with_columns(body: Body, places: Mapping[str, int]) -> Body:
    """The body with more columns. Its details do not decide which rows are notes or totals."""
    columns = {**body.columns, **places}
    of_losses = [name for name in columns if name.startswith(LOSS_PREFIX)]
    return replace(
        body,
        columns=columns,
        incidental=(*filter(is_detail, columns), *of_losses),
        seldom=tuple(name for name in of_losses if name not in CARRIED),
    )


def kept_values(rows: pl.DataFrame) -> dict[str, pl.Series]:
    """The column `kept`, if the rows were read `with_kept_columns` and the map names any."""
    entries = [
        pl.struct(key=pl.lit(name.removeprefix(_KEPT_PREFIX)), value=pl.nth(place))
        for place, name in enumerate(rows.columns)
        if name.startswith(_KEPT_PREFIX)
    ]
    if not entries:
        return {}
    return rows.select(kept=pl.concat_list(entries).cast(FILE_LOANS.schema[KEPT.name])).to_dict()


def place_in(file: InputTable, body: Body, theirs: str, purpose: str) -> int:
    """The place of a column that a map gives by its name in the header, or else as `field 33`."""
    header = body.header
    if header and (named := file.grid.under(header, {theirs: theirs}).columns):
        return named[theirs]
    for place in range(body.width):
        if simplified(theirs) == f"field{place + 1}":
            return place
    advice = (
        suggestion(theirs, filter(None, header.cells))
        if header
        else 'It has no header, so give the column\'s position, like "field 33".'
    )
    raise file.grid.error(
        header.line if header else body.first_line,
        f"has no column {theirs!r}, which {file.map_name} gives {purpose}. {advice}"
        + file.how_to_leave_folder_map,
    )
