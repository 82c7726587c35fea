"""The start of the chain: the files under raw/, the settings, and the list of sources."""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.source_versions import (
    RAW_FILES,
    asset_key,
    settings_asset,
    source_metadata,
)

from mortgage_risk.config.run_settings import RESULT_SECTIONS
from mortgage_risk.config.sections import Section
from mortgage_risk.fetching.downloading import fetch_sources
from mortgage_risk.questions.assumption_weights import file_hints
from mortgage_risk.sources.shards import shard_and_path, shards_for
from mortgage_risk.sources.source_list import list_sources
from mortgage_risk.sources.tables import FILE_VERSIONS
from mortgage_risk.store.fingerprints import code_version, fingerprint
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.pieces import Piece
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES
from mortgage_risk.vocabulary.layouts import IS_LENDERS_LOANS

from .support.asset_specs import group_name
from .support.events import check_results, errors_as_failures
from .support.table_assets import table_assets

FETCH = "mortgage_risk/fetch"  # the tag of a run that downloads first
_SUCCEEDED = "downloads_succeeded"
COMPARED_ROWS = 1_000_000  # of the tapes, which is enough to tell which of them are one book


def _meanings(section: type[Section]) -> str:
    keys = (f"- `{key}`: {field.description}" for key, field in section.model_fields.items())
    return "\n".join([f"The settings under `[{section.heading}]` in settings.toml.\n", *keys])


_SOURCES = [
    dg.AssetSpec(
        RAW_FILES, group_name=group_name("raw"), description="The files under raw/, by content."
    ),
    *(
        dg.AssetSpec(
            asset_key(settings_asset(section)),
            group_name=group_name("settings"),
            description=_meanings(section),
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
            name = key.to_user_string()
            yield dg.ObserveResult(
                asset_key=key,
                data_version=dg.DataVersion(versions[name]),
                metadata=source_metadata(name, lake.raw_files, lake.settings.values),
            )


@dg.asset(
    group_name=group_name("raw"),
    code_version=code_version(inspect.getfile(fetch_sources)),
    check_specs=[
        dg.AssetCheckSpec(
            _SUCCEEDED, asset="downloads", description="Warns if a scheduled download failed."
        )
    ],
)
def downloads(context: dg.AssetExecutionContext, lake: LakeResource) -> Iterator[Any]:
    """On a scheduled run, fetches what `[fetch] scheduled` names. A failure keeps the old files."""
    settings = lake.settings.values.fetch
    wanted = settings.scheduled if FETCH in context.run.tags else []
    with errors_as_failures():
        failures = fetch_sources(lake.folder.locate().root, wanted, (), (), settings)
        if wanted:
            lake.observe_sources(context.instance)
    for failure in failures:
        context.log.warning(failure)
    last = context.instance.get_latest_materialization_event(context.asset_key)
    if settings.scheduled and not wanted and last and last.asset_materialization:
        # Only a run that downloads can mend a failure.
        earlier: Any = last.asset_materialization.metadata.get("failed")
        failures = earlier.value if earlier else []
    downloaded = [file for file in lake.raw_files if file.path.startswith("downloads/")]
    yield dg.MaterializeResult(
        metadata={
            "sources": ", ".join(wanted) or "none",
            "failures": len(failures),
            "failed": dg.MetadataValue.json(list(failures)),
        },
        data_version=dg.DataVersion(fingerprint(downloaded)),
    )
    yield from check_results(context, {_SUCCEEDED: list(failures)}, warnings=[_SUCCEEDED])


@table_assets(SOURCES, FILE_NOTICES, FILE_VERSIONS, group="raw")
def sources(file_contents: Stored, reading_notices: Stored, file_loans: Stored) -> Iterator[Piece]:
    """Lists what each file was taken for, what was noticed of it, and the source that it is of."""
    paths = set(file_contents.read().filter(IS_LENDERS_LOANS)["path"])
    tapes = [key for key in file_loans.keys if shard_and_path(key)[1] in paths]
    shard = shards_for(file_loans.only(tapes).rows, COMPARED_ROWS)[0]
    yield Piece(
        "sources",
        list_sources,
        files=file_contents,
        reading_notices=reading_notices,
        tape_loans=file_loans.only(key for key in tapes if shard.overlaps(shard_and_path(key)[0])),
        shard=shard,
        hints=file_hints,
    )
