import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from click.testing import CliRunner
from dask_cluster import Cluster
from distributed import Client, LocalCluster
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


def local_cluster(workers):
    """In this process, which is quicker to start."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    )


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


def test_a_paused_workers_pieces_go_to_another_until_all_are_paused():
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-9  # which it is far above

    with (
        local_cluster(workers=2) as cluster,
        Client(cluster) as client,
        ClusterExecutor(cluster.scheduler_address, 1.5) as executor,
    ):
        pieces = [executor.submit(time.sleep, 1) for _ in range(4)]
        time.sleep(0.3)
        client.run(pause, workers=[min(client.nthreads())])
        assert [piece.result(timeout=60) for piece in pieces] == [None] * 4

        client.run(pause)
        time.sleep(1)
        with pytest.raises(MortgageRiskError, match="paused for lack of memory"):
            executor.submit(abs, -1).result(timeout=60)


def test_a_piece_that_ends_its_workers_is_given_up_with_the_cause(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with Cluster(tmp_path) as cluster:
        cluster.staffed(1)
        with (
            ClusterExecutor(cluster.address, 60) as executor,
            pytest.raises(MortgageRiskError, match="gave up on a piece"),
        ):
            executor.submit(os._exit, 1).result(timeout=120)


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
