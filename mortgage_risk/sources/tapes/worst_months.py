"""A tape's `worst_months_late`, and the default flags that follow from it."""

from collections.abc import Mapping
from functools import partial

import polars as pl

from mortgage_risk.files.column_decisions import Evidence
from mortgage_risk.sources.input_cells import InputCells

NAME = "worst_months_late"

_MONTHS_TO_DEFAULT = {"defaulted_90": 3, "defaulted_180": 6}
_MOST_MONTHS = 720  # the longest term, so anything more is a code
# The Enterprises' delinquency statuses that are not numbers.
_REPOSSESSED, _UNKNOWN = ["R", "RA"], ["X", "XX"]


def default_flags(cells: InputCells, stated: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
    """Both flags, from the months and from any flags that the file states.

    A stated yes stands even where the months fall short, since a home can be lost sooner.
    """
    months = _months(cells)
    repossessed = cells.frame[NAME].str.to_uppercase().is_in(_REPOSSESSED).fill_null(False)
    flags = {}
    for name, least in _MONTHS_TO_DEFAULT.items():
        flags[name] = repossessed | (months >= least)
        if name in stated:
            cells.refuse(
                NAME, flags[name] & ~stated[name], f"but {name} says no. Correct or drop one"
            )
    if "defaulted_180" in stated:
        flags["defaulted_90"] |= stated["defaulted_180"].fill_null(False) & months.is_not_null()
    return {
        name: stated[name].fill_null(flag) if name in stated else flag
        for name, flag in flags.items()
    }


def _why_not_months(where: str, seen: Evidence) -> str | None:
    """Days would make every late loan a default, and a flag would make none."""
    late = seen["late"]
    in_thirties = late > 1 and seen["in thirties"] == late
    # In Freddie Mac's samples the median is at most 5 months, and 11 among the defaults alone.
    mostly_large = late >= 8 and 2 * seen["over 24"] > late
    if in_thirties or mostly_large:
        return f"so the column seems to be in days. Put lines like 90 = 3 {where}"
    if late >= 100 and seen["ones"] == late:
        return "and none is higher, so the column seems to be a flag. Give it as a defaulted_ flag"
    return None


def _has_only_late_loans(seen: Evidence) -> bool:
    """Read as unknown, its blanks would leave only the late loans in the default rate."""
    return seen["late"] == seen["known"] >= 8 and seen["empty"] >= 20


def _months(cells: InputCells) -> pl.Series:
    mapping = cells.file.map
    where = f"under [values.{NAME}] in {cells.file.map_name}"
    is_code = pl.col(NAME).str.to_uppercase().is_in([*_REPOSSESSED, *_UNKNOWN])
    numbers = cells.with_frame(cells.frame.with_columns(pl.when(~is_code).then(NAME)))
    months = (numbers.number(NAME) * mapping.scale.get(NAME, 1)).round(9)
    cells.refuse(
        NAME,
        (months % 1 != 0) | ~months.is_between(0, _MOST_MONTHS),
        f"which is not a count of months. If it is a code, translate it {where}",
    )
    late, empty = months.filter(months > 0), cells.frame[NAME].is_null()
    seen = {
        "known": months.count(),
        "empty": int(empty.sum()),
        "late": late.len(),
        "in thirties": int((late % 30 == 0).sum()),
        "over 24": int((late > 24).sum()),
        "ones": int((late == 1).sum()),
    }
    if NAME not in mapping.scale and (
        doubt := cells.judge(f"unit of {NAME}", seen, partial(_why_not_months, where))
    ):
        cells.refuse(NAME, months > 0, f"{doubt}, or put {NAME} = 1 under [scale] if it is months")
    map_explains_blanks = "" in mapping.values.get(NAME, {})
    if not map_explains_blanks and cells.judge(f"blanks of {NAME}", seen, _has_only_late_loans):
        cells.refuse(
            NAME,
            empty,
            f'and the column never says 0. If empty means never late, put "" = 0 {where}; if it '
            'means unknown, put "" = ""',
        )
    return months
