"""The index's loans, and the cell of the lookup that each belongs to."""

from collections.abc import Sequence

import polars as pl

from mortgage_risk.loans.kinds import IN_SCOPE
from mortgage_risk.measures.hcai.settings import HcaiSettings

AVERAGE = "average"  # the margin that a missing value takes (note 17)
LOW_DOCUMENTATION = "low_or_no_doc"
LEVELS = {
    "dti": ("(0,30)", "[30,40)", "[40,50)", ">=50", LOW_DOCUMENTATION),
    "cltv": ("(0,68]", "(68,78]", "(78,82]", "(82,90]", "(90,95]", ">95"),
    "credit_score": ("<=580", "(580,620]", "(620,660]", "(660,700]", "(700,740]", ">740"),
}
EDGES = {"dti": (30, 40, 50), "cltv": (68, 78, 82, 90, 95), "credit_score": range(580, 741, 40)}
CELL = ["product", *LEVELS]


def is_risky(settings: HcaiSettings) -> pl.Expr:
    resets_early = (pl.col("fixed_period_months") < settings.min_fixed_months).fill_null(True)
    features = ("prepayment_penalty", "balloon", "interest_only", "negative_amortization")
    return pl.any_horizontal(
        (pl.col("rate_type") == "adjustable") & resets_early, *features
    ).fill_null(False)


def cell_of(settings: HcaiSettings) -> dict[str, pl.Expr]:
    dti, cltv, score = (pl.col(name) for name in LEVELS)
    low_documentation = pl.col("documentation") == "low"
    return {
        "product": pl.when(is_risky(settings)).then(pl.lit("risky")).otherwise(pl.lit("non_risky")),
        "dti": pl.when(low_documentation)
        .then(pl.lit(LOW_DOCUMENTATION))
        .otherwise(_level("dti", [dti >= edge for edge in EDGES["dti"]])),
        "cltv": _level("cltv", [cltv > edge for edge in EDGES["cltv"]]),
        "credit_score": _level("credit_score", [score > edge for edge in EDGES["credit_score"]]),
    }


def count_cells(loans: pl.LazyFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Weighted `loans`, counted by quarter, segment, cell, outcome and kind of weight."""
    key = ["quarter", "segment", "in_market", *CELL, "defaulted_90", "basis", "scale"]
    count, weight = pl.col("loans").cast(pl.Int64), pl.col("weight")
    return (
        loans.filter(IN_SCOPE)
        .with_columns(quarter="origination_quarter", **cell_of(settings))
        .group_by(*key, "weight")
        .len("loans")
        .collect()
        .sort(*key, "weight")
        .group_by(key, maintain_order=True)
        .agg(count.sum(), weighted_loans=(count * weight).sum(), squares=(count * weight**2).sum())
    )


def _level(name: str, edges_passed: Sequence[pl.Expr]) -> pl.Expr:
    position = sum(edges_passed, pl.lit(0, pl.UInt32))
    labels = dict(enumerate(LEVELS[name]))
    return position.replace_strict(labels, default=AVERAGE, return_dtype=pl.String)
