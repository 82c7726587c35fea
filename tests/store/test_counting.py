"""What a step's bar is told of its pieces."""

from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from mortgage_risk import progress
from mortgage_risk.store.pieces import PieceResult
from mortgage_risk.store.running_pieces import run_pieces

LAKE = SimpleNamespace(recall=lambda name, receipt: [] if receipt == "reused" else None)


def pieces(*receipts):
    return {receipt: SimpleNamespace(name=receipt) for receipt in receipts}


class Workers:
    """They finish each piece at once, and note the count that they found."""

    def __init__(self):
        self.counts = []

    def submit(self, run, piece, *_):
        if count := progress.UNDER_WAY[-1].count:
            self.counts.append((count.done(), count.total))
        future = Future()
        if piece.name == "faulty":
            future.set_exception(ValueError("faulty"))
        else:
            future.set_result(PieceResult([]))
        return future


def test_a_reused_piece_counts_as_done_and_is_not_run():
    workers = Workers()
    with progress.step("loans"):
        computed = run_pieces("loans", pieces("first", "reused", "last"), LAKE, workers)
        assert progress.UNDER_WAY[-1].count.done() == 3
    assert (workers.counts, computed.reused) == ([(0, 3), (2, 3)], 1)


def test_a_piece_that_fails_is_not_done():
    with progress.step("loans"):
        with pytest.raises(ValueError, match="faulty"):
            run_pieces("loans", pieces("sound", "faulty"), LAKE, Workers())
        assert progress.UNDER_WAY[-1].count.done() == 1
