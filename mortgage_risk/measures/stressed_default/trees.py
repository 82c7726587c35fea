"""Regression trees of default: one pruned by cross-validation, and a random forest.

They follow Breiman et al. (1984) and Breiman (2001). Their random numbers are those that
scikit-learn would draw with `random_state=0`.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.measures.stressed_default import tree_loops
from mortgage_risk.measures.stressed_default.tree_loops import (
    DEFAULTS,
    LEAF,
    RIGHT,
    TERM,
    WEIGHT,
    Whole,
)

_SEEDS = 2**31 - 1
_PRUNINGS = 12


@dataclass(frozen=True)
class Tree:
    """Each node comes before its children, and its left child comes next."""

    terms: Whole
    thresholds: Floats
    rights: Whole
    rates: Floats
    costs: Floats  # the node's part of the mean squared error, if it were a leaf

    @property
    def splits(self) -> Whole:
        return np.flatnonzero(self.terms != LEAF)

    def importances(self, terms: int) -> Floats:
        """Each term's share of the fall in squared error."""
        splits = self.splits
        falls = self.costs[splits] - self.costs[splits + 1] - self.costs[self.rights[splits]]
        by_term = np.bincount(self.terms[splits], falls, terms)
        return np.asarray(by_term / (by_term.sum() or 1.0))

    def leaves_of(self, x: Floats) -> Whole:
        numbers = np.arange(len(self.terms), dtype=np.float64)
        root = np.zeros(1, np.int64)
        return _sums(x, root, self.terms, self.thresholds, self.rights, numbers).astype(np.int64)


class Grower:
    """Grows trees on weightings of the same loans. `x` is by loan and term, and `y` is 0 or 1."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self._defaulted = y.astype(np.uint16)
        levels, codes = zip(*(np.unique(v, return_inverse=True) for v in _by_term(x)), strict=True)
        self._sizes = np.array(list(map(len, levels)))
        narrowest = np.uint16 if self._sizes.max() <= 2**16 else np.uint32
        self._codes: tree_loops.Small = np.array(codes, narrowest)
        self._levels = np.zeros((len(levels), self._sizes.max()))
        for row, of_term in zip(self._levels, levels, strict=True):
            row[: len(of_term)] = of_term

    def grow(self, weights: Whole, tries: int, to_split: int, in_leaf: int, state: int) -> Tree:
        """Try so many terms at each node that has `to_split` loans, leaving `in_leaf` a side."""
        loans = np.flatnonzero(weights > 0).astype(np.uint32)
        most = 2 * (len(loans) // in_leaf) + 1
        nodes, thresholds = np.empty((most, 4), np.int64), np.zeros(most)
        counts = np.empty((len(weights), 2), np.uint16)
        counts[:, 0] = weights
        counts[:, 1] = counts[:, 0] * self._defaulted
        coded, rules = (self._codes, self._levels, self._sizes), (tries, to_split, in_leaf)
        size = tree_loops.grow(nodes, thresholds, loans, counts, *coded, rules, state)
        columns = nodes[:size].T.copy()
        rates = columns[DEFAULTS] / columns[WEIGHT]
        costs = rates * (1 - rates) * columns[WEIGHT] / columns[WEIGHT, 0]
        return Tree(columns[TERM], thresholds[:size], columns[RIGHT], rates, costs)


def random_forest(x: Floats, y: Floats, trees: int, tries: int, in_leaf: int) -> list[Tree]:
    grower, random, forest = Grower(x, y), np.random.RandomState(0), []
    for seed in random.randint(_SEEDS, size=trees):
        random.seed(seed)
        weights = np.bincount(random.randint(len(y), size=len(y)), minlength=len(y))
        random.seed(seed)
        forest.append(grower.grow(weights, tries, 2, in_leaf, random.randint(_SEEDS)))
    return forest


def pruned_tree(x: Floats, y: Floats, to_split: int, in_leaf: int, folds: int) -> Tree:
    """Grow the tree in full, and then prune it as far as predicts best in cross-validation."""
    grower, state = Grower(x, y), np.random.RandomState(0).randint(_SEEDS)

    def grown_without(loans: Whole) -> Tree:
        weights = np.ones(len(y), np.int64)
        weights[loans] = 0
        return grower.grow(weights, x.shape[1], to_split, in_leaf, state)

    tree = grown_without(np.empty(0, np.int64))
    links = _weakest_links(tree)
    path = np.array([0, *(strength for _, strength in links)]).clip(0)
    strengths = np.unique(np.quantile(path, np.linspace(0, 1, _PRUNINGS)))
    errors = np.zeros(len(strengths))
    for test in np.array_split(np.random.RandomState(0).permutation(len(y)), min(folds, len(y))):
        of_the_rest = grown_without(test)
        rates = pruned_rates(of_the_rest, strengths)[of_the_rest.leaves_of(x[test])]
        errors += ((rates - y[test, None]) ** 2).mean(axis=0)
    best, terms = strengths[errors.argmin()], tree.terms.copy()
    for branch, strength in links:
        if best == 0 or strength > best:
            break
        terms[branch] = LEAF
    return replace(tree, terms=terms)


def pruned_rates(tree: Tree, strengths: Floats) -> Floats:
    """The rate of each node's loans at each strength of pruning, without regrowing the tree."""
    children = np.column_stack([np.arange(len(tree.terms)) + 1, tree.rights])
    costs = tree.costs[:, None] + strengths
    is_cut = np.zeros(costs.shape, bool)
    for node in tree.splits[::-1]:
        split_cost = costs[node + 1] + costs[tree.rights[node]]
        is_cut[node] = costs[node] <= split_cost
        costs[node] = np.minimum(costs[node], split_cost)
    rates: Floats = np.repeat(tree.rates[:, None], len(strengths), axis=1)
    for node in tree.splits:
        rates[children[node]] = np.where(is_cut[node], rates[node], rates[children[node]])
        is_cut[children[node]] |= is_cut[node]
    return rates


