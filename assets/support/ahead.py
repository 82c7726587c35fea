"""Starts the pieces of a run's later assets as soon as their inputs are made.

Dagster takes the assets one at a time. Workers would idle while it records an asset, or while an
asset's last piece runs. Nothing enters a table until Dagster reaches the asset itself.
"""

from collections.abc import Iterable
from concurrent.futures import BrokenExecutor
from contextlib import suppress

import dagster as dg
from mortgage_risk.resources.lake import LakeResource

from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.store.manifests import Contents
from mortgage_risk.store.parts import refuse_damaged
from mortgage_risk.store.reuse import Work

from .partitions import CATCH_UP, published_quarters
from .recipes import RECIPES, Recipe


def start_what_is_ready(run: dg.DagsterRun, lake: LakeResource, work: Work) -> None:
    contents = lake.store.contents()
    to_come = [one for one in RECIPES.values() if _is_to_come(one, run, contents)]
    unmade = {table.asset for recipe in to_come for table in recipe.writes}
    made = contents.versions.keys() - unmade
    for recipe in _not_started(to_come, run, work):
        if recipe.reads and all(table.asset in made for table in recipe.reads):
            # The asset meets any fault again, and reports it under its own name.
            with suppress(MortgageRiskError, BrokenExecutor, OSError):
                refuse_damaged([contents.stored(table) for table in recipe.reads])
                quarters = published_quarters(lake.store)
                pieces = recipe.pieces(contents, lake.settings.values, quarters, lake.raw_files)
                work.start(recipe.name, {piece.fingerprint(): piece for piece in pieces})


def _is_to_come(recipe: Recipe, run: dg.DagsterRun, contents: Contents) -> bool:
    keys = {dg.AssetKey(table.asset) for table in recipe.writes}
    is_selected = run.asset_selection is None or not keys.isdisjoint(run.asset_selection)
    manifest = contents.manifests.get(recipe.name)
    return is_selected and not (manifest and manifest.run_id == run.run_id)


def _not_started(recipes: Iterable[Recipe], run: dg.DagsterRun, work: Work) -> list[Recipe]:
    """Without those whose quarters a backfill chooses, which only their own step is told."""
    return [
        recipe
        for recipe in recipes
        if not work.has_started(recipe.name) and (CATCH_UP in run.tags or not recipe.by_quarter)
    ]
