"""Whom each scorecard accepts, and how they fared, on the holdout."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats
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
    year, score, weight, pooled_weight, outcome = (
        column.cast(pl.Float64).to_numpy() for column in ranked
    )
    years = np.unique(year)
    sums = [_sums_accepted(score, pooled_weight, outcome, cutpoints)]
    for in_year in (year == one for one in years):
        sums.append(_sums_accepted(score[in_year], weight[in_year], outcome[in_year], cutpoints))
    accepted = pl.DataFrame({name: np.hstack([of[name] for of in sums]) for name in sums[0]})
    labels = pl.Series(np.r_[np.nan, years].repeat(len(cutpoints)), nan_to_null=True)
    figures = accepted.select(**_figures(least), year=labels.cast(pl.Int32))
    return figures.filter(pl.col("loans") > 0)


def _sums_accepted(
    score: Floats, weight: Floats, outcome: Floats, cutpoints: Sequence[float]
) -> dict[str, Floats]:
    """Sums over the loans up to each cutpoint, and as `all_` over all. They are ranked by score."""
    scored, is_known = np.where(np.isnan(score), 0.0, weight), ~np.isnan(outcome)
    parts = {
        "scored": scored,
        "squares": scored**2,
        "known": scored * is_known,
        "outcomes": np.sign(scored) * is_known,
        "lost": scored * (outcome == 1),
    }
    running_sums = np.zeros((len(parts), len(score) + 1))
    np.cumsum(list(parts.values()), axis=1, out=running_sums[:, 1:])
    loans_accepted = np.searchsorted(score, cutpoints, "right")
    totals = {f"all_{name}": sums[-1] for name, sums in zip(parts, running_sums, strict=True)}
    totals |= {"loans": len(score), "weighted_loans": weight.sum()}
    return {
        "cutpoint": np.array(cutpoints),
        **dict(zip(parts, running_sums[:, loans_accepted], strict=True)),
        **{name: np.full(len(cutpoints), total) for name, total in totals.items()},
    }


def _figures(least: int) -> dict[str, pl.Expr]:
    caution = {name: pl.col(f"all_{name}") - pl.col(name) for name in ("known", "outcomes", "lost")}
    return {
        **{name: pl.col(name) for name in ("cutpoint", "loans", "weighted_loans")},
        "scored_share": ratio("all_scored", "weighted_loans"),
        "effective_loans": effective_loans(pl.col("all_scored"), pl.col("all_squares")),
        "accept_rate": ratio("scored", "all_scored"),
        "default_share": pl.when(pl.col("all_outcomes") >= least).then(ratio("lost", "all_lost")),
        "default_rate": pl.when(pl.col("outcomes") >= least).then(ratio("lost", "known")),
        "caution_default_rate": pl.when(caution["outcomes"] >= least).then(
            ratio(caution["lost"], caution["known"]).clip(0, 1)
        ),
    }


def profiles(loans: pl.DataFrame, cutpoint: float) -> pl.DataFrame:
    """Exhibit 7. With no `score` at all, both classes are there and empty."""
    is_accepted = pl.col("score") <= cutpoint
    loans = loans.select(
        "score", "weight", OUTCOME, "credit_score", "ltv", "property_type", "rate_type"
    )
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
