import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

from mortgage_risk.arrays.groups import Groups
from mortgage_risk.measures.ranking import Auc


def groups(numbers):
    return Groups.by_value(pl.DataFrame({"group": numbers}))


def drawn(random, count):
    """Two related rankings with many ties, and the outcomes."""
    risk = random.integers(0, 12, count)
    return risk, risk + random.integers(0, 6, count), random.random(count) < 0.05 + risk / 30


def test_each_groups_auc_is_scikit_learns():
    random = np.random.default_rng(1)
    (ranks, _, defaulted), group = drawn(random, 900), random.integers(0, 3, 900)
    expected = [roc_auc_score(defaulted[group == n], ranks[group == n]) for n in range(3)]
    assert Auc.of(ranks, defaulted, groups(group)).value == pytest.approx(expected)


def test_within_strata_it_counts_only_their_own_pairs():
    random = np.random.default_rng(2)
    (ranks, _, defaulted), year = drawn(random, 400), random.integers(0, 4, 400)
    is_pair = defaulted[:, None] & ~defaulted & (year[:, None] == year)
    expected = (np.sign(ranks[:, None] - ranks)[is_pair].mean() + 1) / 2
    assert Auc.of(ranks, defaulted, groups([0] * 400), year).value == pytest.approx([expected])


def test_a_model_that_knows_only_the_year_gets_no_credit_within_it():
    year = np.repeat([0, 1], 100)
    defaulted, whole = np.tile(np.arange(100), 2) < 5 + 45 * year, groups([0] * 200)
    assert Auc.of(year, defaulted, whole).value > 0.75
    assert Auc.of(year, defaulted, whole, year).value == 0.5


def test_the_intervals_are_as_wide_as_the_spread_between_samples():
    random, samples, size = np.random.default_rng(3), 600, 500
    first, second, defaulted = drawn(random, samples * size)
    sample, year = groups(np.arange(samples).repeat(size)), random.integers(0, 3, samples * size)
    one, other = (Auc.of(ranks, defaulted, sample, year) for ranks in (first, second))
    for value, low, high in (one.interval(0.95), one.minus(other, 0.95)):
        assert (high - low).mean() / 2 == pytest.approx(1.96 * value.std(), rel=0.08)


def test_a_group_with_no_pair_has_no_auc():
    auc = Auc.of(
        np.array([1, 2, 1, 2]), np.array([False, True, False, False]), groups([0, 0, 1, 1])
    )
    assert auc.value == pytest.approx([1, np.nan], nan_ok=True)
