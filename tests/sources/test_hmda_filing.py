"""A lender's own HMDA filing, which is a register and a book of loans."""

import io

import polars as pl
import pytest
from made_up import CASES, findings, line, loans_in, table_in
from noticed import noticed

from mortgage_risk import api
from mortgage_risk.errors import InputError
from mortgage_risk.sources.tables import FILE_APPLICATIONS, FILE_LOANS

FILING = (CASES / "lar_submission.txt").read_text()
SHEET, *RECORDS = (text.split("|") for text in FILING.splitlines())
LOAN = dict(enumerate(RECORDS[0], 1)) | {6: 1}  # a conventional purchase, sold to Fannie Mae
TITLES = {
    **{1: "Record Identifier", 2: "Legal Entity Identifier (LEI)", 5: "Loan Type"},
    3: "Universal Loan Identifier (ULI) or Non-Universal Loan Identifier (NULI)",
    **{6: "Loan Purpose", 10: "Loan Amount", 11: "Action Taken", 12: "Action Taken Date"},
    62: "Credit Score of Applicant or Borrower",
    63: "Credit Score of Co-Applicant or Co-Borrower",
}
HEADER = [TITLES.get(at, f"Field {at}") for at in range(1, 111)]


def table(rows):
    return pl.DataFrame([row + [None] * (110 - len(row)) for row in rows], orient="row")


def as_csv(rows):
    return table(rows).write_csv(include_header=False)


def as_workbook(rows):
    content = io.BytesIO()
    table(rows).write_excel(content, include_header=False)
    return content.getvalue()


def filing(*changes):
    return "".join(line(110, LOAN | {3: f"L{n}"} | each) for n, each in enumerate(changes))


def test_a_filing_is_a_register_and_a_book(tmp_path):
    (found,) = findings(tmp_path, FILING)
    records, loans = (t.conform(found.reading.tables[t]) for t in (FILE_APPLICATIONS, FILE_LOANS))
    assert (records.height, records["lender"].n_unique(), set(records["year"])) == (40, 1, {2023})
    assert [(records["action"] == code).sum() for code in (1, 3)] == [26, 7]
    assert records["loan_amount"].mean() == pytest.approx(286_687, abs=0.5)
    assert loans.height == 26
    assert loans["credit_score"].mean() == pytest.approx(692.6, abs=0.05)
    assert set(loans["source_kind"]) == {"book"}
    assert "values_out_of_range" not in noticed(found)


@pytest.mark.parametrize(
    "content",
    [
        as_csv([SHEET, *RECORDS]),
        as_csv(RECORDS),
        as_csv([HEADER, *RECORDS]),
        as_csv([[f"F{at}" for at in range(110)], *RECORDS]),
        "".join(",".join(row[1:]) + "\n" for row in [SHEET, *RECORDS]),
        as_workbook([["Transmittal"], ["Record", "Name", "Year"], SHEET, HEADER, *RECORDS]),
    ],
    ids=["csv", "no record 1", "header", "own header", "no identifiers", "formatting tool"],
)
def test_however_it_was_saved(tmp_path, content):
    for kind in (FILE_APPLICATIONS, FILE_LOANS):
        assert table_in(tmp_path, content, kind).equals(table_in(tmp_path, FILING, kind))


def test_some_columns_by_their_names(tmp_path):
    text = "".join(",".join(row[at - 1] for at in TITLES) + "\n" for row in [HEADER, *RECORDS])
    assert loans_in(tmp_path, text)["credit_score"].mean() == pytest.approx(692.6, abs=0.05)
    (undated,) = findings(tmp_path, text.replace("Action Taken Date", "When"), "lar_2023.csv")
    assert noticed(undated)["originations_not_loans"] == {"columns": ("action_taken_date",)}


def test_the_transmittals_count_is_checked(tmp_path):
    with pytest.raises(InputError, match=r"line 1: .* counts 40 records, but there are 39"):
        findings(tmp_path, as_csv([SHEET, *RECORDS[1:]]))
    assert "only_transmittal_sheet" in noticed(findings(tmp_path, "|".join(SHEET))[0])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"segment": "enterprise", "rate_type": "fixed", "prepayment_penalty": False}),
        ({}, {"ltv": 94.06, "cltv": 94.06, "dti": 42.32, "loan_amount": 303_963, "lien": "first"}),
        ({80: "42.325", 81: "94.125"}, {"dti": 42.325, "cltv": 94.125}),
        ({5: 3, 58: 2}, {"segment": "va"}),
        ({58: 5}, {"segment": "pls"}),
        ({58: 0}, {"segment": "portfolio"}),
        ({10: 160_000, 88: 200_000, 81: 95}, {"ltv": 80, "cltv": 95}),
        ({5: 2, 10: 196_377, 88: 200_000, 81: 96.5}, {"ltv": 96.5, "cltv": 96.5}),
        ({62: 7777, 63: 701}, {"credit_score": 701}),
        ({62: 1111, 63: 1111, 80: "Exempt"}, {"credit_score": None, "dti": None}),
        ({83: 36}, {"rate_type": "adjustable", "fixed_period_months": 36}),
        ({83: 360}, {"rate_type": "fixed"}),
        ({83: "Exempt", 79: "Exempt"}, {"rate_type": None, "prepayment_penalty": None}),
        ({79: 24, 84: 1}, {"prepayment_penalty": True, "balloon": True, "interest_only": False}),
        ({85: 1, 86: 1111}, {"interest_only": True, "negative_amortization": None}),
        ({86: 1}, {"negative_amortization": True, "balloon": False}),
        ({8: 2, 9: 3}, {"property_type": "manufactured", "occupancy": "investor"}),
        ({16: "02134-1234", 6: 32}, {"zip": "02134", "purpose": "cash_out"}),
    ],
)
def test_a_loans_terms(tmp_path, changes, expected):
    assert loans_in(tmp_path, filing(changes, {})).select(list(expected)).to_dicts()[0] == expected


def test_exact_ratios_get_the_public_bands(tmp_path):
    text = filing(*({80: dti} for dti in (19.9, 29.99, 35.5, 43.9, 60.9, 61, "NA")))
    bands = table_in(tmp_path, text, FILE_APPLICATIONS)["dti"]
    assert bands.to_list() == [0, 20, 30, 43, 50, 61, None]


def test_fractions_are_asked_about(tmp_path):
    with pytest.raises(InputError, match=r"cltv = 100 under \[scale\]"):
        findings(tmp_path, filing({81: 0.95}))
    assert loans_in(tmp_path, filing({81: 0.95}), mapping="[scale]\ncltv = 100")["cltv"][0] == 95


def test_other_kinds_of_loan_are_not_scored(tmp_path):
    text = filing({108: 1}, {109: 1}, {91: 120}, {6: 2}, {61: 2}, {11: 6}, {11: 3})
    (found,) = findings(tmp_path, text)
    assert noticed(found)["purchased_loans"] == {"count": 1}
    reasons = api.score_loans(api.read_loans(tmp_path / "book.csv"))["reason"]
    assert reasons.str.strip_prefix("excluded: ").to_list() == [
        *("reverse_mortgage", "open_end_line", "over_four_units"),
        *("not_purchase_or_refinance", "junior_lien"),
    ]


def test_its_loans_are_scored():
    scored = api.score_loans(api.read_loans(CASES / "lar_submission.txt"))
    purchases = [row for row in RECORDS if (row[10], row[5], row[8]) == ("1", "1", "1")]
    assert scored.height == 26
    assert scored.drop_nulls("hcai")["loan_id"].to_list() == [row[2] for row in purchases]
