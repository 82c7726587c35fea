"""Fits each market's model, and records which loans and scenarios it saw enough of."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.scorecards import limits, model, samples
from mortgage_risk.measures.scorecards.scenarios import scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import (
    MARKETS,
    SCORECARD_COEFFICIENTS,
    SCORECARD_FITS,
    SCORECARD_LIMITS,
    SCORECARD_SCENARIOS,
    SCORECARD_SUPPORT,
)
from mortgage_risk.store.rows import ByFile, Rows


def list_scenarios(scenario_files: ByFile, settings: ScorecardSettings) -> Iterator[Rows]:
    yield Rows(SCORECARD_SCENARIOS, scenarios(list(scenario_files.values()), settings))


def quarters_with_outcomes(cleaned_loans: pl.LazyFrame) -> list[str]:
    known = cleaned_loans.drop_nulls(model.OUTCOME).select("origination_quarter").unique()
    return sorted(known.collect().to_series())


def fit_scorecards(
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    series_files: ByFile,
    scenario_files: ByFile,
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    candidates = samples.purchases(cleaned_loans.drop_nulls(model.OUTCOME))
    training = with_usable_outcomes(candidates.filter(~samples.IS_HELD_OUT), cohorts)
    sample = samples.sample_markets(
        training.select(*samples.COLUMNS, "number").drop_nulls(model.OUTCOME), settings.max_loans
    )
    loans = samples.in_their_economy(sample, metro_codes, house_prices, series_files)
    paths = scenarios(list(scenario_files.values()), settings)
    for market in MARKETS:
        of_market = loans.filter(market=market).drop_nulls(model.MACRO)
        for table, rows, _ in _fit_market(of_market, paths, settings, evidence):
            yield Rows(table, rows.with_columns(market=pl.lit(market)), market)


def _fit_market(
    loans: pl.DataFrame,
    paths: pl.DataFrame,
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    fit = model.fit_market(loans, settings)
    yield Rows(SCORECARD_FITS, pl.DataFrame([fit.report], SCORECARD_FITS.schema))
    if fit.coefficients.height:
        yield Rows(SCORECARD_COEFFICIENTS, fit.coefficients)
        yield Rows(SCORECARD_SUPPORT, limits.support(loans, fit, evidence))
        yield Rows(SCORECARD_LIMITS, limits.scenario_limits(loans, fit, paths, settings, evidence))
