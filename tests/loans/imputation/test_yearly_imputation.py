"""The loans that are read to impute a window."""

from datetime import date

import pytest
from made_up import loans

from mortgage_risk.loans.imputation.yearly_imputation import Gap, _is_spanned


@pytest.mark.parametrize(
    ("window", "months"),
    [("2007-12", [12]), ("2007Q2", [4, 5, 6]), ("2007H2", range(7, 13)), ("2007", range(1, 13))],
)
def test_a_window_reads_the_loans_of_its_own_months(window, months):
    days = [date(year, month, 1) for year in (2006, 2007, 2008) for month in range(1, 13)]
    book = loans(origination_date=days, segment="fha", purpose="purchase")
    gap = Gap("fha", "purchase", f"2007-{months[0]:02}", "dti", window, "thin")
    read = book.filter(_is_spanned([gap]))["origination_date"]
    assert read.to_list() == [date(2007, month, 1) for month in months]
