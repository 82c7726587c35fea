"""Simulated summary extracts of the Survey of Consumer Finances."""

from pathlib import Path

import numpy as np
import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.sources.publishers.scf import PRICE_LEVEL
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

WAVES = (1998, 2007, 2013, 2022)
_REPLICATED_WAVE = 2007
_DOLLAR_YEAR = 2025  # as in today's downloads
_FAMILIES = 2000
# By the survey's race code: share of families, and median income in 2010 dollars.
_GROUPS = {1: (0.68, 56_000), 2: (0.14, 34_000), 3: (0.12, 37_000), 5: (0.06, 58_000)}


def write_surveys(raw: Path) -> None:
    folder = raw / "survey"
    folder.mkdir()
    for wave in WAVES:
        extract(wave).write_csv(folder / f"SCFP{wave}.csv")
    replicates(_REPLICATED_WAVE).write_csv(folder / f"scf{_REPLICATED_WAVE}rw1.csv")


def replicates(wave: int, count: int = 200) -> pl.DataFrame:
    """A family's base weight, and how often it was drawn, in each replicate."""
    families = extract(wave).unique("YY1", maintain_order=True)
    drawn = generator("demo", "replicates", wave).poisson(1, (count, families.height))
    return families.select(
        "YY1",
        SIMULATED_MARK,
        **{f"WT1B{n}": 5 * pl.col("WGT") for n in range(1, count + 1)},
        **{f"MM{n}": pl.Series(times).replace(0, None) for n, times in enumerate(drawn, 1)},
    )


def extract(wave: int, size: int = _FAMILIES) -> pl.DataFrame:
    random = generator("demo", "survey", wave)
    shares, medians = np.array(list(_GROUPS.values())).T
    group = random.choice(len(_GROUPS), size, p=shares)
    # Families answer in the dollars of their day, and give round rents.
    income = random.lognormal(np.log(medians[group] * PRICE_LEVEL[wave] / PRICE_LEVEL[2010]), 0.85)
    owner = random.random(size) < np.clip(0.3 + income / 150_000, 0, 0.92)
    liquid = income * random.lognormal(-2.2, 1.3, size)
    assets = liquid + owner * income * random.lognormal(1.3, 0.6, size)
    debt = assets * random.beta(1.3, 2.4, size)
    reported = {
        "INCOME": income,
        "NETWORTH": assets - debt,
        "ASSET": assets,
        "DEBT": debt,
        "LIQ": liquid,
        "TPAY": debt / 110,
        "RENT": ~owner * 50 * np.ceil(income * random.uniform(0.15, 0.4, size) / 600),
    }
    restated = PRICE_LEVEL[_DOLLAR_YEAR] / PRICE_LEVEL[wave]
    families = pl.DataFrame(
        {
            "YY1": np.arange(1, size + 1),
            "WGT": random.uniform(6_000, 18_000, size).round(4),
            "RACE": np.array(list(_GROUPS))[group],
            "HOUSECL": 2 - owner,
            "CRDAPP": 1 * (random.random(size) < 0.62),
            "FEARDENIAL": 1 * (random.random(size) < 0.15),
            **{name: (values * restated).round(4) for name, values in reported.items()},
            SIMULATED_MARK: 1,
        }
    )
    implicates = (families.with_columns(Y1=10 * pl.col("YY1") + n) for n in range(1, 6))
    return pl.concat(implicates).sort("Y1")
