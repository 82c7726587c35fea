"""The two-step match: rule pairs out on a few fields, and score the rest on many."""

from itertools import product

import polars as pl

from mortgage_risk.loans.imputation.windows import MONTH
from mortgage_risk.loans.settings import DuplicateSettings

# What agreement on a field counts for, and how far apart two values may be. The paper does not
# print its scoring. A field counts for more the less often two different loans share it.
_FIELDS: dict[str, tuple[float, float | None]] = {
    **{"credit_score": (4, 0), "zip5": (4, None), "dti": (3, 1), "ltv": (2, 1)},
    **{"loan_amount": (2, 500), "cltv": (1, 1), "interest_rate": (1, 0.006), "month": (1, 0)},
    **{"defaulted_180": (1, None), "rate_type": (0.5, None), "occupancy": (0.5, None)},
    **{"term_months": (0.5, 0), "mortgage_insurance": (0.5, None)},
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
    """`row` and `row_right` of each pair that passes step 1, with its `score` and if it `matches`.

    Loans meet only within blocks of ZIP3, month and amount, so the work grows with the loans and
    not with all their pairs.
    """
    block = ["zip3", "purpose", *on]
    band = (pl.col("loan_amount") // settings.amount_tolerance).cast(pl.Int32).alias("band")
    ours, theirs = (
        side.select("row", *block, "month", band, "loan_amount", "interest_rate")
        for side in (left, right)
    )
    near = pl.concat(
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
    pairs = near.join(left.select("row", *_FIELDS), on="row").join(
        right.select("row", *_FIELDS), left_on="row_right", right_on="row"
    )
    agrees = {
        name: pl.col(name) == pl.col(f"{name}_right") if within is None else _gap(name) <= within
        for name, (_, within) in _FIELDS.items()
    }
    # A field that either loan lacks counts neither for the pair nor against it.
    score = pl.sum_horizontal(agrees[n] * worth for n, (worth, _) in _FIELDS.items()) / (
        pl.sum_horizontal(agrees[n].is_not_null() * worth for n, (worth, _) in _FIELDS.items())
    )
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


def one_to_one(pairs: pl.DataFrame, by: tuple[str, ...] = ()) -> pl.DataFrame:
    """The best pairs that use no loan twice, within each group of `by`."""
    left, right = ([*by, side] for side in ("row", "row_right"))
    waiting = pairs.sort("score", "row", "row_right", descending=[True, False, False])
    chosen = [waiting.clear()]
    while waiting.height:
        best = waiting.filter(
            pl.struct(left).is_first_distinct(), pl.struct(right).is_first_distinct()
        )
        chosen.append(best)
        for key in (left, right):
            waiting = waiting.join(best, on=key, how="anti", maintain_order="left")
    return pl.concat(chosen)


def _gap(name: str) -> pl.Expr:
    return (pl.col(name) - pl.col(f"{name}_right")).abs()
