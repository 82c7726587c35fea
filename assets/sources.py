"""The start of the chain: the files under raw/, the settings, and the list of sources."""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.source_versions import RAW_FILES, settings_asset

from mortgage_risk.config.run_settings import RESULT_SECTIONS
from mortgage_risk.fetching.downloading import fetch_sources
from mortgage_risk.sources.shards import shard_and_path
from mortgage_risk.sources.source_list import list_sources
from mortgage_risk.store.fingerprints import code_version, fingerprint
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES

from .support.events import errors_as_failures
from .support.table_assets import table_assets

FETCH = "mortgage_risk/fetch"  # the tag of a run that downloads first

_SOURCES = [
    dg.AssetSpec(RAW_FILES, group_name="raw", description="The files under raw/, by content."),
    *(
        dg.AssetSpec(
            dg.AssetKey.from_user_string(settings_asset(section)),
            group_name="settings",
            description=f"The settings under [{section.heading}].",
        )
        for section in RESULT_SECTIONS
    ),
]

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", ".*`multi_observable_source_asset`", dg.BetaWarning)

    @dg.multi_observable_source_asset(specs=_SOURCES, can_subset=True)  # type: ignore[untyped-decorator]
    def files_and_settings(
        context: dg.AssetExecutionContext, lake: LakeResource
    ) -> Iterator[dg.ObserveResult]:
        versions = lake.source_versions
        for key in context.selected_asset_keys:
            version = dg.DataVersion(versions[key.to_user_string()])
            yield dg.ObserveResult(asset_key=key, data_version=version)


@dg.asset(group_name="raw", code_version=code_version(inspect.getfile(fetch_sources)))
def downloads(context: dg.AssetExecutionContext, lake: LakeResource) -> dg.MaterializeResult[Any]:
    """On a scheduled run, fetches what `[fetch] scheduled` names. A failure keeps the old files."""
    settings = lake.settings.values.fetch
    wanted = settings.scheduled if FETCH in context.run.tags else []
    with errors_as_failures():
        failures = fetch_sources(lake.folder.locate().root, wanted, (), (), settings)
        if wanted:
            lake.observe_sources(context.instance)
    for failure in failures:
        context.log.warning(failure)
    downloaded = [file for file in lake.raw_files if file.path.startswith("downloads/")]
    return dg.MaterializeResult(
        metadata={"sources": ", ".join(wanted) or "none", "failures": len(failures)},
        data_version=dg.DataVersion(fingerprint(downloaded)),
    )


@table_assets(SOURCES, FILE_NOTICES, group="raw")
def sources(file_contents: Stored, reading_notices: Stored, file_loans: Stored) -> Iterator[Piece]:
    """Lists what each file was taken for and what was noticed of it, and sets copies aside."""
    loan_digests: dict[str, str] = {}
    for part in file_loans.parts:
        _, path = shard_and_path(part.key)
        loan_digests[path] = loan_digests.get(path, "") + part.digest
    yield Piece(
        "sources",
        list_sources,
        files=file_contents,
        reading_notices=reading_notices,
        loan_digests=loan_digests,
    )
