"""Every table, gathered from the `tables.py` of each folder."""

from mortgage_risk.config.discovery import modules_named
from mortgage_risk.store import provenance
from mortgage_risk.store.schema import Table

_MODULES = (*modules_named("*tables.py"), provenance)

# The tables of the lake, by name.
TABLES = {
    value.name: value
    for module in _MODULES
    for value in vars(module).values()
    if isinstance(value, Table)
}
# Those of the DuckDB file.
PUBLISHED: tuple[Table, ...] = tuple(
    table for module in _MODULES for table in getattr(module, "PUBLISHED", ())
)
