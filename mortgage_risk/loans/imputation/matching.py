"""Predictive mean matching: each recipient takes the value of a donor who looks alike."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]

# A prediction and its place share one integer, which sorts several times faster than a stable
# argsort. The grid is also what keeps BLAS's rounding from breaking ties.
_STEPS, _REACH, _PLACE_BITS = 2**29, 60, 27


def match(donors: Floats, recipients: Floats, neighbors: int, lots: Floats) -> Whole:
    """For each recipient's prediction, the place of one of the nearest donors' predictions.

    Predictions are standardized, with a row for each chain. `lots` has two uniform draws for each
    recipient.
    """
    (ranked, order), (asking, places) = _sorted(donors), _sorted(recipients)
    k = min(neighbors, donors.shape[1])
    # The k nearest are consecutive. The run moves up by one wherever the recipient is nearer to
    # the donor after it than to its first.
    first = _searched(ranked[:, :-k] + ranked[:, k:], 2 * asking)
    starts = donors.shape[1] * np.arange(len(donors))[:, None]
    drawn = (starts + first + (k * lots[0]).astype(np.int64)).ravel()
    # Each recipient draws again among all the donors tied with that one. Otherwise loans that
    # look the same would share the same few donors.
    is_new = np.ones(ranked.size + 1, bool)
    is_new[:-1].reshape(ranked.shape)[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    if not is_new.all():
        edges, tie = np.flatnonzero(is_new), np.cumsum(is_new, dtype=np.int32)[drawn]
        low = edges[tie - 1]
        drawn = low + ((edges[tie] - low) * lots[1].ravel()).astype(np.int64)
    chosen = np.empty_like(places)
    np.put_along_axis(chosen, places, order.ravel()[drawn].reshape(places.shape), axis=1)
    return chosen


def _sorted(predictions: Floats) -> tuple[Whole, Whole]:
    keys = np.rint(np.clip(predictions, -_REACH, _REACH) * _STEPS).astype(np.int64, order="C")
    keys <<= _PLACE_BITS
    keys |= np.arange(keys.shape[1])
    keys.sort()
    return keys >> _PLACE_BITS, keys & (1 << _PLACE_BITS) - 1


def _searched(edges: Whole, values: Whole) -> Whole:
    return np.array([own.searchsorted(asked) for own, asked in zip(edges, values, strict=True)])
