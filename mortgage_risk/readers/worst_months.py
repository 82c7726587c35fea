"""A tape's `worst_months_late`, and the default flags that follow from it."""

from collections.abc import Mapping

import polars as pl

from mortgage_risk.readers.cells import Cells

NAME = "worst_months_late"

_MONTHS_TO_DEFAULT = {"defaulted_90": 3, "defaulted_180": 6}
_MOST_MONTHS = 720  # the longest term, so anything more is a code
# The Enterprises' delinquency statuses that are not numbers.
_REPOSSESSED, _UNKNOWN = ["R", "RA"], ["X", "XX"]


def default_flags(cells: Cells, stated: Mapping[str, pl.Series]) -> dict[str, pl.Series]:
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


def _months(cells: Cells) -> pl.Series:
    mapping = cells.file.map
    where = f"under [values.{NAME}] in {cells.file.map_name}"
    is_code = pl.col(NAME).str.to_uppercase().is_in([*_REPOSSESSED, *_UNKNOWN])
    numbers = cells.holding(cells.frame.with_columns(pl.when(~is_code).then(NAME)))
    months = (numbers.number(NAME) * mapping.scale.get(NAME, 1)).round(9)
    cells.refuse(
        NAME,
        (months % 1 != 0) | ~months.is_between(0, _MOST_MONTHS),
        f"which is not a count of months. If it is a code, translate it {where}",
    )
    late = months.filter(months > 0)
    if NAME not in mapping.scale and late.n_unique() > 1 and (late % 30 == 0).all():
        cells.refuse(
            NAME,
            months > 0,
            f"so the column seems to be in days. Put lines like 90 = 3 {where}, or {NAME} = 1 "
            "under [scale] if it is in months",
        )
    # Read as unknown, such blanks would leave only the late loans in the default rate.
    empty = cells.frame[NAME].is_null()
    only_late = late.len() == months.count() >= 8 and empty.sum() >= 20
    if only_late and "" not in mapping.values.get(NAME, {}):
        cells.refuse(
            NAME,
            empty,
            f'and the column never says 0. If empty means never late, put "" = 0 {where}; if it '
            'means unknown, put "" = ""',
        )
    return months
