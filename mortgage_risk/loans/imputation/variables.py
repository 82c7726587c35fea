"""The imputed variables, as the numbers that the regressions and `imputations.value` use."""

import polars as pl

from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.vocabulary.codes import DOCUMENTATION, OCCUPANCIES

CONTINUOUS = ("credit_score", "dti")
WORDS = {"documentation": DOCUMENTATION, "occupancy": OCCUPANCIES}
# A level's number is its place in the list.
LEVELS = {name: WORDS.get(name, ("no", "yes")) for name in RISK_FACTORS if name not in CONTINUOUS}


def as_number(name: str) -> pl.Expr:
    if name in WORDS:
        return pl.col(name).cast(pl.Enum(WORDS[name])).to_physical().cast(pl.Float64)
    return pl.col(name).cast(pl.Float64)


def as_label(name: str, values: pl.Series) -> pl.Series:
    if name in CONTINUOUS:
        return pl.repeat(None, values.len(), dtype=pl.String, eager=True)
    return pl.Series(LEVELS[name]).gather(values.cast(pl.Int32))


def as_column(name: str, values: pl.Series) -> pl.Series:
    """The reverse of `as_number`."""
    if name in WORDS:
        return as_label(name, values)
    return values if name in CONTINUOUS else values.cast(pl.Boolean)
