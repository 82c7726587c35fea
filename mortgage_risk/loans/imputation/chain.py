"""The chained equations for one window of loans."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, solve_triangular

from mortgage_risk.loans.imputation.matching import match
from mortgage_risk.loans.imputation.predictors import Floats, expansion

# A ridge worth ten loans. Constant and collinear predictors then do no harm, and a state with a
# handful of donors is pulled towards the rest.
_RIDGE = 10.0
_TIE = 9  # decimals of a standardized prediction; beyond them, BLAS's rounding would break ties

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Draw:
    """One completed data set, and the mean of each variable's imputed values by iteration."""

    values: dict[str, Floats]
    means: dict[str, list[float]]


class Equations:
    """Regressions of each incomplete variable on `fixed` predictors and on all the others.

    `variables` holds NaN where a value is missing. One with no reported value is left out.
    """

    def __init__(self, fixed: Floats, variables: Mapping[str, Floats]) -> None:
        self._reported = {n: v for n, v in variables.items() if not np.isnan(v).all()}
        self._missing = {n: np.flatnonzero(np.isnan(v)) for n, v in self._reported.items()}
        self._pools = {n: v[~np.isnan(v)] for n, v in self._reported.items()}
        self._expand = {n: expansion(n, pool) for n, pool in self._pools.items()}
        varying = [n for n, pool in self._pools.items() if pool.min() < pool.max()]
        chained = [n for n in varying if len(self._missing[n])]
        complete = (self._expand[n](self._reported[n]) for n in varying if n not in chained)
        self._fixed = np.hstack([fixed, *complete])

        blocks = [self._expand[n](np.nan_to_num(self._reported[n])) for n in chained]
        edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
        self._slots = {n: slice(edges[i], edges[i + 1]) for i, n in enumerate(chained)}
        self._moving = np.hstack([np.empty((len(fixed), 0)), *blocks])
        self._incomplete = np.zeros(len(fixed), dtype=bool)
        for name in chained:
            self._incomplete[self._missing[name]] = True
        self._steps = {name: self._regressions(name) for name in chained}

    def draw(
        self, iterations: int, neighbors: int, seeded: Callable[[str], np.random.Generator]
    ) -> Draw:
        random = {name: seeded(name) for name, rows in self._missing.items() if len(rows)}
        values = {n: g.choice(self._pools[n], len(self._missing[n])) for n, g in random.items()}
        moving = self._moving.copy()
        for name, slot in self._slots.items():
            moving[self._missing[name], slot] = self._expand[name](values[name])
        means: dict[str, list[float]] = {name: [] for name in self._slots}
        for _ in range(iterations):
            for name, (first, *second) in self._steps.items():
                rows = self._missing[name]
                drawn = first.draw(moving, rows, neighbors, random[name])
                for step in second:  # occupancy: among those that are not owners, which kind?
                    drawn[drawn > 0] = step.draw(moving, rows[drawn > 0], neighbors, random[name])
                values[name] = drawn
                moving[rows, self._slots[name]] = self._expand[name](drawn)
                means[name].append(float(drawn.mean()))
        return Draw(values, means)

    def _regressions(self, name: str) -> list["_Regression"]:
        values = self._reported[name]
        targets = [values]
        if name == "occupancy":
            targets = [np.minimum(values, 1), np.where(values > 0, values, np.nan)]
        return [
            _Regression(target, self._fixed, self._moving, self._slots[name], self._incomplete)
            for target in targets
        ]


class _Regression:
    """One variable's regression on its donors.

    Most of the cross-products never change between iterations: those of the fixed predictors,
    and all those of the donors that have nothing imputed. They are computed once.
    """

    def __init__(
        self,
        target: Floats,
        fixed: Floats,
        moving: Floats,
        own: slice,
        incomplete: NDArray[np.bool],
    ) -> None:
        self._donors = np.flatnonzero(~np.isnan(target))
        self._values = target[self._donors]
        self._y = (self._values - self._values.mean()) / (self._values.std() or 1.0)
        self._fixed = fixed
        self._others = np.delete(np.arange(moving.shape[1]), own)
        of_donors = fixed[self._donors]
        # A predictor that the donors do not vary in, such as a month that has none, would get
        # a coefficient that is pure noise.
        varies = np.ptp(of_donors, axis=0) > 0
        self._used = np.r_[0, np.flatnonzero(varies)]
        of_donors = of_donors[:, self._used]

        changing = incomplete[self._donors]
        self._changing = self._donors[changing]
        self._changing_fixed, self._changing_y = of_donors[changing], self._y[changing]
        settled = moving[self._donors][:, self._others] * ~changing[:, None]
        design = np.column_stack([of_donors, settled])
        self._gram = design.T @ design + np.diag(np.r_[0, np.full(design.shape[1] - 1, _RIDGE)])
        self._moment = design.T @ self._y

    def draw(
        self, moving: Floats, recipients: Rows, neighbors: int, random: np.random.Generator
    ) -> Floats:
        """Score donors by the fit and recipients by a posterior draw (van Buuren 2018, 3.4)."""
        split = len(self._used)
        current = moving[self._changing][:, self._others]
        gram, moment = self._gram.copy(), self._moment.copy()
        gram[split:, :split] += current.T @ self._changing_fixed
        gram[split:, split:] += current.T @ current
        moment[split:] += current.T @ self._changing_y
        root = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
        fitted = cho_solve((root, True), moment, check_finite=False)

        residual = max(self._y @ self._y - fitted @ moment, 0.0)
        sigma = np.sqrt(residual / random.chisquare(max(len(self._y) - 1, 1)))
        noise = random.standard_normal(len(fitted))
        drawn = fitted + sigma * solve_triangular(root.T, noise, check_finite=False)

        donors = self._predict(fitted, self._fixed, moving)[self._donors]
        scored = self._predict(drawn, self._fixed[recipients], moving[recipients])
        return self._values[match(donors, scored, neighbors, random)]

    def _predict(self, coefficients: Floats, fixed: Floats, moving: Floats) -> Floats:
        on_fixed, on_moving = np.zeros(fixed.shape[1]), np.zeros(moving.shape[1])
        on_fixed[self._used], on_moving[self._others] = np.split(coefficients, [len(self._used)])
        return np.round(fixed @ on_fixed + moving @ on_moving, _TIE)
