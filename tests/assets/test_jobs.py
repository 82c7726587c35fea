"""What each job does with the choices that Dagster's UI offers, and after a run that went wrong."""

from datetime import UTC, datetime

import dagster as dg
import duckdb
import pytest
from made_up import TAPE, Published, write
from mortgage_risk.assets.support import killed_runs, materializing
from mortgage_risk.assets.support.partitions import QUARTERS, quarters_added_by
from recorded import check, launch, materialize, run_config, tick
from small_book import QUICK

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.definitions import defs
from mortgage_risk.store.locks import waiting_for
from mortgage_risk.vocabulary.quarters import all_quarters, quarters_of

START, END = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"
KEYS = QUARTERS.get_partition_keys()
FAILED = dg.AssetPartitionStatus.FAILED


@pytest.fixture
def instance(tmp_path, monkeypatch):
    monkeypatch.setenv("MORTGAGE_RISK_DATA", str(tmp_path))
    write(tmp_path / "raw/book.csv", TAPE)
    write(tmp_path / "settings.toml", QUICK)
    with dg.DagsterInstance.ephemeral() as ephemeral:
        yield ephemeral


def build_job(root, instance, settings=None):
    job = defs.resolve_job_def("build")
    return job.execute_in_process(run_config(root, settings), instance, raise_on_error=False)


def statuses(instance):
    return [(run.job_name, run.status.value) for run in instance.get_runs()]


def warnings(instance):
    """The description of each check of `database` that last failed."""
    run = instance.get_runs(dg.RunsFilter(job_name="refresh"), limit=1)[0]
    logs = instance.all_logs(run.run_id, dg.DagsterEventType.ASSET_CHECK_EVALUATION)
    checks = [entry.dagster_event.event_specific_data for entry in logs]
    assert {one.severity for one in checks if not one.passed} <= {dg.AssetCheckSeverity.WARN}
    return {one.check_name: one.description for one in checks if not one.passed}


@pytest.mark.parametrize(
    ("job", "chosen", "added"),
    [
        ("refresh", {}, all_quarters()),
        ("refresh", {"dagster/partition": KEYS[-1]}, all_quarters()),
        ("refresh", {"dagster/partition": KEYS[0]}, all_quarters()[:1]),
        ("refresh", {"dagster/partition": "2007-10"}, ["2007Q4"]),
        ("refresh", {START: "2006-01", END: "2006-10"}, quarters_of(2006)),
        ("refresh", {START: KEYS[0], END: KEYS[1]}, all_quarters()[:2]),
        ("publish", {"dagster/partition": KEYS[-1]}, []),
        ("publish", {START: "2006-01", END: "2006-10"}, []),
    ],
)
def test_the_quarters_that_a_choice_adds(job, chosen, added):
    tags = {**defs.resolve_job_def(job).tags, **chosen}  # as the UI joins them
    assert quarters_added_by(dg.DagsterRun(job, tags=tags)) == added


def test_the_first_job_asks_for_no_quarter():
    first = min(set(defs.get_repository_def().job_names) - {"__ASSET_JOB"})
    assert (first, defs.resolve_job_def(first).partitions_def) == ("build", None)


def test_build_publishes_with_its_overrides_and_shows_each_warning(tmp_path, instance):
    write(tmp_path / "raw/page.csv", "<!DOCTYPE html>\n<html><p>Sign in</p></html>")
    assert build_job(tmp_path, instance, {"shock": {"min_loss": 0.2}}).success
    assert statuses(instance) == [("refresh", "SUCCESS"), ("build", "SUCCESS")]
    file = Published(tmp_path)
    assert file.one("SELECT count(*) FROM loans") == 3
    assert file.one("SELECT value FROM about WHERE name = 'shock.min_loss'") == "0.2"

    def notice(where):
        return file.one(f"SELECT text FROM notices WHERE {where}")

    found = warnings(instance)
    assert set(found) == {"files_read", "no_other_warnings"}
    assert found["files_read"].startswith("page.csv: ")
    assert notice("path = 'page.csv'") in found["files_read"]
    assert notice("setting = 'shock.min_loss'") in found["no_other_warnings"]
    assert not tick("publish_after_materializing", tmp_path, instance).run_requests


