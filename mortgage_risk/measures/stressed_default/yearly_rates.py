"""The yearly stressed default rate, with an interval.

Within one imputation, a year's mean is uncertain for three reasons: its loans are a sample, each
observed cell's rate is an estimate, and the logit behind the thin cells and the adjustment factors
is one too. All the loans of a cell share its error, so the last two do not shrink as loans are
added. They are carried by each year's *exposure* to a cell or factor: how far the sum of weight
times rate moves with it. Rubin's rules then add the spread between imputations.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.figures import with_surveyed
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import rate_scopes, with_rate_scopes
from mortgage_risk.evidence.tables import RATE_SCOPES
from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio
from mortgage_risk.measures.stressed_default.rating import Rating
from mortgage_risk.measures.stressed_default.table_cache import StoredTables, table_errors
from mortgage_risk.measures.stressed_default.table_cells import FEATURES
from mortgage_risk.measures.stressed_default.table_errors import (
    DRAW,
    FACTOR,
    SUMMED_BY,
    TableErrors,
)
from mortgage_risk.measures.stressed_default.tables import (
    CELL_EXPOSURES,
    FACTOR_EXPOSURES,
    RATE_SUMS,
    STRESSED_DEFAULT,
)
from mortgage_risk.store.rows import Rows, split_by
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.codes import SEGMENT_SERIES
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

SERIES = ["year", "segment", "purpose"]
SUM_TABLES = (RATE_SUMS, CELL_EXPOSURES, FACTOR_EXPOSURES)


class RateSums(NamedTuple):
    """What the series needs of the rated loans: the rows of the three `SUM_TABLES`."""

    rate_sums: pl.DataFrame
    cell_exposures: pl.DataFrame
    factor_exposures: pl.DataFrame


def stressed_default_of_year(
    sums: RateSums,
    source_weights: pl.DataFrame,
    scopes: pl.DataFrame,
    tables: StoredTables,
    table_fits: pl.DataFrame,
    surveyed: pl.DataFrame,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """One year's rates, and what the tables behind them add to their scopes."""
    rates = yearly_rates(sums, source_weights, table_errors(tables), tables.settings.confidence)
    of_rates = rate_scopes(sums.rate_sums.rename({"w": "weight"}), table_fits, evidence)
    loaded = supported(rates, with_rate_scopes(scopes, of_rates), evidence)
    yield Rows(STRESSED_DEFAULT, with_surveyed(STRESSED_DEFAULT, loaded, surveyed, "segment"))
    yield Rows(RATE_SCOPES, of_rates)


def years_without_loans(surveyed: pl.DataFrame) -> Iterator[Rows]:
    """The rates of the years that only the survey covers."""
    yield from split_by(STRESSED_DEFAULT, surveyed, pl.col("year"))


def sum_rates(rating: Rating) -> RateSums:
    """The sums over the rated copies. Those of several batches can be stacked."""
    rate, series, weight = rating.rate, rating.series, rating.copies.weight
    rates = rubin.sums_by_group(series, weight, {"rate": rate}).filter(pl.col("loans") > 0)
    cells = series.split_by(rating.cell).sums(~np.isnan(rate), exposure=weight * rating.adjustment)
    # Relative to the factor, which `TableErrors` divides by.
    factors = (
        series.split_by(rating.risk_groups)
        .sums(rate < 1, exposure=weight * rate)
        .unpivot(
            FEATURES,
            index=[*SUMMED_BY, "exposure"],
            variable_name="feature",
            value_name="risk_group",
        )
        .drop_nulls("risk_group")
        .group_by(*SUMMED_BY, *FACTOR, maintain_order=True)
        .sum()
    )
    return RateSums._make(map(Table.conform, SUM_TABLES, (rates, cells, factors)))


def yearly_rates(
    sums: RateSums, weights: pl.DataFrame, errors: TableErrors, confidence: float
) -> pl.DataFrame:
    """The series by segment and purpose. `weights` counts all the loans, rated or not."""
    in_series = figures.in_groups(sums.rate_sums, SEGMENT_SERIES)
    totals = in_series.group_by(DRAW).agg(pl.col(rubin.WEIGHTED_SUMS).sum())
    draws = (
        totals.filter(pl.col("w") > 0)
        .with_columns(**rubin.mean_of_sums())
        .join(errors.variance(sums.cell_exposures, sums.factor_exposures), on=DRAW, how="left")
        .with_columns(pl.col("variance") + pl.col("table_variance") / pl.col("w") ** 2)
        .sort(DRAW)
    )
    rates = rubin.pooled_interval(draws, SERIES, confidence).select(
        *SERIES, rate="value", rate_low="low", rate_high=pl.col("high").clip(0, 1)
    )
    loaded = (
        figures.in_groups(weights, SEGMENT_SERIES)
        .group_by("segment", "purpose", QUARTER_YEAR)
        .agg(
            pl.col("loans").sum(),
            weighted_loans=(pl.col("loans") * pl.col("weight")).sum(),
            quarters=pl.col("quarter").n_unique(),
            weights=KINDS_OF_WEIGHT,
        )
    )
    rated_weight, mean_weights = pl.col("w").fill_null(0), pl.col("w", "ww").mean()
    return (
        loaded.join(rates, on=SERIES, how="left")
        .join(draws.group_by(SERIES).agg(mean_weights), on=SERIES, how="left")
        .with_columns(
            scored_share=ratio(rated_weight, "weighted_loans").clip(0, 1),
            effective_loans=figures.effective_loans(rated_weight, pl.col("ww")),
        )
    )


def supported(
    rates: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """The rows of `yearly_rates` with their scope, and only the rates that their data supports."""
    share = pl.col("scored_share")
    short_of_market = figures.short_of_market(share, "segment", settings)
    return with_limits(rates, scopes, settings, scope_share=share, reasons=[short_of_market])


def with_limits(
    rates: pl.DataFrame,
    scopes: pl.DataFrame,
    settings: EvidenceSettings,
    scope_share: pl.Expr,
    reasons: Sequence[pl.Expr] = (),
) -> pl.DataFrame:
    """A low `scope_share` narrows the scope, and `reasons` withhold beside the usual ones."""
    only = figures.narrowed(scope_share, Subset.RATED, settings)
    scoped = figures.with_scope(rates, scopes, "year", "segment").with_columns(
        figures.rescoped(only=only, **figures.RATING)
    )
    return figures.withholding(
        scoped,
        ("rate", "rate_low", "rate_high"),
        figures.rate_reasons(pl.col("scored_share"), settings),
        *reasons,
        figures.too_few(settings.min_effective_loans),
    )
