"""Dagster's UI and daemon as `mortgage-risk ui` serves them, driven through a browser."""

import json
import re
import socket
import subprocess
import sys
import time
import urllib.request

import pytest
from made_up import TAPE, Published, random_tape, write
from recorded import parts
from small_book import QUICK

from mortgage_risk import api

BOOK = random_tape(200, years=(2007, 2010))
LOCATION = "locations/mortgage_risk.definitions"
PUBLISHER = (
    '{sensorName: "publish_after_materializing", repositoryName: "__repository__", '
    'repositoryLocationName: "mortgage_risk.definitions"}'
)


def eventually(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


class Server:
    def __init__(self, root, port):
        self.root, self.address = root, f"http://127.0.0.1:{port}"

    def ask(self, query):
        request = urllib.request.Request(
            f"{self.address}/graphql",
            json.dumps({"query": query}).encode(),
            {"Content-Type": "application/json"},
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return json.load(answer)["data"]

    def is_up(self):
        try:
            return bool(self.ask("{assetNodes {id}}")["assetNodes"])
        except OSError:
            return False

    def stale(self):
        """The assets that the UI marks as unsynced."""
        nodes = self.ask("{assetNodes {assetKey {path} staleStatus}}")["assetNodes"]
        return {node["assetKey"]["path"][-1] for node in nodes if node["staleStatus"] == "STALE"}

    def runs(self):
        """Each run's job and status, the latest first."""
        found = self.ask("{runsOrError {... on Runs {results {jobName status}}}}")["runsOrError"]
        return [(run["jobName"], run["status"]) for run in found["results"]]

    def has_run(self, job, after):
        runs = self.runs()
        assert "FAILURE" not in [status for _, status in runs]
        return len(runs) > len(after) and runs[0] == (job, "SUCCESS")

    def open(self, page, path):
        page.route(f"{self.address}/**", lambda route: route.continue_())
        page.goto(f"{self.address}/{path}")

    def add_settings(self, text):
        with (self.root / "settings.toml").open("a") as settings:
            settings.write(text)


@pytest.fixture
def server(page, tmp_path):
    root = tmp_path
    write(root / "raw/book.csv", BOOK.write_csv())
    write(root / "settings.toml", QUICK)
    command = [sys.executable, "-m", "mortgage_risk"]
    refresh = ["run", "--data", str(root), "--from", "2007Q1", "--to", "2010Q4"]
    subprocess.run([*command, *refresh], check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with (
        (root / "ui.log").open("w") as log,
        subprocess.Popen(
            [*command, "ui", "--data", root, "--port", str(port)], stdout=log, stderr=log
        ) as process,
    ):
        try:
            server = Server(root, port)
            eventually(server.is_up)
            yield server
        finally:
            process.terminate()
    assert not re.search("Supersession|Deprecation", (root / "ui.log").read_text())


def test_changes_are_marked_then_materialized_and_backfilled_and_then_published(server, page):
    """One story, since the server takes long to start, and every run is a process of its own."""
    assert server.stale() == set()
    sensor = server.ask(f"{{sensorOrError(sensorSelector: {PUBLISHER}) {{... on Sensor {{id}}}}}}")
    server.ask(f'mutation {{stopSensor(id: "{sensor["sensorOrError"]["id"]}") {{__typename}}}}')
    check_that_a_setting_and_a_file_mark_just_their_assets(server)
    materialize_the_unsynced_reading(server, page)
    check_that_a_backfill_leaves_other_quarters_alone(server, page)

    earlier = server.runs()
    server.ask(f"mutation {{startSensor(sensorSelector: {PUBLISHER}) {{__typename}}}}")
    eventually(lambda: server.has_run("publish", after=earlier))
    file = Published(server.root)
    assert file.one("SELECT min(ltv) >= 70 FROM loans")
    assert file.one("SELECT count(*) FROM loans WHERE source = 'more'") == 3
    assert api.open_results(server.root).settings().outstanding.min_defaults == 7
    assert server.stale() == set()


def check_that_a_setting_and_a_file_mark_just_their_assets(server):
    server.add_settings("[outstanding]\nmin_defaults = 7\n")
    eventually(server.stale)
    by_setting = server.stale()
    assert by_setting == {
        *("outstanding_models", "outstanding_fits", "outstanding_support", "outstanding_risk"),
        *("coverage", "notices", "database"),
    }

    write(server.root / "raw/more.csv", TAPE)
    eventually(lambda: server.stale() > by_setting)
    by_file = server.stale() - by_setting
    assert {"input_files", "file_loans"} <= by_file
    assert all(name.startswith(("input_files", "file_")) for name in by_file)


def materialize_the_unsynced_reading(server, page):
    earlier = server.runs()
    server.open(page, f"{LOCATION}/asset-groups/raw")
    page.get_by_text("Unsynced (1)").first.wait_for()
    page.get_by_role("button", name="Materialize all").locator("xpath=following::button[1]").click()
    page.get_by_role("menuitem", name="Materialize unsynced").click()
    page.get_by_role("dialog").get_by_role("button", name=re.compile(r"Materialize \d+")).click()
    page.get_by_text(re.compile("Launched run")).wait_for()
    eventually(lambda: server.has_run("__ASSET_JOB", after=earlier))
    assert "input_files" not in server.stale()


def check_that_a_backfill_leaves_other_quarters_alone(server, page):
    def by_quarter(in_range):
        return {
            part: written
            for part, written in parts(server.root).items()
            if part[0] in ("cleaned_loans", "imputations", "loans")
            and (part[1] <= "2007Q4") == in_range
        }

    inside, outside, earlier = by_quarter(True), by_quarter(False), server.runs()
    server.add_settings("[cleaning]\nmin_ltv = 70\n")
    server.open(page, f"{LOCATION}/jobs/refresh")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_placeholder("ex: 1990-01").fill("[2007-01...2007-10]")
    page.keyboard.press("Enter")
    page.get_by_role("dialog").get_by_role("button", name="Launch").click()
    page.get_by_text(re.compile("Launched run|Created backfill")).wait_for()
    eventually(lambda: server.has_run("refresh", after=earlier))
    assert by_quarter(False) == outside != {}
    assert by_quarter(True).keys().isdisjoint(part for part in inside if part[0] == "loans")
