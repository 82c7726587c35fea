"""Holdings in which a part would lend its defaults, or its weight, to the whole."""

import polars as pl
import pytest
from patchy import STATES, crisis_loans, hold, rate, register, tape, without_flags

from mortgage_risk import api
from mortgage_risk.report.headlines import headlines

ENTERPRISE = "Fannie Mae and Freddie Mac loans"


def test_rates_name_the_few_states_whose_defaults_filled_the_tables(tmp_path):
    sand = pl.concat(tape("enterprise", y, 2500, states=["AZ", "NV"]) for y in (2006, 2007))
    later = pl.concat(without_flags(tape("enterprise", year, 2000)) for year in (2018, 2019))
    files = {"sand.csv": sand, "sand.map.toml": 'stands_for = "market"', "later.csv": later}
    published = hold(tmp_path, files, economy=True)
    note = f"rated on the defaults of {ENTERPRISE} in AZ and NV"
    scope = f"{ENTERPRISE}; {note}"
    assert rate(published, 2019, columns="scope") == scope
    factors = published.rows(
        "SELECT variable, scope FROM risk_factors WHERE year = 2019 AND segment = 'all' "
        "AND score_group = 'all' AND variable IN ('dti', 'stressed_default_rate') ORDER BY 1"
    )
    assert factors == [("dti", ENTERPRISE), ("stressed_default_rate", scope)]
    assert published.one("SELECT DISTINCT rated_on FROM local_risk") == note
    assert published.one("SELECT count(*) FROM validation WHERE figure = 'Default table'") == 0

    results = api.open_results(tmp_path)
    changes = api.why_risk_moved(results, "2017-2018", "2019")
    assert dict(changes.select("measure", "scope").rows()) == {
        "hcai": ENTERPRISE,
        "stressed_default": scope,
    }
    assert changes["quarters_before"][0] == "2018Q1-2018Q4"
    assert note in api.what_if(results, api.CreditBox(max_dti=43), "2019")["scope"][0]


def test_a_books_defaults_give_no_rate_for_the_market(tmp_path):
    segments = ("enterprise", "fha", "portfolio")
    files = {
        "crisis.csv": crisis_loans(),
        "lender.csv": tape("fha", 2006, 1900, score=620),
        "later.csv": pl.concat(without_flags(tape(name, 2012, 2000)) for name in segments),
    }
    published = hold(tmp_path, files, only="stressed_default hcai")
    assert rate(published, 2012, "fha", "scope") == (
        "FHA loans; rated on the defaults of the book named lender of 2006Q1-2006Q4"
    )
    assert rate(published, 2012, "enterprise", "scope") == ENTERPRISE
    value, reason = rate(published, 2012, "market", "rate, withheld")
    assert value is None
    assert "the book named lender" in reason
    assert published.one("SELECT count(total_risk) FROM hcai WHERE channel = 'market'") > 0


def test_portfolio_loans_do_not_stand_for_the_private_securities_of_2006(tmp_path):
    loans = pl.concat(tape(name, 2006, 2000) for name in ("enterprise", "fha", "portfolio"))
    value, scope, reason = hold(tmp_path, {"loans.csv": loans}, only="hcai_by_year").one(
        "SELECT total_risk, scope, withheld FROM hcai_by_year "
        "WHERE channel = 'market' AND scenario = 'weighted'"
    )
    assert value is None
    assert reason.startswith("no source stands for private-label loans")
    assert "without VA and private-label loans, whose weight goes to the rest of their" in scope


def test_a_few_loans_in_every_state_do_not_make_a_regional_bank_national(tmp_path):
    bank = pl.concat(
        [
            tape("portfolio", 2012, 2900, states=["CA"]),
            tape("portfolio", 2012, len(STATES), state=pl.lit(pl.Series(STATES))),
        ]
    )
    published = hold(tmp_path, {"bank.csv": bank}, only="cohorts")
    states, spread, stands_for = published.one("SELECT states, spread, stands_for FROM cohorts")
    # California has 12% of the residents, and the other states have 50 of the 2,951 loans.
    assert spread == pytest.approx(0.12 + 50 / 2951, abs=0.003)
    assert (states, stands_for) == (51, "book")


def test_a_year_of_one_quarter_is_headlined_as_that_quarter(tmp_path):
    first_quarter = tape("enterprise", 2020, 8000).filter(pl.col("origination_date").dt.month() < 4)
    hold(tmp_path, {"crisis.csv": crisis_loans(), "new.csv": without_flags(first_quarter)})
    _, stressed = headlines(api.open_results(tmp_path).read)
    assert (stressed.period, stressed.row["complete"]) == ("January to March 2020", False)


@pytest.mark.parametrize(("count", "expected"), [(29, None), (30, 0)])
def test_a_denial_rate_says_whose_it_is_and_needs_enough_applications(tmp_path, count, expected):
    records = register(2017, 39, conventional=count).with_columns(respondent_id=pl.lit("77"))
    applications, value, scope = hold(tmp_path, {"lar.csv": records}, only="denials").one(
        "SELECT applications, observed_denial_rate, scope FROM denials "
        "WHERE race = 'all' AND channel = 'all' AND purpose = 'all'"
    )
    assert (applications, value) == (count, expected)
    assert scope.startswith("HMDA's records of lender ")
    assert scope.endswith(" in OH")


def test_a_weak_book_is_no_donor_to_a_national_tape(tmp_path):
    no_score = {"credit_score": pl.lit(None, pl.Float64)}
    national = [tape("enterprise", 2012, 2000), tape("enterprise", 2013, 2000, **no_score)]
    book = [tape("enterprise", 2013, 900, score=560), tape("enterprise", 2013, 50, **no_score)]
    files = {"national.csv": pl.concat(national), "book.csv": pl.concat(book)}
    published = hold(tmp_path, files, only="imputations")
    imputed = published.rows(
        "SELECT source, count(DISTINCT loan_id), avg(value) FROM imputations "
        "WHERE variable = 'credit_score' GROUP BY 1 ORDER BY 1"
    )
    assert imputed[0][:2] == ("book", 50)
    assert imputed[1] == ("national", 2000, pytest.approx(710, abs=8))
