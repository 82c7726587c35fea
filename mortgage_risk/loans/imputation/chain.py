"""The chained equations for one window of loans."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mortgage_risk.loans.imputation.predictors import Floats, Predictors, expansion
from mortgage_risk.loans.imputation.regression import Regression

Seeded = Callable[[str], np.random.Generator]

_CHAINS_AT_ONCE = 5  # they share each pass over the predictors, and each has its own copy of some


@dataclass(frozen=True)
class Draw:
    """One completed data set, and the mean of each variable's imputed values by iteration."""

    values: dict[str, Floats]
    means: dict[str, list[float]]


class Equations:
    """Regressions of each incomplete variable on `fixed` predictors and on all the others.

    `variables` holds NaN where a value is missing. One with no reported value is left out.
    """

    def __init__(self, fixed: Predictors, variables: Mapping[str, Floats]) -> None:
        self._pools = {n: v[~np.isnan(v)] for n, v in variables.items() if not np.isnan(v).all()}
        self._expand = {n: expansion(n, pool) for n, pool in self._pools.items()}
        varying = [n for n, pool in self._pools.items() if pool.min() < pool.max()]
        chained = [n for n in varying if len(self._pools[n]) < len(variables[n])]
        complete = [self._expand[n](variables[n]).T for n in varying if n not in chained]

        incomplete = np.zeros(len(fixed), dtype=bool)
        for name in self._pools:
            incomplete |= np.isnan(variables[name])
        order, split = np.argsort(~incomplete, kind="stable"), incomplete.sum()
        fixed = fixed.beside(complete).take(order)
        reported = {name: variables[name][order] for name in self._pools}
        self._missing = {n: np.flatnonzero(np.isnan(v)) for n, v in reported.items()}

        blocks = [self._expand[n](np.nan_to_num(reported[n])) for n in chained]
        edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
        self._slots = {n: slice(edges[i], edges[i + 1]) for i, n in enumerate(chained)}
        self._moving, settled = np.split(np.hstack([np.empty((len(fixed), 0)), *blocks]), [split])
        self._steps = {
            name: [
                Regression(target, reported[name], fixed, settled, self._slots[name])
                for target in _targets(name, reported[name])
            ]
            for name in chained
        }

    def draw(self, iterations: int, neighbors: int, chains: Sequence[Seeded]) -> Iterator[Draw]:
        """Each of `chains` gives its generator for a variable."""
        for first in range(0, len(chains), _CHAINS_AT_ONCE):
            yield from self._together(iterations, neighbors, chains[first:][:_CHAINS_AT_ONCE])

    def _together(self, iterations: int, neighbors: int, chains: Sequence[Seeded]) -> list[Draw]:
        random = {n: [own(n) for own in chains] for n, rows in self._missing.items() if len(rows)}
        values = {
            name: np.array([one.choice(self._pools[name], len(self._missing[name])) for one in own])
            for name, own in random.items()
        }
        moving = np.repeat(self._moving[:, None], len(chains), axis=1)

        def put(name: str) -> None:
            moving[self._missing[name], :, self._slots[name]] = self._expand[name](values[name].T)

        for name in self._slots:
            put(name)
        means = {name: np.empty((len(chains), iterations)) for name in self._slots}
        for iteration in range(iterations):
            for name, steps in self._steps.items():
                values[name], *kinds = (
                    step.draw(moving, neighbors, random[name]) for step in steps
                )
                for kind in kinds:
                    values[name] *= kind
                put(name)
                means[name][:, iteration] = values[name].mean(axis=1)
        return [
            Draw(
                {n: v[at] for n, v in values.items()}, {n: m[at].tolist() for n, m in means.items()}
            )
            for at in range(len(chains))
        ]


def _targets(name: str, values: Floats) -> list[Floats]:
    """Occupancy takes two steps: is it other than an owner's, and if so, which kind?"""
    if name == "occupancy":
        return [np.minimum(values, 1), np.where(values > 0, values, np.nan)]
    return [values]
