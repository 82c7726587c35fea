import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from mortgage_risk.measures.stressed_default.other_models import pruned_rates


def test_pruning_one_tree_gives_what_growing_it_at_each_strength_does():
    random = np.random.default_rng(0)
    x = random.normal(size=(3000, 4))
    y = random.random(3000) < 1 / (1 + np.exp(1 - x[:, 0] * x[:, 1] - x[:, 2]))
    strengths = np.array([0, 1e-4, 3e-4, 1e-3, 1e-2, 1])

    def grown(strength):
        return DecisionTreeRegressor(min_samples_leaf=20, ccp_alpha=strength, random_state=0).fit(
            x, y
        )

    ours = pruned_rates(grown(0).tree_, strengths)[grown(0).apply(x)]
    assert len({len(set(rates)) for rates in ours.T}) == len(strengths)
    assert pytest.approx(np.array([grown(strength).predict(x) for strength in strengths])) == ours.T
