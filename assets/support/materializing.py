"""Computes the tables of one asset from the lake as it stands, and no others."""

import logging
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource

from mortgage_risk.errors import CheckError, MortgageRiskError
from mortgage_risk.quarters import all_quarters
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.manifests import Contents, Manifest
from mortgage_risk.store.parts import Part, Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.store.reuse import compute

from . import events
from .metadata import by_asset
from .partitions import CATCH_UP, add_published_quarters, published_quarters, quarters_added
from .recipes import Quarters, Recipe
from .staleness import UP_TO_DATE, behind_text, current_versions, rests_on_stale_tables

log = logging.getLogger(__name__)


def materialize(
    recipe: Recipe, context: dg.AssetExecutionContext, lake: LakeResource, executor: Executor
) -> Iterator[Any]:
    started, store = time.monotonic(), lake.store
    if recipe.by_quarter and context.selected_asset_keys:
        add_published_quarters(store, quarters_added(context))
    contents, quarters = store.contents(), published_quarters(store)
    versions = current_versions(contents, lake.source_versions, quarters)
    planned = {piece.fingerprint(): piece for piece in _plan(recipe, contents, lake, quarters)}

    # A backfill runs only the pieces of its range, and keeps every other quarter's parts.
    earlier = contents.manifests.get(recipe.name) or Manifest("", "", {}, {})
    kept = _outside_backfill(context) if recipe.by_quarter else set()
    wanted = {name: piece for name, piece in planned.items() if set(piece.quarters) - kept}
    computed = compute(recipe.name, wanted, store, executor)
    parts = [part for part in computed.parts if part.key not in kept]
    if kept:
        parts += (part for part in earlier.parts if part.key in kept)
    if recipe.by_quarter:
        parts.sort(key=lambda part: part.key)

    findings = computed.findings | _audit(recipe, contents, parts, lake)
    warnings = {audit.name for audit in recipe.audits if not audit.blocking} | {UP_TO_DATE}
    if failed := [name for name, found in findings.items() if found and name not in warnings]:
        if rests_on_stale_tables(recipe.versioned_inputs, contents, versions):
            log.warning(f"{recipe.name}: not made, since its inputs disagree and are out of date.")
            return
        yield from events.check_results(context, findings, warnings)
        raise CheckError(f"The check {failed[0]} failed. {'; '.join(findings[failed[0]][:10])}")

    work = _work_by_quarter(planned) if recipe.by_quarter else {}
    done = {q: work[q] for q in work.keys() - kept} | {
        q: earlier.quarters[q] for q in earlier.quarters.keys() & kept
    }
    manifest = Manifest(
        run_id=context.run.run_id,
        code_version=recipe.code_version,
        made_from={name: versions.get(name, "") for name in recipe.versioned_inputs},
        versions=_data_versions(recipe, parts),
        parts=parts,
        quarters=done,
        quarters_behind=sorted(q for q in {*work, *done} if work.get(q) != done.get(q)),
    )
    if context.selected_asset_keys:  # or else only its checks were asked for
        store.commit(recipe.name, manifest)
        counts = {"pieces": computed.pieces, "pieces reused": computed.reused}
        made = {*earlier.quarters, *work} - kept
        yield from events.materializations(context, lake, recipe.writes, manifest, counts, made)
        store.sweep(recipe.name, recipe.writes, parts, receipts=planned)
    findings[UP_TO_DATE] = [behind_text(manifest)] if manifest.quarters_behind else []
    yield from events.check_results(context, findings, warnings)
    if computed.reused < computed.pieces:
        rows = Stored.among(recipe.writes[0], parts).rows
        log.info(f"{recipe.name}: {rows:,} rows in {time.monotonic() - started:.1f} s")


def _plan(
    recipe: Recipe, contents: Contents, lake: LakeResource, quarters: Quarters
) -> list[Piece]:
    if absent := sorted({table.asset for table in recipe.reads} - set(contents.versions)):
        log.warning(f"{recipe.name}: is empty, since {absent[0]} has never been materialized.")
        return []
    refuse_damaged([contents.stored(table) for table in recipe.reads])
    return recipe.pieces(contents, lake.settings.values, quarters, lake.raw_files)


def refuse_damaged(inputs: Sequence[Stored]) -> None:
    """A damaged part is deleted, so that even a glance at the lake shows what to make again."""
    damaged = [(one.table, part) for one in inputs for part in one.parts if not part.is_whole()]
    for _, part in damaged:
        part.path.unlink(missing_ok=True)
    if damaged:
        table, part = damaged[0]
        raise MortgageRiskError(
            f"{part.path} is damaged or missing. Materialize {table.asset} to rebuild it, or "
            "use `mortgage-risk run`."
        )


def _outside_backfill(context: dg.AssetExecutionContext) -> set[str]:
    if CATCH_UP in context.run.tags:
        return set()
    return set(all_quarters()) - set(quarters_added(context))


def _work_by_quarter(pieces: Mapping[str, Piece]) -> dict[str, str]:
    receipts: dict[str, list[str]] = {}
    for receipt, piece in pieces.items():
        for quarter in piece.quarters:
            receipts.setdefault(quarter, []).append(receipt)
    return {quarter: fingerprint(sorted(names)) for quarter, names in receipts.items()}


def _audit(
    recipe: Recipe, contents: Contents, parts: Collection[Part], lake: LakeResource
) -> dict[str, list[str]]:
    tables = {table: contents.stored(table) for table in recipe.reads}
    tables |= {table: Stored.among(table, parts) for table in recipe.writes}
    findings = {}
    for audit in recipe.audits:
        findings[audit.name] = audit.find(tables, lake.settings.values)
        if not audit.blocking:
            for finding in findings[audit.name][:3]:
                log.warning(f"{recipe.name}: {finding}")
    return findings


def _data_versions(recipe: Recipe, parts: Collection[Part]) -> dict[str, str]:
    return {
        asset: fingerprint([Stored.among(table, parts) for table in tables])
        for asset, tables in by_asset(recipe.writes).items()
    }
