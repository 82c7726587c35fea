"""Assets that share a step, and periods that share a piece, give what they would alone."""

import shutil
from concurrent.futures import BrokenExecutor, Executor, Future

import pytest
from made_up import build, random_tape
from mortgage_risk.assets.steps import STEPS
from mortgage_risk.assets.support import materializing, parts_by_year
from mortgage_risk.assets.support.staleness import MADE_BY
from mortgage_risk.resources.workers import WorkersResource
from recorded import events, materialize, parts
from small_book import QUICK
from unrecorded import materialize_all

from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.loans import batching


def makers(step):
    return {spec.metadata[MADE_BY] for spec in step.specs}


def step_of(name):
    return next(step for step in STEPS if name in makers(step))


def test_no_asset_shares_a_step_with_its_parent_or_with_a_partitioned_one():
    assert {"default_tables", "model_scores"} <= makers(step_of("hcai_counts"))
    for step in STEPS:
        assert step.keys.isdisjoint(dep.asset_key for spec in step.specs for dep in spec.deps)
        assert not step.partitions_def or makers(step) == {step.op.name}


def test_an_asset_is_made_without_the_others_of_its_step(book_copy):
    assert "market_weights" in makers(step_of("imputation_windows"))
    assert set(events(materialize(book_copy, ["imputation_windows"]))) == {"imputation_windows"}


def test_all_of_a_steps_pieces_are_with_the_workers_before_any_is_awaited(book_copy, monkeypatch):
    names, happened, run_pieces = ["hcai_counts", "model_scores"], [], materializing.run_pieces

    class Workers(Executor):
        def submit(self, function, piece, lake, name, receipt):
            happened.append(("submitted", name))
            future = Future()
            future.set_result(function(piece, lake, name, receipt))
            return future

    def awaited(name, *arguments):
        happened.append(("awaited", name))
        return run_pieces(name, *arguments)

    before = parts(book_copy)
    for name in names:
        for receipt in (book_copy / "lake" / "receipts" / name).iterdir():
            receipt.unlink()
    monkeypatch.setattr(WorkersResource, "executor", lambda *_: Workers())
    monkeypatch.setattr(materializing, "run_pieces", awaited)
    assert materialize(book_copy, names).success
    assert set(happened[:-2]) == {("submitted", name) for name in names}
    assert set(happened[-2:]) == {("awaited", name) for name in names}
    assert parts(book_copy).keys() == before.keys()


def test_a_worker_that_died_before_a_shared_step_is_reported(book_copy, monkeypatch):
    class Broken(Executor):
        def submit(self, *_):
            raise BrokenExecutor

    for name in ("lcp_demand", "sources"):
        shutil.rmtree(book_copy / "lake" / "receipts" / name)
    monkeypatch.setattr(WorkersResource, "executor", lambda *_: Broken())
    with pytest.raises(MortgageRiskError, match="A worker died during lcp_demand, perhaps for"):
        materialize_all(book_copy, last="lcp_demand sources")


def test_small_periods_together_give_the_tables_of_each_alone(tmp_path, monkeypatch):
    files = {"book.csv": random_tape(600, seed=3, years=(2006, 2007)).write_csv()}
    together = build(tmp_path / "together", files, QUICK)
    quarters = together.one("SELECT count(DISTINCT origination_quarter) FROM loans")
    monkeypatch.setattr(batching, "BATCH_ROWS", 400)
    monkeypatch.setattr(parts_by_year, "_FEW_ROWS", 1)
    alone = build(tmp_path / "alone", files, QUICK)
    assert len(list((together.root / "lake/receipts/loans").iterdir())) == 2
    assert len(list((alone.root / "lake/receipts/loans").iterdir())) == quarters > 2
    assert alone.contents() == together.contents()
