"""Calls every asset's function in order, without the seconds that Dagster takes to record a run.

Most tests want only the published file. Those of tests/assets and tests/cli go through Dagster.
"""

import uuid
from graphlib import TopologicalSorter
from types import SimpleNamespace
from unittest.mock import patch

import dagster as dg
from mortgage_risk.assets.support import events
from mortgage_risk.assets.support.partitions import catch_up_tags
from mortgage_risk.assets.support.staleness import assets_by_name, every_asset
from mortgage_risk.resources.folder import FolderResource
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.settings import SettingsResource
from mortgage_risk.resources.workers import WorkersResource

NO_HISTORY = SimpleNamespace(instance=None)


def in_order(last):
    """The steps of the assets that `last` names and of all above them, with those assets' keys."""
    by_name = assets_by_name()
    maker = {spec.key: name for name, specs in by_name.items() for spec in specs}
    names = [maker[dg.AssetKey(name)] for name in last.split()]
    for name in names:
        parents = {maker.get(dep.asset_key, name) for spec in by_name[name] for dep in spec.deps}
        names += sorted(parents - set(names))
    needed = {key for key, name in maker.items() if name in names}
    steps = {step.op.name: step for step in every_asset() if step.keys & needed}
    above = {
        name: [
            other for other in steps if other != name and steps[other].keys & step.dependency_keys
        ]
        for name, step in steps.items()
    }
    in_turn = (steps[name] for name in TopologicalSorter(above).static_order())
    return [(step, step.keys & needed) for step in in_turn]


def materialize_all(root, quarters=(), workers=1, last="database"):
    """Runs the assets that `last` names, and their ancestors. Returns the new pieces of each."""
    folder = FolderResource(path=str(root))
    settings = SettingsResource(folder=folder, run={"workers": workers})
    settings.setup_for_execution(NO_HISTORY)
    lake = LakeResource(folder=folder, settings=settings)
    run = SimpleNamespace(run_id=uuid.uuid4().hex, tags=catch_up_tags((), quarters))
    maker = {one.key.path[0]: name for name, own in assets_by_name().items() for one in own}
    pieces_run = {}

    def count_pieces(context, lake, tables, manifest, metadata, quarters):
        if count := metadata["pieces"] - metadata["pieces reused"]:
            pieces_run[maker[tables[0].asset]] = count
        return ()

    with (
        patch.object(events, "materializations", count_pieces),
        lake.yield_for_execution(NO_HISTORY),
        WorkersResource(lake=lake).yield_for_execution(NO_HISTORY) as pool,
    ):
        for assets, keys in in_order(last):
            resources = {"lake": lake, "workers": pool}
            needed = {
                key: resources[key] for key in assets.op.required_resource_keys & {*resources}
            }
            try:
                list(assets.op.compute_fn.decorated_fn(_context(assets, keys, run), **needed))
            except dg.Failure as failure:
                raise failure.__context__ from None
    return pieces_run


def _context(assets, keys, run):
    return SimpleNamespace(
        instance=SimpleNamespace(get_run_by_id=lambda _: None),
        run=run,
        assets_def=assets,
        selected_asset_keys=keys,
        selected_asset_check_keys=(),
        add_asset_metadata=lambda *_, **__: None,
    )
