"""Aalen and Johansen's (1978) estimate of the chance of each end by each age."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.measures.estimates import Shares, effective_loans


@dataclass(frozen=True)
class CompetingRisks:
    """Each array has a value for each month of age."""

    at_risk: Floats  # in effective loans
    hazard: Floats  # the share of those that end in the month, in any way
    weight: Floats

    @classmethod
    def of(cls, weight: Floats, squares: Floats, ends: Sequence[Floats]) -> "CompetingRisks":
        """From the weights of the loans at risk, their squares, and the weights of each end."""
        hazard = _over(np.sum(ends, axis=0), weight).round(12).clip(0, 1)
        return cls(effective_loans(weight, squares), hazard, weight)

    @property
    def surviving(self) -> Floats:
        """The chance of reaching each month with no end."""
        return np.append(1.0, np.cumprod(1 - self.hazard)[:-1])

    @property
    def effective_loans(self) -> Floats:
        """The fewest new loans that those at risk have stood for, at any age so far.

        An end takes nothing from this, since that loan's fate is known. Censoring does.
        """
        return np.minimum.accumulate(_over(self.at_risk, self.surviving)).round(6)

    def incidence(self, ended: Floats) -> Shares:
        """The chance of one end by each age, and the loans of a plain share that is as precise.

        The variance is the delta method's, which is p(1 - p) / n if no loan is censored.
        """
        own, before, each = _over(ended, self.weight), self.surviving, _over(1.0, self.at_risk)
        chance = np.cumsum(before * own).clip(0, 1)
        of_any = each * _over(self.hazard, 1 - self.hazard)
        # A row for each age, and a column for each month up to it.
        later = np.tril(chance[:, None] - chance[None, :])
        variance = (later**2 * of_any - 2 * later * before * own * each).sum(axis=1)
        variance += np.cumsum(before**2 * own * (1 - own) * each)
        spread = chance * (1 - chance)
        is_telling = (variance > 0) & (spread.round(12) > 0)
        return Shares(chance, np.where(is_telling, _over(spread, variance), self.effective_loans))


def _over(part: Floats | float, whole: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.asarray(np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0))
