"""Rules 1, 3, 4 and 7 for the loans outstanding, which pool every vintage that has histories."""

from typing import Literal

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, STILL_OPEN
from mortgage_risk.evidence.populations import absent_states
from mortgage_risk.evidence.scope import Source, source_name
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.vocabulary.codes import INVESTOR_OF_SEGMENT
from mortgage_risk.vocabulary.phrases import in_words
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR, year_spans

StockScale = Literal["vintage", "publisher", "loaded"]

_HISTORIES = pl.col("histories")
_INVESTOR = pl.col("segment").replace_strict(INVESTOR_OF_SEGMENT, default=None).alias("investor")
STOCK_SOURCES = {
    "source": pl.String,
    "investor": pl.String,
    "label": pl.String,
    "stands": pl.Boolean,
}


def stock_scale(cohorts: pl.DataFrame, weights: pl.LazyFrame) -> StockScale:
    """The widest scale that all the vintages in the stock can share.

    Survivors have no weight in their vintage, but they are just what a stock is made of.
    """
    is_known = pl.col("sample_weight").is_not_null().alias("is_known")
    kinds = weights.select("quarter", "source", "segment", "scale", is_known).unique().collect()
    groups = kinds.with_columns(QUARTER_YEAR).join(cohorts.filter(_HISTORIES > 0), on=COHORT)
    if groups["scale"].n_unique() == 1 and not groups["survivors"].any():
        return "vintage"
    is_scaled = (pl.col("stands_for") == "publisher") & (pl.col("is_known") | pl.col("survivors"))
    return "publisher" if groups.select(is_scaled.all()).item() else "loaded"


def stock_weight(scale: StockScale) -> pl.Expr:
    """A loan's weight in the stock."""
    by_scale = {
        "vintage": pl.col("weight"),
        "publisher": pl.col("sample_weight").fill_null(1),
        "loaded": pl.lit(1.0),
    }
    return by_scale[scale].alias("weight")


def stock_sources(
    cohorts: pl.DataFrame, weights: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """By `source` and `investor`: its `label`, and whether it `stands` for the nation's loans.

    `weights` count the `loans` by source, segment and state.
    """
    is_national = (pl.col("stands_for") != "book") & (pl.col("states") >= settings.min_tape_states)
    sources = (
        cohorts.filter(_HISTORIES > 0)
        .group_by("source", _INVESTOR)
        .agg(
            names=source_name().unique().sort(),
            years="year",
            is_whole=_HISTORIES.sum() >= settings.min_covered_share * pl.col("loans").sum(),
            stands=_HISTORIES.filter(is_national).sum()
            >= settings.min_weighted_share * _HISTORIES.sum(),
        )
    )
    places, rows = weights.select("source", "state", "loans", _INVESTOR), []
    for source, investor, names, years, is_whole, stands in sources.rows():
        loans = Source(
            in_words(names),
            periods=year_spans(years),
            absent_states=absent_states(places.filter(source=source, investor=investor)),
            only_with_histories=not is_whole,
        )
        rows.append((source, investor, str(loans), stands))
    return pl.DataFrame(rows, STOCK_SOURCES, orient="row")


def followed_to_the_end(loans: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """The outstanding loans that can tell of default at any later time.

    A history that is cut short cannot, unless nearly all of its snapshot's loans had ended by then.
    """
    is_short = (pl.col("months_followed") < settings.min_months_observed).fill_null(False)
    is_over = (is_short & pl.col("still_open")).mean().over("source", "quarter") <= STILL_OPEN
    return loans.filter(~is_short | is_over)


def stands_for_debt(min_loans: int, settings: EvidenceSettings) -> pl.Expr:
    """In an aggregation of one quarter's loans of one investor: whether they stand for its debt.

    They must be many, national, and of all the recent vintages, which hold most of the dollars.
    """
    into_year = 3 * (pl.col("quarter").first().str.tail(1).cast(pl.Int32) - 1)
    years_back = -((into_year - pl.col("age")) // 12)
    recent = years_back.filter(years_back.is_between(1, settings.min_stock_vintages)).n_unique()
    is_national = pl.col("stands").fill_null(False).mean() >= settings.min_covered_share
    return (pl.len() >= min_loans) & is_national & (recent == settings.min_stock_vintages)
