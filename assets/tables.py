"""An asset for each step, with its checks, and one for the published file."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.pipeline.build import Build
from mortgage_risk.pipeline.step import Step
from mortgage_risk.pipeline.steps import PUBLISHED_FROM_LAKE, STEPS
from mortgage_risk.pipeline.tasks import UNIQUE_KEYS, VALUES_IN_RANGE
from mortgage_risk.quarters import all_quarters
from mortgage_risk.store.database import SIMULATED_LABEL

from .metadata import parents, schemas

QUARTERS = dg.StaticPartitionsDefinition(all_quarters())


def step_asset(step: Step) -> dg.AssetsDefinition:
    checks = (UNIQUE_KEYS, VALUES_IN_RANGE, *step.audits)

    @dg.asset(
        name=step.name,
        description=step.meaning,
        group_name=step.group,
        deps=parents(step.reads),
        kinds={"polars"},
        metadata=schemas(step),
        partitions_def=QUARTERS if step.partitioned else None,
        backfill_policy=dg.BackfillPolicy.single_run() if step.partitioned else None,
        check_specs=[dg.AssetCheckSpec(name, asset=step.name, blocking=True) for name in checks],
    )
    def run(
        context: dg.AssetExecutionContext, build: dg.ResourceParam[Build]
    ) -> Iterator[dg.MaterializeResult[Any]]:
        with _as_failure():
            if step.partitioned:
                build.request(context.partition_keys)
            result = build.run(step)
        rows, in_piece = Counter[str](), Counter[str]()
        for part in result.parts:
            rows[part.table] += part.rows
            in_piece[part.key] += part.rows * (part.table == step.writes[0].name)
        for quarter in context.partition_keys if step.partitioned else ():
            count = {"dagster/partition_row_count": in_piece[quarter]}
            context.add_asset_metadata(count, partition_key=quarter)
        yield dg.MaterializeResult(
            metadata={
                "dagster/row_count": rows[step.writes[0].name],
                **{f"{table.name} rows": rows[table.name] for table in step.writes[1:]},
                "tasks": result.tasks,
                "tasks reused": result.reused,
                **_label(build),
            },
            check_results=[
                dg.AssetCheckResult(
                    check_name=name, passed=not found, description="; ".join(found) or None
                )
                for name, found in result.findings.items()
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


with warnings.catch_warnings():  # single-run backfills are marked as beta in Dagster 1.13
    warnings.filterwarnings("ignore", "Parameter `backfill_policy`", dg.BetaWarning)
    ASSETS = (*map(step_asset, STEPS), database)


def _label(build: Build) -> dict[str, str]:
    return {"data": SIMULATED_LABEL} if build.is_simulated() else {}


@contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except MortgageRiskError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
