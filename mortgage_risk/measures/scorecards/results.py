"""Whom each scorecard accepts, and how they fared, on the holdout."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from mortgage_risk.evidence.figures import effective_loans
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.scorecards.model import OUTCOME, predict
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS, under
from mortgage_risk.measures.scorecards.settings import ScorecardSettings

CURVE = [step / 200 for step in range(1, 101)]
CUT_VALUES = ("accept_rate", "default_share", "default_rate", "caution_default_rate")
_PROFILE = {
    "default_rate": pl.col(OUTCOME),
    "credit_score": pl.col("credit_score"),
    "ltv": pl.col("ltv"),
    "condo_share": pl.col("property_type") == "condo",
    "fixed_rate_share": pl.col("rate_type") == "fixed",
}
PROFILE_VALUES = tuple(_PROFILE)
_BUCKETS, _LEAST_IN_BUCKET = 200, 50
_WEIGHT, _DEFAULTED = pl.col("weight"), pl.col(OUTCOME)


def select_cutpoints(settings: ScorecardSettings) -> dict[str, float]:
    return {
        "prime": settings.prime_cutpoint / 100,
        "subprime": settings.subprime_cutpoint / 100,
        "government": settings.government_cutpoint / 100,
    }


def scores(
    loans: pl.DataFrame,
    coefficients: pl.DataFrame,
    paths: pl.DataFrame,
    settings: ScorecardSettings,
) -> dict[str, pl.Series]:
    """Each scorecard's chance of default. A blend is a weighted mean of the paper's two."""
    chances = {
        name: predict(under(loans, path), coefficients)
        for (name,), path in paths.group_by("scorecard", maintain_order=True)
    }
    return chances | {
        f"blend_{percent}": chances[CYCLE] + (chances[STRESS] - chances[CYCLE]) * (percent / 100)
        for percent in settings.blends
    }


def populations(
    loans: pl.DataFrame, settings: ScorecardSettings
) -> Iterator[tuple[str, pl.DataFrame]]:
    is_target = (
        (pl.col("tract_income") < settings.target_tract_income)
        & (pl.col("credit_score") <= settings.target_score)
        & (pl.col("ltv") >= settings.target_ltv)
        & (pl.col("occupancy") == "owner")
    )
    yield "full", loans
    yield "target", loans.filter(is_target)


def at_cutpoints(loans: pl.DataFrame, cutpoints: Sequence[float], least: int) -> pl.DataFrame:
    """What is accepted of the loans with a `score`: by `year`, and in all by `pooled_weight`.

    A realized rate needs `least` loans with an outcome on its side of the cutpoint.
    """
    ranked = loans.select("year", "score", "weight", "pooled_weight", OUTCOME).sort(
        "score", nulls_last=True, maintain_order=True
    )
    loans_by_year = {
        (None,): ranked.with_columns(weight="pooled_weight"),
        **ranked.partition_by("year", as_dict=True),
    }
    return pl.concat(
        _accepted_at(year_loans, cutpoints, least).with_columns(year=pl.lit(year, pl.Int32))
        for (year,), year_loans in loans_by_year.items()
    ).filter(pl.col("loans") > 0)


def _accepted_at(ranked: pl.DataFrame, cutpoints: Sequence[float], least: int) -> pl.DataFrame:
    weight, is_known = _WEIGHT * pl.col("score").is_not_null(), _DEFAULTED.is_not_null()
    parts = ranked.select(
        scored=weight,
        squares=weight**2,
        known=weight * is_known,
        outcomes=weight.sign() * is_known,
        lost=(weight * _DEFAULTED).fill_null(0),
    )
    loans_accepted = np.searchsorted(ranked["score"].to_numpy(), cutpoints, "right")
    running_sums = {part.name: np.r_[0, part.to_numpy().cumsum()] for part in parts}
    whole = {name: pl.lit(float(sums[-1])) for name, sums in running_sums.items()}
    caution = {name: whole[name] - pl.col(name) for name in running_sums}
    accepted_sums = {name: sums[loans_accepted] for name, sums in running_sums.items()}
    accepted = pl.DataFrame({"cutpoint": cutpoints, **accepted_sums})
    total = pl.lit(float(ranked["weight"].sum()))
    return accepted.select(
        "cutpoint",
        loans=ranked.height,
        weighted_loans=total,
        scored_share=ratio(whole["scored"], total),
        effective_loans=effective_loans(whole["scored"], whole["squares"]),
        accept_rate=ratio("scored", whole["scored"]),
        default_share=pl.when(whole["outcomes"] >= least).then(ratio("lost", whole["lost"])),
        default_rate=pl.when(pl.col("outcomes") >= least).then(ratio("lost", "known")),
        caution_default_rate=pl.when(caution["outcomes"] >= least).then(
            ratio(caution["lost"], caution["known"]).clip(0, 1)
        ),
    )


def profiles(loans: pl.DataFrame, cutpoint: float) -> pl.DataFrame:
    """Exhibit 7. With no `score` at all, both classes are there and empty."""
    is_accepted = pl.col("score") <= cutpoint
    scored_share = loans.select(_weighted_mean(pl.col("score").is_not_null())).item()
    return pl.concat(
        loans.filter(side).select(
            risk_class=pl.lit(name),
            loans=pl.len(),
            effective_loans=effective_loans(_WEIGHT.sum(), (_WEIGHT**2).sum()),
            scored_share=pl.lit(scored_share, pl.Float64),
            **{name: _weighted_mean(value) for name, value in _PROFILE.items()},
        )
        for name, side in (("accept", is_accepted), ("caution", ~is_accepted))
    ).filter(pl.lit(loans.height > 0))


def calibration(loans: pl.DataFrame) -> pl.DataFrame:
    """Footnote 19, from each loan's `predicted` rate under what the economy really did."""
    # A bucket's rates are averaged as a list: a grouped mean adds them in an order left to chance.
    return (
        _bucketed(loans, count=pl.lit(_BUCKETS), within=pl.lit(0))
        .group_by("bucket", maintain_order=True)
        .agg(loans=pl.len(), predicted_rate="predicted", actual_rate=_DEFAULTED.mean())
        .with_columns(pl.col("predicted_rate").list.mean())
    )


def risk_spread(loans: pl.DataFrame) -> pl.DataFrame:
    """Exhibit 4. Fewer buckets are used where 200 would each be too small to have a rate."""
    count = (pl.len() // _LEAST_IN_BUCKET).clip(1, _BUCKETS)
    rate = pl.col("rate")
    return (
        _bucketed(loans, count, within=pl.col("year"))
        .group_by("year", "bucket")
        .agg(loans=pl.len(), rate=_weighted_mean(_DEFAULTED))
        .group_by("year")
        .agg(
            pl.col("loans").sum(),
            buckets=pl.len(),
            **{f"p{n}": rate.quantile(n / 100, "linear") for n in (5, 25, 50, 75, 95)},
        )
    )


def _bucketed(loans: pl.DataFrame, count: pl.Expr, within: pl.Expr) -> pl.DataFrame:
    known = loans.drop_nulls(["predicted", OUTCOME]).sort("predicted", maintain_order=True)
    bucket = pl.int_range(pl.len()) * count // pl.len() + 1
    return known.with_columns(within=within).with_columns(bucket=bucket.over("within"))


def _weighted_mean(value: pl.Expr) -> pl.Expr:
    return ratio((_WEIGHT * value).sum(), (_WEIGHT * value.is_not_null()).sum())
