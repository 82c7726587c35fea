"""Regression trees of default, grown by scikit-learn: a pruned tree and a random forest.

They follow Breiman et al. (1984) and Breiman (2001). The lake keeps them as a table of nodes.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.compiling import compiled
from mortgage_risk.arrays.groups import Floats, Ints

_Tree = Any  # a fitted tree's `tree_`, whose arrays have a value for each node
_Values = NDArray[np.float32]
_LEAF = -1  # in the place of a term
_PRUNINGS = 12


def random_forest(
    x: Floats, y: Floats, trees: int, tries: int, in_leaf: int
) -> tuple[pl.DataFrame, Floats]:
    """The forest's nodes, and each term's importance. It tries so many terms at each split."""
    from sklearn.ensemble import RandomForestRegressor  # slow to import, and rating needs none

    # Each tree has a seed of its own, so the number of threads changes nothing.
    forest = RandomForestRegressor(
        trees, max_features=tries, min_samples_leaf=in_leaf, random_state=0, n_jobs=-1
    ).fit(x, y)
    return _as_nodes([tree.tree_ for tree in forest]), forest.feature_importances_


def pruned_tree(
    x: Floats, y: Floats, to_split: int, in_leaf: int, folds: int
) -> tuple[pl.DataFrame, Floats]:
    """The nodes of the tree that predicts best in cross-validation, and each term's importance.

    `GridSearchCV` chooses the same tree, but grows each fold's again for each strength of pruning.
    On 35,000 loans that takes 7 s, where this takes 1 s.
    """
    from sklearn.model_selection import KFold
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor(
        min_samples_split=to_split, min_samples_leaf=in_leaf, random_state=0
    )
    path = tree.cost_complexity_pruning_path(x, y).ccp_alphas.clip(0)
    strengths = np.unique(np.quantile(path, np.linspace(0, 1, _PRUNINGS)))
    errors = np.zeros(len(strengths))
    for training, test in KFold(min(folds, len(y)), shuffle=True, random_state=0).split(x):
        tree.fit(x[training], y[training])
        rates = _pruned_rates(tree.tree_, strengths)[tree.apply(x[test])]
        errors += ((rates - y[test, None]) ** 2).mean(axis=0)
    tree.set_params(ccp_alpha=strengths[errors.argmin()]).fit(x, y)
    return _as_nodes([tree.tree_]), tree.feature_importances_


def _pruned_rates(tree: _Tree, strengths: Floats) -> Floats:
    """The rate of each node's loans at each strength of pruning, by node and strength."""
    children = np.column_stack([tree.children_left, tree.children_right])
    splits = np.flatnonzero(tree.feature >= 0)  # each comes before its children
    shares = tree.n_node_samples / tree.n_node_samples[0]
    costs = (tree.impurity * shares)[:, None] + strengths
    is_cut = np.zeros(costs.shape, bool)
    for node in splits[::-1]:
        split_cost = costs[children[node]].sum(axis=0)
        is_cut[node] = costs[node] <= split_cost
        costs[node] = np.minimum(costs[node], split_cost)
    rates: Floats = np.repeat(tree.value[:, 0], len(strengths), axis=1)
    for node in splits:
        rates[children[node]] = np.where(is_cut[node], rates[node], rates[children[node]])
        is_cut[children[node]] |= is_cut[node]
    return rates


def _as_nodes(trees: list[_Tree]) -> pl.DataFrame:
    """The trees in one table, as in MODEL_NODES. Grown depth first, a left child comes next."""
    sizes = [tree.node_count for tree in trees]
    roots = (np.cumsum(sizes) - sizes).repeat(sizes)
    columns = {
        "node": np.arange(len(roots)),
        "root": roots,
        "term": np.hstack([tree.feature for tree in trees]).clip(_LEAF),
        "threshold": np.hstack([tree.threshold for tree in trees]),
        "right_node": np.hstack([tree.children_right for tree in trees]) + roots,
        "node_rate": np.hstack([tree.value.ravel() for tree in trees]),
    }
    return pl.DataFrame(columns)


def mean_rates(nodes: pl.DataFrame, x: Floats) -> Floats:
    """Each loan's rate, averaged over the trees in a table of nodes.

    scikit-learn's `predict` gives the same rates, but takes five times as long. It would also need
    a pickled model, and loading one from a data folder could run any code.
    """
    root, terms, rights = (
        nodes[name].to_numpy().astype(np.intp) for name in ("root", "term", "right_node")
    )
    thresholds, rates = (nodes[name].to_numpy(writable=True) for name in ("threshold", "node_rate"))
    roots = np.flatnonzero(root == np.arange(len(root)))
    by_term = np.ascontiguousarray(x.T, np.float32)  # scikit-learn splits in single precision
    return _summed_rates(by_term, roots, terms, thresholds, rights, rates) / len(roots)


@compiled
def _summed_rates(
    by_term: _Values, roots: Ints, terms: Ints, thresholds: Floats, rights: Ints, rates: Floats
) -> Floats:
    """The sum of the rates of each loan's leaves. The loans pass down a tree together."""
    sums, loans = np.zeros(by_term.shape[1]), np.arange(by_term.shape[1], dtype=np.uint32)
    for root in roots:
        waiting = [(root, 0, len(loans))]
        while waiting:
            node, start, stop = waiting.pop()
            while terms[node] != _LEAF and start < stop:
                middle = start + _split(loans[start:stop], by_term[terms[node]], thresholds[node])
                waiting.append((rights[node], middle, stop))
                node, stop = node + 1, middle
            for loan in loans[start:stop]:
                sums[loan] += rates[node]
    return sums


@compiled
def _split(loans: NDArray[np.uint32], values: _Values, threshold: float) -> int:
    """Move the loans at or under the threshold to the front, and count them. It never branches."""
    front = np.uint64(0)
    for place in range(len(loans)):
        loan = loans[place]
        loans[place] = loans[front]
        loans[front] = loan
        front += np.uint64(values[loan] <= threshold)
    return np.int64(front)  # type: ignore[return-value]
