"""Fits the scorecards, and applies them to the holdout."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.periods import pooled_weight, scopes_of
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import SCOPES
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.scorecards import limits, model, results, tables
from mortgage_risk.measures.scorecards.claims import SEGMENTS_OF_MARKET, Claims
from mortgage_risk.measures.scorecards.scenarios import scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICES
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.steps.economy import LOAN_TABLES, read_economy, weighted_loans
from mortgage_risk.pipeline.steps.evidence import claims_audit, usable_loans
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.sources.tables import FILE_SCENARIOS, FILE_SERIES
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.schema import Table

_DATA = (*LOAN_TABLES, HOUSE_PRICES, FILE_SERIES)
_MODEL = (tables.SCORECARD_COEFFICIENTS, tables.SCORECARD_SUPPORT, tables.SCORECARD_LIMITS)
# A loan's place in the holdout depends on its id alone.
_LOT = pl.col("loan_id").hash(seed=20)
IS_HELD_OUT = _LOT % 5 == 0


def purchases(parts: list[Part], market: str, keep: pl.Expr, most: int) -> pl.DataFrame:
    """A market's purchase loans, or a random `most` of them, with what the economy then did.

    Each `stands_for` so many of them.
    """
    loans = weighted_loans(usable_loans(parts), parts).filter(
        keep, market == model.MARKET, purpose="purchase"
    )
    loans = loans.drop_nulls(["ltv", "loan_amount"])
    total = loans.select(pl.len()).collect().item()
    share = min(most / max(total, 1), 1)
    chosen = loans.filter(share * 10**6 > _LOT // 5 % 10**6).collect().sort("loan_id", "source")
    return model.with_economy(chosen, read_economy(parts)).with_columns(
        stands_for=1 / share, year=pl.col("origination_date").dt.year()
    )


def _plan_fits(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings.scorecards
    yield Task("scenarios", _scenarios, (inputs.parts(FILE_SCENARIOS), settings))
    for market in tables.MARKETS:
        yield Task(
            market, _fit, (market, inputs.parts(*FITS.reads), settings, inputs.settings.evidence)
        )


def _scenarios(parts: list[Part], settings: ScorecardSettings) -> Iterator[Output]:
    yield tables.SCORECARD_SCENARIOS, "", _paths(parts, settings)


def _paths(parts: list[Part], settings: ScorecardSettings) -> pl.DataFrame:
    own = sorted((p for p in parts if p.table == FILE_SCENARIOS.name), key=lambda part: part.digest)
    return scenarios([read(FILE_SCENARIOS, [part]) for part in own], settings)


def _fit(
    market: str, parts: list[Part], settings: ScorecardSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    known = pl.col(model.OUTCOME).is_not_null()
    loans = purchases(parts, market, known & ~IS_HELD_OUT, settings.max_loans).drop_nulls(
        model.MACRO
    )
    fit = model.fit_market(loans, settings)
    report = pl.DataFrame([fit.report | {"market": market}], tables.SCORECARD_FITS.schema)
    yield tables.SCORECARD_FITS, "", report
    if fit.coefficients.height:
        paths = _paths(parts, settings)
        for table, rows in (
            (tables.SCORECARD_COEFFICIENTS, fit.coefficients),
            (tables.SCORECARD_SUPPORT, limits.support(loans, fit, evidence)),
            (
                tables.SCORECARD_LIMITS,
                limits.scenario_limits(loans, fit, paths, settings, evidence),
            ),
        ):
            yield table, "", rows.with_columns(market=pl.lit(market))


def _plan_results(inputs: Inputs) -> Iterator[Task]:
    if inputs.parts(tables.SCORECARD_COEFFICIENTS):
        args = (inputs.parts(*RESULTS.reads), sorted(inputs.quarters), inputs.settings.scorecards)
        yield Task("results", _results, (*args, inputs.settings.evidence))


def _results(
    parts: list[Part], quarters: list[str], settings: ScorecardSettings, evidence: EvidenceSettings
) -> Iterator[Output]:
    cuts = []
    for market in read(tables.SCORECARD_COEFFICIENTS, parts)["market"].unique(maintain_order=True):
        for table, rows in _of_market(market, parts, quarters, settings, evidence):
            named = rows.with_columns(market=pl.lit(market))
            if table is tables.SCORECARD_RESULTS:
                cuts.append(named)
            else:
                yield table, "", named
    size = pl.col("weighted_loans")
    in_all = size.filter("is_select").sum().over("year", "scorecard", "population")
    shared = pl.concat(cuts).with_columns(market_share=ratio(size, in_all).clip(0, 1))
    yield tables.SCORECARD_RESULTS, "", shared


def _of_market(
    market: str,
    parts: list[Part],
    quarters: list[str],
    settings: ScorecardSettings,
    evidence: EvidenceSettings,
) -> Iterator[tuple[Table, pl.DataFrame]]:
    coefficients, ranges, scenario_limits = (
        read(table, parts).filter(market=market) for table in _MODEL
    )
    scopes = scopes_of(read(SCOPES, parts), quarters).filter(purpose="purchase")
    claims = Claims(scopes.filter(segments=SEGMENTS_OF_MARKET[market]), evidence)
    asked, weight = pl.col("origination_quarter").is_in(quarters), pl.col("weight")
    loans = purchases(parts, market, asked & IS_HELD_OUT, settings.max_loans).with_columns(
        weight * pl.col("stands_for"),
        pooled_weight=pooled_weight(weight, scopes)
        * pl.col("stands_for")
        * pl.col("year").is_in(claims.pooled_years),
    )
    if_seen = pl.when(limits.unseen_features(loans, ranges).is_null())
    loans = loans.with_columns(predicted=if_seen.then(model.predict(loans, coefficients)))
    yield tables.SCORECARD_CALIBRATION, results.calibration(loans)
    yield tables.SCORECARD_RISK_SPREAD, results.risk_spread(loans.filter(weight > 0))

    select, paths = (
        results.select_cutpoints(settings)[market],
        read(tables.SCORECARD_SCENARIOS, parts),
    )
    cutpoints = sorted({select, *(percent / 100 for percent in settings.cutpoints)})
    for scorecard, score in results.scores(loans, coefficients, paths, settings).items():
        limit = scenario_limits.filter(scorecard=scorecard)["withheld"].item()
        scored = loans.with_columns(score=if_seen.then(score))
        for population, own in results.populations(scored, settings):
            curve, cuts = (
                results.at_cutpoints(own, points, evidence.min_area_loans)
                for points in (results.CURVE, cutpoints)
            )
            profiles = results.profiles(own.with_columns(weight="pooled_weight"), select)
            for table, rows, values in (
                (tables.SCORECARD_CURVES, curve, results.CUT_VALUES),
                (
                    tables.SCORECARD_RESULTS,
                    cuts.with_columns(is_select=pl.col("cutpoint") == select),
                    results.CUT_VALUES,
                ),
                (
                    tables.SCORECARD_PROFILES,
                    profiles.with_columns(year=pl.lit(None, pl.Int32)),
                    results.PROFILE_VALUES,
                ),
            ):
                given = claims.supported(rows, values, limit)
                yield (
                    table,
                    given.with_columns(scorecard=pl.lit(scorecard), population=pl.lit(population)),
                )


FITS = Step(
    "scorecard_coefficients",
    "scorecards",
    "Logits of early default for prime, subprime and government loans, and their scenarios.",
    (*_DATA, FILE_SCENARIOS),
    (*_MODEL, tables.SCORECARD_FITS, tables.SCORECARD_SCENARIOS),
    _plan_fits,
)
RESULTS = Step(
    "scorecard_results",
    "scorecards",
    "Whom each scorecard accepts at each cutpoint, and how they fared.",
    (*_DATA, SCOPES, *_MODEL, tables.SCORECARD_SCENARIOS),
    (
        tables.SCORECARD_RESULTS,
        tables.SCORECARD_CURVES,
        tables.SCORECARD_PROFILES,
        tables.SCORECARD_CALIBRATION,
        tables.SCORECARD_RISK_SPREAD,
    ),
    _plan_results,
    audits=claims_audit((tables.SCORECARD_RESULTS, "accept_rate")),
)
