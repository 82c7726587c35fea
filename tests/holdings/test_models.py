"""Holdings on which a model would be used outside the data that it was fitted on."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from by_hand import logistic
from made_up import build
from patchy import history, hold, tape, without_flags

from mortgage_risk import api
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.outstanding import model as outstanding
from mortgage_risk.measures.outstanding import published
from mortgage_risk.measures.outstanding.series import Models, outstanding_risk
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.questions.reasons import Reason
from mortgage_risk.sources.tables import FILE_SERIES

HEADER = "State,Abbreviation,FIPS,Year,Annual Change (%),HPI,HPI with 1990 base,HPI with 2000 base"


def fitted_on(root, years):
    loans = pl.concat(tape("enterprise", year, 2500) for year in years)
    flagged = without_flags(loans.with_columns(defaulted_90_in_36="defaulted_90"))
    return hold(root, {"gse.csv": flagged}, economy=True)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Fixed-rate, fully documented loans from before, during and after the crisis."""
    return fitted_on(tmp_path_factory.mktemp("plain"), range(2000, 2014))


def scored(fitted, **changes):
    usual = {"credit_score": 700, "ltv": 80, "loan_amount": 200_000, "dti": 36}
    loans = api.as_loans(without_flags(tape("enterprise", 2001, 1, **usual, **changes)))
    return api.score_loans(loans, api.open_results(fitted.root)).row(0, named=True)


@pytest.mark.parametrize(
    ("feature", "changes"),
    [
        ("low_documentation", {"documentation": "low"}),
        ("arm", {"rate_type": "adjustable"}),
        ("interest_only", {"interest_only": True}),
    ],
)
def test_a_feature_that_the_fit_never_saw_gets_no_score(plain, feature, changes):
    assert scored(plain)["through_the_cycle_risk"] == pytest.approx(logistic(-2.2), rel=0.2)
    risky = scored(plain, **changes)
    assert (risky["through_the_cycle_risk"], risky["through_the_cycle_decision"]) == (None, None)
    assert Reason.UNLIKE_SCORECARD_LOANS.value.format(feature) in risky["reason"]


def test_calm_vintages_give_no_stress_scorecard(tmp_path):
    calm = fitted_on(tmp_path, (1999, 2000, 2001))
    assert calm.one("SELECT status FROM scorecard_fits WHERE market = 'prime'") == "fitted"
    rows = calm.rows(
        "SELECT scorecard, accept_rate, withheld FROM scorecard_results "
        "WHERE is_select AND year IS NULL AND population = 'full' ORDER BY 1"
    )
    assert [row[:2] for row in rows] == [
        ("blend_50", None),
        ("stress", None),
        ("through_the_cycle", None),
    ]
    assert "lies outside the data" in rows[1][2]
    assert "too alike" in rows[2][2]
    loan = scored(calm)
    assert loan["stress_risk"] is None
    assert Reason.STRESS_SCORECARD_WITHHELD.value.format("the scenario") in loan["reason"]


def test_high_cltvs_that_a_refit_never_saw_keep_the_published_model():
    random, count = np.random.default_rng(0), 6000
    cltv = random.uniform(40, 95, count)
    loans = pl.DataFrame(
        {"current_ltv": cltv, "defaulted_later": random.random(count) < logistic(-6 + 0.06 * cltv)}
    ).with_columns(
        quarter=pl.lit("2006Q1"),
        investor=pl.lit("gse"),
        age=20,
        months_late=0,
        credit_score=720.0,
        product=pl.lit("fixed"),
        balance=1e5,
        weight=1.0,
        label=pl.lit("a book"),
        stands=False,
    )
    settings, evidence = OutstandingSettings(), EvidenceSettings()
    _, own = outstanding.estimate_models(loans, settings)
    assert "cltv_100" not in own["term"]
    printed = published.outstanding_logits().with_columns(basis=pl.lit("published"))
    models = Models(
        pl.concat([printed, own], how="diagonal_relaxed"),
        outstanding.model_support(loans, own, settings, evidence),
    )

    def risks(current_ltv):
        stock = loans.with_columns(current_ltv=pl.lit(current_ltv))
        series = outstanding_risk(stock, models, FILE_SERIES.empty(), settings, evidence)
        return dict(series.filter(investor="all").select("basis", "default_probability").rows())

    assert list(risks(130.0)) == ["published"]
    assert risks(90.0)["estimated"] != pytest.approx(risks(90.0)["published"])


def test_the_last_house_prices_serve_for_two_years_and_then_a_reason_is_given(tmp_path):
    loans = tape("enterprise", 2012, 300, states=["OH"], defaulted_180=False)
    years = "".join(f"Ohio,OH,39,{year},,{100 + year - 2000},,\n" for year in range(2000, 2015))
    files = {
        "gse.csv": without_flags(loans),
        "gse_history.csv": history(loans, date(2016, 10, 1), date(2017, 1, 1)),
        "hpi_at_state.csv": f"{HEADER}\n{years}",
    }
    rows = build(tmp_path, files, only="outstanding_risk").rows(
        "SELECT quarter, current_ltv, withheld FROM outstanding_risk "
        "WHERE investor = 'all' ORDER BY 1"
    )
    # Prices stand at 112 in the middle of 2012, and last at 114.
    by_hand = (loans["ltv"] * loans["loan_amount"]).sum() / loans["loan_amount"].sum() * 112 / 114
    assert rows[0] == ("2016Q4", pytest.approx(by_hand, rel=0.002), None)
    assert rows[1][:2] == ("2017Q1", None)
    assert "add house prices" in rows[1][2]
