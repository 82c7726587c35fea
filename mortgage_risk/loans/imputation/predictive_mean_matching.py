"""Predictive mean matching: each recipient takes the value of a donor who looks alike."""

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.arrays.compiling import compiled
from mortgage_risk.arrays.groups import Floats

Whole = NDArray[np.int64]

# A prediction and its place share one integer, which sorts several times faster than a stable
# argsort. The grid is also what keeps the rounding of sums from breaking ties.
_STEPS, _REACH, _PLACE_BITS = 2**29, 60.0, 27
_PLACE = (1 << _PLACE_BITS) - 1


def ranked(predictions: Floats) -> Whole:
    """Each chain's standardized predictions in order, as keys that also hold their places."""
    keys = np.empty(predictions.shape, np.int64)
    _fill_keys(keys, predictions)
    keys.sort()
    return keys


def match(donors: Whole, recipients: Whole, neighbors: int, uniforms: Floats) -> Whole:
    """For each recipient, the place of one of the donors whose predictions are nearest.

    Both are `ranked`, with a row for each chain, or one row of donors for all. `uniforms` has two
    rows of random draws for each chain, which go to the recipients from the lowest up.
    """
    matches = np.empty_like(recipients)
    _fill_matches(matches, donors, recipients, min(neighbors, donors.shape[1]), uniforms)
    return matches


@compiled
def _fill_keys(keys: Whole, predictions: Floats) -> None:
    for chain in range(len(keys)):
        for place in range(keys.shape[1]):
            step = np.rint(min(max(predictions[chain, place], -_REACH), _REACH) * _STEPS)
            keys[chain, place] = np.int64(step) << _PLACE_BITS | place


@compiled
def _fill_matches(
    matches: Whole, donors: Whole, recipients: Whole, neighbors: int, uniforms: Floats
) -> None:
    count = donors.shape[1]
    for chain in range(len(recipients)):
        keys, first = donors[chain % len(donors)], 0
        for rank in range(recipients.shape[1]):
            recipient = recipients[chain, rank]
            # The nearest are consecutive. The run moves up by one wherever the recipient is nearer
            # to the donor after it than to its first.
            twice = 2 * (recipient >> _PLACE_BITS)
            while first + neighbors < count and (
                (keys[first] >> _PLACE_BITS) + (keys[first + neighbors] >> _PLACE_BITS) < twice
            ):
                first += 1
            pick = first + int(neighbors * uniforms[chain, 0, rank])
            # Each recipient draws again among all the donors tied with that one. Otherwise loans
            # that look the same would share the same few donors.
            lowest, highest = keys[pick] & ~_PLACE, keys[pick] | _PLACE
            if (pick > 0 and keys[pick - 1] >= lowest) or (
                pick + 1 < count and keys[pick + 1] <= highest
            ):
                below = _count_below(keys, lowest)
                tied = _count_below(keys, highest + 1) - below
                pick = below + int(tied * uniforms[chain, 1, rank])
            matches[chain, recipient & _PLACE] = keys[pick] & _PLACE


@compiled
def _count_below(keys: Whole, key: int) -> int:
    """As `np.searchsorted`, which is slow to compile."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low
