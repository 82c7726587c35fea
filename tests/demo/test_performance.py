"""The scorecards and outstanding risk on the simulated market."""

import pytest


def test_the_holdouts_predicted_and_actual_rates_agree(demo):
    markets = demo.rows("""
        SELECT market, count(*), sum(loans * (actual_rate - predicted_rate))
                       / sqrt(sum(loans * predicted_rate * (1 - predicted_rate)))
        FROM scorecard_calibration GROUP BY market""")
    assert len(markets) == 3
    for market, buckets, error in markets:
        assert (buckets, abs(error) < 3) == (200, True), market


def test_the_stress_scorecard_accepts_fewer_and_a_blend_lies_between(demo):
    select = "FROM scorecard_results WHERE year IS NULL AND population = 'full' AND is_select"
    rate = dict(demo.rows(f"SELECT scorecard, accept_rate {select} AND market = 'prime'"))
    assert rate["stress"] < rate["blend_50"] < rate["through_the_cycle"]
    # The smaller markets have too few loans to tell what stress does.
    assert demo.rows(
        f"SELECT market, withheld LIKE '%too few%' {select} AND scorecard = 'stress' "
        "AND accept_rate IS NULL ORDER BY 1"
    ) == [("government", True), ("subprime", True)]


def test_the_curve_rises_and_passes_through_the_cutpoints(demo):
    assert demo.one("""
        SELECT count(*) > 1000, bool_and(r.accept_rate = c.accept_rate)
        FROM scorecard_results r JOIN scorecard_curves c
        USING (year, market, scorecard, population, cutpoint)""") == (True, True)
    curve = demo.rows(
        "SELECT accept_rate, default_share FROM scorecard_curves WHERE year IS NULL AND "
        "market = 'prime' AND scorecard = 'through_the_cycle' AND population = 'full' "
        "ORDER BY cutpoint"
    )
    assert curve == sorted(curve)
    assert all(defaults <= accepted for accepted, defaults in curve[4:40])
    assert demo.one("SELECT count(*) FROM scorecard_profiles WHERE population = 'target'") > 0


def test_outstanding_risk_rises_when_prices_fall(demo):
    query = (
        "SELECT default_probability, unexpected_loss_rate, current_ltv FROM outstanding_risk "
        "WHERE quarter = '{}' AND investor = 'gse' AND basis = 'published'"
    )
    boom, bust = demo.one(query.format("2005Q1")), demo.one(query.format("2010Q1"))
    assert all(before < after for before, after in zip(boom, bust, strict=True))


def test_refitted_and_skipped_models_both_appear(demo):
    assert demo.rows("SELECT DISTINCT status FROM outstanding_fits ORDER BY 1") == [
        ("fitted",),
        ("skipped",),
    ]
    assert demo.one("SELECT max(estimated_share) FROM outstanding_risk") == pytest.approx(
        1, abs=0.05
    )
