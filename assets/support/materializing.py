"""Computes the tables of one step's assets from the lake as it stands, and no others."""

import logging
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import dagster as dg
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.process_pool import InlineExecutor
from mortgage_risk.resources.workers import WorkersResource

from mortgage_risk import progress
from mortgage_risk.errors import CheckError
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.manifests import LakeContents, Manifest
from mortgage_risk.store.parts import Part, Stored, refuse_damaged
from mortgage_risk.store.pieces import Piece
from mortgage_risk.store.running_pieces import AssetResult, run_pieces, start_pieces

from . import events
from .asset_checks import VALID_ROWS
from .asset_declaration import AssetDeclaration
from .asset_specs import by_asset
from .partitions import Backfill, add_published_quarters, quarters_added
from .staleness import UP_TO_DATE, LakeState, behind_text

log = logging.getLogger(__name__)


class _Work(NamedTuple):
    """What a run must do for one function. Its pieces are by fingerprint."""

    recipe: AssetDeclaration
    planned: dict[str, Piece]
    backfill: Backfill | None
    needed: dict[str, Piece]  # those in the range of any backfill


def materialize(
    recipes: Sequence[AssetDeclaration],
    context: dg.AssetExecutionContext,
    lake: LakeResource,
    workers: WorkersResource,
) -> Iterator[Any]:
    """Make the tables of the recipes that were asked for. None of them reads another's."""
    checked = (check.asset_key for check in context.selected_asset_check_keys)
    keys = {*context.selected_asset_keys, *checked}
    asked = [recipe for recipe in recipes if recipe.keys & keys]
    events.stop_if_canceled(context)
    with events.errors_as_failures():
        if context.selected_asset_keys and any(recipe.by_quarter for recipe in asked):
            add_published_quarters(lake.store, quarters_added(context))
        state = LakeState.of(lake.store, lake.source_versions)
        # Few pieces tend to be long ones, so they go first, and the many short ones fill in.
        works = sorted(
            (_plan(recipe, state, context, lake) for recipe in asked),
            key=lambda work: len(work.needed),
        )
        executor = workers.executor(max(len(work.needed) for work in works))
        # A pool gets all the pieces now. Without one, they run under their own asset's bar.
        early = works if len(works) > 1 and not isinstance(executor, InlineExecutor) else []
        started = {
            work.recipe.name: start_pieces(work.recipe.name, work.needed, lake.store, executor)
            for work in early
        }
    for work in works:
        name = work.recipe.name
        with events.asset_step(context, name):
            computed = run_pieces(name, work.needed, lake.store, executor, started.get(name, {}))
            yield from _commit(work, computed, state, context, lake)


def _plan(
    recipe: AssetDeclaration,
    state: LakeState,
    context: dg.AssetExecutionContext,
    lake: LakeResource,
) -> _Work:
    planned = {piece.fingerprint(): piece for piece in _pieces(recipe, state, lake)}
    if not recipe.by_quarter:
        return _Work(recipe, planned, None, planned)
    backfill = Backfill.of(context, state.contents.manifests.get(recipe.name), planned)
    in_range = {receipt: piece for receipt, piece in planned.items() if backfill.needs(piece)}
    return _Work(recipe, planned, backfill, in_range)


def _commit(
    work: _Work,
    computed: AssetResult,
    state: LakeState,
    context: dg.AssetExecutionContext,
    lake: LakeResource,
) -> Iterator[Any]:
    """Check the result, and only then commit and record it."""
    recipe, planned, backfill, _ = work
    store, contents = lake.store, state.contents
    is_checks_only = recipe.keys.isdisjoint(context.selected_asset_keys)
    earlier = contents.manifests.get(recipe.name)
    earlier_parts = earlier.parts if earlier else []
    parts = backfill.merged(computed.parts) if backfill else computed.parts

    invalid = [finding for found in computed.findings.values() for finding in found]
    findings = {VALID_ROWS: invalid, **_audit(recipe, contents, parts, lake)}
    warnings = {UP_TO_DATE, *(audit.name for audit in recipe.audits if not audit.blocking)}
    if failed := [name for name, found in findings.items() if found and name not in warnings]:
        if state.out_of_date_above(recipe.name):
            log.warning(f"{recipe.name}: not made, since its inputs disagree and are out of date.")
            store.sweep(recipe.name, recipe.writes, earlier_parts, receipts=planned)
            return
        yield from events.check_results(context, findings, warnings, recipe.keys)
        found = "; ".join(findings[failed[0]][:10])
        raise CheckError(f"{recipe.name}: The check {failed[0]} failed. {found}")

    manifest = Manifest(
        run_id=context.run.run_id,
        code_version=recipe.code_version,
        made_from={name: state.versions.get(name, "") for name in recipe.versioned_inputs},
        versions=_data_versions(recipe, parts),
        parts=parts,
        quarters=backfill.work_done if backfill else {},
        quarters_behind=backfill.quarters_behind if backfill else [],
    )
    if not is_checks_only:
        store.commit(recipe.name, manifest)
        yield from events.materializations(
            context,
            lake,
            recipe.writes,
            manifest,
            metadata={"pieces": computed.pieces, "pieces reused": computed.reused},
            quarters=backfill.quarters_made if backfill else (),
        )
    store.sweep(recipe.name, recipe.writes, earlier_parts if is_checks_only else parts, planned)
    findings[UP_TO_DATE] = [behind_text(manifest)] if manifest.quarters_behind else []
    yield from events.check_results(context, findings, warnings, recipe.keys)
    if computed.reused < computed.pieces:
        rows = Stored.among(recipe.writes[0], parts).rows
        progress.log.info(f"{recipe.name}: {rows:,} rows in {computed.seconds:.1f} s")


def _pieces(recipe: AssetDeclaration, state: LakeState, lake: LakeResource) -> list[Piece]:
    contents = state.contents
    if absent := sorted({table.asset for table in recipe.reads} - set(contents.versions)):
        log.warning(f"{recipe.name}: is empty, since {absent[0]} has never been materialized.")
        return []
    refuse_damaged([contents.stored(table) for table in recipe.reads])
    return recipe.pieces(contents, lake.settings.values, state.quarters, lake.raw_files)


def _audit(
    recipe: AssetDeclaration, contents: LakeContents, parts: Collection[Part], lake: LakeResource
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


def _data_versions(recipe: AssetDeclaration, parts: Collection[Part]) -> dict[str, str]:
    return {
        asset: fingerprint([Stored.among(table, parts) for table in tables])
        for asset, tables in by_asset(recipe.writes).items()
    }
