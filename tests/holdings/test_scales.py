"""Holdings whose weights would let a few loans, or one place, stand for the nation."""

from datetime import date

import polars as pl
import pytest
from made_up import build, fannie_row, freddie_row
from patchy import STATES, history, hold, register, tape, totals, without_flags

from mortgage_risk.evidence.scope import WORDS, Pooling
from mortgage_risk.loans.weights.published import freddie_mac_volumes


def test_thirty_loans_of_one_lender_count_once_each(tmp_path):
    national = pl.concat([tape("enterprise", 2006, 2000), tape("fha", 2006, 2000, score=650)])
    files = {"national.csv": national, "lender.csv": tape("portfolio", 2006, 30, score=600)}
    published = hold(tmp_path, files, only="market_shares hcai scopes")
    share, scope = published.one(
        "SELECT share, scope FROM market_shares WHERE segment = 'portfolio'"
    )
    assert share == pytest.approx(30 / 4030)
    assert published.one(
        "SELECT scope, pooling FROM scopes WHERE period = '2006' AND segments = 'all'"
    ) == (scope, Pooling.AS_LOADED)
    assert published.one("SELECT count(*) FROM hcai WHERE channel = 'market'") == 0


def test_a_declared_tape_completes_the_market(tmp_path):
    segments = ("enterprise", "fha", "va", "portfolio")
    loans = pl.concat(tape(name, 2012, 400, score=640 + 30 * n) for n, name in enumerate(segments))
    sizes = dict(zip(segments, (600_000, 250_000, 50_000, 100_000), strict=True))
    files = {
        "all.csv": loans,
        "all.map.toml": 'stands_for = "market"',
        "totals.csv": totals(*((2012, *pair) for pair in sizes.items())),
        "lender.csv": tape("portfolio", 2012, 30, score=520),
    }
    published = hold(tmp_path, files, only="risk_factors")
    means = dict(loans.group_by("segment").agg(pl.col("credit_score").mean()).rows())
    value, is_national, effective = published.one(
        "SELECT value, national, effective_loans FROM risk_factors "
        "WHERE segment = 'market' AND variable = 'credit_score' AND score_group = 'all'"
    )
    assert value == pytest.approx(sum(means[name] * size / 1e6 for name, size in sizes.items()))
    assert is_national
    assert effective == pytest.approx(400 / (0.6**2 + 0.25**2 + 0.05**2 + 0.1**2))


def test_one_states_register_weights_that_state_alone(tmp_path):
    loans = pl.concat(
        [tape("enterprise", 2017, 3000), tape("fha", 2017, 3000, ltv=96)], how="vertical_relaxed"
    )
    files = {"national.csv": loans, "lar.csv": register(2017, 39, conventional=90_000, fha=10_000)}
    published = hold(tmp_path, files, economy=True, only="loans local_risk")
    ohio = loans.filter(state="OH")
    share = published.one("SELECT sum(weight) FILTER (state = 'OH') / sum(weight) FROM loans")
    assert share == pytest.approx(ohio.height / 6000)
    fha = published.one(
        "SELECT sum(state_weight) FILTER (segment = 'fha') / sum(state_weight) "
        "FROM loans WHERE state = 'OH'"
    )
    assert fha == pytest.approx(0.1, abs=0.01)
    cltv, scope = published.one("SELECT cltv, scope FROM local_risk WHERE area = 'OH'")
    assert cltv == pytest.approx(0.9 * ohio.filter(segment="enterprise")["ltv"].mean() + 9.6, abs=1)
    assert scope.endswith(WORDS[Pooling.BY_TOTALS])
    assert published.one("SELECT cltv FROM local_risk WHERE area = 'US'") == pytest.approx(
        loans["ltv"].mean()
    )


def test_a_sample_is_scaled_before_it_joins_a_full_file(tmp_path):
    files = {
        "2007Q1.csv": "".join(fannie_row(n, f24=800, f25=800) for n in range(300)),
        "sample_orig_2007.txt": "".join(
            freddie_row(f"F07Q1{n:07}", f1=600, f17=STATES[n % 51], f21="PNC"[n // 100])
            for n in range(300)
        ),
    }
    volume = freddie_mac_volumes().filter(quarter="2007Q1")["loans"].item()
    published = build(tmp_path, files, only="loans")
    weights = published.rows("SELECT source, sum(weight) FROM loans GROUP BY 1 ORDER BY 1")
    assert weights == [("fannie_mae", 300), ("freddie_mac", pytest.approx(volume))]
    assert 200_000 < volume < 400_000


def test_totals_for_some_vintages_do_not_swamp_the_stock(tmp_path):
    loans = pl.concat(
        [tape("enterprise", 2004, 300, score=770), tape("enterprise", 2006, 300, score=600)]
    )
    files = {
        "gse.csv": without_flags(loans),
        "gse.map.toml": 'stands_for = "market"',
        "gse_history.csv": history(loans, date(2004, 1, 1), date(2007, 1, 1)),
    }
    risk = (
        "SELECT default_probability, balance FROM outstanding_risk "
        "WHERE quarter = '2007Q1' AND investor = 'all'"
    )
    unweighted = hold(tmp_path, files, economy=True, only="outstanding_risk").one(risk)
    added = {"totals.csv": totals((2006, "enterprise", 3_000_000))}
    weighted = hold(tmp_path, added, only="loans outstanding_risk")
    assert weighted.one("SELECT max(weight) FROM loans") == 10_000
    assert weighted.one(risk) == pytest.approx(unweighted)
    assert unweighted[0] is not None


@pytest.mark.parametrize(
    ("each_year", "vintages", "scaled"), [(80, 5, False), (2100, 1, False), (450, 5, True)]
)
def test_only_many_loans_of_every_recent_vintage_give_national_dollars(
    tmp_path, each_year, vintages, scaled
):
    loans = pl.concat(
        tape("enterprise", 2015 - n, each_year, defaulted_180=False) for n in range(vintages)
    )
    files = {
        "gse.csv": without_flags(loans),
        "gse.map.toml": 'stands_for = "market"',
        "gse_history.csv": history(loans, date(2016, 1, 1), date(2016, 2, 1)),
    }
    published = hold(tmp_path, files, economy=True, only="outstanding_risk")
    is_scaled, balance = published.one(
        "SELECT scaled, balance FROM outstanding_risk WHERE investor = 'all'"
    )
    assert is_scaled == scaled
    assert balance > 1e12 if scaled else balance == loans["loan_amount"].sum()


def test_the_real_markets_few_histories_give_no_national_dollars(real_market):
    scaled, most = real_market.one("SELECT bool_or(scaled), max(balance) FROM outstanding_risk")
    assert not scaled
    assert most < 1e9


def test_a_stock_of_a_few_states_says_so(tmp_path):
    loans = tape("enterprise", 2015, 400, states=["OH", "TX"], defaulted_180=False)
    files = {
        "gse.csv": without_flags(loans),
        "gse.map.toml": 'stands_for = "market"',
        "gse_history.csv": history(loans, date(2015, 1, 1), date(2016, 1, 1)),
    }
    scope = "SELECT scope FROM outstanding_risk WHERE quarter = '2016Q1' AND investor = 'all'"
    assert hold(tmp_path, files, economy=True, only="outstanding_risk").one(scope) == (
        "Fannie Mae and Freddie Mac loans of 2015 in OH and TX; each loan counted once"
    )
