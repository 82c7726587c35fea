"""The proposed map, on made-up exports that were written without sight of the proposer."""

import polars as pl
import pytest
from polars.testing import assert_series_equal
from vendor_exports import EXPORTS

from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources.map_file import parse_map
from mortgage_risk.sources.proposal.tape_finding import propose_for

PLAIN = [export for export in EXPORTS if not export.hidden_fields]
# Its "TPO Flag" says that a third party made the loan, but not whether a broker did.
NOT_READ = {"co_issue_flow_delivery": ["origination_channel"]}
OPAQUE = [export for export in EXPORTS if export.hidden_fields]


def as_a_run_takes(loans):
    """The rules of docs/tapes.md, by which two readings are the same."""
    if {"ltv", "cltv"} <= set(loans.columns):
        loans = loans.with_columns(cltv=pl.max_horizontal("ltv", "cltv"))
    if "worst_months_late" in loans.columns:
        loans = loans.with_columns(defaulted_90=pl.col("worst_months_late") >= 3)
    return loans.drop("worst_months_late", strict=False).with_columns(
        pl.col("^segment$").replace("conventional", "portfolio")
    )


@pytest.mark.parametrize("export", PLAIN, ids=lambda export: export.name)
def test_an_export_is_read_rightly_with_no_edit(tmp_path, export):
    path, truth = export.write(tmp_path)
    book = read_book(path)
    if book.proposal:  # the map that `inspect` would save is the one that it was read with
        assert parse_map(book.proposal.toml().encode(), "export.map.toml") == book.proposal.map
    loans = book.loans.filter(book.counted).with_columns(credit_score="borrower_score")
    if book.proposal and "the term of" in book.proposal.toml():  # it says that it assumes 360
        truth = truth.with_columns(pl.col("^term_months$").fill_null(360))
    if not book.counted.all():  # each loan stands at its latest row
        loans, truth = loans.sort("loan_id"), truth.sort("loan_id")
    loans = as_a_run_takes(loans)
    for expected in as_a_run_takes(truth).drop(NOT_READ.get(export.name, [])):
        assert_series_equal(loans[expected.name], expected, check_dtypes=False)


@pytest.mark.parametrize("export", OPAQUE, ids=lambda export: export.name)
def test_codes_that_the_file_does_not_explain_are_never_guessed_in_silence(tmp_path, export):
    path, _ = export.write(tmp_path)
    with pytest.raises(InputError, match="leave some questions"):
        read_book(path)
    proposal = propose_for(path)
    for name in export.hidden_fields & proposal.matches.keys():
        title = str(proposal.matches[name].column)
        assert title in " ".join([*proposal.questions, *proposal.assumptions])
