"""The predictors of Davis et al. (2019), Appendix A."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csc_array

from mortgage_risk.loans.imputation.variables import CONTINUOUS, LEVELS
from mortgage_risk.loans.imputation.windows import MONTH

Floats = NDArray[np.float64]
Expansion = Callable[[Floats], Floats]

_DEGREE = 4
_FEW_LEVELS = 6  # up to so many dummies are quicker written out
_CLIP = 4.0  # standard deviations, so that one outlier's fourth power cannot steer a fit

_CATEGORIES = {
    "state": pl.col("state"),
    "month": MONTH,
    "rate_type": pl.col("rate_type"),
    "property_type": pl.col("property_type"),
    "term": sum((pl.col("term_months") > months for months in (180, 240, 360)), pl.lit(0)),
    "defaulted_90": pl.col("defaulted_90"),
    "defaulted_180": pl.col("defaulted_180"),
    # A source that lacks a column has its default there, which says nothing about other sources.
    "lacks": pl.col("lacks"),
}


def _against_its_quarter(name: str) -> pl.Expr:
    """A value less its quarter's mean, for one that moves with the whole market.

    A high note rate marks a weak borrower only beside loans of the same time. Taken as it is, a
    fall in the market's rates would make a year with no donors of its own look strong.
    """
    return pl.col(name) - pl.col(name).mean().over(MONTH // 3)


_AMOUNTS = {
    "interest_rate": _against_its_quarter("interest_rate"),
    "loan_amount": pl.col("loan_amount").log(),
    "cltv": pl.col("cltv"),
    "shock_cltv": _against_its_quarter("shock_cltv"),
    "income": pl.col("income").log(),
}


class Predictors:
    """An intercept, `numbers`, and a dummy for each level of `categories`, with a row for each.

    The dummies are never written out, since a state's alone would outnumber the other predictors.
    """

    def __init__(self, numbers: Floats, categories: NDArray[np.integer]) -> None:
        self._numbers = np.vstack([np.ones(numbers.shape[1]), numbers])
        sizes = categories.max(axis=1, initial=0) + 1
        self._dummies = np.ascontiguousarray(categories + (sizes.cumsum() - sizes)[:, None])
        self._levels = int(sizes.sum())

    def __len__(self) -> int:
        return int(self._numbers.shape[1])

    def beside(self, numbers: Sequence[Floats]) -> "Predictors":
        return self._with(np.vstack([self._numbers, *numbers]), self._dummies)

    def take(self, loans: NDArray[np.intp]) -> "Predictors":
        return self._with(self._numbers.take(loans, axis=1), self._dummies.take(loans, axis=1))

    def times(self, coefficients: Floats) -> Floats:
        """Each loan's prediction, for each row of coefficients."""
        on_numbers, on_dummies = np.hsplit(coefficients, [len(self._numbers)])
        predictions: Floats = on_numbers @ self._numbers
        for codes in self._dummies:
            predictions += on_dummies.take(codes, axis=1)
        return predictions

    def cross(self, values: Floats) -> Floats:
        """Each predictor's cross-product with each column of `values`."""
        return np.vstack([self._numbers @ values, self._sparse @ values])

    def gram(self) -> Floats:
        left, levels = self.cross(self._numbers.T), self._levels
        pairs = np.zeros(levels**2)
        for one, other in product(self._dummies, repeat=2):
            pairs += np.bincount(one * levels + other, minlength=len(pairs))
        return np.hstack(
            [left, np.vstack([left[len(self._numbers) :].T, pairs.reshape(levels, levels)])]
        )

    @cached_property
    def _sparse(self) -> Any:
        codes, starts = self._dummies.T.ravel(), len(self._dummies) * np.arange(len(self) + 1)
        return csc_array((np.ones(len(codes)), codes, starts), (self._levels, len(self)))

    def _with(self, numbers: Floats, dummies: NDArray[np.integer]) -> "Predictors":
        other = object.__new__(Predictors)
        other._numbers, other._dummies, other._levels = numbers, dummies, self._levels
        return other


def never_imputed(loans: pl.DataFrame) -> Predictors:
    """The predictors that no chain changes. A missing value has a dummy of its own."""
    numbers, categories = [np.empty((0, loans.height))], [np.empty((0, loans.height), np.int64)]
    ranks = loans.select(**{k: v.rank("dense").fill_null(0) for k, v in _CATEGORIES.items()})
    for column in ranks:
        codes = column.to_numpy().astype(np.int64)
        levels = np.arange(codes.min(), codes.max() + 1)
        if len(levels) > _FEW_LEVELS:
            categories.append(codes[None])
        elif len(levels) > 1:
            numbers.append((codes == levels[:, None]).astype(np.float64))
    for values in loans.select(**_AMOUNTS).to_numpy().T:
        known = ~np.isnan(values)
        if known.any():
            numbers.append(np.where(known, polynomial(values[known])(values).T, 0.0))
        if known.any() and not known.all():
            numbers.append(1.0 - known[None])
    return Predictors(np.vstack(numbers), np.vstack(categories))


def expansion(name: str, reported: Floats) -> Expansion:
    """How a risk factor enters the regressions of the others."""
    if name in CONTINUOUS:
        return polynomial(reported)
    levels = np.arange(1, len(LEVELS[name]))
    return lambda values: (values[..., None] == levels).astype(np.float64)


def polynomial(reported: Floats) -> Expansion:
    center, spread = reported.mean(), reported.std() or 1.0

    def powers(values: Floats) -> Floats:
        standard = np.clip((values - center) / spread, -_CLIP, _CLIP)
        return np.stack(list(accumulate([standard] * _DEGREE, np.multiply)), axis=-1)

    return powers
