"""Dagster's UI and daemon as `mortgage-risk ui` serves them, driven through a browser."""

import re
import shutil
import signal
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote

import dagster as dg
from dagster._core.scheduler.instigation import InstigatorType
from filelock import FileLock
from made_up import TAPE, Published, random_tape, write
from recorded import parts
from small_book import QUICK
from ui_pages import check_pages
from ui_server import LOCATION, eventually, serving

from mortgage_risk import api

BOOK = random_tape(200, years=(2006, 2010))
YEAR_2006 = "[2006-01...2006-10]"
PUBLISHER = "publish_after_materializing"
LAUNCHED = re.compile("Launched run|Created backfill")
CPI = "observation_date,CPIAUCNS\n" + "".join(f"2020-{month:02}-01,258\n" for month in range(1, 13))


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(CPI.encode())


def test_a_new_user_runs_changes_backfills_and_recovers(page, tmp_path):
    """One story, since the server takes long to start, and every run is a process of its own."""
    write_files(tmp_path)
    with serving(tmp_path) as server:
        server.switch(PUBLISHER, on=False)  # or it would make up for a job that fell short
        latest_builds_a_new_folder(server, page)
        check_pages(server, page)
        a_check_names_the_bad_files(server, page)
        checks_run_with_no_quarter(server, page)
        a_setting_and_a_file_mark_just_their_assets(server)
        materialize_the_unsynced_reading(server, page)
        a_backfill_leaves_other_quarters_alone(server, page)
        publish_by_hand(server, page)
        a_backfill_from_lineage_succeeds(server, page)
        an_override_needs_no_quarter(server, page)
        stop_the_ui_during_a_run(server, page)
        the_schedule_downloads_publishes_and_clears_that_run(server)
        server.switch(PUBLISHER, on=True)
        a_killed_run_is_failed_and_finished(server, page)
        a_damaged_file_fails_the_run(server, page)
        an_empty_folder_warns(server, page)


def write_files(root):
    write(root / "raw/book.csv", BOOK.write_csv())
    header = "activity_year,action_taken,loan_type,loan_purpose,loan_amount\n"
    applications = [f"2023,1,1,1,{100_000 + number}\n" for number in range(300)]
    applications[100] = applications[200] = "2023,1\n"
    write(root / "raw/hmda.csv", header + "".join(applications))
    write(root / "raw/page.csv", "<!DOCTYPE html>\n<html><p>Sign in</p></html>")
    write(root / "settings.toml", QUICK)


def lineage(selection):
    return f"asset-groups~{quote(selection, safe='')}/"


def launch_build(server, page):
    """As a new user would: the first of the jobs, and the one button of its Launchpad."""
    server.open(page, "jobs")
    page.locator("a[href*='/jobs/']").first.click()
    page.get_by_role("tab", name="Launchpad").click()
    page.get_by_role("button", name="Launch Run").click()
    page.wait_for_url("**/runs/*")
    server.leave_page()


def launch_for_quarters(server, page, path, quarters=None):
    """With no quarters, it takes the dialog's first button. A range waits up to 30 s to start."""
    server.open(page, path)
    page.get_by_role("button", name="Materialize all").click()
    dialog = page.get_by_role("dialog")
    if quarters:
        dialog.get_by_placeholder("ex: 1990-01").fill(quarters)
        page.keyboard.press("Enter")
    else:
        dialog.get_by_role("button", name="Latest").click()
    dialog.get_by_role("button", name="Launch").last.click()
    page.get_by_text(LAUNCHED).wait_for()
    server.leave_page()


def run_job(server, page, job, quarters=None):
    earlier = server.runs()
    launch_for_quarters(server, page, f"{LOCATION}/jobs/{job}", quarters)
    return server.finished(earlier)


def shows_warning(server, page, check, *texts):
    server.open(page, f"assets/database?view=checks&checkDetail={check}")
    for text in texts:
        page.get_by_text(text).first.wait_for()


