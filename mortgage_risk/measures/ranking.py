"""How well predictions rank loans: the area under the ROC curve (AUC), with its interval.

It is the share of the pairs of a loan that defaulted and one that did not in which the first has
the higher prediction. A tie counts half. The variance is that of DeLong, DeLong and Clarke-Pearson
(1988), to first order, and so is that of the gap between two models on the same loans.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import expit, logit

from mortgage_risk.arrays.groups import Bools, Floats, Groups, Ints
from mortgage_risk.measures.estimates import Interval


@dataclass(frozen=True)
class Auc:
    """Each group's AUC, which is NaN if it has no pair."""

    value: Floats
    influence: Floats  # of each loan on its group's value
    group: Ints  # of each loan

    @classmethod
    def of(cls, ranks: Ints, defaulted: Bools, groups: Groups, strata: Ints | int = 0) -> "Auc":
        """`ranks` are whole numbers in the predictions' order. A pair is of one of the `strata`."""
        width, height = int(np.max(strata, initial=0)) + 1, int(ranks.max(initial=0)) + 1
        cell, cells = groups.of_row * width + strata, groups.count * width
        defaults, others = (np.bincount(cell[one], None, cells) for one in (defaulted, ~defaulted))
        tie = np.unique(cell * height + ranks, return_inverse=True)[1]

        def below(kind: Bools, in_cells: Ints) -> Floats:
            """For each loan, those of a kind in its cell that rank lower."""
            tied = np.bincount(tie, kind)
            return np.asarray(
                (tied.cumsum() - tied / 2)[tie] - (in_cells.cumsum() - in_cells)[cell]
            )

        in_order = np.where(
            defaulted, below(~defaulted, others), defaults[cell] - below(defaulted, defaults)
        )
        right, pairs = np.bincount(cell, in_order * defaulted, cells), defaults * others
        usual = (right / pairs.clip(1))[cell] * np.where(defaulted, others[cell], defaults[cell])
        all_right, all_pairs = (one.reshape(-1, width).sum(axis=1) for one in (right, pairs))
        divisor = np.where(all_pairs > 0, all_pairs, np.nan)
        return cls(all_right / divisor, (in_order - usual) / divisor[groups.of_row], groups.of_row)

    def interval(self, confidence: float) -> Interval:
        """It is symmetric in the log odds, so that it stays between 0 and 1."""
        inside = self.value.clip(1e-12, 1 - 1e-12)
        margin = self._margin(self.influence, confidence) / (inside * (1 - inside))
        low, high = (expit(logit(inside) + end) for end in (-margin, margin))
        return Interval(self.value, np.minimum(low, self.value), np.maximum(high, self.value))

    def minus(self, other: "Auc", confidence: float) -> Interval:
        """The gap to another model's on the same loans, whose errors it largely shares."""
        gap = self.value - other.value
        margin = self._margin(self.influence - other.influence, confidence)
        return Interval(gap, gap - margin, gap + margin)

    def _margin(self, influence: Floats, confidence: float) -> Floats:
        variance = np.bincount(self.group, influence**2, len(self.value))
        return NormalDist().inv_cdf((1 + confidence) / 2) * np.sqrt(variance)
