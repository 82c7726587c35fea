"""What a finding is, and the one rule that puts findings in order."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mortgage_risk.report.headlines import Row

RULE = (
    "Findings are in order of size and surprise: how wide the gap is beyond chance, how unlike its "
    "own past the figure is, and how many of the loans it concerns."
)


@dataclass(frozen=True)
class Contrast:
    """The numbers of a finding. Each row has a `value`, and may have a `low` and a `high`."""

    figure: Row
    reference: Row  # what the claim sets it against
    history: Sequence[Row] = ()  # the figure's earlier values of the same scope, oldest first
    reach: float = 1.0  # the share of the loans that it concerns

    @property
    def size(self) -> float:
        """The gap between the two intervals, as a share of the larger figure."""
        larger = max(abs(self.figure["value"]), abs(self.reference["value"]))
        gap = abs(_gap(self.figure, self.reference))
        return min(gap / larger, 1) if gap else 0

    @property
    def surprise(self) -> float:
        """From 0 in the middle of its history, to nearly 1 beyond all of a long one.

        A figure that has not moved further out since its last value is no surprise.
        """
        sides = [direction(self.figure, one) for one in self.history]
        return max(sum(sides) * sides[-1], 0) / (len(sides) + 1) if sides else 0

    @property
    def weight(self) -> float:
        return self.reach * (self.size + self.surprise)


@dataclass(frozen=True)
class Finding:
    """It may come in any place of the list, so its words lean on no other finding."""

    claim: str
    evidence: str
    scope: str
    figure: str = ""  # its measure as `coverage` names it, which says what it depends on
    contrast: Contrast | None = None
    assumptions: str = ""  # a sentence that names them


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda one: -one.contrast.weight if one.contrast else 0)


def direction(one: Row, other: Row) -> int:
    """1 if the first is above the second beyond doubt, -1 if it is below, and 0 otherwise."""
    gap = _gap(one, other)
    return (gap > 0) - (gap < 0)


def _gap(one: Row, other: Row) -> float:
    """How far the first interval is above the second, or below it. It is 0 if they overlap."""
    (low, high), (other_low, other_high) = _ends(one), _ends(other)
    return max(low - other_high, 0) - max(other_low - high, 0)


def _ends(row: Row) -> list[float]:
    return [row["value"] if row.get(end) is None else row[end] for end in ("low", "high")]
