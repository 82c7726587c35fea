"""A logit fitted on counts of loans and defaults."""

import warnings
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.linalg import LinAlgWarning
from scipy.special import expit

from mortgage_risk.errors import ConvergenceError

Floats = NDArray[np.float64]

# A weak ridge, worth a prior with a standard deviation of 5 in the log odds. It keeps the fit
# finite where no loan, or every loan, with some feature defaulted.
_PRIOR_VARIANCE = 25.0


@dataclass(frozen=True)
class Logit:
    """The intercept comes first, in the coefficients and in the designs that they multiply."""

    coefficients: Floats
    covariance: Floats

    def rates(self, design: Floats) -> Floats:
        return np.asarray(expit(design @ self.coefficients))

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
    """Fit rows that each count `loans` and `defaults`. `prior` is the ridge's variance."""
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and few pieces fit a logit
    from sklearn.linear_model import LogisticRegression

    if design.shape[1] == 1:
        coefficients = np.log([(defaults.sum() + 0.5) / ((loans - defaults).sum() + 0.5)])
    else:
        weights = np.r_[defaults, loans - defaults]
        used = weights > 0
        features = design[np.flatnonzero(used) % len(design), 1:]
        outcomes = np.repeat([1, 0], len(design))[used]
        model = LogisticRegression(C=prior, solver="newton-cholesky", tol=1e-9)
        with warnings.catch_warnings():
            warnings.simplefilter("error", ConvergenceWarning)
            warnings.simplefilter("error", LinAlgWarning)
            try:
                model.fit(features, outcomes, sample_weight=weights[used])
            except (ConvergenceWarning, LinAlgWarning) as warning:
                raise ConvergenceError(f"A default logit did not converge: {warning}") from None
        coefficients = np.r_[model.intercept_, model.coef_[0]]
    rates = expit(design @ coefficients)
    information = (design.T * (loans * rates * (1 - rates))) @ design
    ridge = np.diag(np.r_[0, np.full(design.shape[1] - 1, 1 / prior)])
    return Logit(coefficients, np.linalg.inv(information + ridge))


def additive_rates(levels: pl.DataFrame, loans: Floats, defaults: Floats) -> Floats:
    """The rates of a table's cells, from a logit with one effect for each level of each column."""
    dummies = [
        (column == level).to_numpy() for column in levels for level in column.unique().sort()[1:]
    ]
    design = np.column_stack([np.ones(levels.height), *dummies])
    return fit_logit(design, loans, defaults).rates(design)
