"""Downloads, from a server on loopback that each test scripts."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import dagster as dg
import pytest
from click.testing import CliRunner
from made_up import TAPE, Published, write

from mortgage_risk.cli import main
from mortgage_risk.definitions import defs

CPI = b"observation_date,CPIAUCNS\n" + b"".join(
    b"2020-%02d-01,258\n" % month for month in range(1, 13)
)
NEWER = CPI + b"2021-01-01,261\n"


class Scripted(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["User-Agent"]))
        status, body, length = self.server.replies[
            min(len(self.server.requests), len(self.server.replies)) - 1
        ]
        if status is None:
            self.server.released.wait(5)
            return
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Scripted) as running:
        running.requests, running.released = [], threading.Event()
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        write(
            tmp_path / "settings.toml",
            f'[fetch]\nmirror = "http://127.0.0.1:{running.server_port}"\nretries = 2\n'
            'backoff_seconds = 0\ntimeout_seconds = 0.5\nscheduled = ["cpi"]\n[run]\nworkers = 1\n',
        )
        yield running
        running.released.set()
        running.shutdown()


def fetch(tmp_path, *args):
    return CliRunner().invoke(main, ["fetch", *args, "--data", str(tmp_path)])


def test_a_download_is_tried_again_until_it_is_whole(server, tmp_path):
    server.replies = [(503, b"busy", 4), (200, CPI[:100], len(CPI)), (200, CPI, len(CPI))]
    assert fetch(tmp_path, "cpi").exit_code == 0
    assert (tmp_path / "raw/downloads/CPIAUCNS.csv").read_bytes() == CPI
    assert server.requests == [("/graph/fredgraph.csv?id=CPIAUCNS", "mortgage-risk/0.1.0")] * 3


@pytest.mark.parametrize(
    ("reply", "message", "tries"),
    [
        ((200, b"<!DOCTYPE html><p>Sorry</p>", None), "perhaps an error page", 3),
        ((200, NEWER[:101], None), "has 5 rows where your copy has 12", 3),
        ((200, NEWER[:90], None), "what came is damaged", 3),
        ((403, b"", None), "download it in a browser", 1),
        ((None, b"", None), "timed out", 3),
    ],
)
def test_a_bad_reply_never_replaces_a_good_file(server, tmp_path, reply, message, tries):
    good, server.replies = write(tmp_path / "raw/downloads/CPIAUCNS.csv", CPI), [reply]
    result = fetch(tmp_path, "cpi")
    assert (result.exit_code, message in result.stderr, len(server.requests)) == (1, True, tries)
    assert [(path, path.read_bytes()) for path in good.parent.iterdir()] == [(good, CPI)]


def test_hmda_is_fetched_by_year_and_state_and_a_failure_does_not_stop_the_rest(server, tmp_path):
    register = b"activity_year,action_taken,loan_type,loan_purpose,loan_amount\n2023,1,1,1,5000\n"
    server.replies = [(404, b"", None), (200, register, len(register))]
    assert (
        fetch(tmp_path, "hmda", "--year", "2016", "--year", "2023", "--state", "vt").exit_code == 1
    )
    assert [path for path, _ in server.requests] == [
        "/hmda-historic-loan-data/hmda_2016_vt_all-records_labels.zip",
        "/v2/data-browser-api/view/csv?years=2023&states=VT&actions_taken=1,2,3,4,5,6,7,8",
    ]
    assert (tmp_path / "raw/downloads/hmda_2023_VT.csv").exists()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["house-price"], "Did you mean 'house-prices'"),
        (["hmda"], "by year and state"),
        (["hmda", "--year", "2023", "--state", "../x"], "not the postal code"),
        (["scf", "--year", "2020"], "waves are 1995, 1998"),
    ],
)
def test_a_wrong_request_is_refused_before_any_download(server, tmp_path, args, message):
    server.replies = [(404, b"", None)]
    result = fetch(tmp_path, "cpi", *args)
    assert (result.exit_code, message in result.stderr, server.requests) == (1, True, [])


def test_the_schedules_tick_fetches_and_publishes(server, tmp_path, monkeypatch):
    server.replies = [(200, CPI, len(CPI))]
    write(tmp_path / "raw" / "book.csv", TAPE)
    monkeypatch.setenv("MORTGAGE_RISK_DATA", str(tmp_path))
    schedule = defs.resolve_schedule_def("quarterly_refresh")
    with dg.build_schedule_context(repository_def=defs.get_repository_def()) as context:
        (request,) = schedule.evaluate_tick(context).run_requests
    assert defs.resolve_job_def(schedule.job_name).execute_in_process(tags=request.tags).success
    file = Published(tmp_path)
    assert file.rows("SELECT layout FROM sources ORDER BY 1") == [("cpi",), ("loan_tape",)]
    assert file.one("SELECT count(*) FROM loans") == 3