def test_a_good_run_clears_what_a_failed_one_left(tmp_path, instance):
    def red():
        by_key = instance.get_status_by_partition(dg.AssetKey("risk_cells"), KEYS, QUARTERS)
        return [key for key, status in by_key.items() if status == FAILED]

    (tmp_path / "raw/book.csv").unlink()
    (tmp_path / "settings.toml").unlink()  # which would have nothing to act on
    assert build_job(tmp_path, instance).success
    assert set(warnings(instance)) == {"not_empty"}

    write(tmp_path / "raw/cut.zip", "PK\x03\x04 and no more")
    assert not materialize(tmp_path, first="2006-01", last="2006-10", instance=instance).success
    assert len(red()) == 4
    (tmp_path / "raw/cut.zip").unlink()
    assert build_job(tmp_path, instance).success
    assert red() == []
    (hcai,) = instance.get_asset_records([dg.AssetKey("hcai")])
    assert instance.get_run_by_id(hcai.asset_entry.last_run_id).is_success


def test_checks_run_with_no_quarter(book_copy):
    checks = {dg.AssetCheckKey(dg.AssetKey("cleaned_loans"), "up_to_date")}
    job = defs.resolve_implicit_global_asset_job_def()
    job = job.get_subset(asset_selection=set(), asset_check_selection=checks)
    assert check(
        job.execute_in_process(run_config(book_copy)), "cleaned_loans", "up_to_date"
    ).passed


def test_an_interrupted_run_is_canceled_and_nothing_follows_it(tmp_path, instance, monkeypatch):
    def interrupt(*_, **__):
        raise dg.DagsterExecutionInterruptedError

    monkeypatch.setattr(materializing, "run_pieces", interrupt)
    assert not build_job(tmp_path, instance).success
    assert statuses(instance)[0] == ("refresh", "CANCELED")
    assert not tick("publish_after_materializing", tmp_path, instance).run_requests


def test_a_killed_run_is_failed_and_then_finished_without_its_overrides(
    tmp_path, instance, monkeypatch
):
    monkeypatch.setattr(killed_runs, "UNLOCKED_SECONDS", 0)
    killed = dg.DagsterRun(
        "refresh",
        run_config=run_config(tmp_path, {"cleaning": {"min_ltv": 99}}),
        status=dg.DagsterRunStatus.STARTED,
        tags={"dagster/partition": "2007-01"},
    )
    instance.add_run(killed)
    with waiting_for(DataFolder(tmp_path).lock):  # as it would if it were alive
        tick("watch_sources", tmp_path, instance)
    assert statuses(instance) == [("refresh", "STARTED")]
    tick("watch_sources", tmp_path, instance)
    assert statuses(instance) == [("refresh", "FAILURE")]

    (request,) = tick("publish_after_materializing", tmp_path, instance).run_requests
    launch("publish", request, instance)
    assert Published(tmp_path).rows("SELECT loan_id FROM loans ORDER BY 1") == [("A1",), ("A2",)]
    assert not tick("publish_after_materializing", tmp_path, instance).run_requests


def test_a_check_says_where_an_analysts_table_went(book_copy):
    with duckdb.connect(Published(book_copy).path) as file:
        file.execute("CREATE TABLE mine AS SELECT 42")
    (book_copy / "lake/published.json").unlink()  # so that the file is written again
    result = check(materialize(book_copy, ["database"]), "database", "no_file_set_aside")
    (kept,) = book_copy.glob("*.kept-*.duckdb")
    assert (result.passed, kept.name in result.description) == (False, True)


@pytest.mark.parametrize("now", ["1980-01-01", "2007-03-31", "2007-04-01", "2026-12-31"])
def test_the_quarters_are_those_that_dagster_would_list(now):
    time = datetime.fromisoformat(now).replace(tzinfo=UTC)
    listed = dg.TimeWindowPartitionsDefinition.get_partition_keys(QUARTERS, time)
    assert QUARTERS.get_partition_keys(time) == listed
