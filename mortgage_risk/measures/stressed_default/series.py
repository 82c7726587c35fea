"""The yearly stressed default rate, with an interval.

Within one imputation, a year's mean is uncertain for three reasons: its loans are a sample, each
observed cell's rate is an estimate, and the logit behind the thin cells and the adjustment factors
is one too. All the loans of a cell share its error, so the last two do not shrink as loans are
added. They are carried by each year's *exposure* to a cell or factor: how far the sum of weight
times rate moves with it. Rubin's rules then add the spread between imputations.
"""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.fits import rate_scopes, with_rate_scopes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import RATE_SCOPES
from mortgage_risk.measures import rubin
from mortgage_risk.measures.aggregates import KINDS_OF_WEIGHT, ratio
from mortgage_risk.measures.stressed_default.cells import CELL, FEATURES
from mortgage_risk.measures.stressed_default.estimation import Tables
from mortgage_risk.measures.stressed_default.scoring import MODEL
from mortgage_risk.measures.stressed_default.tables import STRESSED_DEFAULT
from mortgage_risk.quarters import QUARTER_YEAR
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary import SEGMENT_SERIES

SERIES = ["year", "segment", "purpose"]
_DRAW = [*SERIES, "imputation"]
_RATED_BY = [*_DRAW, "table_segment"]
_SUMMED_BY = [*_RATED_BY, "in_market"]
_FACTOR = ["feature", "risk_group"]


class Sums(NamedTuple):
    """What the series needs of the rated loans. Those of several batches can be stacked."""

    rates: pl.DataFrame
    cells: pl.DataFrame
    factors: pl.DataFrame


def stressed_default_of_year(
    rate_sums: pl.DataFrame,
    cell_exposures: pl.DataFrame,
    factor_exposures: pl.DataFrame,
    source_weights: pl.DataFrame,
    scopes: pl.DataFrame,
    cells: pl.DataFrame,
    factors: pl.DataFrame,
    models: pl.DataFrame,
    table_fits: pl.DataFrame,
    confidence: float,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """One year's rates, and what the tables behind them add to their scopes."""
    sums = Sums(rates=rate_sums, cells=cell_exposures, factors=factor_exposures)
    rates = yearly_rates(sums, source_weights, Tables(cells, factors, models), confidence)
    of_rates = rate_scopes(rate_sums.rename({"w": "weight"}), table_fits, evidence)
    yield Rows(STRESSED_DEFAULT, supported(rates, with_rate_scopes(scopes, of_rates), evidence))
    yield Rows(RATE_SCOPES, of_rates)


def sum_rates(rated: pl.DataFrame) -> Sums:
    loans = rated.drop_nulls("rate")
    weight, rate = pl.col("weight"), pl.col("rate")
    rates = loans.group_by(_SUMMED_BY, maintain_order=True).agg(**rubin.sums(rate))
    uncapped = loans.filter(rate < 1)
    cells = loans.group_by(*_SUMMED_BY, *CELL, maintain_order=True).agg(
        exposure=(weight * pl.col("adjustment")).sum()
    )
    # Relative to the factor, which `_table_variance` divides by.
    factors = pl.concat(
        uncapped.drop_nulls(feature)
        .group_by(*_SUMMED_BY, risk_group=feature, maintain_order=True)
        .agg(exposure=(weight * rate).sum(), feature=pl.lit(feature))
        for feature in FEATURES
    )
    return Sums(rates, cells, factors)


def yearly_rates(
    sums: Sums, weights: pl.DataFrame, tables: Tables, confidence: float
) -> pl.DataFrame:
    """The series by segment and purpose. `weights` counts all the loans, rated or not."""
    totals = (
        figures.in_groups(sums.rates, SEGMENT_SERIES).group_by(_DRAW).agg(pl.col("^w.*$").sum())
    )
    draws = (
        totals.filter(pl.col("w") > 0)
        .with_columns(**rubin.mean_of_sums())
        .join(_table_variance(sums, tables), on=_DRAW, how="left")
        .with_columns(pl.col("variance") + pl.col("table_variance") / pl.col("w") ** 2)
        .sort(_DRAW)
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
    scoped = (
        figures.with_scope(rates, scopes, "year", "segment")
        .with_columns(figures.narrowed(share, figures.RATED, settings))
        .with_columns(figures.rate_scope())
    )
    return figures.withholding(
        scoped,
        ("rate", "rate_low", "rate_high"),
        figures.rate_reasons(share, settings),
        figures.short_of_market(share, "segment", settings),
        figures.too_few(settings.min_effective_loans),
    )


def _table_variance(sums: Sums, tables: Tables) -> pl.DataFrame:
    """The variance of the sum of weight times rate that comes from estimating the tables."""
    cells = _exposures_with_estimates(sums.cells, tables.cells, CELL)
    factors = _exposures_with_estimates(sums.factors, tables.factors, _FACTOR)
    exposure, observed = pl.col("exposure"), pl.col("method") == "observed"
    of_cells = cells.select(*_DRAW, part=observed * (exposure * pl.col("standard_error")) ** 2)
    from_logit = pl.concat(
        [
            cells.filter(~observed).select(*_RATED_BY, "loadings", exposure),
            factors.select(*_RATED_BY, "loadings", exposure / pl.col("factor")),
        ]
    )
    # The logit's estimates share its independent errors, so their moves add before squaring.
    errors = range(from_logit.select(pl.col("loadings").list.len().max()).item() or 1)
    moves = [exposure * pl.col("loadings").list.get(error, null_on_oob=True) for error in errors]
    of_logit = from_logit.group_by(_RATED_BY, maintain_order=True).agg(
        part=pl.sum_horizontal(move.sum() ** 2 for move in moves)
    )
    parts = pl.concat([of_cells, of_logit.select(*_DRAW, "part")])
    return parts.group_by(_DRAW).agg(table_variance=pl.col("part").sum())


def _exposures_with_estimates(
    exposures: pl.DataFrame, estimates: pl.DataFrame, key: list[str]
) -> pl.DataFrame:
    baseline = estimates.filter(table_set="baseline").rename({"segment": "table_segment"})
    return (
        figures.in_groups(exposures, SEGMENT_SERIES)
        .group_by(*_RATED_BY, *key)
        .agg(pl.col("exposure").sum())
        .join(baseline, on=[*MODEL, *key])
        .sort(*_RATED_BY, *key)
    )
