"""What the scorecards rest on, or why they were skipped."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import FILES_NEEDED, market_gaps
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_FITS,
    SCORECARD_LIMITS,
    SCORECARD_RESULTS,
    SCORECARD_SCENARIOS,
)
from mortgage_risk.vocabulary.layouts import Kind
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

HISTORIES_NEEDED = NoticeKind(
    "scorecard_histories_needed",
    Severity.SKIPPED,
    "Scorecards need purchase loans with three years of history.",
)
MODELS = NoticeKind(
    "scorecard_models",
    Severity.NOTE,
    "There are models of {markets:and} purchase loans. Under stress: {stress}",
)
NO_MODEL = NoticeKind(
    "no_scorecard_model",
    Severity.GAP,
    "There is no {market} model, with {defaults:,} defaults in {loans:,} loans. {note}",
)
WITHHELD = NoticeKind(
    "scorecard_withheld",
    Severity.GAP,
    "There is no {scorecard} scorecard for {market} loans: {withheld}.",
)
SCENARIO_UNUSED = NoticeKind(
    "fed_scenario_unused",
    Severity.GAP,
    "A Federal Reserve scenario is used only with the historic file of its year.",
)
NO_TARGET_POPULATION = NoticeKind(
    "no_target_population",
    Severity.GAP,
    "There is no target population: it needs a tape with `tract_income`.",
)


def scorecards(data: LoadedData) -> Iterator[Notice]:
    if missing := data.lacking(Kind.HOUSE_PRICES, Kind.UNEMPLOYMENT, Kind.MORTGAGE_RATES):
        yield FILES_NEEDED(kinds=missing)
        return
    fits, scenarios = data.read(SCORECARD_FITS), data.read(SCORECARD_SCENARIOS)
    skipped = fits.filter(status="skipped").select("market", "loans", "defaults", "note")
    no_models = [NO_MODEL(**fit) for fit in skipped.to_dicts()]
    if skipped.height == fits.height:
        yield from (HISTORIES_NEEDED(), *no_models)
        return
    yield MODELS(
        markets=set(fits.filter(status="fitted")["market"]),
        stress=scenarios.filter(scorecard=STRESS)["origin"][0],
    )
    yield from no_models
    limits = data.read(SCORECARD_LIMITS).filter(pl.col("scorecard").is_in([CYCLE, STRESS]))
    for row in limits.select("market", "scorecard", "withheld").drop_nulls().to_dicts():
        yield WITHHELD(**row)
    if not data.lacking(Kind.SCENARIO) and set(scenarios["scorecard"]) == {CYCLE, STRESS}:
        yield SCENARIO_UNUSED()
    if data.read(SCORECARD_RESULTS).filter(population="target").is_empty():
        yield NO_TARGET_POPULATION()
    yield from market_gaps(data, "purchase")


READS = (SCORECARD_FITS, SCORECARD_LIMITS, SCORECARD_SCENARIOS, SCORECARD_RESULTS)
MEASURES = {"scorecards": scorecards}
