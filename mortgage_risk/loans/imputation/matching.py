"""Predictive mean matching: each recipient takes the value of a donor who looks alike."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]

# A prediction and its place share one integer, which sorts several times faster than a stable
# argsort. The grid is also what keeps BLAS's rounding from breaking ties.
_STEPS, _REACH, _PLACE_BITS = 2**29, 60, 27


def match(donors: Floats, recipients: Floats, neighbors: int, uniforms: Floats) -> Whole:
    """For each recipient's prediction, the place of one of the nearest donors' predictions.

    Predictions are standardized, with a row for each chain. `uniforms` has two random draws for
    each recipient.
    """
    donor_keys, donor_order = _sorted(donors)
    recipient_keys, recipient_order = _sorted(recipients)
    k = min(neighbors, donors.shape[1])
    # The k nearest are consecutive. The run moves up by one wherever the recipient is nearer to
    # the donor after it than to its first.
    first = _search_by_chain(donor_keys[:, :-k] + donor_keys[:, k:], 2 * recipient_keys)
    chain_starts = donors.shape[1] * np.arange(len(donors))[:, None]
    picks = (chain_starts + first + (k * uniforms[0]).astype(np.int64)).ravel()
    # Each recipient draws again among all the donors tied with that one. Otherwise loans that
    # look the same would share the same few donors.
    starts_tie = np.ones(donor_keys.size + 1, bool)
    starts_tie[:-1].reshape(donor_keys.shape)[:, 1:] = donor_keys[:, 1:] != donor_keys[:, :-1]
    if not starts_tie.all():
        tie_starts, tie = np.flatnonzero(starts_tie), np.cumsum(starts_tie, dtype=np.int32)[picks]
        low = tie_starts[tie - 1]
        picks = low + ((tie_starts[tie] - low) * uniforms[1].ravel()).astype(np.int64)
    matches = np.empty_like(recipient_order)
    picked_donors = donor_order.ravel()[picks].reshape(recipient_order.shape)
    np.put_along_axis(matches, recipient_order, picked_donors, axis=1)
    return matches


def _sorted(predictions: Floats) -> tuple[Whole, Whole]:
    """Each chain's predictions as sorted integers, and the places that they came from."""
    keys = np.rint(np.clip(predictions, -_REACH, _REACH) * _STEPS).astype(np.int64, order="C")
    keys <<= _PLACE_BITS
    keys |= np.arange(keys.shape[1])
    keys.sort()
    return keys >> _PLACE_BITS, keys & (1 << _PLACE_BITS) - 1


def _search_by_chain(edges: Whole, values: Whole) -> Whole:
    return np.array([row.searchsorted(sought) for row, sought in zip(edges, values, strict=True)])
