"""Fits the scorecards, and applies them to the holdout."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.scorecards import model, results
from mortgage_risk.measures.scorecards.scenarios import scenarios
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.steps.economy import LOAN_TABLES, read_economy, weighted_loans
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.settings import ScorecardSettings
from mortgage_risk.store.lake import Part, read
from mortgage_risk.store.tables import scorecards as tables
from mortgage_risk.store.tables.inputs import FILE_SCENARIOS, FILE_SERIES
from mortgage_risk.store.tables.stressed_default import HOUSE_PRICES

_DATA = (*LOAN_TABLES, HOUSE_PRICES, FILE_SERIES)
# A loan's place in the holdout depends on its id alone.
_LOT = pl.col("loan_id").hash(seed=20)
IS_HELD_OUT = _LOT % 5 == 0


def purchases(parts: list[Part], market: str, keep: pl.Expr, most: int) -> pl.DataFrame:
    """A market's purchase loans, or a random `most` of them, with what the economy then did."""
    loans = weighted_loans(parts).filter(keep, market == model.MARKET, purpose="purchase")
    loans = loans.drop_nulls(["ltv", "loan_amount"])
    total = loans.select(pl.len()).collect().item()
    share = min(most / max(total, 1), 1)
    chosen = loans.filter(share * 10**6 > _LOT // 5 % 10**6).collect().sort("loan_id", "source")
    return model.with_economy(chosen, read_economy(parts)).with_columns(
        pl.col("weight") / share, year=pl.col("origination_date").dt.year()
    )


def _plan_fits(inputs: Inputs) -> Iterator[Task]:
    settings = inputs.settings.scorecards
    yield Task("scenarios", _scenarios, (inputs.parts(FILE_SCENARIOS), settings))
    for market in tables.MARKETS:
        yield Task(market, _fit, (market, inputs.parts(*_DATA), settings))


def _scenarios(parts: list[Part], settings: ScorecardSettings) -> Iterator[Output]:
    files = [read(FILE_SCENARIOS, [part]) for part in sorted(parts, key=lambda part: part.digest)]
    yield tables.SCORECARD_SCENARIOS, "", scenarios(files, settings)


def _fit(market: str, parts: list[Part], settings: ScorecardSettings) -> Iterator[Output]:
    known = pl.col(model.OUTCOME).is_not_null()
    fit = model.fit_market(
        purchases(parts, market, known & ~IS_HELD_OUT, settings.max_loans), settings
    )
    yield (
        tables.SCORECARD_FITS,
        "",
        pl.DataFrame([fit.report | {"market": market}], tables.SCORECARD_FITS.schema),
    )
    if fit.coefficients.height:
        yield (
            tables.SCORECARD_COEFFICIENTS,
            "",
            fit.coefficients.with_columns(market=pl.lit(market)),
        )


def _plan_results(inputs: Inputs) -> Iterator[Task]:
    if inputs.parts(tables.SCORECARD_COEFFICIENTS):
        args = (inputs.parts(*RESULTS.reads), sorted(inputs.quarters), inputs.settings.scorecards)
        yield Task("results", _results, args)


def _results(
    parts: list[Part], quarters: list[str], settings: ScorecardSettings
) -> Iterator[Output]:
    paths, cuts = read(tables.SCORECARD_SCENARIOS, parts), []
    for (market,), coefficients in read(tables.SCORECARD_COEFFICIENTS, parts).group_by(
        "market", maintain_order=True
    ):
        asked = pl.col("origination_quarter").is_in(quarters)
        loans = purchases(parts, market, asked & IS_HELD_OUT, settings.max_loans)
        loans = loans.with_columns(predicted=model.predict(loans, coefficients))
        name, select = pl.lit(market).alias("market"), results.select_cutpoints(settings)[market]
        yield tables.SCORECARD_CALIBRATION, "", results.calibration(loans).with_columns(name)
        yield tables.SCORECARD_RISK_SPREAD, "", results.risk_spread(loans).with_columns(name)
        cutpoints = sorted({select, *(percent / 100 for percent in settings.cutpoints)})
        for scorecard, score in results.scores(loans, coefficients, paths, settings).items():
            for population, own in results.populations(loans.with_columns(score=score), settings):
                names = (
                    name,
                    pl.lit(scorecard).alias("scorecard"),
                    pl.lit(population).alias("population"),
                )
                yield (
                    tables.SCORECARD_CURVES,
                    "",
                    results.at_cutpoints(own, results.CURVE).with_columns(*names),
                )
                yield (
                    tables.SCORECARD_PROFILES,
                    "",
                    results.profiles(own, select).with_columns(*names),
                )
                at = results.at_cutpoints(own, cutpoints)
                cuts.append(at.with_columns(*names, is_select=pl.col("cutpoint") == select))
    size = pl.col("weighted_loans")
    in_all = size.filter("is_select").sum().over("year", "scorecard", "population")
    yield (
        tables.SCORECARD_RESULTS,
        "",
        pl.concat(cuts).with_columns(market_share=ratio(size, in_all).clip(0, 1)),
    )


FITS = Step(
    "scorecard_coefficients",
    "scorecards",
    "Logits of early default for prime, subprime and government loans, and their scenarios.",
    (*_DATA, FILE_SCENARIOS),
    (tables.SCORECARD_COEFFICIENTS, tables.SCORECARD_FITS, tables.SCORECARD_SCENARIOS),
    _plan_fits,
)
RESULTS = Step(
    "scorecard_results",
    "scorecards",
    "Whom each scorecard accepts at each cutpoint, and how they fared.",
    (*_DATA, tables.SCORECARD_COEFFICIENTS, tables.SCORECARD_SCENARIOS),
    (
        tables.SCORECARD_RESULTS,
        tables.SCORECARD_CURVES,
        tables.SCORECARD_PROFILES,
        tables.SCORECARD_CALIBRATION,
        tables.SCORECARD_RISK_SPREAD,
    ),
    _plan_results,
)
