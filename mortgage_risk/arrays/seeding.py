"""Random numbers that depend on what is being computed, never on the order of the work."""

import hashlib
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray


def generator(*name: object) -> np.random.Generator:
    """The stream that belongs to a name, such as (seed, segment, window, variable)."""
    digest = hashlib.sha256("\x1f".join(map(str, name)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))


def fixed_hash(texts: pl.Expr, seed: int = 0) -> pl.Expr:
    """A 64-bit number for each text, by which loans are split and sampled.

    Polars' own `hash()` changes between its versions, and would draw other samples after an
    upgrade. This one takes a text's UTF-8 bytes eight at a time, as little-endian words padded
    with zeros, and passes each through a step of SplitMix64 (Steele, Lea and Flood, 2014).
    """
    return texts.map_batches(partial(_hashed, seed=seed), pl.UInt64, is_elementwise=True)


def _hashed(texts: pl.Series, seed: int) -> pl.Series:
    known = texts.fill_null("")
    lengths = known.str.len_bytes().to_numpy()
    padded = (known + "\0" * 7).cast(pl.Binary)
    state = _split_mix(np.full(len(texts), seed, np.uint64))
    for start in range(0, lengths.max(initial=0), 8):
        words = padded.bin.slice(start, 8).bin.reinterpret(dtype=pl.UInt64, endianness="little")
        mixed = _split_mix(state ^ words.fill_null(0).to_numpy())
        state = np.where(lengths > start, mixed, state)
    return pl.Series(state)


def _split_mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    bits = state + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> 31), np.uint64)
