"""Downloads, from a server on loopback that each test scripts."""

import socket
import ssl
import threading
import urllib.error
import urllib.request
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import dagster as dg
import pytest
from click.testing import CliRunner
from made_up import TAPE, Published, room_for, write
from terminal import on_terminal

from mortgage_risk.cli import main
from mortgage_risk.definitions import defs

CPI = b"observation_date,CPIAUCNS\n" + b"".join(
    b"2020-%02d-01,258\n" % month for month in range(1, 13)
)
NEWER = CPI + b"2021-01-01,261\n"
REGISTER = b"activity_year,action_taken,loan_type,loan_purpose,loan_amount\n2023,1,1,1,5000\n"
PAGE = b"\n<!DOCTYPE html><p>Sign in</p>"
TRICKLE = object()
HELD_BACK = object()  # the first 100 bytes of CPI, and the rest once the server is released
CHUNKED = ("Transfer-Encoding", "chunked")
VERMONT = ("hmda", "--year", "2023", "--state", "VT")


class Scripted(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["User-Agent"]))
        status, body, length, *headers = self.server.replies[
            min(len(self.server.requests), len(self.server.replies)) - 1
        ]
        if status is None:
            self.server.released.wait(5)
            return
        self.send_response(status)
        if length:
            self.send_header("Content-Length", str(length))
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        if body is HELD_BACK:
            self.wfile.write(CPI[:100])
            self.server.released.wait()
            body = CPI[100:]
        if body is not TRICKLE:
            self.wfile.write(body)
            return
        with suppress(ConnectionError):
            while not self.server.released.wait(0.05):
                self.wfile.write(b" ")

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
            'backoff_seconds = 0\ntimeout_seconds = 30\nscheduled = ["cpi"]\n[run]\nworkers = 1\n',
        )
        yield running
        running.released.set()
        running.shutdown()


def fetch(tmp_path, *args):
    return CliRunner().invoke(main, ["fetch", *args, "--data", str(tmp_path)])


def shorten_timeout(tmp_path):
    settings = tmp_path / "settings.toml"
    write(settings, settings.read_text().replace("timeout_seconds = 30", "timeout_seconds = 0.5"))


def test_a_download_is_tried_again_until_it_is_whole(server, tmp_path):
    server.replies = [(503, b"busy", 4), (200, CPI[:100], len(CPI)), (200, CPI, len(CPI))]
    assert fetch(tmp_path, "cpi").exit_code == 0
    assert (tmp_path / "raw/downloads/CPIAUCNS.csv").read_bytes() == CPI
    assert [path for path, _ in server.requests] == ["/graph/fredgraph.csv?id=CPIAUCNS"] * 3


def test_a_terminal_shows_the_bytes_of_each_try_and_keeps_the_messages(server, tmp_path):
    server.replies = [(200, CPI[:150], len(CPI)), (200, HELD_BACK, len(CPI))]
    with on_terminal("fetch", "cpi", "--data", tmp_path, columns=120) as terminal:
        terminal.wait_for("Try 2 of CPIAUCNS.csv", f"100 of {len(CPI)} B")
        server.released.set()
        assert terminal.finish() == 0
    retry, saved = terminal.lines
    assert retry.startswith("CPIAUCNS.csv: ")
    assert retry.endswith("Trying again in 0 s")
    assert saved == "CPIAUCNS.csv: saved"


def test_a_dumb_terminal_gets_plain_lines(server, tmp_path):
    server.replies = [(200, CPI, len(CPI))]
    with on_terminal("fetch", "cpi", "--data", tmp_path, TERM="dumb") as terminal:
        assert terminal.finish() == 0
    assert terminal.received == b"CPIAUCNS.csv: saved\r\n"


