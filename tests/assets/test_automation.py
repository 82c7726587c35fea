import socket
import subprocess
import sys
import time
import urllib.request

import dagster as dg
from made_up import TAPE, Published, build, write

from mortgage_risk.definitions import defs
from mortgage_risk.folder import DataFolder


def tick(name, instance, cursor=None, **resources):
    repository = defs.get_repository_def()
    with dg.build_sensor_context(
        instance, cursor=cursor, repository_def=repository, resources=resources
    ) as context:
        return defs.resolve_sensor_def(name).evaluate_tick(context)


def test_new_files_are_noticed_once_and_only_when_they_are_still(tmp_path):
    def requests(cursor=None):
        found = tick("new_files", instance, cursor, folder=DataFolder(tmp_path))
        return len(found.run_requests), found.cursor

    with dg.DagsterInstance.ephemeral() as instance:
        build(tmp_path, {"book.csv": TAPE}, "[run]\nsettle_seconds = 0")
        write(tmp_path / "raw" / "more.csv.part", "still coming")
        assert requests()[0] == 0
        write(tmp_path / "raw" / "more.csv", TAPE)
        count, cursor = requests()
        assert (count, requests(cursor)[0]) == (1, 0)
        write(tmp_path / "settings.toml", "[run]\nsettle_seconds = 3600")
        assert requests(cursor)[0] == 0


def test_the_file_follows_a_run_of_one_asset(tmp_path, monkeypatch):
    write(tmp_path / "raw" / "book.csv", TAPE)
    write(tmp_path / "settings.toml", "[run]\nworkers = 1")
    monkeypatch.setenv("MORTGAGE_RISK_DATA", str(tmp_path))
    with dg.DagsterInstance.ephemeral() as instance:
        assert not tick("publish_after_materializing", instance).run_requests
        defs.resolve_job_def("refresh").execute_in_process(
            instance=instance,
            partition_key="2007-10",
            asset_selection=[dg.AssetKey("cleaned_loans")],
        )
        assert len(tick("publish_after_materializing", instance).run_requests) == 1
        defs.resolve_job_def("publish").execute_in_process(instance=instance)
        assert not tick("publish_after_materializing", instance).run_requests
    assert Published(tmp_path).rows("SELECT loan_id FROM loans") == [("A3",)]


def eventually(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


def answers(address):
    try:
        return (
            urllib.request.build_opener(urllib.request.ProxyHandler({}))
            .open(address, timeout=5)
            .status
            == 200
        )
    except OSError:
        return False


def test_a_backfill_from_the_ui_reaches_the_file(tmp_path, page):
    write(tmp_path / "raw" / "book.csv", TAPE)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, file = f"http://127.0.0.1:{port}", Published(tmp_path)
    command = [sys.executable, "-m", "mortgage_risk", "ui", "--data", tmp_path, "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: answers(f"{address}/server_info"))
            page.route(f"{address}/**", lambda route: route.continue_())
            page.goto(f"{address}/locations/mortgage_risk.definitions/jobs/refresh")
            page.get_by_role("button", name="Materialize all").click()
            page.get_by_placeholder("ex: 1990-01").fill("[2007-01...2007-04]")
            page.keyboard.press("Enter")
            page.get_by_role("dialog").get_by_role("button", name="Launch").click()
            eventually(file.path.exists)
        finally:
            server.terminate()
    assert file.rows("SELECT loan_id FROM loans ORDER BY 1") == [("A1",), ("A2",)]
