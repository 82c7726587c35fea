"""A design matrix whose dummies are never written out, since they would be most of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.loans.imputation import compiled_loops
from mortgage_risk.loans.imputation.compiled_loops import Places

Codes = NDArray[np.integer]


@dataclass(frozen=True)
class Design:
    """Its columns are an intercept, the traits' dummies, the numbers and the categories' dummies.

    A trait is a category of few levels. Loans with the same traits share a profile, so that one
    look-up serves for all of them.
    """

    profiles: Floats  # the intercept and the traits' dummies, with a row for each profile
    numbers: Floats  # with a row for each number, and a column for each loan
    codes: Places  # likewise: the profile, and then each category's level, numbered on from it
    levels: int  # of the profiles and the categories together

    @classmethod
    def of(
        cls, numbers: Floats, categories: Sequence[Codes] | Codes, traits: Sequence[Codes] = ()
    ) -> "Design":
        """Each number, category and trait is a row. Levels are numbered from 0."""
        profile: Codes = np.zeros(numbers.shape[1], np.intp)
        profiles = np.ones((1, 1))
        if traits:
            sizes = [trait.max() + 1 for trait in traits]
            profile, present = renumbered(np.ravel_multi_index(tuple(traits), sizes))
            levels = zip(sizes, np.unravel_index(present, sizes), strict=True)
            dummies = (np.eye(size)[level] for size, level in levels)
            profiles = np.hstack([np.ones((len(present), 1)), *dummies])
        codes = np.array([profile, *categories], np.uint32)
        counts = codes.max(axis=1, initial=0) + 1
        codes += (counts.cumsum(dtype=np.uint32) - counts)[:, None]
        return cls(profiles, np.ascontiguousarray(numbers, np.float64), codes, int(counts.sum()))

    def __len__(self) -> int:
        return int(self.codes.shape[1])

    def beside(self, numbers: Sequence[Floats]) -> "Design":
        return replace(self, numbers=np.vstack([self.numbers, *numbers]))

    def take(self, loans: Codes) -> "Design":
        numbers, codes = self.numbers.take(loans, axis=1), self.codes.take(loans, axis=1)
        return Design(self.profiles, numbers, codes, self.levels)

    def times(self, coefficients: Floats) -> Floats:
        """Each loan's prediction, for each row of coefficients."""
        first = self.profiles.shape[1]
        last = first + len(self.numbers)
        on_profiles = coefficients[:, :first] @ self.profiles.T
        on_levels = np.concatenate([on_profiles, coefficients[:, last:]], axis=1)
        predictions = np.zeros((len(coefficients), len(self)))
        compiled_loops.add_numbers(predictions, 0, coefficients[:, first:last].copy(), self.numbers)
        compiled_loops.add_levels(predictions, on_levels, self.codes)
        return predictions

    def cross(self, values: Floats) -> Floats:
        """Each predictor's cross-product with each column of `values`."""
        return self._by_predictor(self.numbers @ values, self._by_level(values))

    def gram(self) -> Floats:
        pairs = np.zeros((self.levels, self.levels))
        compiled_loops.count_pairs(pairs, self.codes)
        numbers_by_level = self._by_level(self.numbers.T)
        with_numbers = self._by_predictor(self.numbers @ self.numbers.T, numbers_by_level)
        with_levels = self._by_predictor(numbers_by_level.T, pairs)
        return self._by_predictor(with_numbers.T, with_levels.T)

    def _by_level(self, values: Floats) -> Floats:
        sums = np.zeros((self.levels, values.shape[1]))
        compiled_loops.sum_by_level(sums, self.codes, np.ascontiguousarray(values))
        return sums

    def _by_predictor(self, by_number: Floats, by_level: Floats) -> Floats:
        count = len(self.profiles)
        return np.concatenate([self.profiles.T @ by_level[:count], by_number, by_level[count:]])


def renumbered(codes: Codes) -> tuple[Codes, Codes]:
    """The codes numbered from 0 without gaps, and what each new number was."""
    is_present = np.bincount(codes) > 0
    return (is_present.cumsum() - 1)[codes], np.flatnonzero(is_present)
