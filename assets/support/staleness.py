"""Which assets are out of date, and why.

The UI marks an asset whose own inputs or code have changed, but it does not follow a change
through the quarters of a partitioned asset. The lake's manifests do, so the `up_to_date` checks,
the sensors and `mortgage-risk run` go by them.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from graphlib import TopologicalSorter
from importlib import import_module

import dagster as dg
from mortgage_risk.resources.source_versions import RAW_FILES, source_versions

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.manifests import LakeContents, Manifest
from mortgage_risk.store.raw_files import raw_files
from mortgage_risk.vocabulary.quarters import all_quarters, spans

from .asset_declaration import DOWNLOADS, PUBLISHED_QUARTERS, Quarters
from .partitions import QUARTERS, keys_of, published_quarters

UP_TO_DATE = "up_to_date"
MADE_BY = "made by"  # in an asset's metadata, the name of its function


@dataclass(frozen=True)
class LakeState:
    """The lake at one moment, with the version of everything that an asset can be made from."""

    contents: LakeContents
    quarters: Quarters  # those that are published
    sources: Mapping[str, str]  # the versions of the raw files and the settings

    @classmethod
    def of(cls, lake: Lake, sources: Mapping[str, str]) -> "LakeState":
        return cls(lake.contents(), published_quarters(lake), sources)

    @classmethod
    def observed(cls, folder: DataFolder, settings: Settings, most_bytes: float) -> "LakeState":
        """Return the state as seen outside a run, reading at most so many bytes of raw files."""
        lake = Lake(folder.lake)
        return cls.of(lake, source_versions(raw_files(folder.raw, lake, most_bytes), settings))

    @cached_property
    def versions(self) -> dict[str, str]:
        quarters = {PUBLISHED_QUARTERS: fingerprint(self.quarters)}
        return {**self.contents.versions, **self.sources, **quarters}

    def out_of_date(self) -> dict[str, str]:
        """Return the reason, by name, for each asset whose inputs, code or quarters are behind."""
        reasons = {}
        for name, specs in assets_by_name().items():
            manifest = self.contents.manifests.get(name)
            if manifest is None:
                reasons[name] = "it has never been materialized"
            elif manifest.code_version != specs[0].code_version:
                reasons[name] = "its code has changed"
            elif changed := self._changed_inputs(manifest):
                reasons[name] = f"{changed[0]} has changed"
            elif manifest.quarters_behind:
                reasons[name] = behind_text(manifest)
        return reasons

    def out_of_date_above(self, name: str) -> list[str]:
        """Return a line for each out-of-date asset that the named one rests on."""
        above = _names_above()[name]
        return [f"{other}: {why}" for other, why in self.out_of_date().items() if other in above]

    def _changed_inputs(self, manifest: Manifest) -> list[str]:
        made_from = manifest.made_from.items()
        return [name for name, version in made_from if self.versions.get(name, "") != version]


@cache
def every_asset() -> list[dg.AssetsDefinition]:
    """Return the assets of every file in `assets/`."""
    loaded = dg.load_assets_from_package_module(import_module("..", __package__))
    return [assets for assets in loaded if isinstance(assets, dg.AssetsDefinition)]


@cache
def assets_by_name() -> dict[str, list[dg.AssetSpec]]:
    """Return the assets that have a manifest once they are made, by the name of their function."""
    # The others observe or download the raw files.
    outside = {dg.AssetKey(RAW_FILES), dg.AssetKey(DOWNLOADS)}
    by_name: dict[str, list[dg.AssetSpec]] = {}
    for step in (one for one in every_asset() if outside.isdisjoint(one.keys)):
        for spec in step.specs:
            by_name.setdefault(spec.metadata.get(MADE_BY, step.op.name), []).append(spec)
    return by_name


@cache
def _names_above() -> dict[str, set[str]]:
    """Return, for each of those names, all the others that it rests on."""
    maker = {spec.key: name for name, specs in assets_by_name().items() for spec in specs}
    parents = {
        name: {
            maker[dep.asset_key] for spec in specs for dep in spec.deps if dep.asset_key in maker
        }
        - {name}
        for name, specs in assets_by_name().items()
    }
    above: dict[str, set[str]] = {}
    for name in TopologicalSorter(parents).static_order():
        above[name] = parents[name].union(*(above[parent] for parent in parents[name]))
    return above


def up_to_date_spec(asset: str) -> dg.AssetCheckSpec:
    description = "Warns if it, or anything above it, needs to be materialized again."
    return dg.AssetCheckSpec(UP_TO_DATE, asset=asset, description=description)


def behind_text(manifest: Manifest) -> str:
    return f"{spans(manifest.quarters_behind)} were outside the range that was materialized"


def damaged(contents: LakeContents, most_bytes: float = math.inf) -> set[str]:
    """Return the assets with a part that is missing or, in the first `most_bytes`, is damaged."""
    names = set()
    for name, manifest in contents.manifests.items():
        for part in manifest.parts:
            exists = part.path.is_file()
            most_bytes -= part.path.stat().st_size if exists else 0
            if not exists or (most_bytes >= 0 and not part.is_whole()):
                names.add(name)
    return names


def unrecorded(contents: LakeContents, instance: dg.DagsterInstance) -> set[str]:
    """Return the assets whose state in Dagster is not that of the lake.

    The last run that was to make them is then not the one that did, as after a failure or a kill.
    Or a quarter shows as failed, or the last event lacks their code and inputs, since they were
    made only because a sibling was asked for.
    """
    made_by = {
        dg.AssetKey(asset): (name, manifest)
        for name, manifest in contents.manifests.items()
        for asset in manifest.versions
    }
    code_versions = instance.get_latest_materialization_code_versions(made_by)
    entries = (record.asset_entry for record in instance.get_asset_records(list(made_by)))
    runs = {
        entry.asset_key: {entry.last_run_id, entry.last_materialization.run_id}
        for entry in entries
        if entry.last_materialization
    }
    return {
        name
        for key, (name, manifest) in made_by.items()
        if (runs.get(key), code_versions[key]) != ({manifest.run_id}, manifest.code_version)
    } | {
        name
        for name, specs in assets_by_name().items()
        if any(spec.partitions_def and _has_failed_quarter(spec.key, instance) for spec in specs)
    }


def _has_failed_quarter(key: dg.AssetKey, instance: dg.DagsterInstance) -> bool:
    statuses = instance.get_status_by_partition(key, keys_of(all_quarters()), QUARTERS) or {}
    return dg.AssetPartitionStatus.FAILED in statuses.values()


def with_all_below(names: Collection[str]) -> set[dg.AssetKey]:
    """Return the keys of some assets, and of all that rest on them."""
    return {
        spec.key
        for name, specs in assets_by_name().items()
        if name in names or not _names_above()[name].isdisjoint(names)
        for spec in specs
    }


def up_to_date_checks(reasons: Mapping[str, str]) -> Iterator[dg.AssetCheckEvaluation]:
    """The result of each `up_to_date` check, given the reasons from `LakeState.out_of_date`."""
    affected = {name: with_all_below([name]) for name in reasons}
    checks = (spec for assets in every_asset() for spec in assets.check_specs)
    for check in (spec for spec in checks if spec.name == UP_TO_DATE):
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
