"""Raking many columns by blocks of factors, against raking each alone, cell by cell."""

import numpy as np
import pytest

from mortgage_risk.measures.changes.raking import raked


def raked_alone(shares, levels, targets):
    for _ in range(30):
        gap = 0
        for level, target in zip(levels, targets, strict=True):
            margin = np.bincount(level, shares)
            gap = max(gap, np.abs(margin - target).max())
            step = np.divide(target, margin, out=np.zeros(len(margin)), where=margin > 0)
            scaled = shares * step[level]
            shares = scaled / scaled.sum() if scaled.any() else shares
        if gap < 1e-7:
            break
    return shares


@pytest.mark.parametrize("cells", [1, 4, 30, 600])
def test_each_column_is_raked_as_if_alone_even_where_its_margins_cannot_be_met(cells):
    random, columns = np.random.default_rng(cells), 12

    def shares(rows):
        sizes = random.lognormal(0, 2, (rows, columns))
        sizes *= random.random((rows, columns)) < np.linspace(0.3, 1.5, columns)
        sizes[0, ~sizes.any(axis=0)] = 1
        return sizes / sizes.sum(axis=0)

    levels = np.array(
        [np.unique(random.integers(0, n, cells), return_inverse=True)[1] for n in (5, 4, 1, 6, 2)]
    )
    start, targets = shares(cells), [shares(level.max() + 1) for level in levels]
    expected = [
        raked_alone(start[:, n], levels, [target[:, n] for target in targets])
        for n in range(columns)
    ]
    assert pytest.approx(np.array(expected), abs=1e-12) == raked(start, levels, targets).T
