"""What a step's bar is told of its pieces."""

from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from mortgage_risk import progress
from mortgage_risk.store.pieces import Outcome
from mortgage_risk.store.reuse import Work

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
            future.set_result(Outcome([]))
        return future


def test_pieces_that_are_reused_or_started_early_count_once_and_for_their_own_asset():
    workers = Workers()
    work = Work(LAKE, workers)
    with progress.step("an earlier asset"):
        work.start("loans", pieces("early", "no longer wanted"))
        work.start("hcai", pieces("first"))
        assert progress.UNDER_WAY[-1].count is None
    with progress.step("loans"):
        work.finish("loans", pieces("first", "reused", "last", "early"))
        assert progress.UNDER_WAY[-1].count.done() == 4
    assert workers.counts == [(1, 4), (3, 4)]


def test_a_piece_that_fails_is_not_done():
    with progress.step("loans"):
        with pytest.raises(ValueError, match="faulty"):
            Work(LAKE, Workers()).finish("loans", pieces("sound", "faulty"))
        assert progress.UNDER_WAY[-1].count.done() == 1
