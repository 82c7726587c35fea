"""One variable's Bayesian regression on its donors, for several chains at once."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.loans.imputation import compiled_loops
from mortgage_risk.loans.imputation.compiled_loops import Places, places_of
from mortgage_risk.loans.imputation.design_matrix import Design
from mortgage_risk.loans.imputation.predictive_mean_matching import Whole, match, ranked
from mortgage_risk.loans.imputation.predictors import center_and_spread

# A ridge worth ten loans. Constant and collinear predictors then do no harm, and a state with a
# handful of donors is pulled towards the rest.
_RIDGE = 10.0


class _Fit(NamedTuple):
    """By chain, the moving predictors' part of the Cholesky factor, and what follows from it."""

    overlap: Floats  # their cross-products with the whitened fixed predictors
    whiten: Floats  # the inverse factor of what that leaves of their own cross-products
    moving_fit: Floats  # their whitened coefficients
    residual_squares: Floats
    ranked_donors: Whole


class Regression:
    """The predictors are `fixed` ones, and the moving ones that the other variables make.

    Donors have a `target`, and recipients have no `reported` value. The incomplete loans come
    first. `settled` has the moving predictors of the rest, and `own_columns` is this variable's
    part of them. The cross-products that never change are computed once, and the fixed
    predictors' are factored once, so that a draw solves only for the few that move.
    """

    def __init__(
        self, target: Floats, reported: Floats, fixed: Design, settled: Floats, own_columns: slice
    ) -> None:
        donors, self._recipients = places_of(~np.isnan(target)), places_of(np.isnan(reported))
        self._values = target.take(donors)
        center, spread = center_and_spread(self._values)
        y = (self._values - center) / spread
        is_other = np.ones(settled.shape[1], bool)
        is_other[own_columns] = False
        self._others = places_of(is_other)

        incomplete_count = len(target) - len(settled)
        split = np.count_nonzero(donors < incomplete_count)
        self._incomplete_donors, self._incomplete_y = donors[:split], y[:split]
        self._donors_fixed = fixed.take(donors)
        self._incomplete_fixed = fixed.take(self._incomplete_donors)
        self._recipients_fixed = fixed.take(self._recipients)
        settled_others = settled.take(donors[split:] - incomplete_count, axis=0)[:, is_other]
        self._settled = np.ascontiguousarray(settled_others.T)

        known = np.zeros((len(donors), 1 + len(self._others)))
        known[:, 0], known[split:, 1:] = y, settled_others
        self._whiten = _whitening(self._donors_fixed.gram())
        whitened, products = self._donors_fixed.cross(known).T @ self._whiten.T, known.T @ known
        self._fixed_fit, self._overlap = whitened[0], whitened[1:]
        self._squares = products[0, 0] - self._fixed_fit @ self._fixed_fit
        self._moment = products[0, 1:]
        self._gram = products[1:, 1:] + _RIDGE * np.eye(len(self._others))

    def draw(self, moving: Floats, neighbors: int, chains: Sequence[np.random.Generator]) -> Floats:
        """Score donors by the fit and recipients by a posterior draw (van Buuren 2018, 3.4).

        `moving` is by incomplete loan, chain and predictor. The result is by chain and recipient.
        """
        if len(self._incomplete_donors):
            fit = self._fit(self._others_of(self._incomplete_donors, moving))
        else:
            fit = self._fit_of_complete_donors
        freedom, size = max(len(self._values) - 1, 1), len(self._whiten)
        chi_squares, noise = np.empty(len(chains)), np.empty((len(chains), size + len(self._gram)))
        uniforms = np.empty((len(chains), 2, len(self._recipients)))
        for chain, random in enumerate(chains):
            chi_squares[chain] = random.chisquare(freedom)
            random.standard_normal(out=noise[chain])
            random.random(out=uniforms[chain])
        noise *= np.sqrt(fit.residual_squares / chi_squares)[:, None]

        on_moving = np.vecmat(fit.moving_fit + noise[:, size:], fit.whiten)
        on_fixed = self._fixed_fit + noise[:, :size] - np.vecmat(on_moving, fit.overlap)
        predicted = self._recipients_fixed.times(on_fixed @ self._whiten)
        compiled_loops.add_moving(predicted, on_moving, self._others_of(self._recipients, moving))
        return self._values.take(match(fit.ranked_donors, ranked(predicted), neighbors, uniforms))

    @cached_property
    def _fit_of_complete_donors(self) -> _Fit:
        """Where no donor lacks anything, one fit serves every chain and iteration."""
        return self._fit(np.empty((0, 1, len(self._others))))

    def _others_of(self, loans: Places, moving: Floats) -> Floats:
        incomplete_count, chains, width = moving.shape
        columns = (
            np.arange(0, chains * width, width, dtype=np.uint32)[:, None] + self._others
        ).ravel()
        others = np.empty((len(loans), len(columns)))
        compiled_loops.take(
            others, moving.reshape(incomplete_count, chains * width), loans, columns
        )
        return others.reshape(len(loans), chains, len(self._others))

    def _fit(self, current: Floats) -> _Fit:
        """`current` has the incomplete donors' moving predictors, by loan, chain and predictor."""
        loans, chains, width = current.shape
        flat = current.reshape(loans, chains * width)
        whitened = self._incomplete_fixed.cross(flat).T @ self._whiten.T
        overlap = self._overlap + whitened.reshape(chains, width, len(self._whiten))
        gram = self._gram + current.transpose(1, 2, 0) @ current.transpose(1, 0, 2)
        moment = self._moment + (self._incomplete_y @ flat).reshape(chains, width)
        whiten = _inverse_roots(gram - overlap @ overlap.mT)
        moving_fit = np.matvec(whiten, moment - overlap @ self._fixed_fit)

        on_moving = np.vecmat(moving_fit, whiten)
        on_fixed = self._fixed_fit - np.vecmat(on_moving, overlap)
        fitted = self._donors_fixed.times(on_fixed @ self._whiten)
        compiled_loops.add_moving(fitted, on_moving, current)
        compiled_loops.add_numbers(fitted, loans, on_moving, self._settled)
        residual_squares = np.maximum(self._squares - np.vecdot(moving_fit, moving_fit), 0)
        return _Fit(overlap, whiten, moving_fit, residual_squares, ranked(fitted))


def _whitening(gram: Floats) -> Floats:
    """The inverse Cholesky factor of the donors' cross-products, with the ridge added."""
    # A predictor that the donors do not vary in, such as a month that has none, would get
    # a coefficient that is pure noise.
    is_used = gram.diagonal() - gram[0] ** 2 / gram[0, 0] > 1e-9 * gram.diagonal()
    ridge = _RIDGE * is_used
    is_used[0] = True  # the intercept, which has no ridge
    whiten = np.zeros((np.count_nonzero(is_used), len(gram)))
    with_ridge = (gram + np.diag(ridge))[is_used][:, is_used]
    whiten[:, is_used] = _inverse_roots(with_ridge[None])[0]
    return whiten


def _inverse_roots(grams: Floats) -> Floats:
    inverses = np.zeros(grams.shape)
    compiled_loops.invert_roots(inverses, np.ascontiguousarray(np.linalg.cholesky(grams)))
    return inverses
