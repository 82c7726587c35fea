"""The last step: the lake's tables go into the DuckDB file."""

import logging
import time

import polars as pl

from mortgage_risk import __version__
from mortgage_risk.measures.hcai import published
from mortgage_risk.measures.hcai.per_loan import sql_macro
from mortgage_risk.pipeline.step import Inputs
from mortgage_risk.pipeline.tasks import ALL_CODE, code_version, fingerprint
from mortgage_risk.quarters import all_quarters, spans
from mortgage_risk.store import database
from mortgage_risk.store.previous import FORMAT_VERSION, examine
from mortgage_risk.store.provenance import ABOUT, LINEAGE, REVISIONS, SOURCES
from mortgage_risk.store.revisions import headlines, revisions
from mortgage_risk.store.schema import Table

log = logging.getLogger(__name__)


def publish_if_changed(inputs: Inputs) -> dict[str, int]:
    lake, path = inputs.lake, inputs.folder.database
    simulated = bool(inputs.read(SOURCES)["simulated"].any())
    left_out = set(all_quarters()) - inputs.quarters
    parts = {
        name: [part for part in found if part.key not in left_out]
        for name, found in inputs.tables.items()
    }

    def add(table: Table, rows: pl.DataFrame) -> None:
        parts[table.name] = [lake.write(table, "", table.conform(rows))]
        lake.sweep("database", set(), [table], parts[table.name])

    add(LINEAGE, database.lineage())
    add(ABOUT, _about(inputs, simulated))
    contents = fingerprint(code_version(ALL_CODE), parts)
    stored = lake.load("published")
    last = stored if isinstance(stored, dict) else {}
    is_same, current = last.get("contents") == contents, headlines(inputs.read)
    previous = last.get("previous" if is_same else "current")
    add(REVISIONS, revisions(previous, current))

    old = examine(path)
    # A table that an analyst has added is no reason to publish again.
    if not (is_same and (old.in_use or contents in old.comment)):
        macro = sql_macro(published.hcai_lookup(), inputs.settings.hcai)
        log.info(f"database: writing {path.name}")
        started = time.monotonic()
        if notice := database.publish(path, parts, [macro], simulated, contents):
            log.warning(notice)
        log.info(f"database: written in {time.monotonic() - started:.1f} s")
    record = {
        "contents": contents,
        "previous": previous,
        "current": current,
    }
    lake.save("published", record | {"arrivals": lake.load("arrivals")})
    return {name: sum(part.rows for part in found) for name, found in parts.items()}


def _about(inputs: Inputs, simulated: bool) -> pl.DataFrame:
    facts = {
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "data": database.SIMULATED_LABEL if simulated else "The files listed in `sources`.",
        "quarters": spans(inputs.quarters),
    }
    for section, values in inputs.settings.model_dump(exclude={"run", "fetch"}).items():
        facts |= {f"{section}.{key}": value for key, value in values.items()}
    rows = [(name, None if value is None else str(value)) for name, value in facts.items()]
    return pl.DataFrame(rows, schema=ABOUT.schema, orient="row")
