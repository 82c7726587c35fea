"""A logit fitted on counts of loans and defaults."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.errors import ConvergenceError

# A weak ridge, worth a prior with a standard deviation of 5 in the log odds. It keeps the fit
# finite where no loan, or every loan, with some feature defaulted.
_PRIOR_VARIANCE = 25.0
_TOLERANCE = 1e-9  # for each loan, in the gradient and in what the last step promised
_MOST_STEPS, _MOST_HALVINGS = 100, 20
_BLOCK = 2048  # rows of a design that stay in the processor's cache


def expit(log_odds: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-log_odds)))


@dataclass(frozen=True)
class Logit:
    """The intercept comes first, in the coefficients and in the designs that they multiply."""

    coefficients: Floats
    covariance: Floats

    def rates(self, design: Floats) -> Floats:
        return expit(design @ self.coefficients)

    def gradients(self, design: Floats) -> Floats:
        """How each row's rate moves with each coefficient."""
        rates = self.rates(design)
        return (rates * (1 - rates))[:, None] * design

    def error_loadings(self, gradients: Floats) -> Floats:
        """Restate gradients on independent unit errors. A row's length is its standard error."""
        return gradients @ np.linalg.cholesky(self.covariance)


def fit_logit(
    design: Floats, loans: Floats, defaults: Floats, prior: float = _PRIOR_VARIANCE
) -> Logit:
    """Fit rows that each count `loans` and `defaults`. `prior` is the ridge's variance.

    With an infinite one, the caller must check for separation, which gives huge coefficients.
    """
    ridge = np.r_[0, np.full(design.shape[1] - 1, 1 / prior)]
    if design.shape[1] == 1:
        coefficients = np.log([(defaults.sum() + 0.5) / ((loans - defaults).sum() + 0.5)])
    else:
        coefficients = _newton(design, loans, defaults, ridge)
    information = _information(design, loans, expit(design @ coefficients))
    return Logit(coefficients, np.linalg.inv(information + np.diag(ridge)))


def _newton(design: Floats, loans: Floats, defaults: Floats, ridge: Floats) -> Floats:
    """Minimize the penalized negative log likelihood, halving any step that would raise it."""

    def loss_at(coefficients: Floats) -> tuple[float, Floats]:
        log_odds = design @ coefficients
        softplus = np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds)))
        return loans @ softplus - defaults @ log_odds + ridge @ coefficients**2 / 2, expit(log_odds)

    if not 0 < defaults.sum() < loans.sum():
        raise ConvergenceError("A default logit did not converge: its loans have one outcome.")
    tolerance, coefficients, promised = _TOLERANCE * loans.sum(), np.zeros(len(ridge)), np.inf
    loss, rates = loss_at(coefficients)
    for _ in range(_MOST_STEPS):
        gradient = (loans * rates - defaults) @ design + ridge * coefficients
        if max(np.abs(gradient).max(), promised) <= tolerance:
            return coefficients
        step = _step(_information(design, loans, rates) + np.diag(ridge), gradient)
        promised, ceiling = float(step @ gradient) / 2, loss + tolerance
        for _ in range(_MOST_HALVINGS):
            loss, rates = loss_at(coefficients - step)
            if loss <= ceiling:
                break
            step /= 2
        else:
            raise ConvergenceError("A default logit did not converge: no step improves it.")
        coefficients = coefficients - step
    raise ConvergenceError(f"A default logit did not converge in {_MOST_STEPS} steps.")


def _step(information: Floats, gradient: Floats) -> Floats:
    if not (np.isfinite(information).all() and np.linalg.cond(information, 1) < 2.0**52):
        raise ConvergenceError("A default logit did not converge: its terms are collinear.")
    return np.asarray(np.linalg.solve(information, gradient), np.float64)


def _information(design: Floats, loans: Floats, rates: Floats) -> Floats:
    spreads = np.sqrt(loans * rates * (1 - rates))[:, None]
    information = np.zeros((design.shape[1], design.shape[1]))
    for start in range(0, len(design), _BLOCK):
        scaled = design[start : start + _BLOCK] * spreads[start : start + _BLOCK]
        information += scaled.T @ scaled
    return information


def additive_rates(levels: pl.DataFrame, loans: Floats, defaults: Floats) -> Floats:
    """The rates of a table's cells, from a logit with one effect for each level of each column."""
    dummies = [
        (column == level).to_numpy() for column in levels for level in column.unique().sort()[1:]
    ]
    design = np.column_stack([np.ones(levels.height), *dummies])
    return fit_logit(design, loans, defaults).rates(design)
