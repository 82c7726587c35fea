"""Which pieces are worth starting the workers for."""

import multiprocessing
import os

import pytest
from made_up import write
from mortgage_risk.resources.folder import FolderResource
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.process_pool import InlineExecutor, executor_for, started_early
from mortgage_risk.resources.settings import SettingsResource
from mortgage_risk.resources.workers import WorkersResource
from unrecorded import NO_HISTORY


@pytest.mark.parametrize(
    ("size", "workers", "pieces", "is_inline"),
    [(100, None, 3, True), (100, None, 80, False), (100, 2, 3, False), (3_000_000, None, 3, False)],
)
def test_only_a_few_pieces_of_little_data_run_without_workers(
    tmp_path, monkeypatch, size, workers, pieces, is_inline
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    write(tmp_path / "raw" / "book.csv", "x" * size)
    folder = FolderResource(path=str(tmp_path))
    settings = SettingsResource(folder=folder, run={"workers": workers} if workers else {})
    settings.setup_for_execution(NO_HISTORY)
    resource = WorkersResource(lake=LakeResource(folder=folder, settings=settings))
    with resource.yield_for_execution(NO_HISTORY) as pool:
        assert isinstance(pool.executor(pieces), InlineExecutor) == is_inline


def test_workers_that_started_early_serve_the_next_run_or_are_stopped():
    others = set(multiprocessing.active_children())
    with started_early(2):
        early = {one.pid for one in set(multiprocessing.active_children()) - others}
        with executor_for(2) as executor:
            assert executor.submit(os.getpid).result() in early
    with started_early(2):
        assert len(set(multiprocessing.active_children()) - others) == 2
    assert set(multiprocessing.active_children()) <= others
