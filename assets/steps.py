"""Puts the other files' table assets into Dagster's steps, which run one at a time.

Assets that are equally far down the chain cannot depend on each other, so they share a step. Their
pieces then fill the workers together, where one asset's last piece would leave all but one idle.
"""

import pkgutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.workers import WorkersResource

from .support.materializing import materialize
from .support.table_assets import TableAssets


def _declared() -> list[TableAssets]:
    files = pkgutil.iter_modules([str(Path(__file__).parent)])
    modules = (import_module(f"{__package__}.{file.name}") for file in files)
    return [one for module in modules for one in vars(module).values() if type(one) is TableAssets]


def _by_step(declared: Sequence[TableAssets]) -> dict[str, list[TableAssets]]:
    """A step has the name of its assets' function, or else is named for its place in the chain."""
    maker = {table.asset: one for one in declared for table in one.recipe.writes}

    @cache
    def depth(asset: str) -> int:
        return 1 + max((depth(table.asset) for table in maker[asset].recipe.reads), default=0)

    steps = defaultdict(list)
    for one in declared:
        stage = f"stage_{depth(one.recipe.writes[0].asset)}"
        # A backfill gives a whole step its quarters.
        steps[one.recipe.name if one.recipe.by_quarter else stage].append(one)
    return {own[0].recipe.name if len(own) == 1 else name: own for name, own in steps.items()}


def _step(name: str, members: Sequence[TableAssets]) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name=name,
        description=f"Makes {', '.join(one.recipe.name for one in members)}.",
        specs=[spec for one in members for spec in one.specs],
        check_specs=[spec for one in members for spec in one.check_specs],
        backfill_policy=dg.BackfillPolicy.single_run() if members[0].recipe.by_quarter else None,
        can_subset=True,
    )
    def step(
        context: dg.AssetExecutionContext, lake: LakeResource, workers: WorkersResource
    ) -> Iterator[Any]:
        yield from materialize([one.recipe for one in members], context, lake, workers)

    return step


STEPS = [_step(name, members) for name, members in _by_step(_declared()).items()]
