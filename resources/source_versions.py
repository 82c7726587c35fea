"""The data versions of what comes from outside the graph: the raw files and the settings."""

import json
from collections.abc import Sequence
from typing import Any

import dagster as dg

from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.config.sections import Section
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.raw_files import RawFile

RAW_FILES = "raw_files"
# An event that is not the result of a selected asset has no other way to give its data version.
DATA_VERSION_TAG = "dagster/data_version"
_MOST_FILES = 200  # `sources` lists them all


def settings_asset(section: type[Section]) -> str:
    return f"settings/{section.heading}"


def asset_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(name.split("/"))


def source_versions(files: Sequence[RawFile], settings: Settings) -> dict[str, str]:
    of_settings = {settings_asset(one): fingerprint(settings.of(one)) for one in RESULT_SECTIONS}
    return {RAW_FILES: fingerprint(files), **of_settings}


def report_changes(
    instance: dg.DagsterInstance, files: Sequence[RawFile], settings: Settings
) -> None:
    """Record an observation of each source that is not as it was last seen."""
    for name, version in source_versions(files, settings).items():
        key = asset_key(name)
        seen = (one.asset_observation for one in instance.fetch_observations(key, limit=1).records)
        if not any(
            last and last.metadata and last.tags.get(DATA_VERSION_TAG) == version for last in seen
        ):
            metadata, tags = source_metadata(name, files, settings), {DATA_VERSION_TAG: version}
            instance.report_runless_asset_event(
                dg.AssetObservation(key, metadata=metadata, tags=tags)
            )


def source_metadata(name: str, files: Sequence[RawFile], settings: Settings) -> dict[str, Any]:
    """Return what a source's page shows: the files, or a section's values in force."""
    if name == RAW_FILES:
        listed = [dg.TableRecord({"file": file.path}) for file in files[:_MOST_FILES]]
        title = "files" if len(files) <= _MOST_FILES else f"the first {_MOST_FILES} files"
        schema = dg.TableSchema([dg.TableColumn("file")])
        return {"number of files": len(files), title: dg.MetadataValue.table(listed, schema)}
    section = next(one for one in RESULT_SECTIONS if settings_asset(one) == name)
    defaults = section().model_dump(mode="json")
    return {
        key: json.dumps(value)
        + ("" if value == defaults[key] else f", changed from {json.dumps(defaults[key])}")
        for key, value in settings.of(section).model_dump(mode="json").items()
    }