def set_min_ltv(server, ltv):
    """Puts every quarter out of date."""
    write(server.root / "settings.toml", f"{QUICK}[cleaning]\nmin_ltv = {ltv}\n")


def is_published_with_min_ltv(server, ltv):
    query = "SELECT year(origination_date), min(ltv) FROM loans WHERE source = 'book' GROUP BY 1"
    least = dict(Published(server.root).rows(query))
    kept = BOOK.filter(BOOK["ltv"] >= ltv)
    years = kept["origination_date"].dt.year()
    return least == {year: kept["ltv"].filter(years == year).min() for year in (2006, 2010)}


def latest_builds_a_new_folder(server, page):
    assert run_job(server, page, "refresh") == [("refresh", "SUCCESS")]
    assert Published(server.root).one("SELECT count(*) FROM loans") == BOOK.height
    assert server.stale() == set()


def a_check_names_the_bad_files(server, page):
    query = "SELECT path, text FROM notices WHERE code IN ('damaged_rows', 'web_page') ORDER BY 1"
    notices = dict(Published(server.root).rows(query))
    assert list(notices) == ["hmda.csv", "page.csv"]
    shows_warning(server, page, "files_read", *notices, *notices.values())


def checks_run_with_no_quarter(server, page):
    earlier = server.runs()
    server.open(page, "assets/cleaned_loans?view=checks")
    page.get_by_role("button", name="Execute all").click()
    assert [status for _, status in server.finished(earlier)] == ["SUCCESS"]


def a_setting_and_a_file_mark_just_their_assets(server):
    server.add_settings("[outstanding]\nmin_defaults = 7\n")
    by_setting = eventually(server.stale)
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
    server.open(page, lineage('key:"input_files" or key:"file_*"'))
    page.locator("svg").get_by_text("1_inputs").first.wait_for()
    page.get_by_role("button", name="Materialize all").locator("xpath=following::button[1]").click()
    page.get_by_role("menuitem", name="Materialize unsynced").click()
    page.get_by_role("dialog").get_by_role("button", name=re.compile(r"Materialize \d+")).click()
    assert server.finished(earlier) == [("__ASSET_JOB", "SUCCESS")]
    assert "input_files" not in server.stale()


def a_backfill_leaves_other_quarters_alone(server, page):
    def by_quarter(in_range):
        return {
            part: written
            for part, written in parts(server.root).items()
            if part[0] in ("cleaned_loans", "imputations", "loans")
            and (part[1] <= "2006Q4") == in_range
        }

    inside, outside = by_quarter(True), by_quarter(False)
    server.add_settings("[cleaning]\nmin_ltv = 70\n")
    assert run_job(server, page, "refresh", YEAR_2006) == [("refresh", "SUCCESS")]
    assert by_quarter(False) == outside != {}
    assert by_quarter(True).keys().isdisjoint(part for part in inside if part[0] == "loans")


def publish_by_hand(server, page):
    assert run_job(server, page, "publish") == [("publish", "SUCCESS")]
    assert is_published_with_min_ltv(server, 70)
    assert Published(server.root).one("SELECT count(*) FROM loans WHERE source = 'more'") == 3
    assert api.open_results(server.root).settings().outstanding.min_defaults == 7
    assert server.stale() == set()


def an_override_needs_no_quarter(server, page):
    earlier = server.runs()
    server.open(page, f"{LOCATION}/jobs/refresh")
    page.get_by_role("button", name="Materialize all").click(modifiers=["Shift"])
    dialog = page.get_by_role("dialog")
    dialog.get_by_text("No errors").wait_for()
    dialog.locator(".CodeMirror").first.click()
    page.keyboard.press("ControlOrMeta+a")
    with page.expect_request(lambda request: "min_ltv" in (request.post_data or "")):
        page.keyboard.insert_text("resources: {settings: {config: {cleaning: {min_ltv: 75}}}}")
    dialog.get_by_role("button", name=re.compile("Materialize$")).click()
    page.get_by_role("button", name="Confirm").click()  # that it is to have no partition
    assert server.finished(earlier) == [("refresh", "SUCCESS")]
    assert is_published_with_min_ltv(server, 75)


