"""The end of the chain: the lake's tables go into the DuckDB file."""

import logging
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

import dagster as dg
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.source_versions import RAW_FILES, asset_key, settings_asset

from mortgage_risk.config.run_settings import RESULT_SECTIONS, Settings
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.access.tables import DENIALS
from mortgage_risk.measures.hcai.per_loan import sql_macro
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.nsmo.tables import NSMO_STRESSED_DEFAULT
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_RISK
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICE_SHOCKS
from mortgage_risk.questions.slices.sql_macros import measure_macros
from mortgage_risk.results.catalog import PUBLISHED
from mortgage_risk.store.fingerprints import code_version, file_state, fingerprint
from mortgage_risk.store.manifests import LakeContents, Manifest
from mortgage_risk.store.parts import Stored, refuse_damaged
from mortgage_risk.store.publication import OWN_TABLES, publish_if_changed
from mortgage_risk.store.published_periods import Periods, last_losses, losses, record_losses
from mortgage_risk.store.views import view_definitions
from mortgage_risk.summary.latest import VIEWS
from mortgage_risk.vocabulary.quarters import all_quarters, spans

from .support.asset_declaration import PUBLISHED_QUARTERS, Quarters
from .support.asset_specs import group_name, table_specs
from .support.events import MaterializedAsset, asset_step, check_results, record, simulated_label
from .support.partitions import add_published_quarters
from .support.previews import previews
from .support.staleness import UP_TO_DATE, LakeState, up_to_date_spec

log = logging.getLogger(__name__)

RESULTS = [table for table in PUBLISHED if table not in OWN_TABLES]
_INPUTS = [*(table.asset for table in RESULTS), *map(settings_asset, RESULT_SECTIONS)]
_CODE_VERSION = fingerprint(code_version(__file__), PUBLISHED)
NO_PERIODS_LOST, _NO_FILE_SET_ASIDE = "no_periods_lost", "no_file_set_aside"
_PERIODS = (
    Periods(LOANS, "origination_quarter", "loans"),
    Periods(OUTSTANDING_RISK, "quarter", "outstanding loans"),
    Periods(DENIALS, "year", "applications"),
    Periods(NSMO_STRESSED_DEFAULT, "year", "surveyed loans"),
    Periods(HOUSE_PRICE_SHOCKS, "year", "price shocks"),
)


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            "database",
            description="The DuckDB file, built beside the old one and renamed into its place.",
            deps=map(asset_key, _INPUTS),
            group_name=group_name("published"),
            code_version=_CODE_VERSION,
            kinds={"duckdb"},
        ),
        *table_specs(OWN_TABLES, reads=["database"], group="published", code_version=_CODE_VERSION),
    ],
    check_specs=[
        up_to_date_spec("database"),
        dg.AssetCheckSpec(
            NO_PERIODS_LOST,
            asset="database",
            description="Warns if the file lacks quarters or years that the one before it had.",
        ),
        dg.AssetCheckSpec(
            _NO_FILE_SET_ASIDE,
            asset="database",
            description="Warns if this run kept the old file, which may hold tables of your own.",
        ),
    ],
    can_subset=True,
)
def database(context: dg.AssetExecutionContext, lake: LakeResource) -> Iterator[Any]:
    """Publishes the lake as it stands, unless that would mix old tables with new ones."""
    with asset_step(context, "database"):
        state, set_aside = LakeState.of(lake.store, lake.source_versions), None
        if mixed := _as_far_as_loaded(state).out_of_date_above("database"):
            log.warning(f"database: not published, since an asset is out of date. {mixed[0]}.")
        elif context.selected_asset_keys:
            set_aside = yield from _publish(context, lake, state)
        findings = {
            UP_TO_DATE: state.out_of_date_above("database"),
            NO_PERIODS_LOST: last_losses(lake.store),
            _NO_FILE_SET_ASIDE: [set_aside] if set_aside else [],
        }
        yield from check_results(context, findings, warnings=list(findings))


