"""The chained equations for one window of loans."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.loans.imputation.compiled_loops import places_of, put_moving
from mortgage_risk.loans.imputation.design_matrix import Design
from mortgage_risk.loans.imputation.predictors import expansion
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

    def __init__(self, fixed: Design, variables: Mapping[str, Floats]) -> None:
        is_missing = {name: np.isnan(values) for name, values in variables.items()}
        self._observed = {
            name: variables[name][~mask] for name, mask in is_missing.items() if not mask.all()
        }
        varying = [name for name, values in self._observed.items() if values.min() < values.max()]
        self._expand = {name: expansion(name, self._observed[name]) for name in varying}
        lacking = [name for name in self._observed if is_missing[name].any()]
        chained = [name for name in varying if name in lacking]
        complete = [self._expand[name](variables[name]) for name in varying if name not in chained]

        incomplete = np.zeros(len(fixed), dtype=bool)
        for name in lacking:
            incomplete |= is_missing[name]
        incomplete_first = np.argsort(~incomplete, kind="stable")
        fixed = fixed.beside(complete).take(incomplete_first)
        reported = {name: variables[name][incomplete_first] for name in lacking}
        self._missing = {name: places_of(np.isnan(reported[name])) for name in lacking}

        # The terms of missing values are overwritten before they are used.
        blocks = [self._expand[name](reported[name]) for name in chained]
        edges = list(accumulate(map(len, blocks), initial=0))
        self._columns_of = {name: slice(edges[i], edges[i + 1]) for i, name in enumerate(chained)}
        expanded = np.vstack([np.empty((0, len(fixed))), *blocks]).T.copy()
        self._moving, settled = np.split(expanded, [incomplete.sum()])
        self._regressions = {
            name: [
                Regression(target, reported[name], fixed, settled, self._columns_of[name])
                for target in _targets(name, reported[name])
            ]
            for name in chained
        }

    def draw(self, iterations: int, neighbors: int, chains: Sequence[Seeded]) -> Iterator[Draw]:
        """Complete the data once for each of `chains`, which gives a variable's generator."""
        for first in range(0, len(chains), _CHAINS_AT_ONCE):
            batch = chains[first : first + _CHAINS_AT_ONCE]
            yield from self._run_chains(iterations, neighbors, batch)

    def _run_chains(self, iterations: int, neighbors: int, chains: Sequence[Seeded]) -> list[Draw]:
        generators, imputed = {}, {}
        for name, missing in self._missing.items():
            # Each chain starts from a random sample of the observed values.
            generators[name] = [seeded(name) for seeded in chains]
            observed, size = self._observed[name], len(missing)
            imputed[name] = observed[
                np.array([random.integers(len(observed), size=size) for random in generators[name]])
            ]
        moving = np.repeat(self._moving[:, None], len(chains), axis=1)

        def update_predictors(name: str) -> None:
            terms = self._expand[name](imputed[name])
            put_moving(moving, self._missing[name], self._columns_of[name].start, terms)

        for name in self._columns_of:
            update_predictors(name)
        means = {name: np.empty((len(chains), iterations)) for name in self._columns_of}
        for iteration in range(iterations):
            for name, regressions in self._regressions.items():
                imputed[name] = regressions[0].draw(moving, neighbors, generators[name])
                for second_step in regressions[1:]:  # only occupancy has one: see `_targets`
                    imputed[name] *= second_step.draw(moving, neighbors, generators[name])
                update_predictors(name)
                means[name][:, iteration] = imputed[name].sum(axis=1) / imputed[name].shape[1]
        return [
            Draw(
                values={name: by_chain[chain] for name, by_chain in imputed.items()},
                means={name: by_chain[chain].tolist() for name, by_chain in means.items()},
            )
            for chain in range(len(chains))
        ]


def _targets(name: str, values: Floats) -> list[Floats]:
    """Occupancy takes two steps: is it other than an owner's, and if so, which kind?"""
    if name == "occupancy":
        return [np.minimum(values, 1), np.where(values > 0, values, np.nan)]
    return [values]
