"""The two-step match: rule pairs out on a few fields, and score the rest on many."""

from functools import lru_cache
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.duplicates.candidate_pairs import SLACK, near_pairs
from mortgage_risk.loans.imputation.windows import MONTH
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.sources.same_loans import pair_gap


class _Field(NamedTuple):
    points: float  # what agreement counts for
    tolerance: float | None = None  # how far apart two numbers may be and still agree


# The paper does not print its scoring. A field counts for more the less often two different loans
# share it.
_FIELDS = {
    "credit_score": _Field(4, tolerance=0),
    "zip5": _Field(4),
    "dti": _Field(3, tolerance=1),
    "ltv": _Field(2, tolerance=1),
    "loan_amount": _Field(2, tolerance=500),
    "cltv": _Field(1, tolerance=1),
    "interest_rate": _Field(1, tolerance=0.006),
    "month": _Field(1, tolerance=0),
    "defaulted_180": _Field(1),
    "rate_type": _Field(0.5),
    "occupancy": _Field(0.5),
    "term_months": _Field(0.5, tolerance=0),
    "mortgage_insurance": _Field(0.5),
}
_TELLING = ("credit_score", "zip5", "dti")  # a match that is not perfect needs one of these
_NEEDED = ("zip", "loan_amount", "interest_rate", "ltv", "state")
_SCORED = {"row": pl.UInt32, "row_right": pl.UInt32, "score": pl.Float64, "matches": pl.Boolean}
# What `matchable` and `scored_pairs` read of a loan.
COMPARED = (
    *("origination_date", "zip", "state", "purpose"),
    *(name for name in _FIELDS if name not in ("zip5", "month")),
)


def matchable(loans: pl.DataFrame) -> pl.DataFrame:
    """The loans that have what the match needs, with its fields. `row` tells them apart."""
    return loans.drop_nulls(_NEEDED).with_columns(
        month=MONTH,
        zip3=pl.col("zip").str.head(3),
        zip5=pl.when(pl.col("zip").str.len_chars() == 5, ~pl.col("zip").str.ends_with("00")).then(
            "zip"
        ),
    )


def scored_pairs(
    left: pl.DataFrame, right: pl.DataFrame, on: list[str], settings: DuplicateSettings
) -> pl.DataFrame:
    """Score each pair that passes step 1: its `row`, `row_right`, `score`, and if it `matches`."""
    ours, theirs = (side.select("row", *_FIELDS) for side in (left, right))
    theirs = theirs.rename({name: f"{name}_right" for name in theirs.columns})
    scores = _scores(settings.min_score, settings.min_zip3_score)
    scored = [pl.DataFrame(schema=_SCORED)]
    for in_left, in_right in near_pairs(left, right, ["zip3", "purpose", *on], settings):
        pairs = ours[in_left].hstack(theirs[in_right])
        for stage in scores:
            pairs = pairs.select("row", "row_right", *stage)
        scored.append(pairs)
    return pl.concat(scored)


@lru_cache(maxsize=8)
def _scores(min_score: float, min_zip3_score: float) -> list[list[pl.Expr]]:
    """Step 2, in stages: which fields agree, the pair's score, and whether that is a match."""
    agrees = [_agrees(name, field.tolerance).alias(name) for name, field in _FIELDS.items()]
    # A field that either loan lacks counts neither for the pair nor against it.
    earned = (pl.col(name) * field.points for name, field in _FIELDS.items())
    possible = (pl.col(name).is_not_null() * field.points for name, field in _FIELDS.items())
    evidence = [
        (pl.sum_horizontal(earned) / pl.sum_horizontal(possible)).alias("score"),
        # A pair with only three digits of ZIP code must agree on more (footnote 49).
        pl.when(pl.col("zip5").is_null()).then(min_zip3_score).otherwise(min_score).alias("bar"),
        pl.any_horizontal(_TELLING).fill_null(False).alias("telling"),
    ]
    score = pl.col("score")
    matches = (score == 1) | (pl.col("telling") & (score >= pl.col("bar") - SLACK))
    return [agrees, evidence, [score, matches.alias("matches")]]


def one_to_one(pairs: pl.DataFrame, by: tuple[str, ...] = ()) -> pl.DataFrame:
    """The best pairs that use no loan twice, within each group of `by`."""
    left, right = ([*by, side] for side in ("row", "row_right"))
    remaining = pairs.sort("score", "row", "row_right", descending=[True, False, False])
    accepted = [remaining.clear()]
    while remaining.height:
        best = remaining.filter(
            pl.struct(left).is_first_distinct(), pl.struct(right).is_first_distinct()
        )
        accepted.append(best)
        for key in (left, right):
            remaining = remaining.join(best, on=key, how="anti", maintain_order="left")
    return pl.concat(accepted)


def _agrees(name: str, tolerance: float | None) -> pl.Expr:
    if tolerance is None:
        return pl.col(name) == pl.col(f"{name}_right")
    return pair_gap(name) <= tolerance
