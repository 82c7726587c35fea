"""Bars on a terminal, and plain lines anywhere else."""

import io
import logging
import re
import signal
import subprocess
import sys
from collections import defaultdict

import pytest
from filelock import FileLock
from made_up import TAPE, write
from mortgage_risk.assets.support.staleness import assets_by_name
from mortgage_risk.assets.support.step_names import STEP_NAMES, name_and_unit
from rich.cells import cell_len
from rich.console import Console
from terminal import on_terminal

from mortgage_risk import progress
from mortgage_risk.cli.messages import messages_above_bars, show_messages
from mortgage_risk.cli.progress_bars import Bars
from mortgage_risk.config.data_folder import DataFolder

WAITING = "Waiting for another run in this data folder to finish."
ODD_NAME, SPELLED_OUT = "[red]a\x1b[2J.csv", r"[red]a\x1b[2J.csv"
COUNTED_ROW = re.compile(r"(.*?) +[━╸╺ ]+ (\d+) of (\d+) \w+ +\d+:\d\d$")


@pytest.fixture
def run(tmp_path):
    write(tmp_path / "raw" / "book.csv", TAPE)
    write(tmp_path / "raw" / "more.csv", TAPE.replace("\nA", "\nB"))
    write(tmp_path / "settings.toml", "[run]\nworkers = 2\n")
    return ("run", "--data", str(tmp_path), "--from", "2007Q1", "--to", "2007Q4")


def test_a_run_counts_up_and_leaves_only_its_messages(run, tmp_path):
    counts = defaultdict(list)
    with FileLock(DataFolder(tmp_path).lock) as other_run, on_terminal(*run) as terminal:
        terminal.wait_for("Waiting for another run", "━")
        other_run.release()
        for lines in terminal.frames():
            for row in filter(None, map(COUNTED_ROW.match, lines)):
                counts[row[1]].append((int(row[2]), int(row[3])))
        assert terminal.finish() == 0
        summary = terminal.process.stdout.read()
    assert terminal.lines == [WAITING]
    assert b"mortgage_risk.duckdb" in summary
    assert b"\x1b" not in summary
    assert counts["The whole run"][-1][0] > 0
    assert {total for _, total in counts["The whole run"]} == {len(assets_by_name())}
    assert {total for _, total in counts["Reading the files"]} == {2}
    for seen in counts.values():
        assert seen == sorted(seen)
        assert all(done <= total for done, total in seen)

    with on_terminal(*run, PYTHONPROFILEIMPORTTIME="1") as again:
        assert again.finish() == 0
    assert b"Nothing has changed" in again.received
    assert not re.search(rb"\| +(rich|dagster)\b", again.received)
    assert b"\x1b" not in again.received


def test_ctrl_c_leaves_no_bar_and_a_cursor(run):
    with on_terminal(*run, columns=60, NO_COLOR="1") as terminal:
        terminal.wait_for("Reading the files")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.finish() == 1
    assert terminal.lines == [
        "Error: Interrupted. Finished work is kept for the next run.",
        "Nothing was published.",
    ]
    assert not terminal.screen.cursor.hidden
    assert not re.search(rb"\x1b\[[\d;]+m", terminal.received)


def test_a_pipe_gets_plain_lines_whatever_the_environment_says(run, tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    write(tmp_path / "raw" / ODD_NAME, TAPE.replace("640", "oops"))
    failed = subprocess.run([sys.executable, "-m", "mortgage_risk", *run], capture_output=True)
    assert SPELLED_OUT.encode() in failed.stderr
    assert not re.search(rb"[\x00-\x09\x0b-\x1f]", failed.stderr)


def test_bars_take_the_place_of_progress_lines_and_of_no_others():
    show_messages()
    written = []
    with messages_above_bars(written.append):
        progress.log.info("loans: 3 rows in 0.1 s")
        logging.getLogger("mortgage_risk.assets").warning(f"{ODD_NAME} is odd")
    assert written == [f"{SPELLED_OUT} is odd"]


def drawn(name, unit, done, total, columns=80, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    with progress.step(name, unit):
        progress.count(total, lambda: done)
        Console(file=file, width=columns, color_system=None).print(Bars())
    file.seek(0)
    return file.read().splitlines()


@pytest.mark.parametrize(
    ("unit", "done", "total", "columns", "amount"),
    [
        ("files", 999, 1200, 80, "999 of 1,200 files"),
        ("files", 7, 12, 40, "7/12"),
        ("parts", 0, 1, 80, ""),
        (progress.BYTES, 250_000_000, 5_400_000_000, 80, "0.2 of 5.4 GB"),
        (progress.BYTES, 12_340_000, None, 80, "12.3 MB"),
    ],
)
def test_amounts(unit, done, total, columns, amount):
    row, blank = drawn("Step", unit, done, total, columns)
    assert re.fullmatch(rf"Step[ ━╸╺]+{amount} +0:\d\d *", row)
    assert not blank.strip()


@pytest.mark.parametrize("columns", [2, 20, 40, 72, 73, 250])
@pytest.mark.parametrize(("name", "encoding"), [("住宅\n" * 40, "utf-8"), ("a" * 200, "ascii")])
def test_two_rows_fit_any_width(columns, name, encoding):
    rows = drawn(name, "quarters", 100, 104, columns, encoding)
    assert [cell_len(row) < columns for row in rows] == [True, True]


def test_a_name_is_text():
    assert drawn(ODD_NAME, "files", 1, 2)[0].startswith(SPELLED_OUT)


def test_steps_are_named_for_assets_that_exist_and_fit_80_columns():
    assert set(STEP_NAMES) <= set(assets_by_name())
    assert len({name for name, _ in STEP_NAMES.values()}) == len(STEP_NAMES)  # they are counted
    assert [
        name for name, unit in STEP_NAMES.values() if name not in drawn(name, unit, 1, 2)[0]
    ] == []
    assert name_and_unit("high_ltv") == ("Computing high ltv", "parts")
