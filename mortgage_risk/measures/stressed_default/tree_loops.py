"""The compiled loops that grow a regression tree on defaults, and pass loans down it.

A risk factor has few distinct values, so a node counts its loans by value and never sorts them.
The terms to try are drawn as scikit-learn draws them, so that the tests can hold our trees to its.
"""

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.arrays.compiling import compiled
from mortgage_risk.arrays.groups import Floats

Whole = NDArray[np.int64]
Places = NDArray[np.uint32]
Values = NDArray[np.float32]
Small = NDArray[np.unsignedinteger]  # so that a sample stays in the processor's cache

LEAF = -1  # in the place of a term
# The columns of a node's row. Its left child is the next node.
TERM, RIGHT, WEIGHT, DEFAULTS = range(4)
_HALF = 32  # a loan and its weight are counted in the two halves of one integer
_LOW = (1 << _HALF) - 1


@compiled
def grow(
    nodes: Whole,
    thresholds: Floats,
    loans: Places,
    counts: Small,
    codes: Small,
    levels: Floats,
    sizes: Whole,
    rules: tuple[int, int, int],
    state: int,
) -> int:
    """Fill in the nodes, each before its children, and say how many there are.

    `counts` has each loan's weight and weighted default. `codes` are by term and loan. A term has
    `sizes` of them, whose values are its `levels`. `rules` are the terms to try, the loans needed
    to split and the least in a leaf. `state` is the random stream's.
    """
    tries, least_to_split, least_in_leaf = rules
    terms = len(codes)
    # The terms that are constant in a node come first, and stay there for its descendants.
    order, constants = np.arange(terms), np.arange(terms)
    by_level = np.zeros((levels.shape[1], 2), np.int64)
    weight = defaults = 0
    for loan in loans:
        weight, defaults = weight + int(counts[loan, 0]), defaults + int(counts[loan, 1])
    waiting, size = [(0, len(loans), weight, defaults, 0, -1)], 0
    while waiting:
        start, stop, weight, defaults, known, right_of = waiting.pop()
        node, size = size, size + 1
        nodes[node, TERM], nodes[node, RIGHT] = LEAF, 0
        nodes[node, WEIGHT], nodes[node, DEFAULTS] = weight, defaults
        if right_of >= 0:
            nodes[right_of, RIGHT] = node
        if stop - start < max(least_to_split, 2 * least_in_leaf) or not 0 < defaults < weight:
            continue

        best, left_weight, left_defaults, last_left = -1.0, 0, 0, 0
        untried, tried, known_drawn, found = terms, 0, 0, 0
        while untried > known + found and (tried < tries or tried <= known_drawn + found):
            tried, state = tried + 1, _next_state(state)
            place = known_drawn + state % 2**31 % (untried - found - known_drawn)
            if place < known:
                order[place], order[known_drawn] = order[known_drawn], order[place]
                known_drawn += 1
                continue
            place += found
            term = order[place]
            low, high = _count_by_level(
                by_level, loans[start:stop], counts, codes[term], sizes[term]
            )
            if low == high:
                target, found = known + found, found + 1
            else:
                target = untried = untried - 1
            order[place], order[target] = order[target], order[place]
            below = below_defaults = last = 0
            for level in range(low, high + 1):
                if by_level[level, 0] == 0:
                    continue
                if least_in_leaf <= below >> _HALF <= stop - start - least_in_leaf:
                    # The least squared error has the largest sum of squared means, by weight.
                    fit = below_defaults**2 / (below & _LOW)
                    fit += (defaults - below_defaults) ** 2 / (weight - (below & _LOW))
                    if fit > best:
                        best, left_weight, left_defaults = fit, below & _LOW, below_defaults
                        nodes[node, TERM], last_left = term, last
                        thresholds[node] = levels[term, last] / 2 + levels[term, level] / 2
                below, last = below + by_level[level, 0], level
                below_defaults += by_level[level, 1]
                by_level[level, 0] = by_level[level, 1] = 0
        for place in range(known):
            order[place] = constants[place]
        for place in range(known, known + found):
            constants[place] = order[place]

        if nodes[node, TERM] != LEAF:
            middle = start + _split(loans[start:stop], codes[nodes[node, TERM]], last_left)
            right_weight, right_defaults = weight - left_weight, defaults - left_defaults
            waiting.append((middle, stop, right_weight, right_defaults, known + found, node))
            waiting.append((start, middle, left_weight, left_defaults, known + found, -1))
    return size


@compiled
def add_rates(
    sums: Floats,
    loans: Places,
    values: Values,
    roots: Whole,
    terms: Whole,
    thresholds: Floats,
    rights: Whole,
    rates: Floats,
) -> None:
    """Add to each loan's sum the rate of its leaf in each tree."""
    for root in roots:
        waiting = [(root, 0, len(loans))]
        while waiting:
            node, start, stop = waiting.pop()
            while terms[node] != LEAF and start < stop:
                middle = start + _split(loans[start:stop], values[terms[node]], thresholds[node])
                waiting.append((rights[node], middle, stop))
                node, stop = node + 1, middle
            for loan in loans[start:stop]:
                sums[loan] += rates[node]


@compiled
def _split(loans: Places, values: Values | Small, threshold: float) -> int:
    """Move the loans at or under the threshold to the front, and count them. It never branches."""
    front = np.uint64(0)
    for place in range(len(loans)):
        loan = loans[place]
        loans[place] = loans[front]
        loans[front] = loan
        front += np.uint64(values[loan] <= threshold)
    return np.int64(front)  # type: ignore[return-value]


@compiled
def _count_by_level(
    by_level: Whole, loans: Places, counts: Small, codes: Small, levels: int
) -> tuple[int, int]:
    """Count the loans, their weight and their defaults. Give the lowest and the highest level."""
    for loan in loans:
        level = codes[loan]
        by_level[level, 0] += np.int64(counts[loan, 0]) + (1 << _HALF)
        by_level[level, 1] += np.int64(counts[loan, 1])
    low, high = 0, levels - 1
    while by_level[low, 0] == 0:
        low += 1
    while by_level[high, 0] == 0:
        high -= 1
    return low, high


@compiled
def _next_state(state: int) -> int:
    """Marsaglia's (2003) xorshift of 32 bits."""
    state = max(state, 1)
    state ^= state << 13 & _LOW
    state ^= state >> 17
    return state ^ (state << 5 & _LOW)
