import os
import socket
import subprocess
import sys

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import TAPE, Published, loans_in, write
from small_book import QUICK

from mortgage_risk.cli import main
from mortgage_risk.demo.writing import TRUE_RECORDS


def command(*args, **environment):
    return subprocess.run(
        [sys.executable, "-m", "mortgage_risk", *map(str, args)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )


def test_a_run_and_then_a_damaged_file(tmp_path):
    write(tmp_path / "raw" / "book.csv", TAPE)
    write(tmp_path / "raw" / "notes.txt", "hello")
    write(tmp_path / "settings.toml", "[run]\nworkers = 1\n")
    done = command("run", "--from", "2007Q1", "--to", "2007Q4", MORTGAGE_RISK_DATA=str(tmp_path))
    assert done.returncode == 0, done.stderr
    file = Published(tmp_path)
    for text in (
        "HCAI",
        "withheld",
        "would add most",
        "notes.txt: Not recognized",
        str(file.path),
    ):
        assert text in done.stdout
    assert "cleaned_loans: 3 rows" in done.stderr
    assert "Warning" not in done.stderr
    assert "enabled: false" in (tmp_path / "dagster" / "dagster.yaml").read_text()

    again = command("run", "--data", tmp_path, "--from", "2007Q1", "--to", "2007Q4")
    assert again.stderr == "Nothing has changed since the last run.\n"
    assert again.stdout == done.stdout
    detailed = command("run", "--data", tmp_path, "--from", "2007Q1", "--to", "2007Q4", "--details")
    assert detailed.stdout.endswith(done.stdout)
    assert "Skipped\n  access_matched: Add HMDA" in detailed.stdout

    before = file.path.read_bytes()
    write(tmp_path / "raw" / "more.csv", TAPE.replace("640", "oops"))
    failed = command("run", "--data", tmp_path, "--from", "2007Q1", "--to", "2007Q4")
    assert failed.returncode == 1
    assert "more.csv, line 3: credit_score is 'oops', which is not a number." in failed.stderr
    assert "Traceback" not in failed.stderr + failed.stdout
    assert file.path.read_bytes() == before


def test_a_small_demo(tmp_path):
    write(tmp_path / "settings.toml", QUICK)
    done = command("demo", "--data", tmp_path, "--loans", 300)
    assert done.returncode == 0, done.stderr
    assert "SIMULATED" in done.stdout
    written = pl.read_parquet(tmp_path / TRUE_RECORDS)["number"].n_unique()
    assert Published(tmp_path).one("SELECT count(*) FROM loans") == written


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, [], "no such folder"),
        ({"raw/a": "", "settings.toml": "[shok]"}, [], "Did you mean 'shock'"),
        ({"raw/a": ""}, ["--from", "2007"], "not a quarter"),
    ],
)
def test_mistakes_are_reported_before_any_work(tmp_path, files, options, message):
    for name, content in files.items():
        write(tmp_path / name, content)
    result = CliRunner().invoke(main, ["run", "--data", str(tmp_path), *options])
    assert (result.exit_code, message in result.stderr) == (1, True)
    assert not (tmp_path / "dagster").exists()


def test_ui_reports_a_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        result = CliRunner().invoke(main, ["ui", "--data", str(tmp_path), "--port", port])
    assert (result.exit_code, "Choose another with --port" in result.stderr) == (1, True)


def test_inspect_shows_each_file_and_goes_on_after_a_bad_one(tmp_path):
    bad, good = write(tmp_path / "a.csv", TAPE[:-25]), write(tmp_path / "b.csv", TAPE)
    result = CliRunner().invoke(main, ["inspect", str(bad), str(good)])
    assert (result.exit_code, "a.csv, line 4" in result.stderr) == (1, True)
    assert "b.csv: loan_tape, 3 rows" in result.stdout
    assert "02134" in result.stdout


def test_inspect_proposes_a_map_that_works_once_it_is_filled_in(tmp_path):
    text = "Loan No,Close Date,FICO,OLTV,Purpose,Seller\n7,2007-03-01,700,80,P,Bank\n"
    tape = write(tmp_path / "vendor.csv", text)
    proposal = (
        CliRunner().invoke(main, ["inspect", str(tape)]).stdout.partition("vendor.map.toml:")[2]
    )
    filled = proposal.replace('segment = "?"', 'segment = "fha"').replace('"?"', '"purchase"')
    loans = loans_in(tmp_path, text, mapping=filled)
    assert loans.select("loan_id", "credit_score", "ltv", "purpose").row(0) == (
        "7",
        700,
        80,
        "purchase",
    )
