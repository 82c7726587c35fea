"""A data folder of format version 1, built by each release that wrote it, under today's code."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import dagster as dg
import polars as pl
import pytest
from click.testing import CliRunner
from made_up import Published, build, write
from mortgage_risk.assets.report import _is_as_published
from patchy import QUICK, crisis_loans, tape, without_flags

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.demo.economy_files import write_economy
from mortgage_risk.evidence.period_claims import UNJUDGED
from mortgage_risk.evidence.tables import RATE_SCOPES
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import NOTICES
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

VERSION_1 = "dc213fcfb0b399b127969a002447d7f022c1080c"
SECOND_RELEASE = "3cb7164658a40263766ad07a73d32ffdfd3722fa"
BUILD = "import made_up, pathlib, sys; made_up.build(pathlib.Path(sys.argv[1]))"


def python_of(commit, code):
    """A function that runs Python on a release's code, which is unpacked into `code`."""
    archive = shutil.which("git") and subprocess.run(
        ["git", "archive", commit], cwd=Path(__file__).parents[1], capture_output=True
    )
    if not archive or archive.returncode:
        pytest.skip("this copy has no git history to take a release from")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            write(code / member.name, files.extractfile(member).read())
    for folder in ("assets", "resources"):  # as it is installed
        (code / folder).rename(code / "mortgage_risk" / folder)
    path = os.pathsep.join([str(code), str(code / "tests")])
    return lambda *arguments: subprocess.run(
        [sys.executable, *arguments], cwd=code, env=os.environ | {"PYTHONPATH": path}, check=True
    )


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return python_of(VERSION_1, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    root = tmp_path_factory.mktemp("stored")
    loans = pl.concat([crisis_loans(), tape("enterprise", 2003, 2500, score=740)])
    marked = loans.with_columns(defaulted_90_in_36="defaulted_90", note=pl.lit(SIMULATED_MARK))
    write(root / "raw/gse.csv", marked.write_csv())
    write(root / "settings.toml", QUICK)
    write_economy(root / "raw")
    release("-c", BUILD, root)
    published = Published(root)
    assert ("scopes",) not in published.rows("SHOW TABLES")
    return published


def test_its_file_answers_the_questions_and_says_that_it_is_unjudged(stored):
    results = api.open_results(stored.root)
    rates = dict(stored.rows("SELECT year, rate FROM stressed_default WHERE segment = 'all'"))
    parts = api.why_risk_moved(results, "2003", "2006").filter(measure="stressed_default")
    assert parts["contribution"].sum() == pytest.approx(rates[2006] - rates[2003])
    assert set(parts["scope"]) == {UNJUDGED}

    shut_out = api.what_if(results, api.CreditBox(max_dti=43)).filter(by="all")["shut_out"].item()
    assert shut_out == pytest.approx(stored.one("SELECT avg((dti > 43)::int) FROM loans"))

    scored = api.score_loans(api.as_loans(without_flags(crisis_loans())), results)
    own = stored.one(
        "SELECT avg(stressed_default_rate) FROM loans WHERE origination_date >= '2006-01-01'"
    )
    assert scored["stressed_default_rate"].mean() == pytest.approx(own)
    assert scored["through_the_cycle_risk"].count() == scored.height
    assert set(scored["smooth_segment"]) == {"reference"}


def test_the_commands_read_it(stored, tmp_path):
    box = write(tmp_path / "box.toml", "max_dti = 43")
    book = write(tmp_path / "book.csv", without_flags(tape("enterprise", 2007, 9)).write_csv())
    for arguments, expected in (
        (["why", "2003", "2006"], UNJUDGED),
        (["what-if", box], "hut out"),
        (["score", book, "-o", tmp_path / "scored.csv"], "9 loans"),
    ):
        result = CliRunner().invoke(main, [*map(str, arguments), "--data", str(stored.root)])
        assert (result.exit_code, expected in result.output) == (0, True), result.output


def test_no_report_is_drawn_from_its_lake_which_has_no_notices(stored):
    assert not _is_as_published(Lake(DataFolder(stored.root).lake).contents())
    assert api.open_results(stored.root).read(NOTICES).is_empty()


def test_a_run_on_its_lake_keeps_every_loan_and_equals_a_fresh_run(stored, tmp_path):
    upgraded = build(shutil.copytree(stored.root, tmp_path / "upgraded"))
    shutil.copytree(stored.root / "raw", tmp_path / "fresh/raw")
    assert upgraded.contents() == build(tmp_path / "fresh", settings=QUICK).contents()
    loans = "SELECT loan_id, credit_score, defaulted_180 FROM loans ORDER BY 1"
    assert upgraded.rows(loans) == stored.rows(loans)
    assert upgraded.one("SELECT count(*) - count(smooth_stressed_rate) FROM loans") == 0
    assert upgraded.one("SELECT count(lender) + count(kept['Branch']) FROM loans") == 0
    assert upgraded.one("SELECT any_value(area_name) FROM local_risk WHERE area = 'OH'") == "Ohio"


def test_the_second_releases_scopes_keep_their_caveats_and_its_lake_refreshes(tmp_path):
    # The tables are filled from two states, and FHA's loans borrow them.
    local = pl.concat(tape("enterprise", year, 2500, states=["AZ", "NV"]) for year in (2006, 2007))
    years = [
        without_flags(tape("fha", year, 2500, score=700 + year % 100)) for year in (2012, 2013)
    ]
    root = tmp_path / "data"
    write(root / "raw/gse.csv", local.write_csv())
    write(root / "raw/gse.map.toml", 'stands_for = "market"')
    parties = {"lender": pl.lit("QUICKEN LOANS INC."), "borrowers": pl.lit("Ann Lee")}
    write(root / "raw/fha.csv", pl.concat(years).with_columns(**parties).write_csv())
    write(root / "settings.toml", QUICK)
    python_of(SECOND_RELEASE, tmp_path / "code")("-c", BUILD, root)

    def answers():
        results = api.open_results(root)
        parts = api.why_risk_moved(results, "2012", "2013").filter(measure="stressed_default")
        ratings = results.read(RATE_SCOPES).filter(year=2012, segments="fha", purpose="purchase")
        return parts, ratings.select("borrowed", "on_reference", "tables_from").row(0)

    old_parts, old_rating = answers()
    gained = "SELECT DISTINCT lender, lender_type, borrowers FROM loans WHERE segment = 'fha'"
    assert build(root).rows(gained) == [("Rocket Mortgage", "nonbank", None)]
    assert Published(root).one("SELECT count(*) - count(smooth_stressed_rate) FROM loans") == 0
    new_parts, new_rating = answers()
    assert old_rating == (True, False, "Enterprise loans in AZ and NV")
    assert new_rating == (True, False, "Fannie Mae and Freddie Mac loans in AZ and NV")
    assert all("in AZ and NV" in scope for scope in old_parts["scope"])
    assert old_parts["contribution"].to_list() == pytest.approx(new_parts["contribution"].to_list())
    assert old_parts["contribution"].sum() != 0


def test_a_refresh_keeps_its_run_history_its_quarters_and_what_revisions_compare_with(
    release, tmp_path
):
    def runs():
        with dg.DagsterInstance.from_config(str(tmp_path / "dagster")) as instance:
            return [run.run_id for run in instance.get_runs() if run.is_success]

    def refresh(*quarters):
        result = CliRunner().invoke(main, ["run", "--data", str(tmp_path), *quarters])
        assert result.exit_code == 0, result.output

    moved = "FROM revisions WHERE measure = 'hcai.total_risk' AND series = 'gse published'"
    file, only_2007 = Published(tmp_path), ("--from", "2007Q1", "--to", "2007Q4")
    write(tmp_path / "settings.toml", QUICK + "[run]\nworkers = 1\n")
    write(tmp_path / "raw/gse.csv", crisis_loans().write_csv())
    release("-m", "mortgage_risk", "run", "--data", tmp_path, *only_2007)
    (old_run,) = runs()
    figures = "SELECT quarter, total_risk FROM hcai WHERE channel = 'gse' AND scenario = 'weighted'"
    before = dict(file.rows(figures))

    write(tmp_path / "raw/more.csv", tape("enterprise", 2007, 2500, score=640).write_csv())
    refresh("--from", "2007Q1", "--to", "2007Q1")
    revised = file.rows(f"SELECT period, previous, current {moved}")
    assert {period: previous for period, previous, _ in revised} == before
    assert {period: current for period, _, current in revised} == dict(file.rows(figures))
    assert file.one("SELECT value FROM about WHERE name = 'quarters'") == "2007Q1-2007Q4"
    assert runs()[1:] == [old_run]

    write(tmp_path / "raw/notes.txt", "A file that moves no figure leaves the revisions in place.")
    assert build(tmp_path).rows(f"SELECT period, previous, current {moved}") == revised