@pytest.mark.parametrize(
    ("reply", "message", "tries"),
    [
        ((200, b"<!DOCTYPE html><p>Sorry</p>", None), "perhaps an error page", 3),
        ((200, NEWER[:101], None), "has 5 rows where your copy has 12", 3),
        ((200, NEWER[:-2], None), "ends in the middle of a line", 3),
        ((200, NEWER[:90] + b"\n", None), "what came is damaged", 3),
        ((200, NEWER[:90], 90), "layout may have changed", 1),
        ((200, NEWER[:90], 221), "only 90 of 221 bytes came", 3),
        ((200, b"dd\r\n" + NEWER[:90], None, CHUNKED), "was cut off", 3),
        ((200, REGISTER, len(REGISTER)), "It is read as hmda, with 1 rows", 1),
        ((202, b"", None), "the answer was empty", 3),
        ((400, b"No such\nseries", None), "answered 400 (No such series)", 1),
        ((404, PAGE, None), "may have moved. Look for it at https://fred.stlouisfed.org", 1),
        ((429, b"", None), "too many requests. Try again later", 3),
        ((429, b"", None, ("Retry-After", "3600")), "Try again in 3600 s", 1),
        ((500, b"", None), "busy or down. Try again later", 3),
        ((522, b"", None), "busy or down. Try again later", 3),
        ((302, b"", None), "redirect to nowhere leads to no file", 1),
        ((302, b"", None, ("Location", "/again")), "redirect to /again leads to no file", 5),
        ((302, b"", None, ("Location", "http://[")), "no valid address", 1),
        ((403, b"", None), "download it in a browser", 1),
        ((None, b"", None), "timed out", 1),
        ((200, TRICKLE, None), "timed out", 1),
    ],
)
def test_a_bad_reply_never_replaces_a_good_file(server, tmp_path, reply, message, tries):
    good, server.replies = write(tmp_path / "raw/downloads/CPIAUCNS.csv", CPI), [reply]
    if message == "timed out":
        shorten_timeout(tmp_path)
    result = fetch(tmp_path, "cpi")
    assert (result.exit_code, message in result.stderr, len(server.requests)) == (1, True, tries)
    assert [(path, path.read_bytes()) for path in good.parent.iterdir()] == [(good, CPI)]


def test_a_full_disk_is_named_and_leaves_no_part_of_a_download(server, tmp_path):
    server.replies = [(200, CPI, len(CPI))]
    with room_for(100):
        result = fetch(tmp_path, "cpi")
    assert (result.exit_code, "CPIAUCNS.csv: cannot be written" in result.stderr) == (1, True)
    assert not list((tmp_path / "raw/downloads").iterdir())


def test_hmda_is_fetched_by_year_and_state_and_a_failure_does_not_stop_the_rest(server, tmp_path):
    server.replies = [(404, b"", None), (200, REGISTER, len(REGISTER))]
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
        (["hmda", "--year", "2999", "--state", "VT"], "HMDA for 2999 is not out yet"),
        (["hmda", "--year", "2006", "--state", "VT"], "from the National Archives"),
        (["hud"], "need a login, so they cannot be fetched. Register for free at https://"),
    ],
)
def test_a_wrong_request_is_refused_before_any_download(server, tmp_path, args, message):
    server.replies = [(404, b"", None)]
    result = fetch(tmp_path, "cpi", *args)
    assert (result.exit_code, message in result.stderr, server.requests) == (1, True, [])


def give_contact(tmp_path):
    settings = tmp_path / "settings.toml"
    write(settings, settings.read_text().replace("[fetch]", '[fetch]\ncontact = "a@example.org"'))


def test_fred_is_told_the_librarys_name_and_others_ours_with_the_contact(server, tmp_path):
    server.replies = [(404, b"", None)]
    give_contact(tmp_path)
    fetch(tmp_path, "cpi", "unemployment")
    assert [agent for _, agent in server.requests] == [
        f"Python-urllib/{urllib.request.__version__}",
        "mortgage-risk/0.1.0 (a@example.org)",
    ]


def test_when_fred_stalls_it_is_asked_once_and_each_address_is_given(server, tmp_path):
    server.replies = [(None, b"", None), (200, REGISTER, len(REGISTER))]
    shorten_timeout(tmp_path)
    result = fetch(tmp_path, "cpi", "rates", *VERMONT)
    assert (result.exit_code, len(server.requests)) == (1, 2)
    assert "CPIAUCNS.csv: FRED stalled" in result.stderr
    assert "MORTGAGE30US.csv: not tried" in result.stderr
    assert [word for word in result.stderr.split() if word.startswith("https://")] == [
        "https://fred.stlouisfed.org/graph/fredgraph.csv?id=CPIAUCNS",
        "https://fred.stlouisfed.org/graph/fredgraph.csv?id=MORTGAGE30US",
        "https://www.freddiemac.com/pmms/docs/PMMS_history.csv",
    ]
    assert (tmp_path / "raw/downloads/hmda_2023_VT.csv").exists()


