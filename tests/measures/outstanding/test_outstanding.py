import math
from datetime import date
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from made_up import build, fannie_row, histories_in, table_in
from mortgage_risk.assets import outstanding as outstanding_assets

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.outstanding import model as outstanding
from mortgage_risk.measures.outstanding import published
from mortgage_risk.measures.outstanding.series import Models, outstanding_risk
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_LOANS, OUTSTANDING_SUPPORT
from mortgage_risk.sources import monthly_history
from mortgage_risk.sources.tables import FILE_SERIES, FILE_SNAPSHOTS

SETTINGS = OutstandingSettings(min_loans=1)
MODELS = published.outstanding_logits().with_columns(basis=pl.lit("published"))
PLAIN = {"quarter": "2012Q1", "investor": "gse", "weight": 1, "age": 24, "months_late": 0}
PLAIN |= {"balance": 100, "current_ltv": 70, "credit_score": 720, "product": "fixed"}


def snapshot(*loans):
    return pl.DataFrame([PLAIN | loan for loan in loans], OUTSTANDING_LOANS.schema)


def test_equation_1():
    assert outstanding.unexpected_loss(np.array([0.068]), SETTINGS) == pytest.approx(
        0.07726, abs=5e-6
    )


def test_equation_1_against_a_simulated_portfolio():
    random = np.random.default_rng(0)
    market = random.standard_normal(40_000)
    own = np.sort(random.standard_normal(400_000))
    # A loan defaults if its own luck and the market's together fall below the threshold.
    needed = (NormalDist().inv_cdf(0.068) - 0.15**0.5 * market) / 0.85**0.5
    losses = 0.4 * np.searchsorted(own, needed) / len(own)
    assert np.quantile(losses, 0.99) - losses.mean() == pytest.approx(0.07726, abs=0.003)


@pytest.mark.parametrize(
    ("loan", "normal", "stressed"),
    [
        ({}, -4.437 + 0.013 * 70, -1.455 + 0.004 * 70),
        (
            {"investor": "ginnie", "age": 12, "credit_score": None, "product": "arm"},
            -3.578 - 0.064 + 0.001 * 70 + 0.423 + 0.293,
            -2.028 + 0.151 + 0.012 * 70 - 0.053 - 0.719,
        ),
        (
            {
                "investor": "private",
                "age": 37,
                "months_late": 2,
                "current_ltv": 125,
                "credit_score": 620,
            },
            -0.815 - 0.449 + 0.002 * 125 + 0.042 * 45 - 0.032 * 25 - 0.011 * 5 + 0.776 + 0.990,
            -1.206 - 0.034 + 0.011 * 125 + 0.014 * 45 + 0.050 * 25 - 0.065 * 5 + 0.774 + 0.304,
        ),
    ],
)
def test_loans_scored_by_hand_from_the_papers_table(loan, normal, stressed):
    expected = 0.7 * (0.9 / (1 + math.exp(-normal)) + 0.1 / (1 + math.exp(-stressed)))
    found = outstanding.Designs(snapshot(loan)).default_probabilities(MODELS, SETTINGS)
    assert found.item() == pytest.approx(expected)


def risk(loans, debt=()):
    totals = pl.DataFrame([("debt", *row) for row in debt], FILE_SERIES.schema, orient="row")
    national = loans.with_columns(label=pl.lit("a few loans"), stands=True)
    models = Models(MODELS, OUTSTANDING_SUPPORT.empty())
    any_size = EvidenceSettings(min_effective_loans=0, min_stock_vintages=0)
    found = outstanding_risk(national, models, totals, SETTINGS, any_size)
    return {row["investor"]: row for row in found.iter_rows(named=True)}


def test_each_loans_loss_is_averaged_by_balance():
    loans = snapshot({}, {"balance": 300, "months_late": 3}, {"months_late": None})
    chances = outstanding.Designs(loans.head(2)).default_probabilities(MODELS, SETTINGS).to_numpy()
    row = risk(loans)["all"]
    assert row["default_probability"] == pytest.approx(chances @ [0.25, 0.75])
    assert row["unexpected_loss"] == pytest.approx(
        500 * outstanding.unexpected_loss(chances, SETTINGS) @ [0.25, 0.75]
    )
    assert (row["scored_share"], row["scaled"]) == (0.8, False)


