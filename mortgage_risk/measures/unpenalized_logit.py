"""Logits with named terms and no ridge, which are refused where the data cannot support them."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.errors import ConvergenceError
from mortgage_risk.measures.logit import fit_logit

LEAST_EVENTS = 5  # defaults, and other loans, that a level needs to have a coefficient
_COLLINEAR = 1e-8
_SEPARATED = 30  # log odds this far out mean that the likelihood has no maximum


@dataclass(frozen=True)
class LogitFit:
    """`coefficients` has no rows if `report` says that the model was skipped."""

    report: dict[str, object]
    coefficients: pl.DataFrame
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))


def has_events(outcomes: pl.Series) -> bool:
    return min(int(outcomes.sum()), int((~outcomes).sum())) >= LEAST_EVENTS


def estimable(design: pl.DataFrame, outcomes: pl.Series) -> pl.DataFrame:
    """Drop the terms that too few loans have, or that earlier terms already explain."""
    matrix, defaulted = design.to_numpy(), outcomes.to_numpy()
    gram = matrix.T @ matrix
    kept: list[int] = []
    for term, values in enumerate(matrix.T):
        if _is_common(values, defaulted):
            cross_products = gram[kept, term]
            explained = cross_products @ np.linalg.solve(gram[np.ix_(kept, kept)], cross_products)
            if gram[term, term] - explained > _COLLINEAR * gram[term, term]:
                kept.append(term)
    return design.select(design.columns[term] for term in kept)


def _is_common(values: Floats, defaulted: NDArray[np.bool_]) -> bool:
    """Whether there are enough of each outcome with the term, and for a dummy without it too."""

    def has_both(loans: NDArray[np.bool_]) -> bool:
        defaults = np.count_nonzero(loans & defaulted)
        return bool(min(defaults, np.count_nonzero(loans) - defaults) >= LEAST_EVENTS)

    if not has_both(values != 0):
        return False
    low, high = values.min(), values.max()
    is_dummy = low < high and ((values == low) | (values == high)).all()
    return not is_dummy or has_both(values == 0)


def fit_terms(design: pl.DataFrame, outcomes: pl.Series, min_defaults: int) -> LogitFit:
    """Fit by maximum likelihood, or report why not. The design's first column is its intercept."""
    loans, defaults = outcomes.len(), int(outcomes.sum())

    def skipped(note: str) -> LogitFit:
        return LogitFit(
            {"status": "skipped", "loans": loans, "defaults": defaults, "note": note},
            pl.DataFrame(),
        )

    if min(defaults, loans - defaults) < min_defaults or design.is_empty():
        return skipped(f"It needs {min_defaults} defaults, and as many loans that did not default.")
    matrix = design.to_numpy()
    defaulted = outcomes.cast(pl.Float64).to_numpy()
    try:
        logit = fit_logit(matrix, loans=np.ones(loans), defaults=defaulted, prior=np.inf)
    except ConvergenceError:
        return skipped("The fit did not converge.")
    variances = np.diag(logit.covariance)
    if not (np.abs(matrix @ logit.coefficients).max() < _SEPARATED and (variances > 0).all()):
        return skipped("The fit did not converge: some terms tell defaults apart perfectly.")
    coefficients = {
        "term": design.columns,
        "coefficient": logit.coefficients,
        "standard_error": np.sqrt(variances),
    }
    return LogitFit(
        {"status": "fitted", "loans": loans, "defaults": defaults},
        pl.DataFrame(coefficients),
        logit.covariance,
    )