def _weakest_links(tree: Tree) -> list[tuple[slice, float]]:
    """The branches in the order that pruning cuts them, each with the strength that it takes."""
    is_leaf, is_split = tree.terms == LEAF, tree.terms != LEAF
    ends = np.arange(len(is_leaf)) + 1  # a branch's nodes are consecutive
    for node in tree.splits[::-1]:
        ends[node] = ends[tree.rights[node]]
    links = []
    while is_split[0]:
        splits = np.flatnonzero(is_split)
        running = np.pad(np.cumsum([is_leaf, is_leaf * tree.costs], axis=1), ((0, 0), (1, 0)))
        leaves, costs = running[:, ends[splits]] - running[:, splits]
        strengths = (tree.costs[splits] - costs) / (leaves - 1)
        node = splits[strengths.argmin()]
        branch = slice(node, ends[node])
        is_leaf[branch] = is_split[branch] = False
        is_leaf[node] = True
        links.append((branch, strengths.min()))
    return links


def as_nodes(trees: list[Tree]) -> pl.DataFrame:
    """The trees in one table, with their nodes numbered through."""
    sizes = [len(tree.terms) for tree in trees]
    roots = (np.cumsum(sizes) - sizes).repeat(sizes)
    columns = {
        "node": np.arange(len(roots)),
        "root": roots,
        "term": np.hstack([tree.terms for tree in trees]),
        "threshold": np.hstack([tree.thresholds for tree in trees]),
        "right_node": np.hstack([tree.rights for tree in trees]) + roots,
        "node_rate": np.hstack([tree.rates for tree in trees]),
    }
    return pl.DataFrame(columns)


def mean_rates(nodes: pl.DataFrame, x: Floats) -> Floats:
    """Each loan's rate, averaged over the trees of `as_nodes`."""
    root, terms, rights = (
        nodes[name].to_numpy().astype(np.int64) for name in ("root", "term", "right_node")
    )
    thresholds, rates = (nodes[name].to_numpy(writable=True) for name in ("threshold", "node_rate"))
    roots = np.flatnonzero(root == np.arange(len(root)))
    return _sums(x, roots, terms, thresholds, rights, rates) / len(roots)


def _sums(
    x: Floats, roots: Whole, terms: Whole, thresholds: Floats, rights: Whole, rates: Floats
) -> Floats:
    sums, loans = np.zeros(len(x)), np.arange(len(x), dtype=np.uint32)
    tree_loops.add_rates(sums, loans, _by_term(x), roots, terms, thresholds, rights, rates)
    return sums


def _by_term(x: Floats) -> tree_loops.Values:
    return np.ascontiguousarray(x.T, np.float32)
