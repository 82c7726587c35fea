"""One variable's Bayesian regression on its donors, for several chains at once."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, lapack

from mortgage_risk.loans.imputation.matching import match
from mortgage_risk.loans.imputation.predictors import Floats, Predictors

# A ridge worth ten loans. Constant and collinear predictors then do no harm, and a state with a
# handful of donors is pulled towards the rest.
_RIDGE = 10.0


def _whitening(gram: Floats) -> Floats:
    """The inverse Cholesky factor of the donors' cross-products, with the ridge added."""
    # A predictor that the donors do not vary in, such as a month that has none, would get
    # a coefficient that is pure noise.
    spread = gram.diagonal() - gram[0] ** 2 / gram[0, 0]
    used = np.r_[0, np.flatnonzero(spread > 1e-9 * gram.diagonal())]
    ridge = np.diag(np.r_[0, np.full(len(used) - 1, _RIDGE)])
    root = cholesky(gram[np.ix_(used, used)] + ridge, lower=True, check_finite=False)
    whiten = np.zeros((len(used), len(gram)))
    whiten[:, used] = lapack.dtrtri(root, lower=True)[0]
    return whiten


class Regression:
    """The predictors are `fixed` ones, and the moving ones that the other variables make.

    Donors have a `target`, and recipients have no `reported` value. The incomplete loans come
    first. `settled` has the moving predictors of the rest, and `own_columns` is this variable's
    part of them. The cross-products that never change are computed once, and the fixed
    predictors' are factored once, so that a draw solves only for the few that move.
    """

    def __init__(
        self,
        target: Floats,
        reported: Floats,
        fixed: Predictors,
        settled: Floats,
        own_columns: slice,
    ) -> None:
        is_donor = ~np.isnan(target)
        self._fixed, self._settled = fixed, settled
        self._donors = np.flatnonzero(is_donor)
        self._recipients = np.flatnonzero(np.isnan(reported))
        self._values = target[self._donors]
        y = np.where(is_donor, (target - self._values.mean()) / (self._values.std() or 1.0), 0.0)
        self._squares = y @ y
        self._others = np.delete(np.arange(settled.shape[1]), own_columns)

        self._whiten = _whitening(fixed.take(self._donors).gram())

        incomplete_count = len(target) - len(settled)
        settled_others = np.zeros((len(target), len(self._others)))
        settled_others[incomplete_count:] = settled[:, self._others]
        settled_others[~is_donor] = 0
        self._cross, self._moment = fixed.cross(settled_others), y @ settled_others
        self._gram = settled_others.T @ settled_others + _RIDGE * np.eye(len(self._others))
        self._fixed_fit = self._whiten @ fixed.cross(y[:, None])
        self._incomplete_donors = self._donors[self._donors < incomplete_count]
        self._incomplete_fixed = fixed.take(self._incomplete_donors)
        self._incomplete_y = y[self._incomplete_donors]
        self._recipients_fixed = fixed.take(self._recipients)

    def draw(self, moving: Floats, neighbors: int, chains: Sequence[np.random.Generator]) -> Floats:
        """Score donors by the fit and recipients by a posterior draw (van Buuren 2018, 3.4).

        `moving` is by incomplete loan, chain and predictor. The result is by chain and recipient.
        """
        on_fixed, on_moving = self._coefficients(moving[self._incomplete_donors], chains)
        incomplete_count, by_chain = len(moving), moving.transpose(1, 0, 2)
        fitted = self._fixed.times(on_fixed[..., 0])
        fitted[:, incomplete_count:] += on_moving[..., 0] @ self._settled.T
        from_moving = by_chain @ on_moving
        fitted[:, :incomplete_count] += from_moving[..., 0]
        predicted = self._recipients_fixed.times(on_fixed[..., 1])
        predicted += from_moving[:, self._recipients, 1]
        uniforms = np.stack([rng.random((2, len(self._recipients))) for rng in chains], axis=1)
        matches = match(fitted.take(self._donors, axis=1), predicted, neighbors, uniforms)
        return self._values[matches]

    def _coefficients(
        self, current: Floats, chains: Sequence[np.random.Generator]
    ) -> tuple[Floats, Floats]:
        """The fixed and the moving predictors' coefficients by chain: fitted, and then drawn."""
        loans, count, width = current.shape
        others, flat = self._others, current.reshape(loans, count * width)
        cross = self._incomplete_fixed.cross(flat).reshape(-1, count, width).transpose(1, 0, 2)
        overlap = self._whiten @ (self._cross + cross[..., others])
        across = overlap.transpose(0, 2, 1)
        gram = current.transpose(1, 2, 0) @ current.transpose(1, 0, 2)
        moment = self._moment + (self._incomplete_y @ flat).reshape(count, width)[:, others]
        # The rest of the Cholesky factor of all the predictors, and of the forward substitution.
        root = np.linalg.cholesky(self._gram + gram[:, others[:, None], others] - across @ overlap)
        fit = np.linalg.solve(root, moment[..., None] - across @ self._fixed_fit)

        explained = (self._fixed_fit**2).sum() + (fit**2).sum(axis=(1, 2))
        freedom, size = max(len(self._values) - 1, 1), len(self._whiten)
        variance = np.maximum(self._squares - explained, 0) / [r.chisquare(freedom) for r in chains]
        noise = np.zeros((count, size + len(others), 2))
        noise[..., 1] = [random.standard_normal(noise.shape[1]) for random in chains]
        noise *= np.sqrt(variance)[:, None, None]

        on_others = np.linalg.solve(root.transpose(0, 2, 1), fit + noise[:, size:])
        on_moving = np.zeros((count, width, 2))
        on_moving[:, others] = on_others
        return self._whiten.T @ (self._fixed_fit + noise[:, :size] - overlap @ on_others), on_moving
