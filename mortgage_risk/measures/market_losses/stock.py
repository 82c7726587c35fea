"""The loaded loans that are still owed in some month: as their histories show, or as estimated."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.evidence.cohorts import COHORT
from mortgage_risk.evidence.outstanding_loans import stock_scale, stock_sources, stock_weight
from mortgage_risk.evidence.scope import Pooling, Scope
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.expected import age_at
from mortgage_risk.measures.life.paths import Paths, month_of, path_month
from mortgage_risk.measures.life.projection import projections
from mortgage_risk.measures.life.terms import LOAN_COLUMNS
from mortgage_risk.measures.losses.cover import COVER_COLUMNS
from mortgage_risk.measures.losses.expected_losses import Models
from mortgage_risk.measures.market_losses.tables import STOCK_WEIGHTS

KEY = ["source", "loan_id"]
COLUMNS = (
    *(*KEY, "origination_quarter", *LOAN_COLUMNS, *COVER_COLUMNS),
    *("metro", "weight", "smooth_stressed_rate"),
)
# These only steer the sample towards the loans that will lose most. Its weights undo them.
_STAYING_A_YEAR, _LATE_FACTOR, _USUAL_RATE = 0.8, 30, 0.08
_RECENT_QUARTERS = 2  # publishers' files may end a quarter apart, and still show what is owed
_YEAR = pl.col("origination_date").dt.year()
_WEIGHT, _IS_SHOWN = pl.col("weight"), pl.col("as_of").is_not_null()


class Market(NamedTuple):
    """The tables of those names."""

    loans: pl.LazyFrame  # with at least COLUMNS
    outstanding_loans: pl.LazyFrame
    cohorts: pl.DataFrame
    stock_weights: pl.DataFrame

    @property
    def latest_month(self) -> date:
        """That of the newest loans, or of the last quarter that the histories reach if later."""
        made = self.loans.select(pl.max("origination_date")).collect().to_series()
        shown = self.outstanding_loans.select(_first_day(pl.max("quarter"))).collect().to_series()
        latest: date = pl.concat([made, shown]).dt.month_start().drop_nulls().sort()[-1]
        return latest


def stock_weights(source_weights: pl.LazyFrame, cohorts: pl.DataFrame) -> pl.DataFrame:
    loans, weight = pl.col("loans"), pl.col("sample_weight").fill_null(1)
    return STOCK_WEIGHTS.conform(
        source_weights.group_by("source", "segment", origination_quarter="quarter")
        .agg(sample_weight=(loans.dot(weight) / loans.sum()).fill_nan(1).round(6))
        .with_columns(
            scale=pl.lit(stock_scale(_as_if_followed(cohorts), source_weights)),
            history_scale=pl.lit(stock_scale(cohorts, source_weights)),
        )
        .collect()
    )


def _as_if_followed(cohorts: pl.DataFrame) -> pl.DataFrame:
    """The rules for a stock count the loans that have histories. Here every loan is in it."""
    return cohorts.with_columns(histories="loans")


def _first_day(quarter: pl.Expr) -> pl.Expr:
    year, number = (quarter.str.slice(*part).cast(pl.Int32) for part in ((0, 4), (5, 1)))
    return pl.date(year, 3 * number - 2, 1)


def owed_loans(
    market: Market,
    month: date | None,
    models: Models,
    size: int,
    evidence: EvidenceSettings,
    one_in: int = 1,
) -> pl.DataFrame:
    """About `size` loans at most, whose weights add up to what is owed in the `month`.

    Each has its `current_balance` and `months_late`, whether it `is_estimated`, and the share of
    its weight that `is_drawn` by a sample. With no month, they stand for all, as they were made.
    The market's tables may hold only `one_in` so many of its loans.
    """
    scale, history_scale = market.stock_weights["scale", "history_scale"].row(0)
    weights = market.stock_weights.drop("scale", "history_scale").lazy()
    loans = market.loans.join(weights, on=STOCK_WEIGHTS.key, how="left").with_columns(
        stock_weight(scale), history_weight=stock_weight(history_scale)
    )
    made = loans.filter(path_month("origination_date") <= month_of(month)) if month else loans
    shown = _with_snapshots(made, market, month, evidence).filter(_WEIGHT > 0)
    sample = _sampled(shown.with_columns(_WEIGHT * one_in), month, size).with_columns(
        is_drawn=1 - 1 / _WEIGHT.clip(1)
    )
    return _carried_on(sample, month, models) if month else sample.with_columns(is_estimated=False)


def _with_snapshots(
    loans: pl.LazyFrame, market: Market, month: date | None, evidence: EvidenceSettings
) -> pl.LazyFrame:
    """Each loan as its cohort's last quarter up to the month shows it, less those that had ended.

    `as_of` is null for a loan that was made later, or whose cohort mostly has no histories.
    """
    is_followed = pl.col("histories") >= evidence.min_covered_share * pl.col("loans")
    followed = market.cohorts.filter(is_followed).lazy().select(COHORT)
    loans = loans.with_columns(year=_YEAR)
    snapshots = (
        market.outstanding_loans.with_columns(as_of=_first_day(pl.col("quarter")))
        .filter(pl.col("as_of") <= month if month else False)
        .select(*KEY, "as_of", "months_late", "still_open", "age", "balance", shown="weight")
        .with_columns(year=pl.col("as_of").dt.offset_by(pl.format("-{}mo", "age")).dt.year())
    )
    cohort = ["source", "year"]
    lasts = snapshots.group_by(cohort).agg(pl.max("as_of"))
    last = snapshots.join(lasts, on=[*cohort, "as_of"]).drop("year", "age")
    # A cohort's last loans may have ended before the month, in a quarter that shows none.
    is_recent = month_of(month or date.min) - path_month("as_of") < 3 * _RECENT_QUARTERS
    last = last.filter(is_recent | pl.col("still_open"))
    through = followed.join(lasts.select(*cohort, through="as_of"), on=cohort)
    is_made_later = (pl.col("origination_date") >= pl.col("through")).fill_null(True)
    return (
        loans.join(through, on=COHORT, how="left")
        .join(last, on=KEY, how="left")
        .filter(_IS_SHOWN | is_made_later)
        .with_columns(pl.when(~is_made_later).then(pl.col("as_of", "months_late", "balance")))
        .with_columns(
            # A snapshot's own weight also undoes the sampling of large files.
            weight=pl.when(_IS_SHOWN)
            .then(_WEIGHT * pl.col("shown") / pl.col("history_weight"))
            .otherwise(_WEIGHT)
            .fill_nan(0)
        )
        .rename({"balance": "current_balance"})
        .drop("shown", "history_weight", "through", "still_open", "year")
    )


def _sampled(loans: pl.LazyFrame, month: date | None, size: int) -> pl.DataFrame:
    """Each loan's chance of being drawn follows a rough guess of its weighted loss."""
    years = (month_of(month) - path_month("origination_date")) / 12 if month else pl.lit(0)
    guess = (
        _WEIGHT
        * pl.coalesce("current_balance", "loan_amount", 1).clip(1)
        * pl.col("smooth_stressed_rate").fill_null(_USUAL_RATE).sqrt()
        * pl.lit(_STAYING_A_YEAR).pow(years).clip(0.02)
        * pl.when(pl.col("months_late") > 0).then(_LATE_FACTOR).otherwise(1)
    )
    count, total = loans.select(pl.len(), guess.sum()).collect().row(0)
    if count > size:
        # Rounded, since the last digits of a sum vary between runs.
        chance = (guess * (size / float(f"{total:.6g}"))).clip(upper_bound=1)
        draw = fixed_hash(pl.col("loan_id"), seed=13) / 2.0**64
        loans = loans.filter(draw < chance).with_columns(weight=_WEIGHT / chance)
    return loans.collect().sort(KEY)


