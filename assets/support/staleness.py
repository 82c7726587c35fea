"""Which assets are out of date, and why.

The UI marks an asset whose own inputs or code have changed, but it does not follow a change
through the quarters of a partitioned asset. The lake's manifests do, so the `up_to_date` checks,
the sensors and `mortgage-risk run` go by them.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import import_module

import dagster as dg

from mortgage_risk.quarters import spans
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.manifests import Contents, Manifest

from .recipes import DOWNLOADS, PUBLISHED_QUARTERS, Quarters

UP_TO_DATE = "up_to_date"


@cache
def every_asset() -> list[dg.AssetsDefinition]:
    """Those of every file in `assets/`."""
    loaded = dg.load_assets_from_package_module(import_module("..", __package__))
    return [assets for assets in loaded if isinstance(assets, dg.AssetsDefinition)]


def assets_by_name() -> dict[str, dg.AssetsDefinition]:
    """Those that have a manifest once they are made."""
    computed = (assets for assets in every_asset() if assets.is_materializable)
    return {assets.op.name: assets for assets in computed if assets.op.name != DOWNLOADS}


def up_to_date_spec(asset: str) -> dg.AssetCheckSpec:
    description = "Warns if it, or anything above it, needs to be materialized again."
    return dg.AssetCheckSpec(UP_TO_DATE, asset=asset, description=description)


def current_versions(
    contents: Contents, sources: Mapping[str, str], quarters: Quarters
) -> dict[str, str]:
    return {**contents.versions, **sources, PUBLISHED_QUARTERS: fingerprint(quarters)}


def out_of_date(contents: Contents, versions: Mapping[str, str]) -> dict[str, str]:
    """The reason, by name, for each asset whose own inputs, code or quarters are behind."""
    reasons = {}
    for name, assets in assets_by_name().items():
        manifest = contents.manifests.get(name)
        if manifest is None:
            reasons[name] = "it has never been materialized"
        elif manifest.code_version not in assets.code_versions_by_key.values():
            reasons[name] = "its code has changed"
        elif changed := _changed_inputs(manifest, versions):
            reasons[name] = f"{changed[0]} has changed"
        elif manifest.quarters_behind:
            reasons[name] = behind_text(manifest)
    return reasons


def behind_text(manifest: Manifest) -> str:
    return f"{spans(manifest.quarters_behind)} were outside the range that was materialized"


def damaged(contents: Contents, most_bytes: float = math.inf) -> set[str]:
    """The assets with a part that is missing or, among the first `most_bytes`, is not whole."""
    names = set()
    for name, manifest in contents.manifests.items():
        for part in manifest.parts:
            exists = part.path.is_file()
            most_bytes -= part.path.stat().st_size if exists else 0
            if not exists or (most_bytes >= 0 and not part.is_whole()):
                names.add(name)
    return names


def unrecorded(contents: Contents, instance: dg.DagsterInstance) -> set[str]:
    """The assets whose last event is not of the run that made them, as after a kill."""
    made_by = {
        dg.AssetKey(asset): (name, manifest.run_id)
        for name, manifest in contents.manifests.items()
        for asset in manifest.versions
    }
    events = instance.get_latest_materialization_events(made_by)
    return {
        name
        for key, (name, run_id) in made_by.items()
        if not (event := events.get(key)) or event.run_id != run_id
    }


def with_all_below(names: Iterable[str]) -> set[dg.AssetKey]:
    """The keys of some assets, and of all that rest on them."""
    by_name = assets_by_name()
    keys = [key for name in names if name in by_name for key in by_name[name].keys]
    return (
        set(dg.AssetSelection.assets(*keys).downstream().resolve(every_asset())) if keys else set()
    )


def up_to_date_checks(reasons: Mapping[str, str]) -> Iterator[dg.AssetCheckEvaluation]:
    """The result of each `up_to_date` check, given the `reasons` from `out_of_date`."""
    affected = {name: with_all_below([name]) for name in reasons}
    checks = (key for assets in every_asset() for key in assets.check_keys)
    for check in (key for key in checks if key.name == UP_TO_DATE):
        causes = [
            f"{name}: {why}" for name, why in reasons.items() if check.asset_key in affected[name]
        ]
        yield dg.AssetCheckEvaluation(
            asset_key=check.asset_key,
            check_name=UP_TO_DATE,
            passed=not causes,
            description="; ".join(causes) or None,
            severity=dg.AssetCheckSeverity.WARN,
        )


def rests_on_stale_tables(
    inputs: Iterable[str], contents: Contents, versions: Mapping[str, str]
) -> bool:
    """Whether any of `inputs`, or anything above them, is behind its own inputs."""
    seen, waiting = set(), list(inputs)
    while waiting:
        name = waiting.pop()
        if name not in versions:
            return True
        if name not in seen and (manifest := contents.manifest_of(name)):
            seen.add(name)
            if manifest.quarters_behind or _changed_inputs(manifest, versions):
                return True
            waiting += manifest.made_from
    return False


def _changed_inputs(manifest: Manifest, versions: Mapping[str, str]) -> list[str]:
    return [name for name, was in manifest.made_from.items() if versions.get(name, "") != was]
