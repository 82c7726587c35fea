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

from .asset_specs import by_asset
from .partitions import CATCH_UP, QUARTERS, keys_of, published_quarters, quarters_by_key
from .previews import previews
from .step_names import name_and_unit


@dataclass(frozen=True)
class MaterializedAsset:
    """One asset's new state. `metadata` describes the whole table."""

    asset: str
    version: str
    metadata: Mapping[str, Any]
    metadata_by_partition: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def materializations(
    context: dg.AssetExecutionContext,
    lake: LakeResource,
    tables: Sequence[Table],
    manifest: Manifest,
    metadata: Mapping[str, Any],
    quarters: Collection[str],
) -> Iterator[Any]:
    """Return the events of some new tables. If they are partitioned, `quarters` were made."""
    is_partitioned = context.assets_def.partitions_def is not None
    partitions = quarters_by_key(_partition_keys(context, lake, quarters) if is_partitioned else ())
    label = simulated_label(lake.store.contents())
    made = []
    for asset, (main, *working) in by_asset(tables).items():
        stored = Stored.among(main, manifest.parts)
        counts = {f"{one.name} rows": Stored.among(one, manifest.parts).rows for one in working}
        # A preview is shown as that of one partition, so a range of them has none.
        shown = stored.only(partitions.values()) if is_partitioned else stored
        preview = previews(shown) if len(partitions) <= 1 else {}
        of_table = {"dagster/row_count": stored.rows, **counts, **metadata, **label, **preview}
        by_partition = {
            key: {"dagster/partition_row_count": stored.only([quarter]).rows, **label}
            for key, quarter in partitions.items()
        }
        made.append(MaterializedAsset(asset, manifest.versions[asset], of_table, by_partition))
    return record(context, made)


def _partition_keys(
    context: dg.AssetExecutionContext, lake: LakeResource, made: Collection[str]
) -> list[str]:
    """Return the partitions to record.

    A published quarter with no loans is recorded once, or the UI would call it missing.
    """
    keys = {*context.partition_keys, *keys_of(made)}
    others = sorted(set(keys_of(published_quarters(lake.store))) - keys)
    if CATCH_UP in context.run.tags and others:
        asset = min(context.assets_def.keys)
        statuses = context.instance.get_status_by_partition(asset, others, QUARTERS) or {}
        keys |= {key for key in others if statuses.get(key) != dg.AssetPartitionStatus.MATERIALIZED}
    return sorted(keys)


def record(context: dg.AssetExecutionContext, made: Sequence[MaterializedAsset]) -> Iterator[Any]:
    """Yield an event for each asset that was made, or for each of its partitions.

    Dagster notes the code and inputs of those that were asked for. Others can have been made with
    them, and their events have only a data version.
    """
    for one in made:
        is_selected = dg.AssetKey(one.asset) in context.selected_asset_keys
        if one.metadata_by_partition:
            yield from _partition_events(
                context, one, context.partition_keys if is_selected else []
            )
        elif is_selected:
            version = dg.DataVersion(one.version)
            yield dg.MaterializeResult(
                asset_key=one.asset, metadata=one.metadata, data_version=version
            )
        else:
            tags = {DATA_VERSION_TAG: one.version}
            yield dg.AssetMaterialization(one.asset, metadata=one.metadata, tags=tags)


def _partition_events(
    context: dg.AssetExecutionContext, made: MaterializedAsset, asked: Sequence[str]
) -> Iterator[Any]:
    """Yield an event for each partition. The last, which the UI shows, describes the table too."""
    metadata = dict(made.metadata_by_partition)
    others = [key for key in metadata if key not in asked]
    last = [*others, *asked][-1]
    metadata[last] = {**metadata[last], **made.metadata}
    for key in others:
        tags = {DATA_VERSION_TAG: made.version}
        yield dg.AssetMaterialization(made.asset, metadata=metadata[key], partition=key, tags=tags)
    for key in asked:
        context.add_asset_metadata(metadata[key], asset_key=made.asset, partition_key=key)
    if asked:
        yield dg.MaterializeResult(asset_key=made.asset, data_version=dg.DataVersion(made.version))


def check_results(
    context: dg.AssetExecutionContext, findings: Mapping[str, list[str]], warnings: Collection[str]
) -> Iterator[dg.AssetCheckResult]:
    """Yield the result of each selected check. Those named in `warnings` only warn."""
    for check in context.selected_asset_check_keys:
        is_warning = check.name in warnings
        if check.name in findings:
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


@contextmanager
def asset_step(name: str) -> Iterator[None]:
    """Report the named asset's work as progress, and its errors as Dagster's failures."""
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
