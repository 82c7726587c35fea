
import numpy as np
import polars as pl
import pytest
from made_up import build

from mortgage_risk.demo.survey_files import extract
from mortgage_risk.measures.access import rates as access
from mortgage_risk.measures.access.demand import has_low_profile, standard_error
from mortgage_risk.settings import AccessSettings
from mortgage_risk.vocabulary import SIMULATED_MARK

SETTINGS = AccessSettings()


def rates(denied, borrowers, demand):
    inputs = {"observed_denial_rate": denied, "lcp_borrower_share": borrowers}
    return access.progression_rates(pl.DataFrame({**inputs, "lcp_demand_share": demand}))


def test_the_equations_on_a_counted_market():
    # 100 strong consumers all borrow. Of 100 weak ones, 50 apply and 20 borrow.
    found = rates(30 / 150, 20 / 120, 0.5)
    names = ("real_denial_rate", "deter_rate", "dapr", "aopr", "dopr")
    assert found.select(names).row(0) == pytest.approx((0.6, 0.5, 0.5, 0.4, 0.2))


def test_a_rate_above_one_is_flagged_and_not_clipped():
    assert rates(0.0, 0.5, 0.2).select("dapr", "assumption_broken").row(0) == (4, True)


@pytest.mark.parametrize(("year", "wave"), [(1998, 1998), (1999, 2001), (2005, 2001), (1990, None)])
def test_a_years_wave(year, wave):
    assert access.wave_for(year, [1998, 2001, 2010], 3) == wave


@pytest.mark.parametrize(
    ("family", "low"),
    [
        ({"income": 30_000}, True),
        ({"income": 30_000, "net_worth": 500_000}, False),
        ({"income": 150_001}, False),
        ({"liquid_assets": 48_000, "rent": 1500}, False),
        ({"liquid_assets": 47_999, "rent": 1500}, True),
        ({"liquid_assets": 48_000, "rent": 1500, "debt_payments": 1}, True),
        ({"owner": True, "debt": 40, "debt_payments": 2000}, False),
        ({"owner": True, "debt": 41}, True),
        ({"owner": True, "debt": 41, "income": 60_001}, False),
    ],
)
def test_table_a6(family, low):
    blank = dict.fromkeys(("net_worth", "debt", "liquid_assets", "debt_payments", "rent"), 0)
    row = pl.DataFrame({**blank, "income": 60_000, "assets": 100, "owner": False, **family})
    assert row.select(has_low_profile(SETTINGS)).item() is low


def test_the_surveys_standard_error_by_hand():
    # Two families in two implicates. The second is LCP in the second implicate only.
    rows = pl.DataFrame({"row_id": [11, 12, 21, 22], "low": [True, True, False, True]})
    weights = np.array([[1, 3, 1], [1, 3, 1], [1, 1, 3], [1, 1, 3]])
    # The shares are 1/2, 3/4 and 1/4, with a variance of 1/16, and 1, 1 and 1.
    assert standard_error(rows, weights) == pytest.approx(((1 + 1 / 2) * 0.125 + 1 / 32) ** 0.5)


def test_replicate_weights_are_used_where_they_are_given(tmp_path):
    families = extract(1998, 400)
    drawn = np.random.default_rng(0).poisson(1, (300, 400))
    replicates = families.unique("YY1", maintain_order=True).select(
        "YY1",
        **{f"WT1B{n}": pl.col("WGT") for n in range(1, 301)},
        **{f"MM{n}": pl.Series(times) for n, times in enumerate(drawn, 1)},
    )
    query = "SELECT interval_basis, standard_error FROM lcp_demand WHERE race = 'all'"
    alone = build(tmp_path, {"SCFP1998.csv": families.drop(SIMULATED_MARK)}).one(query)
    both = build(tmp_path, {"p98_rw1.csv": replicates}).one(query)
    # About 270 families want credit, and about 70% of them are LCP.
    assert alone == ("bootstrap", pytest.approx((0.21 / 270) ** 0.5, rel=0.2))
    assert both == ("replicates", pytest.approx(alone[1], rel=0.15))


def test_intervals_against_a_simulation():
    random = np.random.default_rng(0)
    denied, borrowers = (random.binomial(n, p, 4000) / n for n, p in ((900, 0.2), (700, 0.15)))
    draws = access.denial_rates(
        pl.DataFrame({"observed_denial_rate": denied, "lcp_borrower_share": borrowers})
    ).with_columns(
        applications=900,
        borrower_variance=borrowers * (1 - borrowers) / 700,
        race=pl.int_range(4000),
        channel=pl.lit("all"),
        purpose=pl.lit("all"),
    )
    demand = draws.select(
        "race",
        survey_year=0,
        interval_basis=0,
        lcp_demand_share=random.normal(0.6, 0.02, 4000),
        demand_error=0.02,
    )
    found = access.with_demand(access.with_intervals(draws, 1.96), demand, 1.96)
    true = rates(0.2, 0.15, 0.6)
    for name in ("lcp_borrower_share", "real_denial_rate", "deter_rate", "dapr", "dopr"):
        held = (found[f"{name}_low"] <= true[name][0]) & (true[name][0] <= found[f"{name}_high"])
        assert held.mean() == pytest.approx(0.95, abs=0.015), name


def test_the_ratios_of_note_31_are_those_of_any_constant_demand():
    years = pl.concat([rates(0.2, 0.15, 0.6), rates(0.1, 0.05, 0.6)]).with_columns(
        year=pl.Series([2000, 2001]),
        **dict.fromkeys(("race", "channel", "purpose", "basis", "scope"), pl.lit("all")),
    )
    expected = [years[name][1] / years[name][0] for name in ("dapr", "dopr")]
    assert access.ratios(years).select("dapr_ratio", "dopr_ratio").row(0) == pytest.approx(expected)
