from importlib.resources import files

import polars as pl
import pytest

from mortgage_risk import published
from mortgage_risk.measures import access
from mortgage_risk.settings import AccessSettings
from mortgage_risk.store.tables.inputs import FILE_SURVEY

SETTINGS = AccessSettings()


def test_the_papers_sixty_rows():
    demand = access.lcp_demand(FILE_SURVEY.empty(), published.lcp_demand_shares(), SETTINGS)
    ours = access.access_from_published(published.access_inputs(), demand, SETTINGS)
    paper = pl.read_csv(files(published).joinpath("access_rates.csv").read_bytes())
    both = ours.join(paper, on=["year", "race"])
    assert both.height == 60
    for name, printed, points in (
        ("real_denial_rate", "real_denial_pct", 2),
        ("deter_rate", "deter_pct", 3),
        ("dopr", "dopr_pct", 1.5),
    ):
        assert ((100 * both[name] - both[printed]).abs() <= points).all(ignore_nulls=False)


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
    assert row.select(access.has_low_profile(SETTINGS)).item() is low
