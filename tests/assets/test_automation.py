import dagster as dg
import pytest
from made_up import TAPE, Published, build, write
from mortgage_risk.assets.automation import quarterly_refresh
from recorded import events, launch, materialize, tick

from mortgage_risk.definitions import defs

ONE_WORKER = "[run]\nworkers = 1\n"


@pytest.fixture
def instance(tmp_path, monkeypatch):
    monkeypatch.setenv("MORTGAGE_RISK_DATA", str(tmp_path))
    with dg.DagsterInstance.ephemeral() as ephemeral:
        yield ephemeral


def test_new_files_are_noticed_once_and_only_when_they_are_still(tmp_path, instance):
    def requests(cursor=None):
        found = tick("new_files", tmp_path, instance, cursor)
        return len(found.run_requests), found.cursor

    build(tmp_path, {"book.csv": TAPE}, "[run]\nsettle_seconds = 0", report=True)
    write(tmp_path / "raw" / "more.csv.part", "still coming")
    assert requests()[0] == 0
    write(tmp_path / "raw" / "more.csv", TAPE)
    count, cursor = requests()
    assert (count, requests(cursor)[0]) == (1, 0)
    write(tmp_path / "settings.toml", "[run]\nsettle_seconds = 3600\n[cleaning]\nmin_ltv = 9")
    assert requests(cursor)[0] == 0


def test_the_file_follows_a_run_of_one_asset(tmp_path, instance):
    def requests():
        return tick("publish_after_materializing", tmp_path, instance).run_requests

    write(tmp_path / "raw" / "book.csv", TAPE)
    write(tmp_path / "settings.toml", ONE_WORKER)
    assert not requests()
    materialize(tmp_path, ["cleaned_loans"], "2007-10", "2007-10", instance=instance)
    materialize(tmp_path, ["database"], instance=instance)  # which can make nothing yet
    assert len(requests()) == 1
    defs.resolve_job_def("publish").execute_in_process(instance=instance)
    assert not requests()
    assert Published(tmp_path).rows("SELECT loan_id FROM loans") == [("A3",)]


def test_the_schedule_publishes_every_quarter_and_then_asks_for_little(tmp_path, instance):
    def scheduled():
        context = dg.build_schedule_context(repository_def=defs.get_repository_def())
        (request,) = quarterly_refresh.evaluate_tick(context).run_requests
        return launch("refresh", request, instance)

    build(tmp_path, {"book.csv": TAPE}, ONE_WORKER, quarters=["2007Q1"])
    scheduled()
    assert Published(tmp_path).one("SELECT count(*) FROM loans") == 3
    assert instance.get_materialized_partitions(dg.AssetKey("loans")) == {"2007-01", "2007-10"}
    assert set(events(scheduled())) == {"database", "about", "lineage", "revisions", "report"}


def test_the_checks_say_what_dagster_cannot_trace(tmp_path, instance):
    def warnings():
        checks = tick("watch_sources", tmp_path, instance).asset_events
        return {check.asset_key.path[0]: check.description for check in checks if not check.passed}

    build(tmp_path, {"book.csv": TAPE}, report=True)
    assert warnings() == {}
    write(tmp_path / "settings.toml", "[stressed_default]\nmin_loans = 9")
    assert set(warned := warnings()) == {"imputations", "loans", "database"}
    assert "default_tables: settings/stressed_default has changed" in warned["loans"]

    write(tmp_path / "settings.toml", "[shok]")
    assert "Did you mean 'shock'" in warnings()["database"]
    (tmp_path / "settings.toml").unlink()
    Published(tmp_path).path.unlink()
    assert warnings() == {"database": "database: the file is missing"}