def _carried_on(loans: pl.DataFrame, month: date, models: Models) -> pl.DataFrame:
    """From where each was last seen: its weight times its chance of still being owed, on schedule.

    One that was late then stays as late, and so stands for those that would be late now.
    """
    seen = loans.with_columns(as_of=pl.coalesce("as_of", "origination_date"), months_late=0)
    quarters = seen.select((month_of(month) - path_month("as_of")) // 3).to_series()
    order = quarters.arg_sort().to_numpy()
    lengths = quarters.to_numpy().astype(np.intp)[order]
    alive, balance = np.empty((2, loans.height))
    paths = Paths.of(seen, models.series)
    for rows, walk in projections(seen[order], models.life, paths, lengths + 1):
        is_past = np.arange(walk.default.shape[1]) < lengths[rows, None]
        alive[order[rows]] = 1 - ((walk.default + walk.payoff) * is_past).sum(axis=1)
        balance[order[rows]] = np.take_along_axis(walk.balance, lengths[rows, None], 1)[:, 0]
    is_over = (age_at("now") >= pl.col("term_months").fill_null(360)) & (quarters > 0)
    return (
        loans.with_columns(now=month)
        .with_columns(
            # One that cannot be walked is as likely to be owed as the rest of its vintage.
            alive=pl.Series(alive, nan_to_null=True).clip(0, 1),
            current_balance=pl.Series(balance, nan_to_null=True),
            is_estimated=~_IS_SHOWN | (quarters >= _RECENT_QUARTERS),
        )
        .with_columns(_WEIGHT * pl.coalesce("alive", pl.mean("alive").over(_YEAR), 1))
        .filter(_WEIGHT > 0, ~is_over)
        .drop("alive", "now", "as_of")
    )


def stock_scope(
    market: Market, loans: pl.DataFrame, month: date | None, evidence: EvidenceSettings
) -> Scope:
    """Rule 7: it is the nation's only if every source is, and has all of the recent vintages."""
    last = month.year if month else market.cohorts["year"].sort()[-1]
    cohorts = market.cohorts.filter(pl.col("year") <= last)
    places = loans.group_by("source", "segment", "state").agg(loans=pl.len())
    sources = stock_sources(_as_if_followed(cohorts), places, evidence)
    recent = pl.col("year").is_between(last - evidence.min_stock_vintages, last - 1)
    vintages = cohorts.group_by("source", "segment").agg(pl.col("year").filter(recent).n_unique())
    weights = market.loans.select(pl.col("weight").filter(_WEIGHT > 0).max()).collect().item()
    scale = market.stock_weights["scale"][0]
    is_weighted = scale == "publisher" or (scale == "vintage" and (weights or 0) > 1)
    return Scope(
        sources="; ".join(sources["label"].unique().sort()),
        national=is_weighted
        and sources["stands"].all()
        and (vintages["year"] == evidence.min_stock_vintages).all(),
        pooling=Pooling.BY_TOTALS if is_weighted else Pooling.COUNTED_ONCE,
    )
