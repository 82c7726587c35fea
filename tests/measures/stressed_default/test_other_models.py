"""Our table of nodes and our search of prunings, against scikit-learn's `predict` and search."""

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.tree import DecisionTreeRegressor

from mortgage_risk.measures.stressed_default import trees


def test_a_tree_finds_a_planted_step_and_is_pruned_of_the_noise():
    random = np.random.default_rng(0)
    x = np.column_stack([random.normal(size=4000), np.arange(4000) % 2])
    y = 1.0 * (random.random(4000) < 0.1 + 0.5 * x[:, 1])
    nodes, importances = trees.pruned_tree(x, y, to_split=600, in_leaf=200, folds=5)
    assert trees.mean_rates(nodes, x[:2]) == pytest.approx([y[::2].mean(), y[1::2].mean()])
    assert importances == pytest.approx([0, 1])


def awkward_loans(seed, count, default_share=0.3):
    """With terms that are constant, rare, repeated and continuous."""
    random = np.random.default_rng(seed)
    score, flag = random.integers(-9, 9, count) / 10, random.random(count) < 0.3
    rare, amount = random.random(count) < 0.02, random.normal(size=count).round(3)
    x = np.column_stack([np.zeros(count), score, flag, rare, np.ones(count), flag, amount])
    return x, (random.random(count) < default_share * (1 - score + flag)).astype(float)


@pytest.mark.parametrize(
    ("count", "in_leaf", "default_share"),
    [(1, 1, 0.3), (9, 5, 0.3), (200, 1, 0.3), (200, 3, 0), (2000, 7, 0.02), (2000, 50, 0.3)],
)
def test_a_forests_table_of_nodes_gives_the_forests_predictions(count, in_leaf, default_share):
    x, y = awkward_loans(count, count, default_share)
    others, _ = awkward_loans(0, 500)
    nodes, _ = trees.random_forest(x, y, trees=6, tries=3, in_leaf=in_leaf)
    peer = RandomForestRegressor(6, max_features=3, min_samples_leaf=in_leaf, random_state=0)
    assert trees.mean_rates(nodes, others) == pytest.approx(
        peer.fit(x, y).predict(others), abs=1e-12
    )


@pytest.mark.parametrize(("count", "default_share"), [(50, 0.3), (900, 0.02), (1501, 0.3)])
def test_a_tree_is_pruned_as_scikit_learns_search_prunes_it(count, default_share):
    x, y = awkward_loans(count, count, default_share)
    grown = DecisionTreeRegressor(min_samples_split=60, min_samples_leaf=20, random_state=0)
    path = grown.cost_complexity_pruning_path(x, y).ccp_alphas.clip(0)
    strengths = {"ccp_alpha": np.quantile(path, np.linspace(0, 1, 12))}
    folds = KFold(4, shuffle=True, random_state=0)
    peer = GridSearchCV(grown, strengths, scoring="neg_mean_squared_error", cv=folds).fit(x, y)
    nodes, importances = trees.pruned_tree(x, y, to_split=60, in_leaf=20, folds=4)
    assert trees.mean_rates(nodes, x) == pytest.approx(peer.predict(x))
    assert importances == pytest.approx(peer.best_estimator_.feature_importances_)
