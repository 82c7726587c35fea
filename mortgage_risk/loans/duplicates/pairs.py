"""The two-step match: rule pairs out on a few fields, and score the rest on many."""

from itertools import product
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.imputation.windows import MONTH
from mortgage_risk.loans.settings import DuplicateSettings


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
_SLACK = 1e-9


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
    near = _near_pairs(left, right, on, settings)
    pairs = near.join(left.select("row", *_FIELDS), on="row").join(
        right.select("row", *_FIELDS), left_on="row_right", right_on="row"
    )
    agrees = {name: _agrees(name, field.tolerance) for name, field in _FIELDS.items()}
    # A field that either loan lacks counts neither for the pair nor against it.
    earned = (agrees[name] * field.points for name, field in _FIELDS.items())
    possible = (agrees[name].is_not_null() * field.points for name, field in _FIELDS.items())
    score = pl.sum_horizontal(earned) / pl.sum_horizontal(possible)
    # A pair with only three digits of ZIP code must agree on more (footnote 49).
    bar = (
        pl.when(agrees["zip5"].is_null())
        .then(settings.min_zip3_score)
        .otherwise(settings.min_score)
    )
    telling = pl.any_horizontal(agrees[name] for name in _TELLING).fill_null(False)
    return pairs.select(
        "row", "row_right", score=score, matches=(score == 1) | (telling & (score >= bar - _SLACK))
    )


def _near_pairs(
    left: pl.DataFrame, right: pl.DataFrame, on: list[str], settings: DuplicateSettings
) -> pl.DataFrame:
    """Step 1: the pairs that are close in place, month, amount and rate.

    Loans meet only within blocks of ZIP3, month and amount, so the work grows with the loans and
    not with all their pairs.
    """
    block = ["zip3", "purpose", *on]
    band = (pl.col("loan_amount") // settings.amount_tolerance).cast(pl.Int32).alias("band")
    ours, theirs = (
        side.select("row", *block, "month", band, "loan_amount", "interest_rate")
        for side in (left, right)
    )
    return pl.concat(
        ours.with_columns(pl.col("month") + months, pl.col("band") + bands)
        .join(theirs, on=[*block, "month", "band"])
        .filter(
            _gap("loan_amount") <= settings.amount_tolerance,
            _gap("interest_rate") <= settings.rate_tolerance + _SLACK,
            pl.col("row") != pl.col("row_right"),
        )
        .select("row", "row_right")
        for months, bands in product((-1, 0, 1), repeat=2)
    )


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
    return pl.col(name) == pl.col(f"{name}_right") if tolerance is None else _gap(name) <= tolerance


def _gap(name: str) -> pl.Expr:
    return (pl.col(name) - pl.col(f"{name}_right")).abs()
