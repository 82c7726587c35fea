"""Dagster's UI and daemon as `mortgage-risk ui` serves them, and the questions that tests ask."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

LOCATION = "locations/mortgage_risk.definitions"
_REPOSITORY = (
    'repositoryName: "__repository__", repositoryLocationName: "mortgage_risk.definitions"'
)
_UNFINISHED = {"QUEUED", "NOT_STARTED", "STARTING", "STARTED", "CANCELING"}


def eventually(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(1)
    return found


@contextmanager
def serving(root):
    server = Server(root)
    try:
        server.start()
        yield server
    finally:
        server.stop()
    assert not re.search("Supersession|Deprecation", (root / "ui.log").read_text())


class Server:
    def __init__(self, root):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.root, self.address = root, f"http://127.0.0.1:{self.port}"
        self.page = None

    def start(self):
        command = ["-m", "mortgage_risk", "ui", "--data", self.root, "--port", str(self.port)]
        with (self.root / "ui.log").open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, *command],
                stdout=log,
                stderr=log,
                env=os.environ | {"no_proxy": "127.0.0.1"},
                start_new_session=True,
            )
        eventually(self.is_up)

    def stop(self, how=signal.SIGINT):
        """Signal the UI and all that it started, as Ctrl-C does."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, how)
        self.process.wait()

    def ask(self, query):
        request = urllib.request.Request(
            f"{self.address}/graphql",
            json.dumps({"query": query}).encode(),
            {"Content-Type": "application/json"},
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return json.load(answer)["data"]

    def is_up(self):
        assert self.process.poll() is None
        try:
            return bool(self.ask("{assetNodes {id}}")["assetNodes"])
        except OSError:
            return False

    def stale(self):
        """The assets that the UI marks as unsynced."""
        nodes = self.ask("{assetNodes {assetKey {path} staleStatus}}")["assetNodes"]
        return {node["assetKey"]["path"][-1] for node in nodes if node["staleStatus"] == "STALE"}

    def red(self):
        """The assets that the UI shows as failed, or with a failed quarter."""
        nodes = self.ask("{assetNodes {assetKey {path} partitionStats {numFailed}}}")["assetNodes"]
        keys = ", ".join(f"{{path: {json.dumps(node['assetKey']['path'])}}}" for node in nodes)
        fields = "assetKey {path} latestRun {id status} latestMaterialization {runId}"
        latest = self.ask(f"{{assetsLatestInfo(assetKeys: [{keys}]) {{{fields}}}}}")
        failed = [
            one
            for one in latest["assetsLatestInfo"]
            if (run := one["latestRun"])
            and run["status"] == "FAILURE"
            and run["id"] != (one["latestMaterialization"] or {}).get("runId")
        ]
        failed += [node for node in nodes if (node["partitionStats"] or {}).get("numFailed")]
        return {one["assetKey"]["path"][-1] for one in failed}

    def runs(self):
        """Each run's job and status, the latest first."""
        found = self.ask("{runsOrError {... on Runs {results {jobName status}}}}")["runsOrError"]
        return [(run["jobName"], run["status"]) for run in found["results"]]

    def finished(self, after, count=1):
        """Wait until so many runs have followed some earlier ones and ended, and give them."""
        eventually(lambda: len(self.runs()) > len(after))
        self.leave_page()

        def ended():
            new = self.runs()[::-1][len(after) :]
            return len(new) >= count and _UNFINISHED.isdisjoint(s for _, s in new) and new

        return eventually(ended)

    def backfill_status(self):
        query = "{partitionBackfillsOrError {... on PartitionBackfills {results {status}}}}"
        return self.ask(query)["partitionBackfillsOrError"]["results"][0]["status"]

    def switch(self, sensor, on):
        selector = f'sensorSelector: {{sensorName: "{sensor}", {_REPOSITORY}}}'
        if on:
            self.ask(f"mutation {{startSensor({selector}) {{__typename}}}}")
        else:
            found = self.ask(f"{{sensorOrError({selector}) {{... on Sensor {{id}}}}}}")
            self.ask(
                f'mutation {{stopSensor(id: "{found["sensorOrError"]["id"]}") {{__typename}}}}'
            )

    def open(self, page, path):
        """Requests to the UI are not routed, since they would be held whenever the test slept."""
        self.page = page
        page.unroute_all()
        elsewhere = re.compile(f"^(?!{re.escape(self.address)}/)https?:")
        page.route(elsewhere, lambda route: route.abort())
        page.goto(f"{self.address}/{path}")

    def leave_page(self):
        """An open page keeps asking and drawing, which takes time from the run."""
        self.page.goto("about:blank")

    def add_settings(self, text):
        with (self.root / "settings.toml").open("a") as settings:
            settings.write(text)
