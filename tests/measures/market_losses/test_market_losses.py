from datetime import date

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner
from lives import random_loans
from polars.testing import assert_frame_equal

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.evidence.figures import broken_claims
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.tables import LOANS
from mortgage_risk.measures.life.expected import expected_by
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.losses.expected_losses import Models, expected_losses
from mortgage_risk.measures.losses.scenarios import price_scenario
from mortgage_risk.measures.market_losses import stock
from mortgage_risk.measures.market_losses.coverage import stock_notices
from mortgage_risk.measures.market_losses.settings import StressSettings
from mortgage_risk.measures.market_losses.stress_losses import GROUPS, loss_rows
from mortgage_risk.measures.market_losses.tables import STRESS_LOSSES
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_LOANS
from mortgage_risk.vocabulary.quarters import quarter_of

MODELS, EVIDENCE = Models.shipped(), EvidenceSettings()
YEAR = pl.col("origination_date").dt.year()
MONTH = date(2013, 1, 1)


def market_of(loans, snapshots=(), scale="vintage", stands_for="publisher"):
    loans = pl.concat([LOANS.empty(), loans], how="diagonal_relaxed").with_columns(
        origination_quarter=quarter_of(pl.col("origination_date")),
        **{"segment": pl.lit("enterprise"), "weight": pl.col("weight").fill_null(10)},
    )
    cohorts = loans.group_by("source", "segment", year=YEAR).agg(loans=pl.len())
    cohorts = cohorts.with_columns(
        histories=pl.col("loans") * bool(snapshots), stands_for=pl.lit(stands_for), states=51
    )
    weights = loans.select("origination_quarter", "source", "segment").unique()
    weights = weights.with_columns(
        sample_weight=3.0, scale=pl.lit(scale), history_scale=pl.lit("loaded")
    )
    shown = [pl.DataFrame([row]) for row in snapshots]
    shown = pl.concat([OUTSTANDING_LOANS.empty(), *shown], how="diagonal_relaxed")
    return stock.Market(loans.select(stock.COLUMNS).lazy(), shown.lazy(), cohorts, weights)


def owed(market, month=MONTH, size=10_000):
    return stock.owed_loans(market, month, MODELS, size, EVIDENCE)


def rows_of(market, size=10_000):
    loans = owed(market, size=size)
    losses = expected_losses(loans, MODELS, [price_scenario(-0.3)], MONTH, EVIDENCE).loans
    scope = stock.stock_scope(market, loans, MONTH, EVIDENCE)
    groups = loans.select(**GROUPS).to_dict()
    return loss_rows(loans, {"fall": losses}, groups, MONTH, scope, StressSettings(), EVIDENCE)


def test_with_no_history_a_loan_counts_by_its_chance_of_having_lasted():
    loan = random_loans(1).with_columns(
        origination_date=date(2010, 1, 1), term_months=360, interest_rate=6.0, loan_amount=1e5
    )
    market = market_of(loan)
    ends = expected_by(market.loans.collect(), MODELS.life, Paths.of(loan), pl.lit(36), False)
    (row,) = owed(market).to_dicts()
    assert row["weight"] == pytest.approx(
        10 * (1 - ends["expected_default"].item() - ends["expected_payoff"].item())
    )
    assert row["current_balance"] == pytest.approx(96_084.07)  # by the annuity formula
    assert row["is_estimated"]
    assert owed(market, date(2009, 12, 1)).is_empty()
    assert owed(market, date(2040, 1, 1)).is_empty()


def test_histories_say_which_loans_are_owed_and_how_they_stand():
    made = [date(2012, 1, 1)] * 3 + [date(2012, 12, 1)]
    loans = random_loans(4).with_columns(origination_date=pl.Series(made))

    def shown(loan, quarter, age, balance, months_late=0, still_open=True):
        row = {"source": "simulated", "loan_id": loan, "quarter": quarter, "age": age}
        stands = {"balance": balance, "months_late": months_late, "still_open": still_open}
        return row | stands | {"weight": 20.0}

    snapshots = [
        *(shown(f"L{n}", "2012Q3", 6, 5e4, still_open=n > 0) for n in range(3)),
        shown("L1", "2012Q4", 9, 7e4, months_late=3),
        shown("L2", "2012Q4", 9, 8e4),
    ]
    market = market_of(loans, snapshots)
    assert market.latest_month == date(2012, 12, 1)
    now = owed(market, market.latest_month)
    assert now["loan_id", "weight", "months_late", "is_estimated"].rows() == [
        ("L1", 200, 3, False),
        ("L2", 200, 0, False),
        ("L3", 10, None, True),  # made since the last quarter began
    ]
    assert now["current_balance"][:2].to_list() == pytest.approx([7e4, 8e4])
    assert owed(market, date(2012, 7, 1))["loan_id"].to_list() == ["L0", "L1", "L2"]
    later = owed(market, date(2015, 1, 1))
    assert later["is_estimated"].all()
    assert 0 < later["weight"][1] < 200


