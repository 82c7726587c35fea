"""One variable's Bayesian regression on its donors, for several chains at once."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, lapack

from mortgage_risk.loans.imputation.matching import match
from mortgage_risk.loans.imputation.predictors import Floats, Predictors

# A ridge worth ten loans. Constant and collinear predictors then do no harm, and a state with a
# handful of donors is pulled towards the rest.
_RIDGE = 10.0


class Regression:
    """The predictors are `fixed` ones, and the moving ones that the other variables make.

    The incomplete loans come first. `settled` has the moving predictors of the rest, and `own` is
    this variable's part of them. The cross-products that never change are computed once, and the
    fixed predictors' are factored once, so that a draw solves only for the few that move.
    """

    def __init__(
        self, target: Floats, asking: Floats, fixed: Predictors, settled: Floats, own: slice
    ) -> None:
        is_donor = ~np.isnan(target)
        self._fixed, self._settled = fixed, settled
        self._donors, self._recipients = np.flatnonzero(is_donor), np.flatnonzero(np.isnan(asking))
        self._values = target[self._donors]
        y = np.where(is_donor, (target - self._values.mean()) / (self._values.std() or 1.0), 0.0)
        self._squares = y @ y
        self._others = np.delete(np.arange(settled.shape[1]), own)

        gram = fixed.take(self._donors).gram()
        # A predictor that the donors do not vary in, such as a month that has none, would get
        # a coefficient that is pure noise.
        spread = gram.diagonal() - gram[0] ** 2 / gram[0, 0]
        used = np.r_[0, np.flatnonzero(spread > 1e-9 * gram.diagonal())]
        ridge = np.diag(np.r_[0, np.full(len(used) - 1, _RIDGE)])
        root = cholesky(gram[np.ix_(used, used)] + ridge, lower=True, check_finite=False)
        self._whiten = np.zeros((len(used), len(gram)))
        self._whiten[:, used] = lapack.dtrtri(root, lower=True)[0]

        split = len(target) - len(settled)
        known = np.zeros((len(target), len(self._others)))
        known[split:] = settled[:, self._others]
        known[~is_donor] = 0
        self._cross, self._moment = fixed.cross(known), y @ known
        self._gram = known.T @ known + _RIDGE * np.eye(len(self._others))
        self._fixed_fit = self._whiten @ fixed.cross(y[:, None])
        self._changing = self._donors[self._donors < split]
        self._changing_fixed, self._changing_y = fixed.take(self._changing), y[self._changing]
        self._asking_fixed = fixed.take(self._recipients)

    def draw(self, moving: Floats, neighbors: int, chains: Sequence[np.random.Generator]) -> Floats:
        """Score donors by the fit and recipients by a posterior draw (van Buuren 2018, 3.4).

        `moving` is by incomplete loan, chain and predictor. The result is by chain and recipient.
        """
        on_fixed, on_moving = self._coefficients(moving[self._changing], chains)
        split, by_chain = len(moving), moving.transpose(1, 0, 2)
        fitted = self._fixed.times(on_fixed[..., 0])
        fitted[:, split:] += on_moving[..., 0] @ self._settled.T
        from_moving = by_chain @ on_moving
        fitted[:, :split] += from_moving[..., 0]
        drawn = self._asking_fixed.times(on_fixed[..., 1]) + from_moving[:, self._recipients, 1]
        lots = np.stack([random.random((2, len(self._recipients))) for random in chains], axis=1)
        return self._values[match(fitted.take(self._donors, axis=1), drawn, neighbors, lots)]

    def _coefficients(
        self, current: Floats, chains: Sequence[np.random.Generator]
    ) -> tuple[Floats, Floats]:
        """Those of the fixed and the moving predictors, by chain: the fit, and a draw around it."""
        loans, count, width = current.shape
        others, flat = self._others, current.reshape(loans, count * width)
        cross = self._changing_fixed.cross(flat).reshape(-1, count, width).transpose(1, 0, 2)
        overlap = self._whiten @ (self._cross + cross[..., others])
        across = overlap.transpose(0, 2, 1)
        own = current.transpose(1, 2, 0) @ current.transpose(1, 0, 2)
        moment = self._moment + (self._changing_y @ flat).reshape(count, width)[:, others]
        # The rest of the Cholesky factor of all the predictors, and of the forward substitution.
        root = np.linalg.cholesky(self._gram + own[:, others[:, None], others] - across @ overlap)
        fit = np.linalg.solve(root, moment[..., None] - across @ self._fixed_fit)

        explained = (self._fixed_fit**2).sum() + (fit**2).sum(axis=(1, 2))
        freedom, size = max(len(self._values) - 1, 1), len(self._whiten)
        spread = np.maximum(self._squares - explained, 0) / [r.chisquare(freedom) for r in chains]
        noise = np.zeros((count, size + len(others), 2))
        noise[..., 1] = [random.standard_normal(noise.shape[1]) for random in chains]
        noise *= np.sqrt(spread)[:, None, None]

        on_others = np.linalg.solve(root.transpose(0, 2, 1), fit + noise[:, size:])
        on_moving = np.zeros((count, width, 2))
        on_moving[:, others] = on_others
        return self._whiten.T @ (self._fixed_fit + noise[:, :size] - overlap @ on_others), on_moving
