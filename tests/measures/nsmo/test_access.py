"""Access with no match: NSMO's borrowers, HMDA's denials and the consumer survey's demand."""

import polars as pl
import pytest
from made_up import build
from surveyed import survey

from mortgage_risk.demo.scf_files import extract
from mortgage_risk.vocabulary.codes import SIMULATED_MARK
from mortgage_risk.vocabulary.geography import STATES

OVERALL = "FROM access WHERE basis = 'nsmo' AND channel = 'all' AND purpose = 'all'"
DENIED_IN_TWENTY = {"white": 2, "black": 5, "hispanic": 4}


def register(year, states, purposes=(1, 31)):
    codes = {"white": (5, 2), "black": (3, 2), "hispanic": (5, 1)}
    rows = [
        (year, "X", state, 3 if n < denied else 1, 1 + n % 2, purpose, 205000, *codes[race], 1, 0)
        for state in states
        for race, denied in DENIED_IN_TWENTY.items()
        for purpose in purposes
        for n in range(20)
    ]
    names = ["activity_year", "lei", "state_code", "action_taken", "loan_type", "loan_purpose"]
    names += ["loan_amount", "applicant_race_1", "applicant_ethnicity_1", "lien_status"]
    return pl.DataFrame(rows, [*names, "purchaser_type"], orient="row")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    files = {
        "nsmo.csv": survey(12_000, years=(2020, 2021, 2022, 2023)),
        "SCFP2022.csv": extract(2022).drop(SIMULATED_MARK),
        "hmda/lar_2020.csv": register(2020, STATES, purposes=[1]),
        "hmda/lar_2022.csv": register(2022, STATES),
        "hmda/lar_2023.csv": register(2023, ["CA", "TX"]),
        "hmda/map.toml": "whole_market = true",
    }
    return build(tmp_path_factory.mktemp("access"), files, report=True)


@pytest.mark.parametrize("race", DENIED_IN_TWENTY)
def test_the_papers_equations_by_race(published, race):
    row = published.frame(f"{OVERALL} AND year = 2022 AND race = '{race}'").row(0, named=True)
    demand = published.one(
        f"SELECT share FROM lcp_demand WHERE survey_year = 2022 AND race = '{race}'"
    )
    denied, borrowers = DENIED_IN_TWENTY[race] / 20, row["lcp_borrower_share"]
    # Of 100 applicants, those denied are all LCP, and all the others who want credit get it.
    lcp_borrowers, other_borrowers = (
        100 * (1 - denied) * share for share in (borrowers, 1 - borrowers)
    )
    lcp_applicants, lcp_consumers = (
        lcp_borrowers + 100 * denied,
        other_borrowers * demand / (1 - demand),
    )
    assert row["real_denial_rate"] == pytest.approx(100 * denied / lcp_applicants)
    assert row["dopr"] == pytest.approx(lcp_borrowers / lcp_consumers)
    for name in ("lcp_borrower_share", "real_denial_rate", "dopr"):
        assert row[f"{name}_low"] < row[name] < row[f"{name}_high"]
    assert row["scope"].endswith("credit scores; HMDA's records of the nation")


def test_each_channel_has_a_dopr(published):
    given = (
        "SELECT channel FROM access WHERE basis = 'nsmo' AND race = 'all' AND purpose = 'all' "
        "AND dopr > 0"
    )
    assert sorted(published.rows(given)) == [
        ("all",),
        ("conventional",),
        ("fvr",),
        ("gse",),
        ("pp",),
    ]


@pytest.mark.parametrize("year", [2021, 2023], ids=["no register", "two states'"])
def test_without_the_nations_denials_only_the_borrowers_are_given(published, year):
    share, rate, withheld = published.one(
        f"SELECT lcp_borrower_share, real_denial_rate, withheld {OVERALL} AND race = 'all' "
        f"AND year = {year}"
    )
    assert (share > 0, rate) == (True, None)
    assert "add HMDA's whole registers" in withheld


def test_a_download_of_purchases_gives_no_rate_for_all_purposes(published):
    rates = "FROM access WHERE basis = 'nsmo' AND year = 2020 AND race = 'all' AND channel = 'all'"
    assert published.rows(f"SELECT purpose {rates} AND real_denial_rate > 0") == [("purchase",)]
    assert "every purpose" in published.one(f"SELECT withheld {rates} AND purpose = 'all'")


def test_urbans_other_definition_is_named_wherever_the_rate_is_shown(published):
    comment = published.one(
        "SELECT comment FROM duckdb_columns() WHERE table_name = 'access' "
        "AND column_name = 'real_denial_rate'"
    )
    report = (published.root / "report.html").read_text("utf-8")
    assert all(
        "32% in 2017" in text for text in (comment, published.coverage("access_nsmo")[1], report)
    )
