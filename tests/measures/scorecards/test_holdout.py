"""A given model applied to the holdout of a few like loans."""

import polars as pl
from judged import keyed, scope_rows
from made_up import loans

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS
from mortgage_risk.measures.scorecards.holdout import apply_scorecards
from mortgage_risk.measures.scorecards.scenarios import CYCLE, STRESS, scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.scorecards.tables import SCORECARD_SUPPORT
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICES, METRO_CODES


def test_a_market_has_one_result_for_each_scorecard_under_that_scorecards_own_limit():
    settings = ScorecardSettings(blends=[])
    book = loans(50, subprime=False, amount_bucket=1, source_kind="book")
    weights = book.head(1).with_columns(quarter="origination_quarter").to_dicts()
    # Log odds of -4 + 0.1 x 6 are a chance of 3.2%, which is under the prime cutpoint of 5%.
    model = {"market": "prime", "term": ["intercept", "unemployment_2"], "coefficient": [-4, 0.1]}
    limits = {"market": "prime", "scorecard": [CYCLE, STRESS], "withheld": [None, "no crash"]}
    *_, results = apply_scorecards(
        book.lazy(),
        cohorts=COHORTS.empty(),
        source_weights=pl.DataFrame(weights, SOURCE_WEIGHTS.schema),
        metro_codes=METRO_CODES.empty(),
        house_prices=HOUSE_PRICES.empty(),
        series_files={},
        scopes=scope_rows({"segments": "conventional"}),
        coefficients=pl.DataFrame(model, strict=False),
        support=pl.DataFrame([("prime", "ltv", 0, 100)], SCORECARD_SUPPORT.schema, orient="row"),
        scenario_limits=pl.DataFrame(limits),
        scenarios=scenarios([], settings),
        quarters=["2007Q1"],
        settings=settings,
        evidence=EvidenceSettings(min_effective_loans=0, min_area_loans=0),
    )
    found = results.frame.filter("is_select", year=2007, population="full")
    assert keyed(found, "scorecard", "accept_rate", "market_share", "withheld") == {
        CYCLE: (1, 1, None),
        STRESS: (None, 1, "no crash"),
    }
