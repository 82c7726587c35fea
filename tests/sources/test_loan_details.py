"""Who borrowed and who lent, from each kind of file, and the columns that a map keeps."""

import polars as pl
import pytest
from made_up import (
    CASES,
    fannie_row,
    findings,
    freddie_month,
    freddie_row,
    histories_in,
    line,
    loans_in,
    write,
)
from noticed import noticed

from mortgage_risk import api
from mortgage_risk.errors import InputError
from mortgage_risk.loans.lenders.spelling import name_key
from mortgage_risk.sources.proposal.tape_finding import propose_for

DETAILS = ("first_time_buyer", "borrowers", "lender", "servicer", "mortgage_insurance_percent")
HEAD = "loan_id,origination_date,segment"
FILING = (CASES / "lar_submission.txt").read_text()


def details_in(folder, content, **keys):
    return loans_in(folder, content, **keys).sort("loan_id").select(DETAILS).rows()


def tape(titles, *rows):
    return f"{HEAD},{titles}\n" + "".join(f"L{n},2020-01-05,fha,{r}\n" for n, r in enumerate(rows))


def test_freddie_macs_codes_for_unknown_are_null(tmp_path):
    rows = freddie_row(f3="Y", f6="025", f23="01", f24="A BANK", f25="B BANK")
    rows += freddie_row("F07Q10000002", f3=9, f6=999, f23=99) + freddie_row("F07Q10000003")
    assert details_in(tmp_path, rows) == [
        (True, 1, "A BANK", "B BANK", 25),
        (None, None, "Other", None, None),
        (False, 2, "Other", None, 0),
    ]


def test_release_47_names_the_servicer_only_in_the_history(tmp_path):
    row = freddie_row(width=31, f19="021", f25="N", f28="N", f29=1, f30="N", f31=9999)
    assert details_in(tmp_path, row) == [(False, 2, "Other", None, 0)]
    months = [(200706, "LATER"), (200705, "FIRST"), (200704, "")]
    history = "".join(freddie_month(month=month, width=35, f34=name) for month, name in months)
    assert histories_in(tmp_path, history)["servicer"].item() == "FIRST"


def test_fannie_maes_loan_takes_its_first_servicer_and_a_blank_is_no_insurance(tmp_path):
    rows = "".join(
        fannie_row(1, month, f6=name, f22=3, f26="Y", f34=30)
        for month, name in (("032007", ""), ("042007", "Zeta"), ("052007", "Alpha"))
    )
    assert details_in(tmp_path, rows + fannie_row(2, f26="U")) == [
        (True, 3, "Bank, N.A.", "Zeta", 30),
        (None, None, "Bank, N.A.", None, 0),
    ]


def test_fannie_maes_acquisitions(tmp_path):
    fields = {1: 100000000001, 2: "R", 3: "OTHER", 7: "01/2007", 9: 90, 11: 2, 14: "Y", 21: 25}
    row = line(25, fields | {22: "FRM"})
    assert details_in(tmp_path, row) == [(True, 2, "OTHER", None, 25)]


def test_ginnie_maes_issuer_is_the_lender_only_of_a_new_loan(tmp_path):
    loan = {1: "LL", 3: "AB1234", 8: 42, 9: "F", 10: 1, 21: 0, 32: 2, 33: "Y", 40: 202603}
    changes = [{41: 20260115}, {41: 20260115, 42: 7}, {41: 20200115, 33: ""}]
    rows = "".join(line(55, loan | {7: n} | each) for n, each in enumerate(changes, 1))
    issuer, seller = "Ginnie Mae issuer 0042", "Ginnie Mae issuer 0007"
    assert details_in(tmp_path, rows) == [
        (True, 2, issuer, issuer, None),
        (True, 2, seller, issuer, None),
        (None, 2, None, issuer, None),
    ]


def test_a_hmda_filing_names_its_lender_and_shows_a_co_applicant(tmp_path):
    sheet, *records = (text.split("|") for text in FILING.splitlines())
    named = api.read_loans(write(tmp_path / "lar.txt", FILING))
    assert set(named["lender_as_given"]) == {sheet[14]}
    assert set(map(name_key, named["lender"])) == {name_key(sheet[1])}
    loan = dict(enumerate(records[0], 1))
    rows = "".join(line(110, loan | {3: f"L{sex}", 52: sex}) for sex in (2, 4, 5))
    loans = loans_in(tmp_path, rows, mapping='keep = ["field 52"]')
    assert loans.select("lender", "borrowers", pl.col("kept").map.get("field 52")).rows() == [
        (loan[2], 2, "2"),
        (loan[2], None, "4"),
        (loan[2], 1, "5"),
    ]


