"""What Dagster is told: an event for every table that is written, and each check's result."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.source_versions import DATA_VERSION_TAG

from mortgage_risk import progress
from mortgage_risk.errors import MortgageRiskError, disk_errors_reported
from mortgage_risk.store.manifests import LakeContents, Manifest
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.provenance import SIMULATED_LABEL, SOURCES
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.quarters import all_quarters

from .asset_specs import by_asset
from .partitions import QUARTERS, asked_keys, catches_up, keys_of, quarters_by_key
from .previews import input_files, previews
from .step_names import name_and_unit


@dataclass(frozen=True)
class MaterializedAsset:
    """One asset's new state. `metadata` describes the whole table."""

    asset: str
    version: str
    metadata: Mapping[str, Any]
    metadata_by_partition: Mapping[str | None, Mapping[str, Any]] = field(default_factory=dict)


def materializations(
    context: dg.AssetExecutionContext,
    lake: LakeResource,
    tables: Sequence[Table],
    manifest: Manifest,
    metadata: Mapping[str, Any],
    quarters: Collection[str],
) -> Iterator[Any]:
    """Return the events of some new tables. If they are partitioned, `quarters` were made.

    `metadata` is of all the tables, and is given only to the first asset.
    """
    is_partitioned = context.assets_def.partitions_def is not None
    contents = lake.store.contents()
    label = simulated_label(contents)
    made: list[MaterializedAsset] = []
    for asset, (main, *working) in by_asset(tables).items():
        stored = Stored.among(main, manifest.parts)
        keys = _partition_keys(context, asset, quarters) if is_partitioned else ()
        by_partition: dict[str | None, Mapping[str, Any]] = {
            key: {"dagster/partition_row_count": stored.only([quarter]).rows, **label}
            for key, quarter in quarters_by_key(keys).items()
        }
        # A preview is shown as that of the last event's partition.
        shown = stored.only(quarters_by_key(asked_keys(context)[-1:]).values()) if keys else stored
        of_table = {
            "dagster/row_count": stored.rows,
            **label,
            **previews(shown),
            **input_files(main, list(manifest.made_from), contents),
            **{f"{one.name} rows": Stored.among(one, manifest.parts).rows for one in working},
            **({} if made else metadata),
        }
        made.append(MaterializedAsset(asset, manifest.versions[asset], of_table, by_partition))
    return record(context, made)


def _partition_keys(
    context: dg.AssetExecutionContext, asset: str, made: Collection[str]
) -> list[str]:
    """Return the partitions to record: those that were asked for or made, and any that are red.

    So a quarter that has no loans costs no event, unless a failed run left its mark on it.
    """
    keys = {*asked_keys(context), *keys_of(made)}
    if catches_up(context) and _has_any_run_failed(context.instance):
        others = sorted(set(keys_of(all_quarters())) - keys)
        statuses = context.instance.get_status_by_partition(dg.AssetKey(asset), others, QUARTERS)
        keys |= {
            key for key in others if (statuses or {}).get(key) == dg.AssetPartitionStatus.FAILED
        }
    return sorted(keys)


def _has_any_run_failed(instance: dg.DagsterInstance) -> bool:
    """This is far quicker to ask than the state of each partition."""
    failed = dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE])
    return bool(instance.get_run_records(failed, limit=1))


def record(context: dg.AssetExecutionContext, made: Sequence[MaterializedAsset]) -> Iterator[Any]:
    """Yield an event for each asset that was made, or for each of its partitions.

    Dagster notes the code and inputs of the assets and partitions that were asked for. Others can
    have been made with them, and their events have only a data version.
    """
    for one in made:
        metadata = dict(one.metadata_by_partition or {None: {}})
        asked: Sequence[str | None] = []
        if dg.AssetKey(one.asset) in context.selected_asset_keys:
            asked = asked_keys(context) if one.metadata_by_partition else [None]
        others = [key for key in metadata if key not in asked]
        last = [*others, *asked][-1]  # which the UI shows, so it describes the whole table too
        metadata[last] = {**metadata[last], **one.metadata}
        for key in others:
            tags = {DATA_VERSION_TAG: one.version}
            yield dg.AssetMaterialization(
                one.asset, metadata=metadata[key], partition=key, tags=tags
            )
        for key in asked:  # A result's own metadata would be stored again, with the step's output.
            context.add_asset_metadata(metadata[key], asset_key=one.asset, partition_key=key)
        if asked:
            yield dg.MaterializeResult(
                asset_key=one.asset, data_version=dg.DataVersion(one.version)
            )


def check_results(
    context: dg.AssetExecutionContext,
    findings: Mapping[str, list[str]],
    warnings: Collection[str],
    assets: Collection[dg.AssetKey] | None = None,
) -> Iterator[dg.AssetCheckResult]:
    """Yield the result of each selected check, or of those of some `assets`.

    Those named in `warnings` only warn.
    """
    for check in context.selected_asset_check_keys:
        is_warning = check.name in warnings
        if check.name in findings and (assets is None or check.asset_key in assets):
            yield dg.AssetCheckResult(
                asset_key=check.asset_key,
                check_name=check.name,
                passed=not findings[check.name],
                description="; ".join(findings[check.name][:10]) or None,
                severity=dg.AssetCheckSeverity.WARN if is_warning else dg.AssetCheckSeverity.ERROR,
            )


def simulated_label(contents: LakeContents) -> dict[str, str]:
    """Return the metadata that marks simulated data, which is empty for real data."""
    sources = contents.stored(SOURCES)
    is_simulated = (
        all(part.is_whole() for part in sources.parts) and sources.read()["simulated"].any()
    )
    return {"data": SIMULATED_LABEL} if is_simulated else {}


def stop_if_canceled(context: dg.AssetExecutionContext) -> None:
    """The UI cannot interrupt a run that `build` or a command started, so that stops itself."""
    run = context.instance.get_run_by_id(context.run.run_id)
    if run and run.status == dg.DagsterRunStatus.CANCELING:
        raise dg.DagsterExecutionInterruptedError


@contextmanager
def asset_step(context: dg.AssetExecutionContext, name: str) -> Iterator[None]:
    """Report the named asset's work as progress, and its errors as Dagster's failures."""
    stop_if_canceled(context)
    with progress.step(*name_and_unit(name)), errors_as_failures():
        yield


@contextmanager
def errors_as_failures() -> Iterator[None]:
    """Turn an error that the user can mend into a Dagster failure that is not tried again."""
    try:
        with disk_errors_reported():
            yield
    except MortgageRiskError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
