"""Kills, full disks, other runs and analysts must never cost the published file."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import dagster as dg
import duckdb
import pytest
from made_up import TAPE, Published, build, fannie_row, random_tape, write
from mortgage_risk.assets.support.staleness import unrecorded
from small_book import QUICK

from mortgage_risk.errors import InputError
from mortgage_risk.store.lake import Lake
from mortgage_risk.vocabulary.quarters import quarters_of

# Set it higher for a longer trial.
KILLS = int(os.environ.get("MORTGAGE_RISK_TEST_KILLS", "3"))
FILE = "mortgage_risk.duckdb"
BUILD = "import sys, made_up, pathlib; made_up.build(pathlib.Path(sys.argv[1]))"
# All that a run writes gets its name by a rename, so a kill can only fall between two of those.
KILL_BEFORE_RENAME = """
import os, signal, sys
def kill(event, arguments):
    if event == "os.rename" and os.fspath(arguments[1]) == sys.argv[2]:
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
"""


def start(code, *args, **options):
    return subprocess.Popen(
        [sys.executable, "-c", code, *map(str, args)],
        cwd=Path(__file__).parent.parent,
        text=True,
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
        **options,
    )


@pytest.fixture(scope="module")
def states(tmp_path_factory):
    """A published folder that has a new file waiting, and the same after the next run."""
    root = tmp_path_factory.mktemp("durable")
    waiting = build(root / "waiting", {"book.csv": TAPE}, QUICK, quarters_of(2007))
    write(waiting.root / "raw/more.csv", random_tape(300, years=(2007,)).write_csv())
    with patch("os.replace", wraps=os.replace) as replace:
        done = build(shutil.copytree(waiting.root, root / "done"))
    targets = (Path(call.args[1]) for call in replace.call_args_list)
    renamed = [str(one.relative_to(done.root)) for one in targets if one.is_relative_to(done.root)]
    return SimpleNamespace(
        waiting=waiting,
        done=done,
        before=waiting.contents(),
        after=done.contents(),
        # The hashes are saved only once the files are some seconds old.
        renamed=[name for name in dict.fromkeys(renamed) if name != "lake/hashes.json"],
    )


@pytest.fixture
def root(states, tmp_path):
    return shutil.copytree(states.waiting.root, tmp_path / "data")


@pytest.fixture
def done(states, tmp_path):
    return shutil.copytree(states.done.root, tmp_path / "data")


@pytest.fixture
def unpublished(states, done):
    """The lake has the new file's loans, and the DuckDB file is still the old one."""
    for name in (FILE, "lake/published.json"):
        shutil.copyfile(states.waiting.root / name, done / name)
    return done


@pytest.mark.parametrize("trial", range(KILLS))
def test_a_kill_at_any_moment(states, root, trial):
    """Just before the file is replaced, just after that, and then anywhere in the lake's work."""
    replacing = states.renamed.index(FILE)
    moment = replacing + trial if trial < 2 else random.Random(trial).randrange(replacing)
    with start(KILL_BEFORE_RENAME + BUILD, root, root / states.renamed[moment]) as run:
        assert run.communicate()[1] == ""
    assert run.returncode == -signal.SIGKILL
    assert Published(root).contents() == (states.after if moment > replacing else states.before)
    assert build(root).contents() == states.after


@pytest.mark.parametrize(
    ("folder", "room"), [("root", 5_000), ("unpublished", 300_000)], ids=["lake", "file"]
)
def test_a_full_disk(states, request, folder, room):
    root = request.getfixturevalue(folder)
    with start(
        BUILD, root, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    ) as run:
        assert "InputError" in run.communicate()[1].splitlines()[-1]
    assert Published(root).contents() == states.before
    assert build(root).contents() == states.after


def test_a_command_that_is_killed_leaves_a_record_that_the_next_one_completes(states, root):
    command = [sys.executable, "-m", "mortgage_risk", "run", "--data", root]
    command += ["--from", "2007Q1", "--to", "2007Q4"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if line.startswith("cleaned_loans"))
        run.kill()
    assert run.returncode == -signal.SIGKILL
    assert Published(root).contents() == states.before
    subprocess.run(command, check=True, capture_output=True)
    assert Published(root).contents() == states.after
    with dg.DagsterInstance.from_config(str(root / "dagster")) as instance:
        assert [run.status.value for run in instance.get_runs()] == ["SUCCESS", "FAILURE"]
        assert unrecorded(Lake(root / "lake").contents(), instance) == set()


