"""The index: the mean of a lookup's default rates over each quarter's loans."""

import polars as pl

from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio, with_total
from mortgage_risk.measures.hcai.levels import CELL, LEVELS
from mortgage_risk.settings import HcaiSettings


def cell_risks(lookups: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Each cell's `total` and `borrower` risk by lookup and scenario, where it has them all."""
    rate = pl.col("default_rate")
    # 1. Blend the normal and the stressed experience.
    both = lookups.filter(scenario="normal").join(
        lookups.filter(scenario="stressed"), on=["lookup", *CELL], suffix="_stressed"
    )
    chances = {"normal": 0.0, "stressed": 1.0, "weighted": settings.stressed_weight}
    rates = pl.concat(
        both.select(
            "lookup",
            *CELL,
            scenario=pl.lit(scenario),
            total=(1 - chance) * rate + chance * pl.col("default_rate_stressed"),
        )
        for scenario, chance in chances.items()
    )
    # 2. Borrower risk is the rate of the same borrower with a product that is not risky.
    plain = rates.filter(product="non_risky").drop("product").rename({"total": "borrower"})
    return rates.join(plain, on=["lookup", "scenario", *LEVELS])


def hcai(counts: pl.DataFrame, lookups: pl.DataFrame, settings: HcaiSettings) -> pl.DataFrame:
    """The index by quarter, channel, lookup and scenario, from `levels.count_cells`."""
    weight = pl.col("weighted_loans")
    loans = with_total(counts, "channel")
    totals = loans.group_by("quarter", "channel").agg(
        pl.col("loans").sum(), weight.sum(), weights=KINDS_OF_WEIGHT
    )
    # 3. Average over the loans. Product risk is what borrower risk leaves.
    risks = (
        loans.group_by("quarter", "channel", *CELL, maintain_order=True)
        .agg(weight.sum())
        .join(cell_risks(lookups, settings), on=CELL, maintain_order="left")
        .group_by("quarter", "channel", "lookup", "scenario")
        .agg(
            scored=weight.sum(),
            total_risk=ratio((weight * pl.col("total")).sum(), weight.sum()),
            borrower_risk=ratio((weight * pl.col("borrower")).sum(), weight.sum()),
        )
    )
    return risks.join(totals, on=["quarter", "channel"]).with_columns(
        product_risk=pl.col("total_risk") - pl.col("borrower_risk"),
        scored_share=ratio("scored", weight).clip(0, 1),
    )
