"""Writes the DuckDB file if its contents would change, and keeps what `revisions` compares."""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from mortgage_risk import __version__, progress
from mortgage_risk.store import database
from mortgage_risk.store.existing_database import FORMAT_VERSION, examine, log_of
from mortgage_risk.store.fingerprints import file_state, fingerprint
from mortgage_risk.store.incremental_publishing import holdings, rows_to_keep
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.provenance import ABOUT, LINEAGE, REVISIONS, SIMULATED_LABEL, SOURCES
from mortgage_risk.store.schema import Table

log = logging.getLogger(__name__)

# These describe the file itself, so they are made with it.
OWN_TABLES = (REVISIONS, LINEAGE, ABOUT)

_KEY = ["measure", "period", "series"]
_SCHEMA = {**dict.fromkeys(_KEY, pl.String), "value": pl.Float64}
_ROUNDING = 1e-12


Headlines = list[list[object]]


@dataclass(frozen=True)
class Publication:
    version: str
    tables: list[Stored]
    set_aside: str | None  # says where and why the old file was kept, if it was


def publish_if_changed(
    path: Path,
    lake: Lake,
    results: Sequence[Stored],
    *,
    facts: Mapping[str, object],
    definitions: Sequence[str],
    simulated: bool,
    code_version: str,
) -> Publication:
    """Write the file unless it is already right, and return its version and tables.

    `results` are all its tables but `OWN_TABLES`, `facts` go into `about`, and `definitions` are
    the statements that create its macros and views.
    """

    def written(table: Table, rows: pl.DataFrame) -> Stored:
        return Stored(table, (lake.write(table, "", table.conform(rows)),))

    lineage = database.lineage([*(stored.table for stored in results), *OWN_TABLES])
    tables = [*results, written(LINEAGE, lineage), written(ABOUT, _about(facts, simulated))]
    version = fingerprint(code_version, tables)

    stored = lake.load("published")
    last = stored if isinstance(stored, dict) else {}
    current = headlines(results)
    has_moved = revisions(last.get("current"), current).height > 0
    previous = last.get("current" if has_moved else "previous")
    tables.append(written(REVISIONS, revisions(previous, current)))

    sources = next(stored for stored in results if stored.table is SOURCES)
    form = {
        "form": fingerprint(code_version, definitions, simulated),
        "files": sources.read()["content_hash"].unique().sort().to_list(),
    }
    old, notice = examine(path), None
    # A table that an analyst has added is no reason to publish again.
    if not (last.get("contents") == version and (old.in_use or version in old.comment)):
        progress.log.info(f"database: writing {path.name}")
        started = time.monotonic()
        held, wanted = last["holdings"] if _can_patch(path, last, form) else {}, holdings(tables)
        kept = rows_to_keep(tables, held, wanted)
        if notice := database.publish(path, tables, definitions, simulated, version, kept):
            log.warning(notice)
        progress.log.info(f"database: written in {time.monotonic() - started:.1f} s")
        last = {**form, "state": file_state(path), "holdings": wanted}
    lake.save("published", last | {"contents": version, "previous": previous, "current": current})
    return Publication(version, tables, notice)


def _can_patch(path: Path, last: Mapping[str, Any], form: Mapping[str, Any]) -> bool:
    """Return whether the file is as we left it, and raw/ has only gained files since.

    Deleted rows linger in a file's free blocks, and loans that were taken away must not.
    """
    is_untouched = path.exists() and last.get("state") == file_state(path)
    return (
        is_untouched
        and not log_of(path).exists()
        and last["form"] == form["form"]
        and set(last["files"]) <= set(form["files"])
    )


def _about(facts: Mapping[str, object], simulated: bool) -> pl.DataFrame:
    every_fact = {
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "data": SIMULATED_LABEL if simulated else "The files listed in `sources`.",
        **facts,
    }
    rows = [(name, None if value is None else str(value)) for name, value in every_fact.items()]
    return pl.DataFrame(rows, schema=ABOUT.schema, orient="row")


def headlines(tables: Iterable[Stored]) -> Headlines:
    """Return the headline figures of the tables that declare one, as rows that JSON can hold."""
    figures = pl.concat(
        stored.read()
        .filter(True, **dict(figure.where))
        .select(
            measure=pl.lit(f"{stored.table.name}.{figure.value}"),
            period=pl.col(figure.period).cast(pl.String),
            series=pl.concat_str(figure.series, separator=" "),
            value=figure.value,
        )
        for stored in tables
        if (figure := stored.table.headline)
    )
    return [list(row) for row in figures.drop_nulls().rows()]


def revisions(previous: Headlines | None, current: Headlines) -> pl.DataFrame:
    """Return the figures that moved, came or went. A first publication revises nothing."""
    old, new = (
        pl.DataFrame(rows, _SCHEMA, orient="row").rename({"value": name})
        for name, rows in (
            ("previous", current if previous is None else previous),
            ("current", current),
        )
    )
    change = pl.col("current") - pl.col("previous")
    both = old.join(new, on=_KEY, how="full", coalesce=True).with_columns(change=change)
    return both.filter((change.abs() > _ROUNDING).fill_null(True))
