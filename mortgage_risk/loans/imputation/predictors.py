"""The predictors of Davis et al. (2019), Appendix A."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.loans.imputation.design_matrix import Codes, Design, renumbered
from mortgage_risk.loans.imputation.variables import CONTINUOUS, LEVELS
from mortgage_risk.loans.imputation.windows import MONTH
from mortgage_risk.vocabulary.loan_terms import NOMINAL_TERM

Expansion = Callable[[Floats], Floats]  # gives the values' terms along a new first axis

_DEGREE = 4
_FEW_LEVELS = 6  # a category with no more is one of the design's traits
_CLIP = 4.0  # standard deviations, so that one outlier's fourth power cannot steer a fit

_CATEGORIES = {
    "state": pl.col("state"),
    "month": MONTH,
    "rate_type": pl.col("rate_type"),
    "property_type": pl.col("property_type"),
    "term": sum((NOMINAL_TERM.gt(months) for months in (180, 240, 360)), pl.lit(0)),
    "defaulted_90": pl.col("defaulted_90"),
    "defaulted_180": pl.col("defaulted_180"),
    # A source that lacks a column has its default there, which says nothing about other sources.
    "lacks": pl.col("lacks"),
}
_AMOUNTS = {
    "interest_rate": pl.col("interest_rate"),
    "loan_amount": pl.col("loan_amount").log(),
    "cltv": pl.col("cltv"),
    "shock_cltv": pl.col("shock_cltv"),
    "income": pl.col("income").log(),
}
# These move with the whole market, and are taken less their quarter's mean. A high note rate marks
# a weak borrower only beside loans of the same time. Taken as it is, a fall in the market's rates
# would make a year with no donors of its own look strong.
_AGAINST_THEIR_QUARTER = ("interest_rate", "shock_cltv")


@dataclass(frozen=True)
class NeverImputed:
    """What no chain changes, of many windows' loans."""

    categories: dict[str, Codes]
    amounts: dict[str, Floats]
    quarters: Codes

    @classmethod
    def of(cls, loans: pl.DataFrame) -> "NeverImputed":
        columns = loans.select(**_CATEGORIES, **_AMOUNTS)
        quarters = columns["month"].to_numpy() // 3
        return cls(
            categories={name: _codes(columns[name]) for name in _CATEGORIES},
            amounts={name: columns[name].cast(pl.Float64).to_numpy() for name in _AMOUNTS},
            quarters=quarters - quarters.min(),
        )

    def design(self, loans: Codes) -> Design:
        """For the loans at these places. A missing value has a dummy of its own."""
        categories, traits = [], []
        for all_codes in self.categories.values():
            codes, levels = renumbered(all_codes.take(loans))
            if len(levels) > _FEW_LEVELS:
                categories.append(codes)
            elif len(levels) > 1:
                traits.append(codes)
        numbers = [np.empty((0, len(loans)))]
        for name, all_values in self.amounts.items():
            values = all_values.take(loans)
            if name in _AGAINST_THEIR_QUARTER:
                values -= _means_by_group(values, self.quarters.take(loans))
            known = ~np.isnan(values)
            if known.all():
                numbers.append(polynomial(values)(values))
            elif known.any():
                powers = polynomial(values[known])(values)
                numbers += [np.where(known, powers, 0.0), 1.0 - known[None]]
        return Design.of(np.vstack(numbers), categories, traits)


def _codes(column: pl.Series) -> Codes:
    """Numbers in the order of the column's values, with 0 for a missing one."""
    if column.dtype == pl.String:
        column = column.cast(pl.Enum(column.unique().drop_nulls().sort())).to_physical()
    return (column.cast(pl.Int32) + 1).fill_null(0).to_numpy()


def _means_by_group(values: Floats, groups: Codes) -> Floats:
    known = ~np.isnan(values)
    sums, counts = np.bincount(groups, np.where(known, values, 0.0)), np.bincount(groups, known)
    return np.asarray((sums / np.maximum(counts, 1))[groups])


def expansion(name: str, reported: Floats) -> Expansion:
    """How a risk factor enters the regressions of the others."""
    if name in CONTINUOUS:
        return polynomial(reported)
    levels = np.arange(1.0, len(LEVELS[name]))
    return lambda values: np.equal.outer(levels, values).astype(np.float64)


def center_and_spread(values: Floats) -> tuple[float, float]:
    """The mean, and the standard deviation or else 1."""
    center = float(values.sum()) / len(values)
    deviations = values - center
    return center, math.sqrt(deviations @ deviations / len(values)) or 1.0


def polynomial(reported: Floats) -> Expansion:
    center, spread = center_and_spread(reported)

    def powers(values: Floats) -> Floats:
        terms = np.empty((_DEGREE, *values.shape))
        ((values - center) / spread).clip(-_CLIP, _CLIP, out=terms[0])
        for power in range(1, _DEGREE):
            np.multiply(terms[power - 1], terms[0], out=terms[power])
        return terms

    return powers
