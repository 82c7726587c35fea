"""The columns that a portfolio's losses can be given by."""

import difflib
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.questions.slices.columns import DERIVED, listed
from mortgage_risk.questions.stress.portfolio import Portfolio
from mortgage_risk.vocabulary.quarters import quarter_of

USUAL = ("vintage", "state", "current_ltv_band", "delinquency")
_LTVS = (60, 80, 90, 100)
_LTV_BANDS = (
    f"{_LTVS[0]}% or less",
    *(f"{low} to {high}%" for low, high in pairwise(_LTVS)),
    f"over {_LTVS[-1]}%",
)
_MONTHS_LATE = (0, 1, 2, 5)
_ARREARS = (
    *("current", "30 days late", "60 days late", "90 to 179 days late"),
    "180 days late, or in foreclosure",
)
_HELD = "home taken, not yet sold"
_YEAR = pl.col("origination_date").dt.year()


def _bands(value: pl.Expr, ends: Sequence[int], labels: Sequence[str]) -> pl.Expr:
    """A band includes its upper end."""
    place = pl.sum_horizontal((value > end for end in ends), ignore_nulls=False)
    return pl.lit(pl.Series(labels)).gather(place)


DELINQUENCY = (
    pl.when(ending="lost_home")
    .then(pl.lit(_HELD))
    .otherwise(_bands(pl.col("months_late").fill_null(0), _MONTHS_LATE, _ARREARS))
    .cast(pl.Enum([*_ARREARS, _HELD]))
)
# Beside the columns of `loans`. These and `cover` are as the walk starts, in every scenario alike.
_COLUMNS = {
    "vintage": _YEAR,
    "year": _YEAR,
    "quarter": quarter_of(pl.col("origination_date")),
    "current_ltv_band": _bands(pl.col("current_ltv"), _LTVS, _LTV_BANDS).cast(pl.Enum(_LTV_BANDS)),
    "delinquency": DELINQUENCY,
    "cover": pl.col("cover"),
    **{name: pl.sql_expr(sql) for name, sql in DERIVED.items() if name not in ("year", "quarter")},
}
_INTERNAL = (
    *("kept", "lacks", "source_kind", "observed_through", "set_aside", "simulated"),
    *("weight", "status", "reason", "is_estimated", "is_drawn", "roll_chance"),
)


def chosen_columns(portfolio: Portfolio, by: str | Sequence[str]) -> list[str]:
    """The names of the columns that are asked for, as we or the book spell them."""
    fields = (column.name for column in portfolio.loans if column.count())
    ours = [*_COLUMNS, *(name for name in fields if name not in _INTERNAL)]
    theirs = portfolio.own_columns.columns
    known = {name.lower(): name for name in (*theirs, *ours)} | {name: name for name in theirs}
    names = []
    for text in [by] if isinstance(by, str) else by:
        for part in [text] if text in known else listed(text):
            asked = part.strip().strip('"')
            if not (name := known.get(asked) or known.get(asked.lower())):
                close = difflib.get_close_matches(asked.lower(), known)
                hint = " or ".join(dict.fromkeys(known[one] for one in close))
                raise InputError(
                    f"--by: the loans have no {asked!r}. "
                    + (f"Did you mean {hint}?" if hint else f"Use: {', '.join([*theirs, *ours])}.")
                )
            names.append(name)
    return list(dict.fromkeys(names))


def labels(portfolio: Portfolio, figures: pl.DataFrame, name: str, is_asked: bool) -> pl.Series:
    """Each loan's group. The book's own column serves if it `is_asked` for, and is not a field."""
    loans = portfolio.loans
    is_field = name in loans and name not in _INTERNAL and loans[name].count()
    if is_asked and name in portfolio.own_columns and not is_field:
        cells = portfolio.own_columns.get_column(name).alias("group").cast(pl.String)
        return cells.str.strip_chars().replace("", None)
    walked = loans.with_columns(figures["current_ltv", "cover"])
    return walked.select(group=_COLUMNS.get(name, pl.col(name))).to_series()
