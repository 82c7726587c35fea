"""Section 3: the table and the cell that a loan belongs to, and its terms in the logit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings


class Trait(NamedTuple):
    """A trait's two levels, and the logit's term for the risky one."""

    plain: str
    risky: str
    term: str


# The three traits that make eight tables.
TRAITS = {
    "rate_type": Trait(plain="fixed", risky="adjustable", term="adjustable"),
    "documentation": Trait(plain="full", risky="low", term="low_documentation"),
    "amortization": Trait(plain="full", risky="less", term="less_amortization"),
}
# The three risk factors that make 320 cells, with the center and unit that the logit uses.
SCALES = {"credit_score": (700, 100), "cltv": (80, 10), "dti": (36, 10)}
CELL = [*TRAITS, *SCALES]
# The loans that the tables leave out, and rate through adjustment factors.
FEATURES = ("short_term", "long_term", "investor", "second_home")

TERMS = {
    "intercept": pl.lit(1.0),
    **{name: (pl.col(f"{name}_value") - mid) / unit for name, (mid, unit) in SCALES.items()},
    **{trait.term: pl.col(name) == trait.risky for name, trait in TRAITS.items()},
    **{feature: pl.col(feature) for feature in FEATURES},
}


def bucket_ends(table_set: str, settings: StressedDefaultSettings) -> dict[str, list[int]]:
    cltv = settings.shock_cltv_buckets if table_set == "shock" else settings.cltv_buckets
    return {"credit_score": settings.score_buckets, "cltv": cltv, "dti": settings.dti_buckets}


def bucket_labels(ends: Sequence[int]) -> list[str]:
    inner = [f"{low + 1}-{high}" for low, high in pairwise(ends)]
    return [f"<={ends[0]}", *inner, f">={ends[-1] + 1}"]


def in_cells(
    loans: pl.DataFrame, table_set: str, settings: StressedDefaultSettings, *keep: str
) -> pl.DataFrame:
    """Give each completed loan its cell, its features, and each risk factor's rounded `_value`."""
    source = {name: name for name in SCALES}
    if table_set == "shock":
        source["cltv"] = "shock_cltv"
    # Halves go up, which Polars' own rounding does not do.
    values = {name: (pl.col(column) + 0.5).floor() for name, column in source.items()}
    amortizes_less = pl.any_horizontal("interest_only", "negative_amortization", "balloon")
    return loans.select(
        *keep,
        "rate_type",
        "documentation",
        amortization=pl.when(amortizes_less).then(pl.lit("less")).otherwise(pl.lit("full")),
        **{
            name: _bucket(values[name], ends)
            for name, ends in bucket_ends(table_set, settings).items()
        },
        **{f"{name}_value": value for name, value in values.items()},
        short_term=pl.col("term_months") <= 240,
        long_term=pl.col("term_months") > 360,
        investor=pl.col("occupancy") == "investor",
        second_home=pl.col("occupancy") == "second_home",
    )


def _bucket(value: pl.Expr, ends: Sequence[int]) -> pl.Expr:
    ends_passed = sum((value > end for end in ends), pl.lit(0, pl.UInt32))
    return pl.lit(pl.Series(bucket_labels(ends))).gather(ends_passed)
