"""The scorecards' notices, from a few rows of their tables."""

import polars as pl
import pytest

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.weights.tables import MARKET_WEIGHTS
from mortgage_risk.measures.scorecards.coverage import scorecards
from mortgage_risk.measures.scorecards.scenarios import scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import (
    SCORECARD_FITS,
    SCORECARD_LIMITS,
    SCORECARD_RESULTS,
    SCORECARD_SCENARIOS,
)
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.vocabulary.layouts import Kind


@pytest.mark.parametrize(
    ("populations", "is_noticed"), [(["full"], True), (["full", "target"], False)]
)
def test_results_without_a_target_population_get_a_notice(populations, is_noticed):
    kinds = [Kind.HOUSE_PRICES, Kind.UNEMPLOYMENT, Kind.MORTGAGE_RATES]
    fit = {"market": "prime", "status": "fitted"}
    tables = {
        SOURCES.name: pl.DataFrame({"kind": kinds}),
        SCORECARD_FITS.name: pl.DataFrame([fit], SCORECARD_FITS.schema),
        SCORECARD_SCENARIOS.name: scenarios([], ScorecardSettings()),
        SCORECARD_RESULTS.name: pl.DataFrame({"population": populations}),
        **{table.name: table.empty() for table in (SCORECARD_LIMITS, COHORTS)},
    }
    data = LoadedData(lambda table: tables[table.name], [], pl.DataFrame(), MARKET_WEIGHTS.empty())
    assert ("no_target_population" in {one.code for one in scorecards(data)}) is is_noticed
