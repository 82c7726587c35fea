"""`api.project_loans`."""

import shutil
from datetime import date
from itertools import pairwise

import duckdb
import polars as pl
import pytest

from mortgage_risk import api
from mortgage_risk.errors import InputError
from mortgage_risk.measures.curves.tables import ROLL_RATES
from mortgage_risk.measures.life.model import shipped_model
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES, LIFE_COEFFICIENTS, LIFE_COHORTS
from mortgage_risk.measures.losses.expected_losses import UNRATED

NOW = date(2024, 7, 1)
USUAL = {
    **{"origination_date": "2022-07", "state": "OH", "credit_score": 700, "ltv": 90, "dti": 40},
    **{"interest_rate": 5.0, "loan_amount": 300_000, "segment": "enterprise"},
}


def book(*changes):
    rows = [{"loan_id": f"L{at}"} | USUAL | one for at, one in enumerate(changes or [{}])]
    return pl.DataFrame(rows)


def projected(*changes, results=None, **options):
    return api.project_loans(book(*changes), results, **{"as_of": NOW} | options)


def folder(built, path, tables):
    """A copy of a run's results, with some tables replaced."""
    shutil.copy(api.open_results(built.root).path, path / "results.duckdb")
    with duckdb.connect(path / "results.duckdb") as connection:
        for name, rows in tables.items():
            rows.write_parquet(path / "rows.parquet")
            connection.execute(f"CREATE OR REPLACE TABLE {name} AS FROM '{path}/rows.parquet'")
    return api.Results(path / "results.duckdb")


def test_a_loans_balance_and_delinquency_move_its_figures():
    changes = [{}, {"current_balance": 150_000}, {"months_late": 2}, {"months_late": 6}]
    rows = projected(*changes)
    usual, smaller, late, defaulted = rows["default_probability"]
    assert smaller < usual < late < defaulted == 1
    assert (rows["default_probability"] + rows["payoff_probability"]).to_list() == pytest.approx(
        [1] * 4
    )
    checked = api.as_loans(book({})).with_columns(months_late=2)
    assert api.project_loans(checked, as_of=NOW)["default_probability"].item() == pytest.approx(
        late
    )


def test_a_shorter_horizon_or_higher_prices_lower_the_chance():
    def default(**options):
        return projected(**options)["default_probability"].item()

    assert 0 < default(months=12) < default(months=13) < default(months=60) < default()
    assert default(price_change=-0.3) > default(price_change=0) > default(price_change=0.2)
    assert projected(price_change=-0.3)["current_ltv"].item() == pytest.approx(
        projected()["current_ltv"].item()
    )
    with pytest.warns(api.AssumptionWarning, match="80%"):
        default(price_change=-0.8)


def test_every_loan_has_a_row_that_says_what_is_doubtful():
    rows = projected(
        *({"ltv": None}, {"origination_date": "2025-01"}, {"current_balance": 0}),
        *({"origination_date": "1993-01"}, {"origination_date": None}),
        *({"state": "PR"}, {"credit_score": None}, {}),
    )
    assert rows["loan_id"].to_list() == [f"L{at}" for at in range(8)]
    assert rows["reason"].drop_nulls().n_unique() == 5
    assert rows["default_probability"].is_null().to_list() == [True] * 5 + [False] * 3
    assert rows["approximate"].to_list()[5:] == ["state", "credit_score", None]
    assert rows["price_area_type", "price_area"].rows()[5:7] == [("nation", "US"), ("state", "OH")]
    assert rows.select("^.*_through$").row(5) == (NOW, date(2026, 1, 1), date(2024, 11, 1))


def test_a_loan_that_a_stress_cannot_rate_has_the_same_reason(tmp_path):
    loans = book(
        *({"current_balance": "a lot"}, {"ltv": None}, {"lien": "junior", "ltv": 10}),
        {"origination_date": "1993-01", "current_balance": None},
        {"current_balance": "200000"},
    )
    loans.write_csv(path := tmp_path / "book.csv")
    with pytest.warns(api.AssumptionWarning):
        reasons = api.project_loans(api.read_loans(path), as_of=NOW)["reason"].to_list()
    assert reasons == [
        *("its status or balance cannot be read", "it has no LTV"),
        *(
            "it is a junior lien with no combined LTV",
            "its term is over, and it has no current balance",
        ),
        None,
    ]
    assert set(reasons[:-1]) < set(UNRATED)


def test_a_chance_needs_no_amount():
    assert projected({"loan_amount": None})["default_probability"].item() > 0


def test_a_relief_refinance_is_known_as_in_a_run():
    ordinary, relief = projected(
        *({"purpose": "refinance", "relief_refinance": is_so} for is_so in (False, True))
    )["payoff_probability"]
    assert ordinary != relief


@pytest.mark.parametrize(
    ("loan", "options", "named"),
    [
        ({"current_balance": -1}, {}, "row 1: current_balance"),
        ({"current_balance": "a lot"}, {}, "row 1: current_balance"),
        ({"months_late": 1.5}, {}, "row 1: months_late"),
        ({}, {"price_change": -20}, "price_change"),
        ({}, {"months": 0}, "months"),
        ({}, {"as_of": "June"}, "as_of"),
        ({}, {"as_of": date(1900, 1, 1)}, "as_of"),
    ],
)
def test_bad_input_is_named(loan, options, named):
    with pytest.raises(InputError, match=named):
        projected(loan, **options)


def test_a_folders_model_prices_and_roll_rates_are_used(small_book, tmp_path):
    index = [("house_prices", "432", date(2022 + n, 1, 1), 100.0 + 25 * n) for n in range(4)]
    states = [*(f"late_{days}" for days in range(30, 180, 30)), "default"]
    moves = pl.DataFrame(list(pairwise(states)), ["from_state", "to_state"], orient="row")
    labels = {"period": "2019", "period_type": "year", "investor": "all", "forbearance": "no"}
    tables = {
        ECONOMIC_SERIES.name: pl.DataFrame(index, ECONOMIC_SERIES.schema, orient="row"),
        ROLL_RATES.name: moves.with_columns(moves=99, **{k: pl.lit(v) for k, v in labels.items()}),
        LIFE_COHORTS.name: shipped_model().cohorts.with_columns(shipped=False),
    }
    loan = {"zip": "43215", "current_balance": 270_000, "months_late": 1}
    row = projected(loan, results=folder(small_book, tmp_path, tables)).row(0, named=True)
    assert row["current_ltv"] == pytest.approx(90 * 0.9 / 1.5)
    assert row["default_probability"] == pytest.approx(1)  # no late loan ever cured
    assert (row["price_area"], row["prices_through"]) == ("432", date(2025, 7, 1))
    assert row["model"] == "fitted"


@pytest.mark.parametrize("change", ["renamed", "lacking"])
def test_coefficients_of_another_version_ask_for_a_new_run(small_book, tmp_path, change):
    rows = shipped_model().coefficients
    other = {
        "renamed": rows.with_columns(pl.col("term").replace("burnout", "seasoning")),
        "lacking": rows.filter(pl.col("term") != "dti"),
    }
    with pytest.raises(InputError, match="mortgage-risk run"):
        projected(results=folder(small_book, tmp_path, {LIFE_COEFFICIENTS.name: other[change]}))
