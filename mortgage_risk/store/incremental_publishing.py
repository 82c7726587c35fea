"""What a new DuckDB file can keep of the last, so that one new quarter does not rewrite all."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.parts import Stored

# By table and then by key, a fingerprint of the parts that a file holds.
Holdings = Mapping[str, Mapping[str, str]]

_LARGE_ROWS = 100_000  # a smaller table is written anew, which keeps its rows in order
_PERIOD = re.compile(r"\d{4}(Q\d)?")
_QUARTER_COLUMNS = ("origination_quarter", "quarter")


@dataclass(frozen=True)
class UnchangedRows:
    """Rows of a table that stay. Its keys are quarters or years, with which `column` starts."""

    column: str
    keys: list[str]


def holdings(tables: Sequence[Stored]) -> Holdings:
    return {
        stored.table.name: {key: fingerprint(stored.only([key])) for key in stored.keys}
        for stored in tables
        if _period_column(stored)
    }


def rows_to_keep(
    tables: Sequence[Stored], held: Holdings, wanted: Holdings
) -> dict[str, UnchangedRows]:
    """Return the rows to keep, by table, or none unless they outnumber large tables' new rows."""
    kept, kept_rows, new_rows = {}, 0, 0
    for stored in tables:
        if column := _period_column(stored):
            name = stored.table.name
            old, new = held.get(name, {}), wanted[name]
            if same := [key for key in new if new[key] == old.get(key)]:
                kept[name] = UnchangedRows(column, same)
            kept_rows += stored.only(same).rows
            new_rows += stored.without(same).rows
    return kept if kept_rows > new_rows else {}


def _period_column(stored: Stored) -> str | None:
    """Return the quarter column of a large table that has a part for each quarter or year."""
    if stored.rows < _LARGE_ROWS or not all(map(_PERIOD.fullmatch, stored.keys)):
        return None
    return next((name for name in _QUARTER_COLUMNS if name in stored.table.schema), None)
