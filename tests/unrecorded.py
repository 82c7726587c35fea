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
from mortgage_risk.assets.support.staleness import assets_by_name
from mortgage_risk.resources.folder import FolderResource
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.settings import SettingsResource
from mortgage_risk.resources.workers import WorkersResource

NO_HISTORY = SimpleNamespace(instance=None)


def in_order(last):
    """The assets that `last` names, after all that they rest on."""
    assets = assets_by_name()
    maker = {key: name for name, one in assets.items() for key in one.keys}
    parents = {
        name: sorted({maker[key] for key in one.dependency_keys if key in maker} - {name})
        for name, one in assets.items()
    }
    order = list(TopologicalSorter(parents).static_order())
    needed = {maker[dg.AssetKey(name)] for name in last.split()}
    for name in reversed(order):
        if name in needed:
            needed.update(parents[name])
    return {name: assets[name] for name in order if name in needed}


def materialize_all(root, quarters=(), workers=1, last="database"):
    """Runs the assets that `last` names, and their ancestors. Returns the new pieces of each."""
    folder = FolderResource(path=str(root))
    settings = SettingsResource(folder=folder, run={"workers": workers})
    settings.setup_for_execution(NO_HISTORY)
    lake = LakeResource(folder=folder, settings=settings)
    run = SimpleNamespace(run_id=uuid.uuid4().hex, tags=catch_up_tags((), quarters))
    pieces_run = {}

    def count_pieces(context, *_, metadata, quarters):
        if count := metadata["pieces"] - metadata["pieces reused"]:
            pieces_run[context.assets_def.op.name] = count
        return ()

    with (
        patch.object(events, "materializations", count_pieces),
        lake.yield_for_execution(NO_HISTORY),
        WorkersResource(lake=lake).yield_for_execution(NO_HISTORY) as pool,
    ):
        for assets in in_order(last).values():
            resources = {"lake": lake, "workers": pool}
            needed = {
                key: resources[key] for key in assets.op.required_resource_keys & {*resources}
            }
            try:
                list(assets.op.compute_fn.decorated_fn(_context(assets, run), **needed))
            except dg.Failure as failure:
                raise failure.__context__ from None
    return pieces_run


def _context(assets, run):
    return SimpleNamespace(
        instance=SimpleNamespace(get_run_by_id=lambda _: None),
        run=run,
        assets_def=assets,
        selected_asset_keys=assets.keys,
        selected_asset_check_keys=(),
        add_asset_metadata=lambda *_, **__: None,
    )
