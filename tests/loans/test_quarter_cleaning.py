"""Which of a quarter's loans are kept, and which of the dropped ones the weights restore."""

import polars as pl
from made_up import loans

from mortgage_risk.loans import quarter_cleaning
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.loans.tables import CLEANED_LOANS, CLEANED_OUT, REPORTED_LOANS
from mortgage_risk.sources.tables import FILE_LIMITS


def cleaned(book, table):
    reported = book.select(*REPORTED_LOANS.schema).lazy()
    parts = quarter_cleaning.clean_quarter(
        quarter="2007Q1",
        reported=reported,
        reported_rows=book.height,
        removed=reported.clear().with_columns(reason=pl.lit("matched_duplicate")),
        merged=reported.clear(),
        loan_limits=FILE_LIMITS.empty(),
        sample_weights={},
        settings=CleaningSettings(),
        amount_buckets=[100_000],
        government_dti_year=1996,
    )
    return pl.concat(table.conform(part.frame) for part in parts if part.table is table)


def test_sources_that_use_the_same_ids_have_each_loan_in_one_batch(monkeypatch):
    monkeypatch.setattr(quarter_cleaning, "BATCH_ROWS", 5)
    book = loans(source=list("aaabbbcccddd"), loan_id=list("123123123123"))
    found = cleaned(book, CLEANED_LOANS).select("source", "loan_id")
    assert found.rows() == [(source, loan_id) for source in "abcd" for loan_id in "123"]


def test_only_dropped_first_liens_in_the_states_are_counted_for_the_weights():
    book = loans(
        state=["OH", "OH", "OH", "TX", "PR", "ZZ"],
        lien=["first", "first", "first", "junior", "first", "first"],
        interest_rate=[6.0, None, None, 6.0, 6.0, 6.0],
    )
    assert cleaned(book, CLEANED_OUT).select("state", "loans").rows() == [("OH", 2)]
