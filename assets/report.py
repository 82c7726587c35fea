"""The report, which is drawn from the same tables as the DuckDB file."""

import logging
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dagster as dg
import duckdb
from mortgage_risk.resources.lake import LakeResource

from mortgage_risk.errors import InputError
from mortgage_risk.results.catalog import PUBLISHED
from mortgage_risk.results.reading import Results
from mortgage_risk.store.existing_database import examine
from mortgage_risk.store.fingerprints import code_version, fingerprint
from mortgage_risk.store.manifests import LakeContents, Manifest
from mortgage_risk.store.parts import refuse_damaged

from .support.asset_specs import group_name
from .support.events import asset_step, check_results, simulated_label

if TYPE_CHECKING:
    from mortgage_risk.report.slices import Slices

log = logging.getLogger(__name__)

_CODE_VERSION = code_version(__file__)
_WHOLE = "report_whole"
_NOT_WRITTEN = "not written, since the lake has changed. Materialize database first."
_INCOMPLETE = "has nothing on first-time buyers, lenders or metro areas."


@dg.asset(
    deps=["database"],
    group_name=group_name("published"),
    code_version=_CODE_VERSION,
    kinds={"plotly"},
    output_required=False,
    check_specs=[
        dg.AssetCheckSpec(_WHOLE, asset="report", description="Warns if it is old or incomplete.")
    ],
)
def report(context: dg.AssetExecutionContext, lake: LakeResource) -> Iterator[Any]:
    """One page, which works offline, with the findings, the latest figures and their charts."""
    path, contents = lake.folder.locate().report, lake.store.contents()
    if not _is_as_published(contents):
        log.warning(f"report: {_NOT_WRITTEN}")
        yield from check_results(context, {_WHOLE: [_NOT_WRITTEN]}, [_WHOLE])
        return
    made_from = {"database": contents.versions["database"]}
    version, gaps = fingerprint(_CODE_VERSION, made_from), []
    with asset_step(context, "report"):
        if not path.exists() or contents.versions.get("report") != version:
            from mortgage_risk.report.market_page import render  # Plotly is slow to import

            refuse_damaged([contents.stored(table) for table in PUBLISHED])
            with ThreadPoolExecutor(1) as beside:
                slices = beside.submit(_slices, lake.folder.locate().database)
                page = render(lambda table: contents.stored(table).read(), slices.result)
            if slices.result() is None:
                version = fingerprint(version, "incomplete")  # so that the next run writes it again
                gaps.append(_INCOMPLETE)
            draft = path.with_name(f".{path.name}.building")
            try:
                draft.write_text(page, "utf-8")
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
        manifest = Manifest(context.run.run_id, _CODE_VERSION, made_from, {"report": version})
        lake.store.commit("report", manifest)
    yield dg.MaterializeResult(
        metadata={"path": dg.MetadataValue.path(path), **simulated_label(contents)},
        data_version=dg.DataVersion(version),
    )
    yield from check_results(context, {_WHOLE: gaps}, [_WHOLE])


def _slices(database: Path) -> "Slices | None":
    """Whoever has the file open for writing locks readers out, so a copy of it is read then."""
    from mortgage_risk.report.slices import Slices

    copy = database.with_name(f".{database.name}.copy")
    try:
        is_in_use = examine(database).in_use
        return Slices.of(Results(shutil.copyfile(database, copy) if is_in_use else database))
    except (InputError, OSError, duckdb.Error) as error:
        log.warning(f"report: {_INCOMPLETE} {error}")
        return None
    finally:
        copy.unlink(missing_ok=True)


def _is_as_published(contents: LakeContents) -> bool:
    """An earlier release's lake is not: it lacks tables, such as that of the report's caveats."""
    published, versions = contents.manifests.get("database"), contents.versions
    return (
        published is not None
        and all(table.asset in versions for table in PUBLISHED)
        and all(versions.get(name, was) == was for name, was in published.made_from.items())
    )