def test_another_publishers_stall_is_tried_again(server, tmp_path):
    server.replies = [(None, b"", None)]
    shorten_timeout(tmp_path)
    result = fetch(tmp_path, *VERMONT)
    assert ("raise timeout_seconds" in result.stderr, len(server.requests)) == (True, 3)


@pytest.mark.parametrize(
    "body", [b"", b'"must provide years in the range of 2018-2021, you have provided (2023)"']
)
def test_hmdas_400_says_that_the_year_is_not_out(server, tmp_path, body):
    server.replies = [(400, body, None)]
    message = fetch(tmp_path, *VERMONT).stderr
    assert "answered 400. HMDA for 2023 is not out yet" in message
    assert ("in a browser" in message, len(server.requests)) == (False, 1)


def test_bls_403_asks_for_a_contact_or_shows_the_one_that_was_refused(server, tmp_path):
    server.replies = [(403, PAGE, None)]
    assert 'settings.toml, as in contact = "' in fetch(tmp_path, "unemployment").stderr
    give_contact(tmp_path)
    assert "Yours is 'a@example.org'" in fetch(tmp_path, "unemployment").stderr
    assert len(server.requests) == 2


def test_a_redirect_is_followed_to_a_file_in_chunks(server, tmp_path):
    chunks = b"%x\r\n%b\r\n0\r\n\r\n" % (len(REGISTER) - 1, REGISTER[:-1])
    server.replies = [(301, b"", None, ("Location", "/VT.csv")), (200, chunks, None, CHUNKED)]
    assert fetch(tmp_path, *VERMONT).exit_code == 0
    assert server.requests[1] == ("/VT.csv", "mortgage-risk/0.1.0")
    assert (tmp_path / "raw/downloads/hmda_2023_VT.csv").read_bytes() == REGISTER[:-1]


def test_a_redirect_to_a_page_names_the_page(server, tmp_path):
    server.replies = [(302, b"", None, ("Location", "/login")), (200, PAGE, len(PAGE))] * 3
    page = f"http://127.0.0.1:{server.server_port}/login"
    assert f"is a web page (from {page})" in fetch(tmp_path, "cpi").stderr


def test_the_pause_that_a_server_asks_for_is_kept(server, tmp_path, monkeypatch):
    pauses = []
    monkeypatch.setattr("mortgage_risk.fetching.downloading.time.sleep", pauses.append)
    server.replies = [(429, b"", None, ("Retry-After", "7")), (200, CPI, len(CPI))]
    assert (fetch(tmp_path, "cpi").exit_code, pauses) == (0, [7])


@pytest.mark.parametrize(
    ("reason", "advice", "tries"),
    [
        (socket.gaierror("Name or service not known"), "set HTTPS_PROXY", 3),
        (ssl.SSLCertVerificationError("self-signed certificate"), "set SSL_CERT_FILE", 1),
    ],
)
def test_a_publisher_out_of_reach_is_not_asked_for_its_other_files(
    server, tmp_path, monkeypatch, reason, advice, tries
):
    requests = []

    def fail(request, timeout):
        requests.append(request)
        raise urllib.error.URLError(reason)

    monkeypatch.setattr(urllib.request, "urlopen", fail)
    message = fetch(tmp_path, "house-prices").stderr
    assert (advice in message, len(requests)) == (True, tries)
    assert "hpi_at_cbsa.xlsx: not tried" in message


@pytest.mark.parametrize(
    ("args", "files"),
    [
        (["house-prices"], ["house_prices/hpi_at_state.xlsx", "house_prices/hpi_at_cbsa.xlsx"]),
        (["cpi", "rates"], ["economy/CPIAUCNS.csv", "economy/MORTGAGE30US_oldheader.csv"]),
        (["unemployment"], ["economy/ststdsadata.xlsx"]),
        (["scf", "--year", "2022"], ["survey/scfp2022excel.zip"]),
    ],
)
def test_the_publishers_real_files_are_accepted(server, tmp_path, real, args, files):
    contents = [(real / "market" / file).read_bytes() for file in files]
    server.replies = [(200, content, len(content)) for content in contents]
    assert (fetch(tmp_path, *args).exit_code, len(server.requests)) == (0, len(files))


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
