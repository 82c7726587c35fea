"""A few holdings of the trial, each of which once showed a fault. The benchmark runs the rest."""

import pytest
from made_up import build
from trial.judging import CHANCE, judge, write_holding

from mortgage_risk import api

SEEDS = {
    "totals for part of a channel": 4,
    "DTIs from another year": 6,
    "a skewed book under a control total": 8,
}


@pytest.mark.parametrize("seed", SEEDS.values(), ids=SEEDS)
def test_figures_are_near_the_truth_for_their_scope(tmp_path, seed):
    holding = write_holding(seed, tmp_path)
    figures = judge(holding, api.open_results(build(tmp_path).root))
    counts = dict(figures["verdict"].value_counts().rows())
    assert counts.get("wrong", 0) <= CHANCE * counts["right"]
    assert counts["right"] > figures.height / 2
    # Chance puts a figure a little outside its interval, and never twice as far.
    assert (
        figures.filter(verdict="wrong")
        .sql("SELECT * FROM self WHERE low < high AND abs(value - truth) > high - low")
        .is_empty()
    )