def test_a_tapes_odd_values_are_null_and_noted(tmp_path):
    titles = ",".join([*DETAILS, "lender_type"])
    text = tape(titles, "yes,2,Acme,N/A,25%,Credit Union", "maybe,Ann Lee,17,,0.25,broker")
    assert details_in(tmp_path, text) == [
        (True, 2, "Acme", None, 25),
        (None, None, "17", None, None),
    ]
    assert loans_in(tmp_path, text)["lender_type"].to_list() == ["credit_union", None]
    (found,) = findings(tmp_path, text)
    assert [notice.code for notice in found.notices].count("rows_remarked_on") == 4


def test_a_flag_that_never_says_no_leaves_its_blanks_unknown(tmp_path):
    loans = loans_in(tmp_path, tape("first_time_buyer", *["Y"] * 10, *[""] * 30))
    assert (loans["first_time_buyer"].sum(), loans["first_time_buyer"].null_count()) == (10, 30)


def test_a_tape_with_two_lenders_columns_or_a_heading_in_one_still_loads(tmp_path):
    assert loans_in(tmp_path, tape("lender,Lender ", "A,B"))["lender"].to_list() == [None]
    grouped = tape("lender", "A", "A") + ",,,Loans bought from B\nL9,2020-01-05,fha,B\n"
    assert loans_in(tmp_path, grouped)["lender"].to_list() == ["A", "A", "B"]


def test_a_map_names_translates_and_scales_them(tmp_path):
    mapping = (
        '[columns]\nfirst_time_buyer = "Kind"\nmortgage_insurance_percent = "Cover"\n'
        '[constants]\nlender = "Acme"\n[values.first_time_buyer]\nNew = "yes"\nRepeat = "no"\n'
        "[scale]\nmortgage_insurance_percent = 100"
    )
    assert details_in(tmp_path, tape("Kind,Cover", "New,0.3", "Repeat,0"), mapping=mapping) == [
        (True, None, "Acme", None, 30),
        (False, None, "Acme", None, 0),
    ]


@pytest.mark.parametrize(("flag", "is_read"), [("Y", True), ("Program 4", False)])
def test_the_proposer_maps_them_or_leaves_them_and_never_asks(tmp_path, flag, is_read):
    header = "Loan No,Closed,FICO,LTV,Seller Name,Current Servicer,# Borrowers,MI Coverage %,FTHB"
    rows = [f"A{n},2020-01-15,7{n}0,8{n},Quicken Loans Inc.,PHH,2,25,{flag}" for n in range(9)]
    path = write(tmp_path / "book.csv", "\n".join([header, *rows]))
    assert propose_for(path).questions == []
    loans = api.read_loans(path)
    assert loans.select(*DETAILS, "lender_type", "lender_as_given").row(0) == (
        *(is_read or None, 2, "Rocket Mortgage", "PHH", 25, "nonbank", "Quicken Loans Inc."),
    )
    assert loans.write_csv()  # as it could be before there was `kept`


def test_kept_columns_stay_as_typed(tmp_path):
    path = write(tmp_path / "book.csv", tape("Branch,O'Neil.*,ltv", "007,NA,80.0", "1.50,,70"))
    write(tmp_path / "book.map.toml", """keep = ["Branch", "O'Neil.*", "ltv"]""")
    loans = api.read_loans(path)
    assert loans["kept"].to_list() == [
        {"Branch": "007", "O'Neil.*": "NA", "ltv": "80.0"},
        {"Branch": "1.50", "O'Neil.*": None, "ltv": "70"},
    ]
    assert loans["ltv"].to_list() == [80, 70]
    assert api.score_loans(loans).height == 2


def test_a_publishers_file_keeps_an_added_column(tmp_path):
    text = "id_loan,fico,ltv,Branch\nF07Q20000001,700,80,007\n"
    (found,) = findings(tmp_path, text, mapping='keep = ["Branch"]')
    assert "added_columns_not_mapped" not in noticed(found)
    assert loans_in(tmp_path, text, mapping='keep = ["Branch"]')["kept"][0] == {"Branch": "007"}
    months = "".join(fannie_row(1, f"0{n}2007", width=109, f109=f"desk {n}") for n in (4, 3))
    loans = loans_in(tmp_path, months, mapping='keep = ["field 109"]')
    assert loans["kept"].to_list() == [{"field 109": "desk 3"}]


@pytest.mark.parametrize("text", [tape("Branch", "7"), freddie_row(), FILING])
def test_a_kept_name_that_the_file_lacks_is_an_error(tmp_path, text):
    with pytest.raises(InputError, match=r"book\.csv, line \d: has no column 'Brunch'.*map\.toml"):
        findings(tmp_path, text, mapping='keep = ["Brunch"]')