def _as_far_as_loaded(state: LakeState) -> LakeState:
    """Return the state without unread files, or unpublished quarters that were never cleaned.

    Their loans are in no table, so they mix nothing, and `sources` and `about` say what is loaded.
    """
    manifests = state.contents.manifests
    read, cleaned = manifests.get("input_files"), manifests.get("cleaned_loans")
    if not read or not cleaned:
        return state
    in_use = {*cleaned.quarters, *state.quarters}
    cleaned = replace(cleaned, quarters_behind=sorted(in_use.intersection(cleaned.quarters_behind)))
    return replace(
        state,
        contents=LakeContents({**manifests, "cleaned_loans": cleaned}),
        sources={**state.sources, RAW_FILES: read.made_from[RAW_FILES]},
    )


def _publish(
    context: dg.AssetExecutionContext, lake: LakeResource, state: LakeState
) -> Generator[Any, None, str | None]:
    """Yield the events of the file, and return the warning if the old one was set aside."""
    contents, quarters = state.contents, state.quarters
    path, settings = lake.folder.locate().database, lake.settings.values
    add_published_quarters(lake.store, quarters)
    left_out = set(all_quarters()) - quarters
    results = [contents.stored(table).without(left_out) for table in RESULTS]
    refuse_damaged(results)
    label = simulated_label(contents)
    earlier_file, lost = file_state(path), losses(path, results, _PERIODS)
    publication = publish_if_changed(
        path,
        lake.store,
        results,
        facts=_facts(settings, quarters, contents.manifests["cleaned_loans"].quarters_behind)
        | _months(contents.stored(LOANS).without(left_out)),
        definitions=[
            sql_macro(hcai_lookup(), settings.hcai),
            *measure_macros(settings),
            *view_definitions(VIEWS, simulated=bool(label)),
        ],
        simulated=bool(label),
        code_version=_CODE_VERSION,
    )
    if file_state(path) != earlier_file:
        record_losses(lake.store, lost)

    rows = {stored.table.name: stored.rows for stored in publication.tables}
    of_file = {"path": dg.MetadataValue.path(path), "rows by table": rows, **label}
    made = [
        MaterializedAsset(
            "database", publication.version, {"dagster/row_count": sum(rows.values()), **of_file}
        )
    ]
    own_tables = [stored for stored in publication.tables if stored.table in OWN_TABLES]
    for stored in own_tables:
        metadata = {"dagster/row_count": stored.rows, **label, **previews(stored)}
        made.append(MaterializedAsset(stored.table.name, fingerprint(stored), metadata))
    manifest = Manifest(
        run_id=context.run.run_id,
        code_version=_CODE_VERSION,
        made_from={name: state.versions[name] for name in (*_INPUTS, PUBLISHED_QUARTERS)},
        versions={one.asset: one.version for one in made},
        parts=[part for stored in own_tables for part in stored.parts],
    )
    lake.store.commit("database", manifest)
    yield from record(context, made)
    lake.store.sweep("database", OWN_TABLES, manifest.parts, receipts=())
    return publication.set_aside


def _facts(settings: Settings, quarters: Quarters, not_cleaned: list[str]) -> dict[str, object]:
    """Return the quarters and settings that the `about` table lists."""
    facts: dict[str, object] = {"quarters": spans(quarters)}
    if not_cleaned:
        facts["quarters_not_loaded"] = spans(not_cleaned)
    for section in RESULT_SECTIONS:
        values = settings.of(section).model_dump()
        facts |= {f"{section.heading}.{key}": value for key, value in values.items()}
    return facts


def _months(loans: Stored) -> dict[str, object]:
    """Return the months of the first and the last published loan, for the `about` table."""
    if not (quarters := [part.key for part in loans.parts if part.rows]):
        return {}
    ends = loans.only([min(quarters), max(quarters)]).scan().select("origination_date").collect()
    days = ends.to_series().unique().sort()
    return {"first_month": f"{days[0]:%Y-%m}", "last_month": f"{days[-1]:%Y-%m}"}
