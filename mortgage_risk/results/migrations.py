"""Fills the columns that a DuckDB file of an earlier release lacks, as the file is read.

Release 3cb7164 stored a scope only as a sentence. The phrases here are that release's, and never
change. A run writes the file anew, with the columns.
"""

import polars as pl

from mortgage_risk.evidence.tables import RATE_SCOPES, SCOPES
from mortgage_risk.store.schema import Table

_OVERFLOW = "; only the overflow of a neighboring file"
_SCOPE, _RATED_ON = pl.col("scope"), pl.col("rated_on").fill_null("")
_FILLS = {
    SCOPES.name: {
        "sources": _SCOPE.str.strip_suffix(_OVERFLOW),
        "overflow": _SCOPE.str.ends_with(_OVERFLOW),
    },
    RATE_SCOPES.name: {
        "borrowed": _RATED_ON.str.starts_with("rated on the Enterprise tables"),
        "on_reference": _RATED_ON.str.contains("(^|; )reference tables from "),
        "tables_from": _RATED_ON.str.extract("(?:^|; )tables from (.*)"),
    },
}
# In SQL, those columns of `loans` that release dc213fc lacks and that every slice needs.
LATER_LOAN_COLUMNS = {"in_market": "false", "state_weight": "weight"}


def with_later_columns(table: Table, stored: pl.DataFrame) -> pl.DataFrame:
    """The `stored` rows, with those of their missing columns that can be worked out."""
    fills = _FILLS.get(table.name, {})
    return stored.with_columns(**{name: fill for name, fill in fills.items() if name not in stored})
