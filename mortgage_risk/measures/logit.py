"""A logit fitted on counts of loans and defaults."""

import warnings
from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.errors import ConvergenceError

# A weak ridge, worth a prior with a standard deviation of 5 in the log odds. It keeps the fit
# finite where no loan, or every loan, with some feature defaulted.
_PRIOR_VARIANCE = 25.0
_TOLERANCE = 1e-9  # of the gradient, for each loan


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
    """The logit of rows that each count `loans` and `defaults`. The first column is all ones.

    `prior` is the ridge's variance. With an infinite one, the caller must check for separation,
    which gives huge coefficients.
    """
    ridge = np.r_[0, np.full(design.shape[1] - 1, 1 / prior)]
    if design.shape[1] == 1:
        coefficients = np.log([(defaults.sum() + 0.5) / ((loans - defaults).sum() + 0.5)])
    else:
        coefficients = _maximize_likelihood(design, loans, defaults, prior)
    rates = expit(design @ coefficients)
    scaled = design * np.sqrt(loans * rates * (1 - rates))[:, None]
    return Logit(coefficients, np.linalg.inv(scaled.T @ scaled + np.diag(ridge)))


def _maximize_likelihood(design: Floats, loans: Floats, defaults: Floats, prior: float) -> Floats:
    """The coefficients, from each row taken once for its defaults and once for its other loans."""
    # These are slow to import, and scoring needs no fit.
    from scipy.linalg import LinAlgWarning
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    if not 0 < defaults.sum() < loans.sum():
        raise ConvergenceError("A default logit did not converge: its loans have one outcome.")
    counts = np.column_stack([loans - defaults, defaults])
    rows, outcomes = np.nonzero(counts > 0)
    model = LogisticRegression(C=prior, solver="newton-cholesky", tol=_TOLERANCE)
    with warnings.catch_warnings():
        warnings.simplefilter("error", LinAlgWarning)
        warnings.simplefilter("error", ConvergenceWarning)
        try:
            model.fit(design[rows, 1:], outcomes, sample_weight=counts[rows, outcomes])
        except LinAlgWarning:
            cause = "its terms are collinear"
        except ConvergenceWarning:
            cause = "its steps do not reach a maximum"
        else:
            return np.concatenate([model.intercept_, model.coef_[0]])
    raise ConvergenceError(f"A default logit did not converge: {cause}.")


def additive_rates(levels: pl.DataFrame, loans: Floats, defaults: Floats) -> Floats:
    """The rates of a table's cells, from a logit with one effect for each level of each column."""
    dummies = [
        (column == level).to_numpy() for column in levels for level in column.unique().sort()[1:]
    ]
    design = np.column_stack([np.ones(levels.height), *dummies])
    return fit_logit(design, loans, defaults).rates(design)
