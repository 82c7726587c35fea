"""A loan's main reasons for its smooth rate, and the step that would lower that rate most."""

from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.measures.smooth_rate.rating import SmoothModel
from mortgage_risk.measures.smooth_rate.terms import (
    FACTORS,
    IS_ADJUSTABLE,
    IS_LOW_DOCUMENTATION,
    RISKY_PRODUCTS,
)
from mortgage_risk.vocabulary.codes import RELIEF
from mortgage_risk.vocabulary.loan_terms import IS_LONG_TERM

_LEAST_EFFECT = 0.1  # in the log odds, so about a tenth of the rate
_MOST_RAISING, _MOST_LOWERING = 3, 2


def _figure(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Float64).round(1).cast(pl.String).str.strip_suffix(".0")


def _either(condition: pl.Expr, if_so: str, otherwise: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(if_so)).otherwise(pl.lit(otherwise))


# A loan's value of each factor, in words that follow "raised by" or "lowered by".
_PHRASES = {
    "credit_score": pl.format("a credit score of {}", _figure("credit_score")),
    "cltv": pl.format("a combined loan-to-value ratio of {}%", _figure("cltv")),
    "dti": pl.format("a debt-to-income ratio of {}%", _figure("dti")),
    "term_months": pl.format("a term of {} months", "term_months"),
    "purpose": pl.col("purpose").replace(
        {
            "purchase": "being a home purchase",
            "cash_out": "being a cash-out refinance",
            **dict.fromkeys(("refinance", RELIEF), "being a refinance"),
        }
    ),
    "occupancy": pl.col("occupancy").replace(
        {
            "owner": "being for the borrower's own home",
            "second_home": "being for a second home",
            "investor": "being for an investment property",
        }
    ),
    "borrowers": _either(pl.col("borrowers") < 2, "having one borrower", "having a co-borrower"),
    "rate_type": _either(IS_ADJUSTABLE, "an adjustable rate", "a fixed rate"),
    "product": pl.coalesce(
        *(pl.when(has).then(pl.lit(words)) for words, has in RISKY_PRODUCTS.items()),
        pl.lit("fully amortizing payments"),
    ),
    "documentation": _either(IS_LOW_DOCUMENTATION, "low documentation", "full documentation"),
    "penalty": _either(
        pl.col("prepayment_penalty"), "a prepayment penalty", "no prepayment penalty"
    ),
}


class _Step(NamedTuple):
    changes: dict[str, pl.Expr]
    is_open: pl.Expr = pl.lit(True)


# What a borrower or lender could change without making it another loan. So none is a change of
# purpose, occupancy or borrowers, or a term so short that it would raise the DTI.
_STEPS = {
    "a credit score 20 points higher": _Step(
        {"credit_score": pl.col("credit_score") + 20}, pl.col("credit_score") <= 830
    ),
    "a combined loan-to-value ratio 5 points lower": _Step({"cltv": pl.col("cltv") - 5}),
    "a debt-to-income ratio 5 points lower": _Step({"dti": pl.col("dti") - 5}),
    "a term of 30 years": _Step({"term_months": pl.lit(360)}, IS_LONG_TERM),
    "a fixed rate": _Step({"rate_type": pl.lit("fixed")}, IS_ADJUSTABLE),
    "full documentation": _Step({"documentation": pl.lit("full")}),
    "fully amortizing payments": _Step(
        dict.fromkeys(("interest_only", "negative_amortization", "balloon"), pl.lit(False))
    ),
    "no prepayment penalty": _Step({"prepayment_penalty": pl.lit(False)}),
}


def main_reasons(loans: pl.DataFrame, model: SmoothModel) -> pl.Series:
    """For each loan, the factors that set its rate furthest above and below the average loan's.

    The log odds are a sum, so each factor's part is exact. An unknown value is never a reason.
    """
    effects = model.effects()
    gaps = loans.lazy().select(
        **{one.name: effects[one.name] - model.coefficient(one.average) for one in FACTORS}
    )
    above = gaps.collect().to_numpy()
    phrases = pl.concat(loans.select(words=_PHRASES[one.name])["words"] for one in FACTORS)
    listed = pl.DataFrame(
        {
            "Raised": _largest(above, phrases, _MOST_RAISING),
            "Lowered": _largest(-above, phrases, _MOST_LOWERING),
        }
    )
    sentences = pl.concat_str(
        (pl.format(f"{verb} by {{}}.", verb) for verb in listed.columns),
        separator=" ",
        ignore_nulls=True,
    )
    named = sentences.replace("", "No known factor sets it far from the average loan.")
    return listed.select(main_reasons=named).to_series()


def _largest(gaps: Floats, phrases: pl.Series, most: int) -> pl.Series:
    """Each loan's largest gaps as a list in words. `phrases` has all loans for each factor."""
    loans = np.arange(len(gaps))
    order = np.argsort(-gaps, axis=1, kind="stable")[:, :most]
    picked = pl.DataFrame(
        phrases.gather(factor * len(gaps) + loans)
        .set(pl.Series(gaps[loans, factor] < _LEAST_EFFECT), None)
        .alias(str(place))
        for place, factor in enumerate(order.T)
    )
    in_words = pl.concat_str(pl.all(), separator=", ", ignore_nulls=True)
    return picked.select(
        in_words.str.replace(", ([^,]*)$", " and $1").replace("", None)
    ).to_series()


def best_steps(loans: pl.DataFrame, model: SmoothModel) -> pl.DataFrame:
    """Each loan's `best_step` and `rate_after_step`, or nulls if no step lowers its rate."""
    chance = model.chance().alias("rate")
    as_it_is = loans.lazy().select(chance)
    stepped = (
        loans.lazy().with_columns(
            pl.when(step.is_open).then(value).otherwise(name).alias(name)
            for name, value in step.changes.items()
        )
        for step in _STEPS.values()
    )
    each = pl.collect_all([as_it_is, *(one.select(chance) for one in stepped)])
    rates = np.column_stack([one["rate"].to_numpy() for one in each])
    best = rates.argmin(axis=1)  # of equal rates the first, which is no step
    steps = pl.Series([None, *_STEPS]).gather(best)
    after = pl.Series(rates.min(axis=1)).set(steps.is_null(), None)
    return pl.DataFrame({"best_step": steps, "rate_after_step": after})
