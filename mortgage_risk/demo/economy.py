"""The simulated economy's boom and bust, and its places.

The places' codes are real, so that they are read as real ones are.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortgage_risk.vocabulary.geography import STATES, TERRITORIES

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


class Metro(NamedTuple):
    cbsa: str
    name: str
    state: str
    division: str | None = None
    first_year: int = 1975  # of its price index


METROS = (
    Metro("31080", "Los Angeles", "CA", "31084"),
    Metro("41860", "San Francisco", "CA", "41884"),
    Metro("33100", "Miami", "FL", "33124"),
    Metro("38060", "Phoenix", "AZ"),
    Metro("29820", "Las Vegas", "NV"),
    Metro("47900", "Washington", "DC", "47764"),
    Metro("35620", "New York", "NY", "35614"),
    Metro("16980", "Chicago", "IL", "16984"),
    Metro("19100", "Dallas", "TX", "19124"),
    Metro("26420", "Houston", "TX"),
    Metro("12060", "Atlanta", "GA"),
    Metro("19740", "Denver", "CO"),
    Metro("18140", "Columbus", "OH"),
    Metro("22020", "Fargo", "ND", first_year=2008),  # too short for a trend of its own
)

_LARGE = {"CA": 12, "TX": 8, "FL": 7, "NY": 5, "IL": 4, "PA": 4, "OH": 4, "GA": 3, "AZ": 3}
_BOOMING = {"CA": 0.5, "NV": 0.55, "FL": 0.5, "AZ": 0.45, "DC": 0.4, "NY": 0.25, "TX": 0.03}

LARGE_STATES = list(_LARGE)
STATE_SIZES = {state: _LARGE.get(state, 1) for state in STATES}
# How far real prices stand above their trend in 2006, in logs.
BOOMS = {state: _BOOMING.get(state, 0.15) for state in STATES}
FIPS_OF_STATE = {code: number for code, (number, _) in {**STATES, **TERRITORIES}.items()}
