"""Small frames for the rules of evidence, and a way to expect a reason by its key phrase."""

from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.scope import Scope
from mortgage_risk.evidence.tables import (
    RATE_SCOPES,
    RATING_FIELDS,
    SCOPE_FIELDS,
    SCOPES,
    scope_row,
)

PLAIN_SCOPE = {"period": "2007", "purpose": "purchase", "segments": "all", "scale": "nation"}
PLAIN_SCOPE |= {"sources": "the nation", "national": True}


@dataclass(eq=False)
class Says:
    """Equal to any text that has the phrase."""

    phrase: str

    def __eq__(self, text):
        return isinstance(text, str) and self.phrase in text


def rows_like(plain, *changes, **types):
    """A row for each of the `changes` to a `plain` one."""
    rows = [plain | change for change in changes]
    return pl.DataFrame(rows, schema_overrides=types, infer_schema_length=None)


def scope_rows(*changes):
    """Rows of `scopes`, each worded from its fields."""

    def worded(row):
        return row | scope_row(Scope(**{name: row[name] for name in SCOPE_FIELDS if name in row}))

    return pl.DataFrame([worded(PLAIN_SCOPE | change) for change in changes], SCOPES.schema)


def rated(scopes):
    """The scopes of loans that are rated on their own, whole tables."""
    added = ("rated_on", "tables_unsupported", *RATING_FIELDS)
    return scopes.with_columns(pl.lit(None, RATE_SCOPES.schema[name]).alias(name) for name in added)


def every_group(*periods, **changes):
    """The same scope for each group of segments."""
    (groups,) = (column.values for column in SCOPES.columns if column.name == "segments")
    each = [{"period": p, "segments": group} for p in periods or ["2007"] for group in groups]
    return rated(scope_rows(*(row | changes for row in each)))


def keyed(frame, key, *columns):
    """Each row's one value, or its several, by a column that tells the rows apart."""
    assert frame[key].is_unique().all()
    rows = frame.select(key, *columns).rows()
    return {row[0]: row[1:] if len(row) > 2 else row[1] for row in rows}