def a_backfill_from_lineage_succeeds(server, page):
    """Of the assets below one setting, since Dagster takes half a minute over each stage."""
    server.add_settings("[hcai]\nstressed_weight = 0.5\n")
    launch_for_quarters(server, page, lineage('key:"settings/hcai"+'), YEAR_2006)
    eventually(lambda: server.backfill_status() != "REQUESTED")
    assert server.backfill_status() == "COMPLETED_SUCCESS"
    assert api.open_results(server.root).settings().hcai.stressed_weight == 0.5


def stop_during_a_run(server, how):
    eventually(lambda: ("refresh", "STARTED") in server.runs())
    server.stop(how)


def stop_the_ui_during_a_run(server, page):
    published = Published(server.root).contents()
    set_min_ltv(server, 80)
    launch_for_quarters(server, page, f"{LOCATION}/jobs/refresh", "[2003-01...2006-10]")
    stop_during_a_run(server, signal.SIGINT)
    with dg.DagsterInstance.from_config(str(server.root / "dagster")) as instance:
        eventually(lambda: instance.get_runs(limit=1)[0].is_failure)
    assert Published(server.root).contents() == published


def the_schedule_downloads_publishes_and_clears_that_run(server):
    """The daemon fires a tick that it has missed, so the schedule is made a year older."""
    with dg.DagsterInstance.from_config(str(server.root / "dagster")) as instance:
        earlier = instance.get_runs()
        (state,) = instance.all_instigator_state(instigator_type=InstigatorType.SCHEDULE)
        older = state.instigator_data._replace(
            start_timestamp=time.time() - 365 * 86_400, last_iteration_timestamp=None
        )
        instance.update_instigator_state(state.with_data(older))
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as mirror:
        threading.Thread(target=mirror.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{mirror.server_port}"
        server.add_settings(f'[fetch]\nmirror = "{address}"\nscheduled = ["cpi"]\n')
        with FileLock(server.root / ".lock"):  # which keeps the scheduled run waiting
            server.start()
            assert "loans" in server.red()
        assert server.finished(earlier) == [("refresh", "SUCCESS")]
        mirror.shutdown()
    assert (
        Published(server.root).one("SELECT layout FROM sources WHERE path LIKE 'downloads/%'")
        == "cpi"
    )
    assert is_published_with_min_ltv(server, 80)
    assert server.red() == server.stale() == set()


def a_killed_run_is_failed_and_finished(server, page):
    earlier = server.runs()
    set_min_ltv(server, 60)
    launch_build(server, page)
    stop_during_a_run(server, signal.SIGKILL)
    server.start()
    assert server.finished(earlier, count=3) == [
        *(("build", "FAILURE"), ("refresh", "FAILURE"), ("publish", "SUCCESS"))
    ]
    assert is_published_with_min_ltv(server, 60)
    assert server.red() == server.stale() == set()


def a_damaged_file_fails_the_run(server, page):
    write(server.root / "raw/cut.zip", "PK\x03\x04 and no more")
    assert run_job(server, page, "refresh", "[2003-01...2006-10]") == [("refresh", "FAILURE")]
    assert {"input_files", "loans"} <= server.red()


def an_empty_folder_warns(server, page):
    earlier = server.runs()
    shutil.rmtree(server.root / "raw")
    (server.root / "raw").mkdir()
    launch_build(server, page)
    assert server.finished(earlier, count=2) == [("build", "SUCCESS"), ("refresh", "SUCCESS")]
    assert server.red() == set()
    shows_warning(server, page, "not_empty", "The file has no loans or applications")
