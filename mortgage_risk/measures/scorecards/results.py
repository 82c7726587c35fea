"""Whom each scorecard accepts, and how they fared, on the holdout."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.scorecards.model import OUTCOME, predict
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS, under
from mortgage_risk.settings import ScorecardSettings

CURVE = [step / 200 for step in range(1, 101)]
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
    found = {
        name: predict(under(loans, path), coefficients)
        for (name,), path in paths.group_by("scorecard", maintain_order=True)
    }
    return found | {
        f"blend_{percent}": found[CYCLE] + (found[STRESS] - found[CYCLE]) * (percent / 100)
        for percent in settings.blends
    }


def populations(
    loans: pl.DataFrame, settings: ScorecardSettings
) -> Iterator[tuple[str, pl.DataFrame]]:
    yield "full", loans
    yield (
        "target",
        loans.filter(
            pl.col("tract_income") < settings.target_tract_income,
            pl.col("credit_score") <= settings.target_score,
            pl.col("ltv") >= settings.target_ltv,
            occupancy="owner",
        ),
    )


def at_cutpoints(loans: pl.DataFrame, cutpoints: Sequence[float]) -> pl.DataFrame:
    """By `year`, and for all years: what is accepted among loans that have a `score`."""
    parts = {
        "all": _WEIGHT,
        "known": _WEIGHT * _DEFAULTED.is_not_null(),
        "lost": (_WEIGHT * _DEFAULTED).fill_null(0),
    }
    ranked, rows = loans.select("year", "score", **parts).sort("score", maintain_order=True), []
    for (year,), own in {(None,): ranked, **ranked.partition_by("year", as_dict=True)}.items():
        within = np.searchsorted(own["score"].to_numpy(), cutpoints, "right")
        sums = {name: np.r_[0, own[name].to_numpy().cumsum()] for name in parts}
        rows.append(
            pl.DataFrame(
                {"cutpoint": cutpoints, **{name: own[within] for name, own in sums.items()}}
            ).select(
                "cutpoint",
                year=pl.lit(year, pl.Int32),
                loans=own.height,
                weighted_loans=sums["all"][-1],
                accept_rate=ratio("all", pl.lit(sums["all"][-1])),
                default_share=ratio("lost", pl.lit(sums["lost"][-1])),
                default_rate=ratio("lost", "known"),
                caution_default_rate=ratio(
                    sums["lost"][-1] - pl.col("lost"), sums["known"][-1] - pl.col("known")
                ).clip(0, 1),
            )
        )
    return pl.concat(rows).filter(pl.col("loans") > 0)


def profiles(loans: pl.DataFrame, cutpoint: float) -> pl.DataFrame:
    """Exhibit 7."""
    values = {
        "default_rate": _DEFAULTED,
        "credit_score": pl.col("credit_score"),
        "ltv": pl.col("ltv"),
        "condo_share": pl.col("property_type") == "condo",
        "fixed_rate_share": pl.col("rate_type") == "fixed",
    }
    accepted = (
        pl.when(pl.col("score") <= cutpoint).then(pl.lit("accept")).otherwise(pl.lit("caution"))
    )
    return loans.group_by(risk_class=accepted).agg(
        loans=pl.len(), **{name: _mean(value) for name, value in values.items()}
    )


def calibration(loans: pl.DataFrame) -> pl.DataFrame:
    """Footnote 19, from each loan's `predicted` rate under what the economy really did."""
    return (
        _bucketed(loans, pl.lit(_BUCKETS), pl.lit(0))
        .group_by("bucket")
        .agg(
            loans=pl.len(), predicted_rate=pl.col("predicted").mean(), actual_rate=_DEFAULTED.mean()
        )
    )


def risk_spread(loans: pl.DataFrame) -> pl.DataFrame:
    """Exhibit 4. Fewer buckets are used where 200 would each be too small to have a rate."""
    count = (pl.len() // _LEAST_IN_BUCKET).clip(1, _BUCKETS)
    rate = pl.col("rate")
    return (
        _bucketed(loans, count, pl.col("year"))
        .group_by("year", "bucket")
        .agg(loans=pl.len(), rate=_mean(_DEFAULTED))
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


def _mean(value: pl.Expr) -> pl.Expr:
    return ratio((_WEIGHT * value).sum(), (_WEIGHT * value.is_not_null()).sum())
