import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
import polars as pl
import pytest
from made_up import TAPE, Published, write
from recorded import check, events, materialize

from mortgage_risk.definitions import defs
from mortgage_risk.measures.hcai import index
from mortgage_risk.results.catalog import PUBLISHED
from mortgage_risk.store import checks

SPECS = {spec.key.to_user_string(): spec for spec in defs.resolve_all_asset_specs()}


def parents(name):
    return {dep.asset_key.to_user_string() for dep in SPECS[name].deps}


@pytest.fixture
def root(tmp_path):
    write(tmp_path / "raw" / "book.csv", TAPE)
    return tmp_path


def test_the_workspace_loads():
    dg.Definitions.validate_loadable(defs)
    workspace = Path(__file__).parents[2] / "workspace.yaml"
    assert "mortgage_risk.definitions" in workspace.read_text()


def test_loading_it_uses_nothing_that_dagster_warns_of():
    load = "from mortgage_risk.definitions import defs; defs.get_repository_def().get_all_jobs()"
    done = subprocess.run([sys.executable, "-W", "always", "-c", load], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_graph_follows_the_method():
    assert parents("input_files") == {"raw_files", "downloads", "settings/reading"}
    assert {"house_price_shocks", "cleaned_loans"} <= parents("imputations")
    assert "imputations" in parents("default_tables")
    assert {"default_tables_by_imputation", "market_weights"} <= parents("loans")
    assert {"cleaned_loans", "scopes", "settings/hcai"} <= parents("hcai")
    assert "default_tables" not in parents("hcai")
    assert {"hcai", "stressed_default", "local_risk", "access", "coverage"} <= parents("database")
    partitioned = {name for name, spec in SPECS.items() if spec.partitions_def}
    assert partitioned == {
        *("cleaned_loans", "imputations", "imputation_chains"),
        *("loans", "imputed_rates", "risk_cells"),
    }
    assert all(spec.description and spec.group_name != "default" for spec in SPECS.values())


def test_no_stage_rests_on_a_later_one():
    def stage(name):
        return int(SPECS[name].group_name[0])

    assert [
        (one, name) for name in SPECS for one in parents(name) if stage(one) > stage(name)
    ] == []


def test_every_check_has_a_description():
    specs = [spec for assets in defs.assets for spec in assets.check_specs]
    assert specs
    assert [spec.key for spec in specs if not spec.description] == []


def test_a_columns_description_names_its_sources():
    def description(table, name):
        columns = SPECS[table].metadata["dagster/column_schema"].columns
        return next(column.description for column in columns if column.name == name)

    assert description("hcai", "product_risk").endswith("From `hcai` (total_risk, borrower_risk).")
    assert description("loans", "dti").endswith("From an input file.")


def test_every_published_table_is_an_asset_and_every_asset_has_a_code_version():
    assert {table.name for table in PUBLISHED} <= set(SPECS)
    unversioned = {name for name, spec in SPECS.items() if not spec.code_version}
    assert {name.partition("/")[0] for name in unversioned} == {"raw_files", "settings"}


def test_a_quarter_can_be_run_from_its_first_day():
    keys = SPECS["loans"].partitions_def.get_partition_keys(datetime(2031, 4, 1, 9, tzinfo=UTC))
    assert keys[-2:] == ["2031-01", "2031-04"]


def test_assets_report_schemas_rows_and_checks(root):
    result = materialize(root, first="2007-01", last="2007-01")
    assert result.success
    assert "weight" in [c.name for c in SPECS["loans"].metadata["dagster/column_schema"].columns]
    (event,) = events(result)["loans"]
    assert (event.partition, event.metadata["dagster/partition_row_count"].value) == ("2007-01", 2)
    assert check(result, "exclusions", "rows_accounted_for").passed
    failed = {one.check_name for one in result.get_asset_check_evaluations() if not one.passed}
    assert failed == {"up_to_date"}  # since the third loan's quarter has not been cleaned

    file = Published(root)
    assert file.one("SELECT count(*) FROM loans") == 2
    assert file.one("SELECT reason, loans FROM exclusions") == ("outside_requested_quarters", 1)
    assert file.one("SELECT value FROM about WHERE name = 'quarters_not_loaded'") == "2007Q4"


def test_a_failed_check_blocks_the_database(root, monkeypatch):
    compute = index.hcai
    monkeypatch.setattr(index, "hcai", lambda *args: pl.concat([compute(*args)] * 2))
    result = materialize(root, first="2007-01", last="2007-10")
    failed = {
        (c.asset_key.path[0], c.check_name)
        for c in result.get_asset_check_evaluations()
        if not c.passed
    }
    assert failed == {("hcai", "valid_rows")}
    assert "hcai" not in events(result)
    assert not Published(root).path.exists()


def test_invalid_rows_fail_an_asset_that_lists_no_check(book_copy, monkeypatch):
    monkeypatch.setattr(checks, "repeated_keys", lambda table, _: [f"{table.name}: a key repeats"])
    shutil.rmtree(book_copy / "lake/loan_counts")
    result = materialize(book_copy, ["loan_counts"])
    (failure,) = result.get_step_failure_events()
    assert "loan_counts: a key repeats" in failure.step_failure_data.user_failure_data.description
    assert (events(result), result.get_asset_check_evaluations()) == ({}, [])


def test_a_setting_out_of_range_in_the_run_config_is_explained(root):
    result = materialize(root, ["hcai"], settings={"hcai": {"stressed_weight": 7}})
    assert not result.success
    assert "The run's settings: hcai.stressed_weight = 7.0" in str(result.all_events)
