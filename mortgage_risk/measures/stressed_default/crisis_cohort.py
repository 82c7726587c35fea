"""Section 3: the loans of 2006-07 that fill the tables, counted where they are alike."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Floats, Ints, floats
from mortgage_risk.loans.imputation.completed import EVERY_IMPUTATION
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import (
    FEATURE_SETS,
    PRODUCT_TERMS,
    PRODUCTS,
    SCALES,
    TRAITS,
    Positions,
    scaled,
)

_CASE = ["product", *SCALES]


def cohort_counts(
    completed: pl.DataFrame, table_set: str, settings: StressedDefaultSettings
) -> pl.DataFrame:
    """The cohort's loans with a known outcome, in compact types. Counts can be stacked."""
    positions, outcome = (
        Positions.of(completed, table_set, settings),
        floats(completed["defaulted_180"]),
    )
    known = np.flatnonzero(positions.has_cell & positions.has_known_features & ~np.isnan(outcome))
    loans = {
        "imputation": completed["imputation"].to_numpy()[known].astype(np.int16),
        "product": positions.product[known].astype(np.uint8),
        **{name: values[known].astype(np.int32) for name, values in positions.values.items()},
        "loans": np.ones(len(known), np.int32),
        "defaults": outcome[known].astype(np.int32),
    }
    return pl.DataFrame(loans)


def merged(counts: list[pl.DataFrame]) -> pl.DataFrame:
    """The same counts with one row for the loans that are alike."""
    return pl.concat(counts).group_by("imputation", *_CASE).sum()


@dataclass(frozen=True)
class Cohort:
    """The distinct cases among some `cohort_counts`, in order, and the counts that name them."""

    product: Ints
    values: dict[str, Floats]
    counts: pl.DataFrame
    case_of_count: Ints

    @classmethod
    def of(cls, counts: pl.DataFrame) -> "Cohort":
        number = np.zeros(counts.height, np.int64)
        for name in _CASE:
            values = counts[name].to_numpy().astype(np.int64)
            values -= values.min(initial=0)
            number = number * (values.max(initial=0) + 1) + values
        numbers, case_of_count = np.unique(number, return_inverse=True)
        examples = np.empty(len(numbers), np.intp)
        examples[case_of_count] = np.arange(counts.height)
        cases = counts.select(_CASE)[examples]
        return cls(
            cases["product"].to_numpy().astype(np.intp),
            {name: floats(cases[name]) for name in SCALES},
            counts.drop(_CASE).rechunk(),
            case_of_count,
        )

    def total(self, name: str, imputation: int) -> Floats:
        """Each case's `loans` or `defaults` in one imputation."""
        counted = self.counts[name].to_numpy() * _is_in(self.counts, imputation)
        return np.bincount(self.case_of_count, counted, len(self.product)).astype(np.float64)


def without_rare_features(
    counts: pl.DataFrame, imputations: list[int], min_loans: int
) -> pl.DataFrame:
    """Drop the loans of a trait or feature that is too rare, in any imputation, to be rated."""
    product, loans = counts["product"].to_numpy(), counts["loans"].to_numpy()
    sizes = np.array(
        [np.bincount(product, loans * _is_in(counts, n), len(PRODUCTS)) for n in imputations]
    )
    # Whether each product has each risky trait, each feature and each plain trait.
    kinds = np.hstack([PRODUCTS, ~PRODUCTS[:, : len(TRAITS)]])
    is_kept = np.ones(len(PRODUCTS), np.bool_)
    while True:
        of_kinds = (sizes * is_kept) @ kinds
        is_rare = of_kinds.any(axis=0) & (of_kinds < min_loans).any(axis=0)
        if not is_rare.any():
            return counts.filter(is_kept[product])
        is_kept &= ~kinds[:, is_rare].any(axis=1)


def design(product: Ints, values: dict[str, Floats], terms: list[str]) -> Floats:
    """The logit's `terms`, a column each."""
    return np.array(
        [
            scaled(term, values[term]) if term in SCALES else PRODUCT_TERMS[term][product]
            for term in terms
        ]
    ).T


def is_base(product: Ints) -> Bools:
    """Whether each product is 30-year and owner-occupied."""
    return np.asarray(product % len(FEATURE_SETS) == 0)


def _is_in(counts: pl.DataFrame, imputation: int) -> Bools:
    numbers = counts["imputation"].to_numpy()
    return np.asarray((numbers == imputation) | (numbers == EVERY_IMPUTATION))
