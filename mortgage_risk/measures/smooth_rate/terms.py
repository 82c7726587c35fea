"""The form of the smooth rate's logit: its factors, and the terms of each.

A loan's log odds are an intercept plus one effect for each factor. A number's terms are ramps,
which each climb from 0 to 1 between two knots. No ramp's coefficient is negative, so the rate is
continuous and monotone whatever loans it was fitted on.
"""

from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from mortgage_risk.vocabulary.codes import RELIEF

INTERCEPT = "intercept"
_SHORT_RESET_MONTHS = 60  # the published HCAI lookup's limit for a risky adjustable rate


@dataclass(frozen=True, eq=False)
class Factor:
    """`terms` run from 0 to 1, and are null for a loan whose value is unknown."""

    name: str
    terms: dict[str, pl.Expr]
    only_raises: bool = True  # whether its coefficients are kept from being negative

    @property
    def average(self) -> str:
        """The name of its average effect, which a loan takes if its value is unknown."""
        return f"{self.name}_average"

    @property
    def is_unknown(self) -> pl.Expr:
        return next(iter(self.terms.values())).is_null()


def _ramps(name: str, *knots: int) -> Factor:
    """The knots run from the safest value to the riskiest. Beyond them the effect is flat."""
    value = pl.col(name).cast(pl.Float64)
    return Factor(
        name,
        {
            f"{name}_{start}_to_{end}": ((value - start) / (end - start)).clip(0, 1)
            for start, end in pairwise(knots)
        },
    )


def _levels(name: str, **levels: list[str]) -> Factor:
    terms = {term: pl.col(name).is_in(codes) for term, codes in levels.items()}
    return Factor(name, terms, only_raises=False)


# A feature that a file does not mention is taken to be absent, as it is in every other measure.
IS_ADJUSTABLE = pl.col("rate_type") == "adjustable"
# It is risky, as it is in the HCAI.
HAS_UNKNOWN_PERIOD = IS_ADJUSTABLE & pl.col("fixed_period_months").is_null()
IS_LOW_DOCUMENTATION = pl.col("documentation").eq_missing("low")
RISKY_PRODUCTS = {
    "interest-only payments": pl.col("interest_only"),
    "a balance that can grow": pl.col("negative_amortization"),
    "a balloon payment": pl.col("balloon"),
    "a rate fixed for under five years": IS_ADJUSTABLE
    & (pl.col("fixed_period_months") < _SHORT_RESET_MONTHS),
    "a rate that is taken to be fixed for under five years": HAS_UNKNOWN_PERIOD,
}
IS_RISKY_PRODUCT = pl.any_horizontal(RISKY_PRODUCTS.values()).fill_null(False)

FACTORS = (
    _ramps("credit_score", 850, 780, 740, 700, 660, 620, 300),
    _ramps("cltv", 20, 50, 60, 70, 80, 90, 150),
    _ramps("dti", 10, 25, 35, 45, 80),
    _ramps("term_months", 120, 180, 240, 360, 480),
    _levels("purpose", refinance=["refinance", RELIEF], cash_out=["cash_out"]),
    _levels("occupancy", investor=["investor"], second_home=["second_home"]),
    Factor("borrowers", {"one_borrower": pl.col("borrowers") < 2}, only_raises=False),
    Factor("rate_type", {"adjustable": IS_ADJUSTABLE}, only_raises=False),
    Factor("product", {"risky_product": IS_RISKY_PRODUCT}),
    Factor(
        "documentation",
        # The lookup's two effects overlap, so low documentation has one for each kind of product.
        {
            "low_documentation": IS_LOW_DOCUMENTATION & ~IS_RISKY_PRODUCT,
            "low_documentation_if_risky_product": IS_LOW_DOCUMENTATION & IS_RISKY_PRODUCT,
        },
    ),
    Factor("penalty", {"prepayment_penalty": pl.col("prepayment_penalty").fill_null(False)}),
)
TERMS = {name: term.cast(pl.Float64) for factor in FACTORS for name, term in factor.terms.items()}
# The columns of a loan that the terms are made of.
INPUTS = tuple(dict.fromkeys(name for term in TERMS.values() for name in term.meta.root_names()))
