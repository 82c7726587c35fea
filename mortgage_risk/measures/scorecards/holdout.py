"""Applies each market's scorecards to its holdout, and gives each result its scope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.evidence.period_claims import pooled_weight, scope_of_years, scopes_of
from mortgage_risk.evidence.scope import WORDS, Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.scorecards import acceptance, limits, model, samples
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

SEGMENTS_OF_MARKET = {"prime": "conventional", "subprime": "conventional", "government": "fvr"}
_UNSEEN = "most of its loans are unlike those that the model was fitted on: add their outcomes"


@dataclass(frozen=True)
class Claims:
    """What may be said of one market's purchases. `scopes` are those of the quarters asked for."""

    scopes: pl.DataFrame
    settings: EvidenceSettings

    @property
    def pooled_years(self) -> list[int]:
        stopped = self.scopes.drop_nulls("unsupported")["year"]
        return sorted(set(self.scopes["year"]) - set(stopped))

    def supported(
        self, rows: pl.DataFrame, values: Sequence[str], limit: str | None
    ) -> pl.DataFrame:
        """Add the scope to rows by `year` (null for all). A scenario's `limit` withholds them."""
        pooled = self.scopes.filter(pl.col("year").is_in(self.pooled_years))
        years = (
            self.scopes.sort("period")
            .group_by("year")
            .agg(figures.UNSUPPORTED.drop_nulls().first(), **figures.one_scope())
        )
        share = pl.col("scored_share")
        is_narrowed = figures.narrowed(share, Subset.IN_SCORECARD, self.settings).is_not_null()
        only = pl.when(is_narrowed).then(pl.lit(WORDS[Subset.IN_SCORECARD]))
        scope = pl.col("scope").fill_null(scope_of_years(pooled))
        is_national = pl.col("national").fill_null(pooled.height > 0 and pooled["national"].all())
        scoped = rows.join(years, on="year", how="left", maintain_order="left").with_columns(
            scope=pl.concat_str(scope, only, separator="; ", ignore_nulls=True),
            national=is_national & ~is_narrowed,
            overflow=pl.col("overflow").fill_null(False),
        )
        return figures.withholding(
            scoped,
            values,
            figures.UNSUPPORTED,
            pl.lit(limit, pl.String),
            figures.too_little_scored(share, _UNSEEN, self.settings),
            figures.too_few(self.settings.min_effective_loans),
        )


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
    yield Rows(SCORECARD_CALIBRATION, acceptance.calibration(loans))
    yield Rows(SCORECARD_RISK_SPREAD, acceptance.risk_spread(loans.filter(_WEIGHT > 0)))

    select = acceptance.select_cutpoints(settings)[market.name]
    cutpoints = sorted({select, *(percent / 100 for percent in settings.cutpoints)})
    for scorecard, score in acceptance.scores(
        loans, market.coefficients, scenarios, settings
    ).items():
        limit = market.scenario_limits.filter(scorecard=scorecard)["withheld"].item()
        scored = loans.with_columns(score=if_seen.then(score))
        for population, borrowers in acceptance.populations(scored, settings):
            curve = acceptance.at_cutpoints(borrowers, acceptance.CURVE, evidence.min_area_loans)
            cuts = acceptance.at_cutpoints(borrowers, cutpoints, evidence.min_area_loans)
            cuts = cuts.with_columns(is_select=pl.col("cutpoint") == select)
            profiles = acceptance.profiles(borrowers.with_columns(weight="pooled_weight"), select)
            profiles = profiles.with_columns(year=pl.lit(None, pl.Int32))
            names = {"scorecard": pl.lit(scorecard), "population": pl.lit(population)}
            for table, rows, values in (
                (SCORECARD_CURVES, curve, acceptance.CUT_VALUES),
                (SCORECARD_RESULTS, cuts, acceptance.CUT_VALUES),
                (SCORECARD_PROFILES, profiles, acceptance.PROFILE_VALUES),
            ):
                supported = market.claims.supported(rows, values, limit)
                yield Rows(table, supported.with_columns(**names))


def _with_market_shares(at_cutpoints: pl.DataFrame) -> pl.DataFrame:
    size = pl.col("weighted_loans")
    in_all_markets = size.filter("is_select").sum().over("year", "scorecard", "population")
    return at_cutpoints.with_columns(market_share=ratio(size, in_all_markets).clip(0, 1))
