"""What several measures' notices find in the cohorts."""

import polars as pl
import pytest

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.shared_notices import enterprise_gap, with_lifetimes
from mortgage_risk.loans.tables import LOAN_COUNTS
from mortgage_risk.loans.weights.tables import MARKET_WEIGHTS

FANNIE = {"year": 2007, "source": "fannie_mae", "segment": "enterprise", "quarter": "2007Q1"}
FANNIE |= {"stands_for": "publisher", "outcomes": "lifetime"}


def loaded(*changes):
    """Each of the `changes` is both a cohort and the count of its loans."""
    rows = [FANNIE | change for change in changes]

    def read(table):
        return pl.DataFrame(rows if table in (COHORTS, LOAN_COUNTS) else [], table.schema)

    return LoadedData(read, [], read(LOAN_COUNTS), MARKET_WEIGHTS.empty())


@pytest.mark.parametrize(("year", "omits"), [(2000, True), (2007, True), (2008, False)])
def test_the_public_files_omit_the_riskiest_loans_up_to_2007(year, omits):
    """Davis et al. (2019), footnote 14."""
    codes = [notice.code for notice in enterprise_gap(loaded({"year": year}))]
    assert codes == (["riskiest_loans_omitted"] if omits else [])


def test_a_cohort_fills_only_the_tables_of_an_outcome_that_it_reports():
    data = loaded(
        {"source": "both", "defaulted_90": 10, "defaulted_180": 10},
        {"source": "one", "defaulted_90": 10, "defaulted_180": 0},
        {"source": "young", "defaulted_90": 10, "defaulted_180": 10, "outcomes": "short"},
    )
    assert set(with_lifetimes(data, [2007], "defaulted_90")["source"]) == {"both", "one"}
    assert set(with_lifetimes(data, [2007], "defaulted_180")["source"]) == {"both"}
