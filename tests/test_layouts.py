import polars as pl

from mortgage_risk.vocabulary.layouts import (
    IS_LENDERS_LOANS,
    Layout,
    lacked_fields,
    lacks,
    stored_lacks,
)


def layouts_that(condition):
    rows = [(layout, layout.publisher, layout.kind) for layout in Layout]
    schema = dict.fromkeys(["layout", "publisher", "kind"], pl.String)
    return set(pl.DataFrame(rows, schema, orient="row").filter(condition)["layout"])


def test_a_lenders_loans_are_its_tapes_and_its_own_filing():
    assert layouts_that(IS_LENDERS_LOANS) == {"loan_tape", "hmda_filing"}


def test_a_file_that_lacks_the_cltv_does_not_lack_the_ltv():
    sets = [["cltv", "dti"], ["dti", "ltv"], []]
    loans = pl.DataFrame({"lacks": [*map(stored_lacks, sets), None]})
    assert loans.select(lacks("ltv")).to_series().to_list() == [False, True, False, None]
    assert list(map(lacked_fields, loans["lacks"])) == [*map(set, sets), set()]
    by_set = loans.lazy().drop_nulls().group_by(pl.lit(1)).agg(lacks("dti").sum()).collect()
    assert by_set["lacks"].item() == 2
