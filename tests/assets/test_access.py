"""The access tables from the files on, with holdings small enough to count."""

import numpy as np
import polars as pl
import pytest
from made_up import build

from mortgage_risk.demo.scf_files import extract
from mortgage_risk.vocabulary.codes import SIMULATED_MARK

HMDA = (
    "as_of_year,respondent_id,state_code,county_code,action_taken,loan_type,loan_purpose,"
    "loan_amount_000s,purchaser_type,lien_status,applicant_race_1,applicant_ethnicity\n"
)
TAPE = "loan_id,origination_date,segment,state,purpose,loan_amount,ltv,dti,credit_score\n"
OVERALL = (
    "FROM access WHERE basis = 'matched' AND race = 'white' AND channel = 'all' AND purpose = 'all'"
)


def register(year, lenders, loans=300, denials=100):
    """FHA applications in Ohio, each for an amount of its own."""
    return HMDA + "".join(
        f"{year},{1 + n % lenders},39,1,{1 if n < loans else 3},2,1,{50 + 5 * n},0,1,5,2\n"
        for n in range(loans + denials)
    )


def test_ohios_register_is_not_the_nation(tmp_path):
    # A third of the borrowers are LCP, so half of the 200 LCP applicants are denied.
    book = TAPE + "".join(
        f"{year}-{n},{year}-03-01,fha,OH,purchase,{50_000 + 5000 * n},96,45,"
        f"{700 if n % 3 else 600}\n"
        for year in (2004, 2005, 2006, 2007)
        for n in range(300)
    )
    files = {f"hmda_{year}.csv": register(year, 50) for year in (2004, 2005)}
    files |= {f"hmda_{year}.map.toml": "whole_market = true" for year in (2004, 2005)}
    files |= {"hmda_2006.csv": register(2006, 1), "hmda_2007.csv": register(2007, 1, loans=0)}
    file = build(tmp_path, {"book.csv": book, **files}, only="access access_ratios")

    ohio, lender = "HMDA's records of OH", "HMDA's records of lender 1 in OH"
    query = (
        f"SELECT split_part(scope, ',', 1), real_denial_rate::float, dopr {OVERALL} ORDER BY year"
    )
    assert file.rows(query) == [
        *((ohio, 0.5, None), (ohio, 0.5, None), (lender, 0.5, None), (lender, None, None))
    ]
    assert "demand is the nation's" in file.one(f"SELECT withheld {OVERALL} AND year = 2005")
    assert file.rows(
        "SELECT DISTINCT base_year, year, dopr_ratio::float FROM access_ratios "
        "WHERE basis = 'matched'"
    ) == [(2004, 2005, 1)]


def test_replicate_weights_are_used_where_they_are_given(tmp_path):
    families = extract(1998, 400)
    drawn = np.random.default_rng(0).poisson(1, (300, 400))
    replicates = families.unique("YY1", maintain_order=True).select(
        "YY1",
        **{f"WT1B{n}": pl.col("WGT") for n in range(1, 301)},
        **{f"MM{n}": pl.Series(times) for n, times in enumerate(drawn, 1)},
    )
    query = "SELECT interval_basis, standard_error FROM lcp_demand WHERE race = 'all'"
    alone = build(tmp_path, {"SCFP1998.csv": families.drop(SIMULATED_MARK)}, only="lcp_demand").one(
        query
    )
    both = build(tmp_path, {"p98_rw1.csv": replicates}, only="lcp_demand").one(query)
    # About 270 families want credit, and about 70% of them are LCP.
    assert alone == ("bootstrap", pytest.approx((0.21 / 270) ** 0.5, rel=0.2))
    assert both == ("replicates", pytest.approx(alone[1], rel=0.15))
