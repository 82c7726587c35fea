"""Textbook calculations that share no code with the product, for tests to compare it with."""

import numpy as np


def logistic(log_odds):
    return 1 / (1 + np.exp(-log_odds))


def ridge_logit(design, outcomes, weights=1.0):
    """Newton's method, with a prior of standard deviation 5 on all but the intercept.

    It gives the coefficients and their covariance.
    """
    penalty = np.diag([0] + [1 / 5**2] * (design.shape[1] - 1))
    coefficients = np.zeros(design.shape[1])
    for _ in range(25):
        rates = logistic(design @ coefficients)
        covariance = np.linalg.inv((design.T * weights * rates * (1 - rates)) @ design + penalty)
        slope = design.T @ (weights * (outcomes - rates)) - penalty @ coefficients
        coefficients = coefficients + covariance @ slope
    return coefficients, covariance


def delta_method_error(statistic, coefficients, covariance):
    """The standard error of a function of the coefficients, from its numerical gradient."""
    steps = 1e-5 * np.eye(len(coefficients))
    changes = [statistic(coefficients + step) - statistic(coefficients - step) for step in steps]
    gradient = np.array(changes) / 2e-5
    return np.sqrt(gradient @ covariance @ gradient)


def still_owed(rate, term, payments):
    """The share of a level-payment loan that is left, month by month."""
    monthly, owed = rate / 100 / 12, 1.0
    payment = 1 / sum((1 + monthly) ** -month for month in range(1, term + 1))
    for _ in range(payments):
        owed += owed * monthly - payment
    return owed
