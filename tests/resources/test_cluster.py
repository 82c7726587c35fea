import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner
from dask_cluster import Cluster
from distributed import Client
from made_up import TAPE, Published, build, write
from mortgage_risk.resources.dask_cluster import ClusterExecutor
from small_book import BOOK, QUICK

from mortgage_risk.cli import main
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError, MortgageRiskError
from mortgage_risk.store import pieces

FILES = {"book.csv": BOOK}


def settings_for(cluster, seconds=60):
    return f'{QUICK}scheduler = "{cluster.address}"\nscheduler_seconds = {seconds}\n'


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("dask")) as started:
        started.staffed(2)
        yield started


def test_the_command_gives_a_local_runs_tables(cluster, small_book, tmp_path):
    write(tmp_path / "raw/book.csv", BOOK.write_csv())
    write(tmp_path / "settings.toml", settings_for(cluster))
    result = CliRunner().invoke(main, ["run", "--data", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert Published(tmp_path).contents() == small_book.contents()
    with Client(cluster.address) as client:
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert [count > 10 for count in done.values()] == [True, True]


def test_a_worker_killed_in_the_middle_of_a_piece_changes_nothing(cluster, small_book, tmp_path):
    (doomed,) = cluster.staffed(1)
    with Client(cluster.address) as client, ThreadPoolExecutor(1) as pool:
        client.wait_for_workers(3, timeout=60)
        run = pool.submit(build, tmp_path, FILES, settings_for(cluster), only="loans")
        running = {}
        while not running.get(doomed.pid):
            assert not run.done()
            if (tmp_path / "lake" / "cleaned_loans").exists():
                states = client.run(
                    lambda dask_worker: (os.getpid(), len(dask_worker.state.executing))
                )
                running = dict(states.values())
            time.sleep(0.01)
        doomed.kill()
        loans = small_book.rows("SELECT * EXCLUDE (simulated) FROM loans ORDER BY ALL")
        assert run.result().rows("FROM loans ORDER BY ALL") == loans


def test_a_bad_file_is_reported_as_it_is_locally(cluster, tmp_path):
    with pytest.raises(InputError, match=r"book\.csv, line 3: credit_score is 'good'"):
        build(
            tmp_path,
            {"book.csv": TAPE.replace("640", "good")},
            settings_for(cluster),
        )


def test_a_worker_with_other_code_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "code_version", lambda _: "another release")
    with pytest.raises(InputError, match="other code"):
        build(tmp_path, {"book.csv": TAPE}, settings_for(cluster))


def test_a_worker_that_cannot_see_the_folder_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a relative path then names another place for the worker
    monkeypatch.setattr(DataFolder, "at", lambda path: DataFolder(Path(path)))
    with pytest.raises(InputError, match="cannot see"):
        build(
            tmp_path.relative_to(tmp_path),
            {"book.csv": TAPE},
            settings_for(cluster),
        )


def test_a_cluster_with_no_workers_or_a_dead_scheduler_is_not_waited_for(tmp_path):
    with Cluster(tmp_path) as cluster:
        cluster.staffed(0)
        with pytest.raises(MortgageRiskError, match="no worker for 2 seconds"):
            build(tmp_path, {"book.csv": TAPE}, settings_for(cluster, seconds=2))

        cluster.staffed(1)
        with ClusterExecutor(cluster.address, 2) as executor:
            waiting = executor.submit(time.sleep, 600)
            cluster.scheduler.kill()
            with pytest.raises(MortgageRiskError, match="Finished work is kept"):
                waiting.result(timeout=120)


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    write(tmp_path / "raw" / "book.csv", TAPE)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        write(tmp_path / "settings.toml", f'[run]\nscheduler = "{address}"\nscheduler_seconds = 1')
        result = CliRunner().invoke(main, ["run", "--data", str(tmp_path)])
    assert result.exit_code == 1
    assert f"Error: Cannot reach the Dask scheduler at {address}" in result.output
    assert "Traceback" not in result.output