@pytest.mark.parametrize("damage", ["zeros", "cut short", "gone"])
def test_damaged_files_of_the_lake_are_rebuilt(states, done, damage):
    for folder in ("file_loans", "cleaned_loans", "hcai", "about", "manifests", "receipts/loans"):
        file = min((done / "lake" / folder).iterdir())
        content = file.read_bytes()
        file.write_bytes(bytes(len(content)) if damage == "zeros" else content[:20])
        if damage == "gone":
            file.unlink()
    Published(done).path.unlink()
    assert build(done).contents() == states.after


def test_two_runs_at_once(states, root):
    with start(BUILD, root) as first, start(BUILD, root) as second:
        assert [run.communicate()[1] for run in (first, second)] == ["", ""]
    assert Published(root).contents() == states.after


ANALYST = (
    "import sys, duckdb; file = duckdb.connect(sys.argv[1]); "
    "file.execute('CREATE TABLE mine AS SELECT 42 AS x; DELETE FROM loans'); "
    "print(flush=True); input()"
)


@pytest.mark.parametrize("ending", ["closed", "killed", "still open"])
def test_an_analysts_table_is_kept_and_their_log_is_not_replayed(
    states, unpublished, ending, caplog
):
    with start(ANALYST, Published(unpublished).path) as analyst:
        analyst.stdout.readline()
        if ending == "killed":
            analyst.kill()
        if ending != "still open":
            analyst.communicate("\n")
        build(unpublished)
        if ending == "still open":
            analyst.communicate("\n")
    assert Published(unpublished).contents() == states.after
    (kept,) = unpublished.glob("*.kept-*.duckdb")
    assert kept.name in caplog.text
    with duckdb.connect(kept, read_only=True) as old:
        assert old.execute("FROM mine").fetchall() == [(42,)]


def test_a_file_with_an_analysts_table_is_left_alone_while_nothing_changes(done):
    with duckdb.connect(done / FILE) as connection:
        connection.execute("CREATE TABLE mine AS SELECT 42")
    assert build(done).one("FROM mine") == 42
    assert list(done.glob("*.kept-*")) == []


def test_a_damaged_file_is_published_again(states, done):
    (done / FILE).write_bytes(b"garbage")
    assert build(done).contents() == states.after


def test_an_old_copy_put_back_is_published_again(states, done):
    shutil.copyfile(states.waiting.path, done / FILE)
    assert build(done).contents() == states.after


def test_a_later_format_is_refused_and_an_earlier_lake_is_rebuilt(states, root):
    write(root / "lake/format.json", "99")
    with pytest.raises(InputError, match=r"later release .* format 99"):
        build(root)
    write(root / "lake/format.json", "0")
    for part in (root / "lake/file_loans").iterdir():
        part.write_bytes(b"x" * part.stat().st_size)
    assert build(root).contents() == states.after
    with duckdb.connect(Published(root).path) as connection:
        connection.execute("UPDATE about SET value = '2' WHERE name = 'format_version'")
    with pytest.raises(InputError, match=r"later release .* format 2"):
        build(root)


def test_revisions_show_what_moved_since_the_last_publication(states, done):
    query = (
        "SELECT total_risk FROM hcai "
        "WHERE quarter = '2007Q1' AND channel = 'gse' AND scenario = 'weighted'"
    )
    assert states.waiting.rows("FROM revisions") == []
    before = states.waiting.one(query)
    for file in (states.done, build(done)):  # a run that changes nothing is no publication
        moved = dict(
            file.rows(
                "SELECT period, [previous, current] FROM revisions "
                "WHERE measure = 'hcai.total_risk' AND series = 'gse published'"
            )
        )
        assert (moved["2007Q1"], moved["2007Q2"][0]) == ([before, file.one(query)], None)
    assert file.rows("FROM revisions WHERE measure = 'access.dopr'") == []


def test_renaming_and_moving_files_changes_no_figure(tmp_path):
    history = "".join(
        fannie_row(loan, f24=600 + loan, f23="" if loan % 3 else 30 + loan) for loan in range(20)
    )

    def named(fannie, tape):
        files = {
            f"{fannie}.csv": history,
            f"{tape}.csv": TAPE,
            f"{tape}.map.toml": 'source = "book"',
        }
        file = build(tmp_path / fannie, files, QUICK)
        of_measures = file.rows("FROM notices WHERE path IS NULL ORDER BY position")
        return file.contents(["sources", "notices"]), of_measures

    assert named("a", "b") == named("z", "old/y")
