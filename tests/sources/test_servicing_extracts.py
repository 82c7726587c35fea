"""A servicing extract is read as its loans stand, whatever its columns are called."""

import pytest
from servicing_extracts import AS_OF, EXTRACTS

from mortgage_risk.questions.book_reading import read_book


@pytest.mark.parametrize("name", EXTRACTS)
def test_an_extract_is_read_as_it_stands(tmp_path, name):
    extract = EXTRACTS[name]
    book = read_book(extract.write(tmp_path / "extract.csv"))
    loans, truth = book.loans, extract.loans
    assert loans["ending"].to_list() == [loan.ending for loan in truth]
    assert loans["current_balance"].to_list() == pytest.approx([loan.balance for loan in truth])
    late = loans["months_late"].fill_null(0).clip(upper_bound=6)
    live = [loan for loan in truth if not loan.ending]
    assert [late[loan.n] for loan in live] == [min(loan.months, 6) for loan in live]
    assert set(loans["as_of"]) == {AS_OF if extract.is_dated else None}
    assert loans["origination_date"].to_list() == [loan.made for loan in truth]
    assert loans["ltv"].to_list() == pytest.approx([loan.ltv for loan in truth], abs=0.01)
    amounts = [loan.amount if extract.has_amount else None for loan in truth]
    assert loans["loan_amount"].to_list() == amounts
    assert all(
        score in (None, x.score) for score, x in zip(loans["credit_score"], truth, strict=True)
    )
    assert not loans["defaulted_90"].count() or name == "agency_style"
    assert book.servicing_warnings == []
