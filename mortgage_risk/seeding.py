"""Random numbers that depend on what is being computed, never on the order of the work."""

import hashlib

import numpy as np


def generator(*name: object) -> np.random.Generator:
    """The stream that belongs to a name, such as (seed, segment, window, variable)."""
    digest = hashlib.sha256("\x1f".join(map(str, name)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest[:16]))
