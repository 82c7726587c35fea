"""The data versions of what comes from outside the graph: the raw files and the settings."""

from collections.abc import Mapping, Sequence

import dagster as dg

from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.config.sections import Section
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.raw_files import RawFile

RAW_FILES = "raw_files"
# An event that is not the result of a selected asset has no other way to give its data version.
DATA_VERSION_TAG = "dagster/data_version"


def settings_asset(section: type[Section]) -> str:
    return f"settings/{section.heading}"


def asset_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(name.split("/"))


def source_versions(files: Sequence[RawFile], settings: Settings) -> dict[str, str]:
    of_settings = {settings_asset(one): fingerprint(settings.of(one)) for one in RESULT_SECTIONS}
    return {RAW_FILES: fingerprint(files), **of_settings}


def report_changes(instance: dg.DagsterInstance, versions: Mapping[str, str]) -> None:
    """Record an observation of each source whose version is not the one last seen."""
    for name, version in versions.items():
        key = asset_key(name)
        seen = (one.asset_observation for one in instance.fetch_observations(key, limit=1).records)
        if not any(last and last.tags.get(DATA_VERSION_TAG) == version for last in seen):
            observation = dg.AssetObservation(key, tags={DATA_VERSION_TAG: version})
            instance.report_runless_asset_event(observation)