@pytest.mark.parametrize(
    ("year", "investors", "millions"),
    [
        (2012, ["ginnie", "gse", "private"], [2, 5, 3]),
        (2005, ["ginnie", "gse", "private"], [3.5, 3.5, 3]),
        (2005, ["gse"], [100 / 1e6]),  # its part of the pools is unknown
    ],
)
def test_dollars_are_scaled_to_the_nations_debt(year, investors, millions):
    day = date(year - 1, 10, 1)
    debt = [("all", day, 10), ("enterprises", day, 5), ("agency_pools", day, 2)]
    found = risk(
        snapshot(*({"investor": name, "quarter": f"{year}Q1"} for name in investors)), debt
    )
    assert [found[name]["balance"] / 1e6 for name in investors] == pytest.approx(millions)
    assert sum(found[name]["unexpected_loss_share"] for name in investors) == pytest.approx(1)


def test_a_refitted_model_agrees_with_statsmodels_and_the_rest_are_skipped():
    random = np.random.default_rng(0)
    ltv, score = random.uniform(30, 79, 5000), random.choice([600, 720], 5000)
    defaulted = random.random(5000) < 1 / (1 + np.exp(4 - 0.03 * ltv - (score == 600)))
    loans = snapshot(*[{"quarter": "2000Q1"}] * 5000).with_columns(
        current_ltv=ltv, credit_score=score, defaulted_later=defaulted
    )
    fits, models = outstanding.estimate_models(loans, SETTINGS)
    assert fits.filter(status="fitted").select(fits.columns[:3]).rows() == [
        ("gse", "current", "normal")
    ]
    theirs = sm.Logit(defaulted, np.column_stack([np.ones(5000), ltv, score == 600])).fit(disp=0)
    ours = {
        row[0]: row[1:] for row in models.select("term", "coefficient", "standard_error").rows()
    }
    found = np.array([ours[term] for term in ("intercept", "cltv", "fico_0_620")])
    assert pytest.approx(np.array([theirs.params, theirs.bse]), rel=1e-6) == found.T


def test_a_hidden_balance_is_filled_and_prices_move_the_ltv(tmp_path):
    months = [
        ("042007", "0.00", ""),
        ("052007", "0.00", ""),
        ("072008", "150000.00", ""),
        ("102008", "0.00", "01"),
    ]
    history = "".join(fannie_row(month=month, f12=owed, f44=end) for month, owed, end in months)
    prices = "State,Abbreviation,Year,HPI\n" + "".join(
        f"Mass,MA,{y},{i}\n" for y, i in ((2007, 100), (2008, 80))
    )
    file = build(tmp_path, {"loans.txt": history, "prices.csv": prices}, only="outstanding_loans")
    owed = 159_000
    for _ in range(2):  # made in January, so two payments are due by April
        owed += owed * 0.06375 / 12 - 991.9531
    assert file.rows("SELECT quarter, age, balance, current_ltv FROM outstanding_loans") == [
        ("2007Q2", 3, pytest.approx(owed), pytest.approx(80 * owed / 159_000)),
        ("2008Q3", 18, 150_000, pytest.approx(80 * 150 / 159 / 0.8)),
    ]


def test_a_large_file_is_sampled_by_loan(tmp_path, monkeypatch):
    monkeypatch.setattr(monthly_history, "MAX_SNAPSHOT_ROWS", 100)
    text = "".join(
        fannie_row(loan, month) for month in ("042007", "072007") for loan in range(2000)
    )
    kept = table_in(tmp_path, text, FILE_SNAPSHOTS)
    assert set(kept.group_by("loan_id").len()["len"]) == {2}
    assert kept["stands_for"].sum() == pytest.approx(4000, rel=0.3)
    assert histories_in(tmp_path, text).height == 2000


def test_a_large_source_is_sampled_though_its_files_are_small(tmp_path, monkeypatch):
    monkeypatch.setattr(outstanding_assets, "SAMPLE_ABOVE_ROWS", 1500)
    monkeypatch.setattr(outstanding_assets, "BUCKET_ROWS", 700)
    files = {
        f"{half}.txt": "".join(fannie_row(loan, "042007") for loan in range(half, 2000, 2))
        for half in (0, 1)
    }
    loans, weight = build(tmp_path, files, only="outstanding_loans").one(
        "SELECT count(*), sum(weight) FROM outstanding_loans"
    )
    assert weight == 20 * loans == pytest.approx(2000, rel=0.3)
