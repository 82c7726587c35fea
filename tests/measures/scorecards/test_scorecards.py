from datetime import date

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from made_up import build, freddie_month, freddie_row, loans, table_in

from mortgage_risk.measures.economy import Economy
from mortgage_risk.measures.scorecards import acceptance, model
from mortgage_risk.measures.scorecards.scenarios import scenarios
from mortgage_risk.measures.scorecards.settings import ScorecardSettings
from mortgage_risk.measures.unpenalized_logit import fit_terms
from mortgage_risk.sources.tables import FILE_SCENARIOS, FILE_SERIES

SETTINGS = ScorecardSettings()


def book(count=20_000, years=(2004, 2005, 2006)):
    random = np.random.default_rng(0)
    frame = loans(
        origination_date=[date(year, 1, 1) for year in random.choice(years, count)],
        credit_score=random.normal(700, 50, count),
        ltv=random.integers(50, 101, count),
        dti=np.where(random.random(count) < 0.2, np.nan, random.integers(15, 60, count)),
        loan_amount=random.integers(60, 400, count) * 1000,
    ).with_columns(**{name: random.normal(0, 0.1, count) for name in model.MACRO})
    risk = -2 - (frame["credit_score"] - 700) / 100 - 2 * frame["house_prices_2"]
    return frame.with_columns(
        defaulted_90_in_36=random.random(count) < 1 / (1 + np.exp(-risk.to_numpy()))
    )


def test_coefficients_and_errors_agree_with_statsmodels():
    frame = book()
    ours = model.fit_market(frame, SETTINGS).coefficients
    terms = ours["term"].to_list()
    assert {
        "ltv>80",
        "dti_missing",
        "credit_score:ltv>80",
        "updated_ltv_3",
        "log_loan_amount:ltv",
    } <= set(terms)
    assert not {"ltv>40", "ltv>105", "balloon"} & set(terms)
    theirs = sm.Logit(frame[model.OUTCOME].to_numpy(), model.design(frame, terms).to_numpy()).fit(
        disp=0
    )
    assert ours["coefficient"].to_numpy() == pytest.approx(theirs.params, abs=1e-5)
    assert ours["standard_error"].to_numpy() == pytest.approx(theirs.bse, rel=1e-5)


@pytest.mark.parametrize(
    ("frame", "note"), [(book(500), "needs 200 defaults"), (book(years=(2006,)), "3 vintage years")]
)
def test_a_market_that_cannot_be_fitted_says_why(frame, note):
    fit = model.fit_market(frame, SETTINGS)
    assert (fit.report["status"], fit.coefficients.height) == ("skipped", 0)
    assert note in fit.report["note"]


def test_a_fit_with_no_maximum_is_not_published():
    x = np.linspace(-1, 1, 200)
    fit = fit_terms(pl.DataFrame({"intercept": 1.0, "x": x}), pl.Series(x > 0), 10)
    assert (fit.coefficients.height, "did not converge" in fit.report["note"]) == (0, True)


def test_a_fall_in_prices_raises_the_updated_ltv():
    loan = loans().with_columns(house_prices_1=-0.2)
    # After a year at 6%, $100,000 over 30 years is down to $98,771.99.
    assert model.design(loan, ["updated_ltv_1"]).item() == pytest.approx(0.8 * 0.9877199 / 0.8)


def test_the_economy_of_a_loans_first_years():
    prices = pl.DataFrame(
        {
            "area": ["OH"] * 4 + ["18140"] * 2,
            "year": [2005, 2006, 2007, 2008, 2005, 2006],
            "index": [100.0, 110, 99, 88, 50, 60],
        }
    )
    rows = [
        ("mortgage_rate", "US", date(y, 7, day), rate)
        for y, day, rate in ((2005, 1, 5), (2005, 8, 6), (2006, 1, 7))
    ]
    rows += [("unemployment", "OH", date(2006, month, 1), rate) for month, rate in ((6, 4), (8, 5))]
    economy = Economy.of(prices, pl.DataFrame(rows, FILE_SERIES.schema, orient="row"))
    found = model.with_economy(
        loans(origination_date=date(2005, 7, 1)).with_columns(cbsa=pl.lit("18140")), economy
    )
    names = (
        "house_prices_1",
        "house_prices_3",
        "unemployment_1",
        "unemployment_2",
        "rate_change_1",
    )
    assert found.select(names).row(0) == pytest.approx((0.2, -0.12, 4.5, None, 1.5))


def test_cutpoints_by_hand():
    scored = loans(weight=[1, 2, 3, 4], defaulted_90_in_36=[False, True, True, None])
    scores = pl.Series([0.01, 0.05, 0.2, 0.02])
    scored = scored.with_columns(score=scores, year=2007, pooled_weight="weight")
    row = acceptance.at_cutpoints(scored, [0.05], least=1).filter(year=2007)
    names = ("accept_rate", "default_share", "default_rate", "caution_default_rate")
    assert row.select(names).row(0) == pytest.approx((0.7, 0.4, 2 / 3, 1))


def test_a_federal_reserve_scenario_starts_from_its_history(tmp_path):
    header = "Scenario Name,Date,Unemployment rate,Mortgage rate,House Price Index (Level)\n"
    quarters = [f"{2025 + n // 4} Q{n % 4 + 1},{5 + n},4,{190 - 10 * n}" for n in range(13)]
    adverse = table_in(
        tmp_path, header + "".join(f"Severely Adverse,{row}\n" for row in quarters), FILE_SCENARIOS
    )
    history = table_in(tmp_path, header + "Actual,2024-12-31,4,7,200\n", FILE_SCENARIOS)
    assert set(scenarios([adverse], SETTINGS)["scorecard"]) == {"through_the_cycle", "stress"}
    found = scenarios([adverse, history], SETTINGS).filter(years=2).drop("years", "origin")
    assert found.rows() == [
        ("through_the_cycle", pytest.approx(0.0404), 6, 0),
        ("stress", -0.242, 10, 0),
        ("severely_adverse_2025", pytest.approx(-0.4), 12, -3),
    ]


@pytest.mark.parametrize(
    ("months", "file_ends", "expected"),
    [
        ([(201002, 3, "")], 201012, True),
        ([(201003, 3, "")], 201012, False),
        ([(200801, 0, "01")], 201012, False),
        ([(200801, 0, "")], 201012, None),
        ([(200801, 3, "09")], 200912, None),  # its vintage is too young
    ],
)
def test_late_within_36_months(tmp_path, months, file_ends, expected):
    history = "".join(
        freddie_month(month=month, status=late, f9=end) for month, late, end in months
    )
    files = {
        "orig.txt": freddie_row(),
        "perf.txt": history + freddie_month("F06Q10000009", file_ends),
    }
    file = build(tmp_path, files, only="loans")
    assert file.one("SELECT defaulted_90_in_36 FROM loans") is expected
