import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.tree import DecisionTreeRegressor

from mortgage_risk.measures.stressed_default import trees


def test_pruning_one_tree_gives_what_growing_it_at_each_strength_does():
    random = np.random.default_rng(0)
    x = random.normal(size=(3000, 4))
    y = random.random(3000) < 1 / (1 + np.exp(1 - x[:, 0] * x[:, 1] - x[:, 2]))
    strengths = np.array([0, 1e-4, 3e-4, 1e-3, 1e-2, 1])

    def grown(strength):
        return DecisionTreeRegressor(min_samples_leaf=20, ccp_alpha=strength, random_state=0).fit(
            x, y
        )

    state = np.random.RandomState(0).randint(2**31 - 1)
    tree = trees.Grower(x, y).grow(np.ones(3000, int), 4, 2, 20, state)
    ours = trees.pruned_rates(tree, strengths)[tree.leaves_of(x)]
    assert len({len(set(rates)) for rates in ours.T}) == len(strengths)
    assert pytest.approx(np.array([grown(strength).predict(x) for strength in strengths])) == ours.T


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
def test_a_forest_is_the_one_that_scikit_learn_grows(count, in_leaf, default_share):
    x, y = awkward_loans(count, count, default_share)
    others, _ = awkward_loans(0, 500)
    forest = trees.random_forest(x, y, trees=6, tries=3, in_leaf=in_leaf)
    peer = RandomForestRegressor(6, max_features=3, min_samples_leaf=in_leaf, random_state=0)
    assert trees.mean_rates(trees.as_nodes(forest), others) == pytest.approx(
        peer.fit(x, y).predict(others), abs=1e-12
    )
    for tree, peers_tree in zip(forest, peer.estimators_, strict=True):
        assert tree.importances(7) == pytest.approx(peers_tree.feature_importances_)


@pytest.mark.parametrize(("count", "default_share"), [(50, 0.3), (900, 0.02), (1501, 0.3)])
def test_a_tree_is_pruned_as_scikit_learns_search_prunes_it(count, default_share):
    x, y = awkward_loans(count, count, default_share)
    grown = DecisionTreeRegressor(min_samples_split=60, min_samples_leaf=20, random_state=0)
    path = grown.cost_complexity_pruning_path(x, y).ccp_alphas.clip(0)
    strengths = {"ccp_alpha": np.quantile(path, np.linspace(0, 1, 12))}
    folds = KFold(4, shuffle=True, random_state=0)
    peer = GridSearchCV(grown, strengths, scoring="neg_mean_squared_error", cv=folds).fit(x, y)
    tree = trees.pruned_tree(x, y, to_split=60, in_leaf=20, folds=4)
    assert trees.mean_rates(trees.as_nodes([tree]), x) == pytest.approx(peer.predict(x))
    assert tree.importances(7) == pytest.approx(peer.best_estimator_.feature_importances_)
