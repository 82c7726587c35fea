import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortgage_risk.arrays.seeding import fixed_hash


def split_mix(state):
    bits = (state + 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


def by_hand(text, seed):
    state, content = split_mix(seed), text.encode()
    for start in range(0, len(content), 8):
        state = split_mix(state ^ int.from_bytes(content[start : start + 8], "little"))
    return state


def hashed(texts, seed=0):
    ids = pl.DataFrame({"id": texts}, {"id": pl.String})
    return ids.select(fixed_hash(pl.col("id"), seed)).to_series()


def test_the_mixer_is_split_mix():
    assert hashed([""]).item() == 0xE220A8397B1DCDAF  # that generator's first number from seed 0


@given(st.lists(st.text(max_size=30), max_size=8), st.integers(0, 99))
def test_a_hash_is_plain_arithmetic_on_its_own_text(texts, seed):
    assert hashed(texts, seed).to_list() == [by_hand(text, seed) for text in texts]


@pytest.mark.parametrize("form", ["{}", "F07Q1{:07}", "{}-a-long-ending-that-all-of-them-share"])
def test_the_holdout_and_the_snapshot_sample_are_fair_and_independent(form):
    ids = [form.format(number) for number in range(100_000)]
    held_out, sampled = hashed(ids, seed=20) % 5 == 0, hashed(ids, seed=5) % 20 == 0
    for chosen, share in ((held_out, 0.2), (sampled, 0.05), (held_out & sampled, 0.01)):
        standard_error = (share * (1 - share) / len(ids)) ** 0.5
        assert chosen.mean() == pytest.approx(share, abs=4 * standard_error)
