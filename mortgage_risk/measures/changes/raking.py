"""Raking: rescaling cells' shares, one factor at a time, until each has its target margin."""

import numpy as np

from mortgage_risk.arrays.groups import Floats, Ints

_MOST_PASSES, _SETTLED = 30, 1e-7
# Of `decomposition.FACTORS`: the borrower's three, then the loan's. The cells that agree on all of
# a block's factors are rescaled alike, and far fewer than the cells are told apart by them.
_BLOCKS = (slice(0, 3), slice(3, None))


class _Block:
    """The cells, in groups that have the same `levels` of some factors."""

    def __init__(self, levels: Ints) -> None:
        number = np.ravel_multi_index(tuple(levels), levels.max(axis=1) + 1)
        _, firsts, self.group = np.unique(number, return_index=True, return_inverse=True)
        self.levels = levels[:, firsts]
        self.members = [
            np.equal.outer(np.arange(level.max() + 1), level) * 1.0 for level in self.levels
        ]
        self._order = np.argsort(self.group, kind="stable")
        self._starts = np.searchsorted(self.group[self._order], np.arange(len(firsts)))

    def totals(self, shares: Floats) -> Floats:
        return np.add.reduceat(shares.take(self._order, axis=0), self._starts)


def raked(start: Floats, levels: Ints, targets: list[Floats]) -> Floats:
    """Rake each column of `start` to its own column of each factor's `targets`.

    `levels` has a row for each factor, with each cell's level, numbered from 0.
    """
    blocks = [_Block(levels[factors]) for factors in _BLOCKS]
    result, shares, unsettled = start.copy(), start.copy(), np.arange(start.shape[1])
    for _ in range(_MOST_PASSES):
        gaps = np.zeros(len(unsettled))
        for block, factors in zip(blocks, _BLOCKS, strict=True):
            totals = block.totals(shares)
            scales = np.ones(totals.shape)
            for level, members, target in zip(
                block.levels, block.members, targets[factors], strict=True
            ):
                margin = members @ (totals * scales)
                gaps = np.maximum(gaps, np.abs(margin - target).max(axis=0))
                scales *= _step(margin, target)[level]
            shares *= scales.take(block.group, axis=0)
        if (is_settled := gaps < _SETTLED).any():
            result[:, unsettled[is_settled]] = shares[:, is_settled]
            unsettled, shares = unsettled[~is_settled], shares.compress(~is_settled, axis=1)
            targets = [target[:, ~is_settled] for target in targets]
        if not len(unsettled):
            break
    result[:, unsettled] = shares
    return result


def divide_or_zero(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(whole.shape), where=whole > 0)


def _step(margin: Floats, target: Floats) -> Floats:
    """What each level's shares are multiplied by, so that they still add up to 1."""
    step = divide_or_zero(target, margin)
    total = (step * margin).sum(axis=0)
    # The periods may have no loans in common at some level, and then it cannot be met.
    return np.asarray(np.divide(step, total, out=np.ones(step.shape), where=total > 0))
