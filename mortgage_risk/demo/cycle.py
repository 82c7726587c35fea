"""The simulated economy's boom and bust, which both its files and its defaults follow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

INFLATION = 0.035
MORTGAGE_RATES = {
    1998: 6.9,
    2000: 8.0,
    2003: 5.8,
    2006: 6.4,
    2012: 3.7,
    2018: 4.5,
    2021: 3.0,
    2023: 6.8,
}
_UNEMPLOYMENT = {2000: 4.0, 2003: 6.0, 2007: 4.5, 2009: 8.5, 2011: 8.0, 2019: 3.7, 2025: 4.2}
# The swing of real prices about their trend, as a share of the area's boom.
_CYCLE = {
    **{1975: -0.1, 1980: 0.15, 1984: -0.15, 1989: 0.2, 1997: -0.35, 2002: 0.2, 2006: 1.0},
    **{2009: 0.1, 2012: -0.45, 2019: 0.05, 2022: 0.45, 2025: 0.35},
}


def path(years: Array, points: Mapping[int, float]) -> Array:
    """A few years and their values, joined by straight lines."""
    return np.interp(years, list(points), list(points.values()))


def log_prices(years: Array, boom: Array | float) -> Array:
    return np.asarray(
        (INFLATION + 0.003 + 0.025 * boom) * (years - 1975) + boom * path(years, _CYCLE)
    )


def unemployment(years: Array, boom: float) -> Array:
    """It swings further where prices do."""
    return np.asarray(5 + (0.8 + boom) * (path(years, _UNEMPLOYMENT) - 5))
