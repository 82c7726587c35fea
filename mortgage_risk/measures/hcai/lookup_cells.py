"""The index's loans, and the cell of the lookup that each belongs to."""

from itertools import product

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Groups, Ints, floats
from mortgage_risk.loans.hcai_eligibility import IS_HCAI_LOAN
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
RISKY_FEATURES = ("prepayment_penalty", "balloon", "interest_only", "negative_amortization")
PLACED_BY = (*LEVELS, "documentation", "rate_type", "fixed_period_months", *RISKY_FEATURES)
# Every cell and margin, in the order of `cell_numbers`.
CELLS = pl.DataFrame(
    list(product(("non_risky", "risky"), *((*levels, AVERAGE) for levels in LEVELS.values()))),
    schema=CELL,
    orient="row",
)


def is_risky(settings: HcaiSettings) -> pl.Expr:
    resets_early = (pl.col("fixed_period_months") < settings.min_fixed_months).fill_null(True)
    return pl.any_horizontal(
        (pl.col("rate_type") == "adjustable") & resets_early, *RISKY_FEATURES
    ).fill_null(False)


def cell_numbers(loans: pl.DataFrame, settings: HcaiSettings) -> Ints:
    """Each loan's row of `CELLS`."""
    is_low = (pl.col("documentation") == "low").fill_null(False)
    flags = loans.select(risky=is_risky(settings), low_documentation=is_low)
    number = flags["risky"].to_numpy().astype(np.intp)
    for name, levels in LEVELS.items():
        values, level = floats(loans[name]), np.zeros(loans.height, np.int8)
        for edge in EDGES[name]:
            level += values >= edge if name == "dti" else values > edge
        level[np.isnan(values)] = len(levels)
        if name == "dti":
            level[flags["low_documentation"].to_numpy()] = levels.index(LOW_DOCUMENTATION)
        number *= len(levels) + 1
        number += level
    return number


def count_cells(loans: pl.LazyFrame, settings: HcaiSettings) -> pl.DataFrame:
    """Weighted `loans`, counted by quarter, segment, cell, outcome and kind of weight."""
    kind = ["quarter", "segment", "in_market", "defaulted_90", "basis", "scale"]
    counted = (
        loans.filter(IS_HCAI_LOAN)
        .with_columns(quarter="origination_quarter")
        .select(*kind, "weight", *PLACED_BY)
        .collect()
    )
    cells = Groups.of(counted.select(kind)).split_by(
        Groups((CELLS,), cell_numbers(counted, settings))
    )
    weight = floats(counted["weight"], null=0)
    sums = cells.sums(loans=np.ones(len(weight)), weighted_loans=weight, squares=weight**2)
    return sums.cast({"loans": pl.Int64})
