"""Predictive mean matching: each recipient takes the value of a donor who looks alike."""

import numpy as np
from numpy.typing import NDArray


def match(
    donors: NDArray[np.float64],
    recipients: NDArray[np.float64],
    neighbors: int,
    random: np.random.Generator,
) -> NDArray[np.intp]:
    """For each recipient's prediction, the index of one of the nearest donors' predictions."""
    order = np.argsort(donors, kind="stable")
    ranked = donors[order]
    k = min(neighbors, len(ranked))
    # The k nearest are consecutive. The run moves up by one wherever the recipient is nearer to
    # the donor after it than to its first.
    first = np.searchsorted((ranked[:-k] + ranked[k:]) / 2, recipients)
    drawn = ranked[first + random.integers(k, size=len(recipients))]
    # Each recipient draws again among all the donors tied with that one. Otherwise loans that
    # look the same would share the same few donors.
    tied = np.searchsorted(ranked, drawn, "left"), np.searchsorted(ranked, drawn, "right")
    return np.asarray(order[random.integers(*tied)])
