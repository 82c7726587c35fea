"""An asset for each step, with its checks, and one for the published file."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.fetching.sources import fetch_sources
from mortgage_risk.pipeline.build import Build
from mortgage_risk.pipeline.step import Step
from mortgage_risk.pipeline.steps import PUBLISHED_FROM_LAKE, STEPS
from mortgage_risk.pipeline.tasks import TABLE_CHECKS
from mortgage_risk.store.database import SIMULATED_LABEL

from .metadata import parents, schemas
from .partitions import QUARTERS, quarters_by_key
from .previews import previews

FETCH = "mortgage_risk/fetch"  # the tag of a run that downloads first


@dg.asset(group_name="inputs")
def downloads(
    context: dg.AssetExecutionContext, build: dg.ResourceParam[Build]
) -> dg.MaterializeResult[Any]:
    """On a scheduled run, fetches what `[fetch] scheduled` names. A failure keeps the old files."""
    settings = build.settings.fetch
    sources = settings.scheduled if FETCH in context.run.tags else []
    with _as_failure():
        failures = fetch_sources(build.folder.root, sources, (), (), settings)
    for failure in failures:
        context.log.warning(failure)
    return dg.MaterializeResult(
        metadata={"sources": ", ".join(sources) or "none", "failures": len(failures)}
    )


def step_asset(step: Step) -> dg.AssetsDefinition:
    checks = (*TABLE_CHECKS, *step.audits, *step.warnings)

    @dg.asset(
        name=step.name,
        description=step.meaning,
        group_name=step.group,
        deps=parents(step.reads) or ["downloads"],
        kinds={"polars"},
        metadata=schemas(step),
        partitions_def=QUARTERS if step.partitioned else None,
        backfill_policy=dg.BackfillPolicy.single_run() if step.partitioned else None,
        check_specs=[
            dg.AssetCheckSpec(name, asset=step.name, blocking=name not in step.warnings)
            for name in checks
        ],
    )
    def run(
        context: dg.AssetExecutionContext, build: dg.ResourceParam[Build]
    ) -> Iterator[dg.MaterializeResult[Any]]:
        quarters = quarters_by_key(context.partition_keys if step.partitioned else ())
        with _as_failure():
            build.request(quarters.values())
            result = build.run(step)
        rows, in_piece = Counter[str](), Counter[str]()
        for part in result.parts:
            rows[part.table] += part.rows
            in_piece[part.key] += part.rows * (part.table == step.writes[0].name)
        for key, quarter in quarters.items():
            count = {"dagster/partition_row_count": in_piece[quarter]}
            context.add_asset_metadata(count, partition_key=key)
        own = [p for p in result.parts if not step.partitioned or p.key in quarters.values()]
        yield dg.MaterializeResult(
            metadata={
                "dagster/row_count": rows[step.writes[0].name],
                **{f"{table.name} rows": rows[table.name] for table in step.writes[1:]},
                "tasks": result.tasks,
                "tasks reused": result.reused,
                **_label(build),
                # Metadata is stored again for each quarter of a range, so those have no preview.
                **({} if len(quarters) > 1 else previews(step.writes[0], own)),
            },
            check_results=[
                dg.AssetCheckResult(
                    check_name=name,
                    passed=not found,
                    description="; ".join(found[:10]) or None,
                    severity=dg.AssetCheckSeverity.WARN
                    if name in step.warnings
                    else dg.AssetCheckSeverity.ERROR,
                )
                for name, found in (result.findings | result.warnings).items()
            ],
        )

    return run


@dg.asset(
    description="The DuckDB file, built beside the old one and renamed into its place.",
    group_name="published",
    deps=parents(PUBLISHED_FROM_LAKE),
    kinds={"duckdb"},
)
def database(build: dg.ResourceParam[Build]) -> dg.MaterializeResult[Any]:
    with _as_failure():
        rows = build.publish()
    return dg.MaterializeResult(
        metadata={
            "path": dg.MetadataValue.path(build.folder.database),
            "dagster/row_count": sum(rows.values()),
            "rows by table": rows,
            **_label(build),
        }
    )


@dg.asset(group_name="published", deps=[database], kinds={"plotly"})
def report(build: dg.ResourceParam[Build]) -> dg.MaterializeResult[Any]:
    """One page, which works offline, with the latest figures and the papers' main pictures."""
    with _as_failure():
        build.report()
    return dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(build.folder.report), **_label(build)}
    )


with warnings.catch_warnings():  # single-run backfills are marked as beta in Dagster 1.13
    warnings.filterwarnings("ignore", "Parameter `backfill_policy`", dg.BetaWarning)
    ASSETS = (downloads, *map(step_asset, STEPS), database, report)


def _label(build: Build) -> dict[str, str]:
    return {"data": SIMULATED_LABEL} if build.is_simulated() else {}


@contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except MortgageRiskError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
