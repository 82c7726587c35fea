from datetime import date
from itertools import pairwise

import numpy as np
import pytest

from mortgage_risk.sources.spells import Forbearance, Spells

APRIL_1900 = 3


def drawn(seed, count=60):
    random = np.random.default_rng(seed)
    first = random.integers(0, 30, count)
    state = 4 * random.integers(0, 3, count) + random.integers(0, 3, count)
    return Spells(random.integers(0, 9, count), first, first + random.integers(0, 6, count), state)


def months_in(spells):
    rows = enumerate(zip(*spells, strict=True))
    return [
        (loan, month, place, state)
        for place, (loan, first, last, state) in rows
        for month in range(first, last + 1)
    ]


def states_in(spells):
    return [(loan, month, state) for loan, month, _, state in months_in(spells)]


@pytest.mark.parametrize("seed", range(5))
def test_joined_spells_have_each_month_once_in_its_preferred_or_worst_state(seed):
    spells, preference = drawn(seed), np.arange(60) % 2
    in_order = sorted(months_in(spells), key=lambda row: (preference[row[2]], row[3]))
    expected = {(loan, month): state for loan, month, _, state in in_order}
    joined = spells.joined(preference)
    assert states_in(joined) == sorted((*key, state) for key, state in expected.items())
    for one, other in pairwise(zip(*joined, strict=True)):
        assert (one[0], one[2] + 1, one[3]) != (other[0], other[1], other[3])
    assert states_in(Spells.of(joined.lists())) == states_in(joined)


def test_before_a_publisher_marks_forbearance_only_a_yes_is_believed():
    spells = drawn(0).joined()
    assert states_in(spells.unmarked_before(date(1900, 4, 1))) == [
        (loan, month, state - (month < APRIL_1900 and state % 4 == Forbearance.NO))
        for loan, month, state in states_in(spells)
    ]
