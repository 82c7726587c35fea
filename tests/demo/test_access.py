"""The access rates from the simulated HMDA files and loans, against those that were planted."""

import shutil

import polars as pl
import pytest
from made_up import build

from mortgage_risk.demo.consumers import RACE_SHARES, REAL_DENIAL_RATES, has_low_profile
from mortgage_risk.demo.market import simulate
from mortgage_risk.demo.scf_files import extract
from mortgage_risk.demo.tape_files import as_tape
from mortgage_risk.demo.volumes import HMDA_YEARS, RECENT_HMDA_YEARS
from mortgage_risk.demo.writing import TRUTH
from mortgage_risk.measures.access.demand import has_low_profile as family_is_low
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.withholding import TOO_FEW_MATCHES
from mortgage_risk.sources.publishers.scf import DOLLARS, PRICE_LEVEL
from mortgage_risk.vocabulary.codes import RACES

EVERY_YEAR = "FROM access WHERE channel = 'all' AND purpose = 'all'"
OVERALL = f"{EVERY_YEAR} AND basis = 'matched' AND year IN {HMDA_YEARS}"


@pytest.fixture(scope="module")
def planted():
    """The rates of a far larger market and survey, drawn apart from the demo's."""
    market = simulate(1_500_000)
    market = market.with_columns(
        low=has_low_profile(market), year=pl.col("origination_date").dt.year()
    )
    families = extract(2007, 200_000).select(
        "RACE",
        owner=pl.col("HOUSECL") == 1,
        **{
            ours: pl.col(theirs) * PRICE_LEVEL[2010] / PRICE_LEVEL[2025]
            for ours, theirs in DOLLARS.items()
        },
    )
    demand = dict(families.group_by("RACE").agg(family_is_low(AccessSettings()).mean()).rows())
    rates = {}
    for year in (*HMDA_YEARS, *RECENT_HMDA_YEARS):
        share = market.filter(year=year)["low"].mean()
        for race, code in (("white", 1), ("black", 2), ("hispanic", 3), ("asian", 5)):
            high, low = RACE_SHARES[race][0] * (1 - share), RACE_SHARES[race][1] * share
            applied = low / (1 - REAL_DENIAL_RATES[race])
            wanted = high * demand[code] / (1 - demand[code])
            rates[year, race] = {
                "lcp_borrower_share": low / (low + high),
                "real_denial_rate": REAL_DENIAL_RATES[race],
                "deter_rate": 1 - applied / wanted,
            }
        rates[year, "all"] = {"lcp_borrower_share": share}
    return rates


def held(file, planted):
    return [
        row[f"{name}_low"] <= true <= row[f"{name}_high"]
        for row in file.frame(f"{OVERALL} AND real_denial_rate IS NOT NULL").iter_rows(named=True)
        for name, true in planted[row["year"], row["race"]].items()
    ]


def test_the_intervals_hold_the_planted_rates(demo, planted):
    found = held(demo, planted)
    assert len(found) == 2 * (3 * len(RACES) + 1)
    # At 95%, more than 4 misses in 26 would happen once in a hundred times.
    assert found.count(False) <= 4


# The survey's borrowers are not the register's. In a register as small as the demo's, repeated
# applications make the denial rate vary more than the interval allows, which the nation's does not.
@pytest.mark.parametrize(
    ("basis", "name"), [("matched", "real_denial_rate"), ("nsmo", "lcp_borrower_share")]
)
def test_the_recent_years_hold_the_planted_rates(demo, planted, basis, name):
    recent = f"{EVERY_YEAR} AND basis = '{basis}' AND year IN {RECENT_HMDA_YEARS}"
    assert demo.one(f"SELECT count(dopr) {recent} AND race = 'white'") == len(RECENT_HMDA_YEARS)
    rows = demo.rows(
        f"SELECT year, race, {name}_low, {name}_high {recent} AND race <> 'all' "
        f"AND {name} IS NOT NULL"
    )
    # At 95%, more than 2 misses in 12 would happen twice in a hundred times.
    assert sum(not low <= planted[year, race][name] <= high for year, race, low, high in rows) <= 2


def test_the_channels_shares_of_lcp_lending_add_up(demo):
    assert demo.one(
        "SELECT sum(lcp_lending_share) FROM access WHERE basis = 'matched' AND year = 2006 "
        "AND race = 'all' AND purpose = 'all' AND channel IN ('gse', 'fvr', 'pp')"
    ) == pytest.approx(1)
    assert (
        demo.one(
            "SELECT count(DISTINCT deter_rate) FROM access "
            "WHERE basis = 'matched' AND year = 2006 AND race = 'black'"
        )
        == 1
    )


def test_the_two_years_have_one_scope_and_so_a_ratio(demo):
    assert demo.one(f"SELECT DISTINCT scope {OVERALL}") == (
        "HMDA's records of the nation, matched to loans of every channel"
    )
    assert demo.one(
        "SELECT base_year, year FROM access_ratios "
        "WHERE basis = 'matched' AND race = 'all' AND channel = 'gse' AND year <= 2007"
    ) == tuple(HMDA_YEARS)


def test_a_figure_is_null_only_with_a_reason(demo):
    for table, figure in (
        ("access", "dopr"),
        ("local_access", "real_denial_rate"),
        ("access_by_definition", "real_denial_rate"),
    ):
        assert demo.one(
            f"SELECT bool_and(({figure} IS NULL) = (withheld IS NOT NULL)) FROM {table}"
        )


def test_small_places_are_withheld_and_large_ones_have_intervals(demo):
    query = (
        "SELECT withheld, real_denial_rate_low < real_denial_rate_high FROM local_access "
        "WHERE year = 2006 AND area = '{}' AND race = '{}'"
    )
    assert demo.one(query.format("CA", "all")) == (None, True)
    assert demo.one(query.format("VT", "black")) == (TOO_FEW_MATCHES, None)


def test_blurred_loans_give_no_figure_by_race(demo, planted, tmp_path):
    shutil.copytree(demo.root / "raw" / "hmda", tmp_path / "raw" / "hmda")
    loans = pl.read_parquet(demo.root / TRUTH).filter(
        pl.col("origination_date").dt.year().is_in(HMDA_YEARS)
    )
    as_tape(loans.with_columns(loan_id="number").drop("zip", "msa")).write_parquet(
        tmp_path / "raw" / "loans.parquet"
    )
    file = build(tmp_path, only="access")
    assert set(file.rows(f"SELECT race = 'all', split_part(withheld, ':', 1) {OVERALL}")) == {
        (
            True,
            "it has no deter rate, DAPR or DOPR, as the survey gives no demand share for this "
            "group",
        ),
        (False, "the match is too coarse to tell races apart"),
    }
    assert held(file, planted) == [True, True]
