"""Fits a market's model, and records which loans and scenarios it saw enough of."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.economy import Economy, newest_series
from mortgage_risk.measures.scorecards import limits, model
from mortgage_risk.measures.scorecards.samples import IS_HELD_OUT, Purchases
from mortgage_risk.measures.scorecards.scenarios import scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_COEFFICIENTS,
    SCORECARD_FITS,
    SCORECARD_LIMITS,
    SCORECARD_SCENARIOS,
    SCORECARD_SUPPORT,
)
from mortgage_risk.store.rows import ByFile, Rows


def list_scenarios(scenario_files: ByFile, settings: ScorecardSettings) -> Iterator[Rows]:
    yield Rows(SCORECARD_SCENARIOS, scenarios(list(scenario_files.values()), settings))


def fit_scorecard(
    market: str,
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    source_weights: pl.DataFrame,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    series_files: ByFile,
    scenario_files: ByFile,
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    economy = Economy.of(house_prices, newest_series(series_files))
    purchases = Purchases.of(cleaned_loans, cohorts, source_weights, metro_codes, economy)
    is_training = pl.col(model.OUTCOME).is_not_null() & ~IS_HELD_OUT
    loans = purchases.sample(market, is_training, settings.max_loans).drop_nulls(model.MACRO)
    fit = model.fit_market(loans, settings)
    yield Rows(
        SCORECARD_FITS, pl.DataFrame([fit.report | {"market": market}], SCORECARD_FITS.schema)
    )
    if fit.coefficients.is_empty():
        return
    name = pl.lit(market).alias("market")
    paths = scenarios(list(scenario_files.values()), settings)
    scenario_limits = limits.scenario_limits(loans, fit, paths, settings, evidence)
    yield Rows(SCORECARD_COEFFICIENTS, fit.coefficients.with_columns(name))
    yield Rows(SCORECARD_SUPPORT, limits.support(loans, fit, evidence).with_columns(name))
    yield Rows(SCORECARD_LIMITS, scenario_limits.with_columns(name))
