"""Runs on a lender's filing, and on HMDA files that overlap or lack columns."""

import polars as pl
from made_up import CASES, build

FILING = (CASES / "lar_submission.txt").read_text()
RECORDS = [text.split("|") for text in FILING.splitlines()[1:]]
ALL = "channel = 'all' AND purpose = 'all'"


def public_register(lenders):
    """What is published of the filing, and as much again for each other lender."""
    names = {"loan_type": 4, "loan_purpose": 5, "occupancy_type": 8, "action_taken": 10}
    names |= {"state_code": 14, "county_code": 16, "applicant_ethnicity_1": 18}
    names |= {"applicant_race_1": 32, "purchaser_type": 57, "lien_status": 60, "total_units": 90}
    names |= {"reverse_mortgage": 107, "open_end_line_of_credit": 108}
    return pl.DataFrame(
        {"activity_year": 2023, "lei": f"MADEUP{lender:014}"}
        | {"loan_amount": int(row[9]) // 10_000 * 10_000 + 5000}
        | {name: row[at] for name, at in names.items()}
        for lender in range(1, lenders + 1)
        for row in RECORDS
    )


def test_a_filing_alone_and_a_survey_of_1992(tmp_path):
    files = {
        "lar.txt": FILING,
        "lar.map.toml": "whole_market = true",
        "filed_again.txt": FILING.replace("|303963|", "|303964|"),
        "rscfp1992.csv": (CASES / "rscfp1992.csv").read_text(),
    }
    file = build(tmp_path, files)
    assert file.one("SELECT count(*), sum(weight) FROM loans") == (26, 26)
    assert file.rows("SELECT records, whole_market FROM hmda_coverage") == [(40, False)]
    assert file.one(f"SELECT originated, denied FROM denials WHERE race = 'all' AND {ALL}") == (
        26,
        7,
    )
    assert file.notices("duplicates") == {
        "versions_merged": {"records": 26, "earlier": ["filed_again.txt"], "later": ["lar.txt"]},
        "duplicates_removed": {"reasons": []},
    }
    assert file.one("SELECT count(*) FROM lcp_demand WHERE survey_year = 1992") == 0


def test_nothing_counts_twice_beside_a_public_register(tmp_path):
    register = public_register(lenders=12)
    tape = "loan_id,origination_date,segment,purpose,state,zip,loan_amount,ltv,dti,interest_rate,"
    files = {
        "lar.txt": FILING,
        "ohio.csv": register,
        "ohio.map.toml": "whole_market = true",
        "cut.csv": register.drop("county_code", "lei", "applicant_race_1"),
        # The filing's first loan, as the lender's own system has it.
        "book.csv": f"{tape}credit_score\n"
        "1,2023-10-15,enterprise,cash_out,OH,43000,303963,94,42,6.375,616\n",
    }
    file = build(tmp_path, files, only="hmda_files hmda_coverage denials loans")
    assert dict(file.rows("SELECT path, used FROM hmda_files")) == {
        "ohio.csv": 480,
        "lar.txt": 0,
        "cut.csv": 0,
    }
    assert file.rows("SELECT lenders, whole_market FROM hmda_coverage") == [(12, True)]
    assert file.one(f"SELECT denied FROM denials WHERE race = 'all' AND {ALL}") == 12 * 7
    assert file.one("SELECT count(DISTINCT race) FROM denials") > 1
    assert file.one("SELECT count(*) FROM loans") == 26


def test_absent_columns_give_no_figure_that_needs_them(tmp_path):
    register = public_register(lenders=1)
    files = {
        "ohio.csv": register.drop("purchaser_type"),
        "texas.csv": register.with_columns(state_code=pl.lit("TX")).drop("applicant_race_1"),
        "lar.txt": "\n".join(FILING.splitlines()[1:-1]),
    }
    file = build(tmp_path, files, only="denials match_rates")
    assert file.rows(f"SELECT race, denied FROM denials WHERE {ALL}") == [("all", 14)]
    matched = dict(file.rows("SELECT channel, hmda_match_rate FROM match_rates"))
    assert matched["pp"] == 0
    assert matched["fvr"] > 0