@pytest.mark.parametrize(("scale", "weight"), [("vintage", 10), ("publisher", 3), ("loaded", 1)])
def test_all_vintages_are_on_one_scale(scale, weight):
    assert set(owed(market_of(random_loans(5), scale=scale), None)["weight"]) == {weight}


@pytest.fixture(scope="module")
def market():
    return market_of(random_loans(2500, years=(2003, 2012)).with_columns(weight=1.0))


def test_the_groups_add_up_to_the_total(market):
    rows = rows_of(market)
    sums = rows.group_by("grouping").agg(pl.sum("balance", "expected_loss", "loans"))
    assert rows["withheld"].count() == 0
    for column in sums.drop("grouping"):
        assert column.to_numpy() == pytest.approx(np.full(4, column[0]))


def test_a_sample_gives_the_total_within_its_own_error(market):
    whole, sample = (rows_of(market, size).row(0, named=True) for size in (10_000, 600))
    assert (whole["grouping"], whole["sampling_error"]) == ("all", 0)
    assert sample["loans"] < 700
    assert 0.01 < sample["sampling_error"] < 0.1
    miss = sample["expected_loss"] / whole["expected_loss"] - 1
    assert abs(miss) < 3 * sample["sampling_error"]
    assert sample["high"] / sample["expected_loss"] > whole["high"] / whole["expected_loss"]


def test_a_group_needs_fewer_loans_than_the_total(market):
    rows = rows_of(market, size=600)
    assert rows.drop_nulls("expected_loss")["effective_loans"].min() < 200
    assert broken_claims(rows, "expected_loss", EVIDENCE) == []


def test_national_dollars_need_every_recent_vintage_and_no_book():
    loans = random_loans(300, years=(2000, 2012))
    patchy = market_of(loans.filter(YEAR.ne(2010)))
    markets = (market_of(loans), patchy, market_of(loans, stands_for="book"))
    scopes = [stock.stock_scope(one, one.loans.collect(), MONTH, EVIDENCE) for one in markets]
    assert [scope.national for scope in scopes] == [True, False, False]
    notices = {one.code: one for one in stock_notices(rows_of(patchy), patchy.cohorts)}
    assert notices["stock_vintages_missing"]["years"] == (1997, 1998, 1999, 2010)
    assert notices["stock_estimated"]["share"] == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::mortgage_risk.api.AssumptionWarning")
def test_with_no_book_the_command_gives_the_published_rows(small_book, tmp_path):
    results = api.open_results(small_book.root)
    published, asked = results.read(STRESS_LOSSES), api.stress(results).drop("simulated")
    assert published["expected_loss"].count()
    assert_frame_equal(STRESS_LOSSES.conform(asked), published, check_row_order=False)

    files = [tmp_path / "market.xlsx", tmp_path / "market.html"]
    options = [
        "--prices",
        "-20",
        "--by",
        "purpose,score_band",
        "--loss",
        "1m",
        "-o",
        files[0],
        "--report",
    ]
    ran = CliRunner().invoke(main, ["stress", "--data", *map(str, [small_book.root, *options])])
    assert ran.exit_code == 0, ran.output
    assert "estimates that" in " ".join(ran.output.split())
    assert set(pl.read_excel(files[0], sheet_name="Rows")["grouping"]) == {
        "all",
        "purpose",
        "score_band",
    }
    assert "largest exposures" not in files[1].read_text()
    with pytest.raises(InputError, match="none of its loans was owed in January 1991"):
        api.stress(results, as_of="1991-01")
