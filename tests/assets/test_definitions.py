from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import polars as pl
from made_up import TAPE, Published, write

from mortgage_risk.definitions import defs
from mortgage_risk.measures.hcai import index

SPECS = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}


def parents(name):
    return {dep.asset_key.to_user_string() for dep in SPECS[name].deps}


def materialize(root, names=None, first="2007-01", last="2007-01"):
    write(root / "raw" / "book.csv", TAPE)
    write(root / "settings.toml", "[run]\nworkers = 1\n")
    return defs.resolve_job_def("refresh").execute_in_process(
        run_config={"resources": {"folder": {"config": {"path": str(root)}}}},
        asset_selection=names and [dg.AssetKey(name) for name in names],
        tags={
            "dagster/asset_partition_range_start": first,
            "dagster/asset_partition_range_end": last,
        },
        raise_on_error=False,
    )


def test_the_workspace_loads():
    dg.Definitions.validate_loadable(defs)
    workspace = Path(__file__).parents[2] / "workspace.yaml"
    assert "mortgage_risk.definitions" in workspace.read_text()


def test_the_graph_follows_the_method():
    assert {"house_price_shocks", "cleaned_loans"} <= parents("imputations")
    assert "imputations" in parents("default_tables")
    assert {"default_tables", "market_weights"} <= parents("loans")
    assert {"cleaned_loans", "scopes"} <= parents("hcai")
    assert "default_tables" not in parents("hcai")
    assert {"hcai", "stressed_default", "local_risk", "access", "coverage"} <= parents("database")
    partitioned = {name for name, spec in SPECS.items() if spec.partitions_def}
    assert {"cleaned_loans", "imputations", "loans"} <= partitioned
    assert all(spec.description and spec.group_name != "default" for spec in SPECS.values())


def test_a_quarter_can_be_run_from_its_first_day():
    keys = SPECS["loans"].partitions_def.get_partition_keys(datetime(2031, 4, 1, 9, tzinfo=UTC))
    assert keys[-2:] == ["2031-01", "2031-04"]


def test_assets_report_schemas_rows_and_checks(tmp_path):
    result = materialize(tmp_path)
    assert result.success
    assert "weight" in [c.name for c in SPECS["loans"].metadata["dagster/column_schema"].columns]
    (event,) = result.asset_materializations_for_node("loans")
    assert (event.partition, event.metadata["dagster/partition_row_count"].value) == ("2007-01", 2)
    checks = {
        (c.asset_key.path[0], c.check_name): c.passed for c in result.get_asset_check_evaluations()
    }
    assert checks["exclusions", "rows_accounted_for"]
    assert all(checks.values())
    assert Published(tmp_path).one("SELECT count(*) FROM loans") == 2


def test_one_asset_alone_brings_its_inputs_up_to_date(tmp_path):
    assert materialize(tmp_path, ["loans", "database"], last="2007-10").success
    assert Published(tmp_path).one("SELECT count(*) FROM loans") == 3


def test_a_failed_check_blocks_the_database(tmp_path, monkeypatch):
    compute = index.hcai
    monkeypatch.setattr(index, "hcai", lambda *args: pl.concat([compute(*args)] * 2))
    result = materialize(tmp_path)
    failed = {
        (c.asset_key.path[0], c.check_name)
        for c in result.get_asset_check_evaluations()
        if not c.passed
    }
    assert failed == {("hcai", "unique_keys")}
    assert not Published(tmp_path).path.exists()
