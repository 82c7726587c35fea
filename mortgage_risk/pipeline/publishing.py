"""The last step: the lake's tables go into the DuckDB file."""

import logging

import polars as pl

from mortgage_risk import __version__
from mortgage_risk.pipeline.step import Inputs
from mortgage_risk.pipeline.tasks import ALL_CODE, code_version, fingerprint
from mortgage_risk.quarters import all_quarters, spans
from mortgage_risk.store import database
from mortgage_risk.store.tables.provenance import ABOUT, LINEAGE, SOURCES

log = logging.getLogger(__name__)


def publish_if_changed(inputs: Inputs) -> dict[str, int]:
    simulated = bool(inputs.read(SOURCES)["simulated"].any())
    left_out = set(all_quarters()) - inputs.quarters
    parts = {
        name: [part for part in found if part.key not in left_out]
        for name, found in inputs.tables.items()
    }
    for table, rows in ((LINEAGE, database.lineage()), (ABOUT, _about(inputs, simulated))):
        parts[table.name] = [inputs.lake.write(table, "", rows)]
        inputs.lake.sweep("database", set(), [table], parts[table.name])

    path, contents = inputs.folder.database, fingerprint(code_version(ALL_CODE), parts)

    def receipt() -> list[object] | None:
        return [contents, path.stat().st_size, path.stat().st_mtime_ns] if path.exists() else None

    if receipt() is None or receipt() != inputs.lake.load("published"):
        log.info(f"database: writing {path.name}")
        database.publish(path, parts, simulated)
        inputs.lake.save("published", receipt())
    return {name: sum(part.rows for part in found) for name, found in parts.items()}


def _about(inputs: Inputs, simulated: bool) -> pl.DataFrame:
    facts = {
        "version": __version__,
        "format_version": database.FORMAT_VERSION,
        "data": database.SIMULATED_LABEL if simulated else "The files listed in `sources`.",
        "quarters": spans(inputs.quarters),
    }
    for section, values in inputs.settings.model_dump(exclude={"run"}).items():
        facts |= {f"{section}.{key}": value for key, value in values.items()}
    rows = [(name, None if value is None else str(value)) for name, value in facts.items()]
    return pl.DataFrame(rows, schema=ABOUT.schema, orient="row")
