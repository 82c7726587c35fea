"""The simulated consumers behind the loans: their race, and those who were denied.

Only consumers with a low credit profile (LCP) are denied, at a known rate for each race. Those
who are deterred never apply: they are the rest of the simulated survey's LCP demand.
"""

import numpy as np
import polars as pl

from mortgage_risk.measures.access import published
from mortgage_risk.measures.access.credit_profiles import PUBLISHED, lcp_chances

# Each race's share of the borrowers with a high and with a low credit profile.
RACE_SHARES = {
    **{"white": (0.68, 0.50), "black": (0.07, 0.20), "hispanic": (0.10, 0.19)},
    **{"asian": (0.07, 0.04), "unknown": (0.08, 0.07)},
}
RACE_CODES = {"white": 5, "hispanic": 5, "black": 3, "asian": 2, "unknown": 6}  # HMDA's
REAL_DENIAL_RATES = {"white": 0.45, "black": 0.55, "hispanic": 0.52, "asian": 0.48, "unknown": 0.5}


def has_low_profile(loans: pl.DataFrame) -> pl.Series:
    table = published.lcp_borrowers().with_columns(definition=pl.lit(PUBLISHED))
    return lcp_chances(loans.with_row_index("row"), table)[PUBLISHED] == 1


def applicants(loans: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """The borrowers, with `race` and `action` 1, and others like them with `action` 3 or 4."""
    low, races = has_low_profile(loans).to_numpy(), np.array(list(RACE_SHARES))
    high_draw, low_draw = (
        random.choice(len(races), loans.height, p=shares)
        for shares in np.array(list(RACE_SHARES.values())).T
    )
    race = np.where(low, low_draw, high_draw)
    borrowers = loans.with_columns(race=races[race])
    approval = 1 - np.array([REAL_DENIAL_RATES[name] for name in races])[race]
    # For each LCP applicant who is approved, count those who were denied first.
    copies = {1: 1, 3: low * (random.geometric(approval) - 1), 4: random.random(loans.height) < 0.1}
    return pl.concat(
        borrowers[np.repeat(np.arange(loans.height), count)].with_columns(action=pl.lit(action))
        for action, count in copies.items()
    )


def with_tracts(loans: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Each ZIP code has a tract of its own, and half of one that it shares on either side."""
    shift = pl.Series(random.choice([0, 0, 1, -9], loans.height))
    return loans.with_columns(tract=10 * pl.col("zip").cast(pl.Int64) + shift)


def crosswalk(loans: pl.DataFrame) -> pl.DataFrame:
    """The tracts of these loans' ZIP codes, with the share `of_tract` and `of_zip` in both."""
    code = pl.col("zip").cast(pl.Int64)
    zips = pl.concat(loans.select("state", zip=code + step) for step in (-1, 0, 1)).unique()
    overlaps = pl.DataFrame(
        {"shift": [0, 1, -9], "of_tract": [1.0, 0.5, 0.5], "of_zip": [0.5, 0.25, 0.25]}
    )
    pairs = zips.join(overlaps, how="cross").with_columns(
        tract=10 * pl.col("zip") + pl.col("shift")
    )
    return pairs.sort("tract", "zip")
