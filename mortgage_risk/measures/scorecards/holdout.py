"""Applies each market's scorecards to its holdout."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.periods import pooled_weight, scopes_of
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.scorecards import limits, model, results, samples
from mortgage_risk.measures.scorecards.claims import SEGMENTS_OF_MARKET, Claims
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_CALIBRATION,
    SCORECARD_CURVES,
    SCORECARD_PROFILES,
    SCORECARD_RESULTS,
    SCORECARD_RISK_SPREAD,
)
from mortgage_risk.store.rows import ByFile, Rows

_WEIGHT = pl.col("weight")
_FOR_WEIGHTS = ("origination_quarter", "purpose", "amount_bucket", "source_kind")


@dataclass(frozen=True)
class _Market:
    """One market's model, and what its results may claim."""

    name: str
    coefficients: pl.DataFrame
    support: pl.DataFrame
    scenario_limits: pl.DataFrame
    claims: Claims


def apply_scorecards(
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    source_weights: pl.DataFrame,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    series_files: ByFile,
    scopes: pl.DataFrame,
    coefficients: pl.DataFrame,
    support: pl.DataFrame,
    scenario_limits: pl.DataFrame,
    scenarios: pl.DataFrame,
    quarters: list[str],
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """`cleaned_loans` are those of the published `quarters`."""
    held_out = samples.purchases(cleaned_loans).filter(samples.IS_HELD_OUT)
    columns = (*samples.COLUMNS, *_FOR_WEIGHTS, "tract_income", "number")
    usable = with_usable_outcomes(held_out, cohorts).select(columns)
    sample = samples.sample_markets(usable, settings.max_loans)
    weighted = with_weights(sample.lazy(), source_weights).collect()
    loans = samples.in_their_economy(weighted, metro_codes, house_prices, series_files)
    loans = loans.with_columns(year=pl.col("origination_date").dt.year())
    scopes = scopes_of(scopes, quarters).filter(purpose="purchase")
    at_cutpoints = []
    for name in coefficients["market"].unique(maintain_order=True):
        market = _Market(
            name,
            coefficients=coefficients.filter(market=name),
            support=support.filter(market=name),
            scenario_limits=scenario_limits.filter(market=name),
            claims=Claims(scopes.filter(segments=SEGMENTS_OF_MARKET[name]), evidence),
        )
        is_pooled = pl.col("year").is_in(market.claims.pooled_years)
        holdout = loans.filter(market=name).with_columns(
            _WEIGHT * pl.col("stands_for"),
            pooled_weight=pooled_weight(_WEIGHT, scopes) * pl.col("stands_for") * is_pooled,
        )
        for table, rows, _ in _results(holdout, market, scenarios, settings, evidence):
            named = rows.with_columns(market=pl.lit(name))
            if table is SCORECARD_RESULTS:
                at_cutpoints.append(named)
            else:
                yield Rows(table, named)
    yield Rows(SCORECARD_RESULTS, _with_market_shares(pl.concat(at_cutpoints)))


def _results(
    holdout: pl.DataFrame,
    market: _Market,
    scenarios: pl.DataFrame,
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    if_seen = pl.when(limits.unseen_features(holdout, market.support).is_null())
    loans = holdout.with_columns(
        predicted=if_seen.then(model.predict(holdout, market.coefficients))
    )
    yield Rows(SCORECARD_CALIBRATION, results.calibration(loans))
    yield Rows(SCORECARD_RISK_SPREAD, results.risk_spread(loans.filter(_WEIGHT > 0)))

    select = results.select_cutpoints(settings)[market.name]
    cutpoints = sorted({select, *(percent / 100 for percent in settings.cutpoints)})
    for scorecard, score in results.scores(loans, market.coefficients, scenarios, settings).items():
        limit = market.scenario_limits.filter(scorecard=scorecard)["withheld"].item()
        scored = loans.with_columns(score=if_seen.then(score))
        for population, borrowers in results.populations(scored, settings):
            curve = results.at_cutpoints(borrowers, results.CURVE, evidence.min_area_loans)
            cuts = results.at_cutpoints(borrowers, cutpoints, evidence.min_area_loans)
            cuts = cuts.with_columns(is_select=pl.col("cutpoint") == select)
            profiles = results.profiles(borrowers.with_columns(weight="pooled_weight"), select)
            profiles = profiles.with_columns(year=pl.lit(None, pl.Int32))
            names = {"scorecard": pl.lit(scorecard), "population": pl.lit(population)}
            for table, rows, figures in (
                (SCORECARD_CURVES, curve, results.CUT_VALUES),
                (SCORECARD_RESULTS, cuts, results.CUT_VALUES),
                (SCORECARD_PROFILES, profiles, results.PROFILE_VALUES),
            ):
                supported = market.claims.supported(rows, figures, limit)
                yield Rows(table, supported.with_columns(**names))


def _with_market_shares(at_cutpoints: pl.DataFrame) -> pl.DataFrame:
    size = pl.col("weighted_loans")
    in_all_markets = size.filter("is_select").sum().over("year", "scorecard", "population")
    return at_cutpoints.with_columns(market_share=ratio(size, in_all_markets).clip(0, 1))
