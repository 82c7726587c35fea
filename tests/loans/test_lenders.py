"""Lenders' names and types, and their way into the published file."""

import polars as pl
import pytest
from made_up import build, findings, loans, table_in

from mortgage_risk.errors import InputError
from mortgage_risk.loans.duplicates.merging import merged, without_defaults
from mortgage_risk.loans.lenders.firms import Firms, shipped_lenders, with_firms
from mortgage_risk.loans.lenders.spelling import name_key
from mortgage_risk.sources.tables import FILE_HMDA_LENDERS, FILE_LENDER_NAMES, KEPT
from mortgage_risk.store.schema import TYPES

LEI = "549300ABCDEFGHIJKL0{}".format
LIST = "activity_year,lei,agency_code,respondent_name,respondent_state,respondent_city\n"


@pytest.mark.parametrize(
    ("given", "name", "kind"),
    [
        ("QUICKEN LOANS INC.", "Rocket Mortgage", "nonbank"),
        ("Quicken Loans, Llc", "Rocket Mortgage", "nonbank"),
        ("Jp Morgan Chase Bank, Na", "JPMorgan Chase", "bank"),
        ("CITIMORTGAGE, INC.", "Citi", "bank"),
        ("COUNTRYWIDE HOME LOANS, INC.", "Countrywide Home Loans", "nonbank"),
        ("SUNTRUST BANK", "SunTrust", "bank"),
        ("Truist Bank (formerly SunTrust Bank)", "Truist", "bank"),
        ("NATIONSBANK, N.A.,DBA BANK OF AMERICA MORTGAGE", "NationsBank", "bank"),
        ("OTHER", "Other sellers", None),
        ("ACME MORTGAGE CO., L.L.C.", "Acme Mortgage", None),
        ("Acme Mortgage Bankers, Inc.", "Acme Mortgage Bankers", None),
        ("THE BANK OF ELM & OAK, N.A.", "Bank of Elm and Oak", "bank"),
        ("Elm Savings Federal Credit Union", "Elm Savings Federal Credit Union", "credit_union"),
        ("L-017", "L-017", None),
        ("???", "???", None),
    ],
)
def test_a_name_and_its_type(given, name, kind):
    assert Firms().firm(given) == (name, kind)
    assert Firms().firm(name).name == name


def test_no_name_in_the_table_belongs_to_two_firms():
    pairs = {
        (name_key(name), lender)
        for lender, others in shipped_lenders().select("lender", "other_names").rows()
        for name in (lender, *(others.split("; ") if others else ()))
    }
    assert len(pairs) == len(dict(pairs))


def test_the_tables_types_agree_with_hmdas_regulators(real):
    listed = pl.read_csv(real / "lenders/2020_ts_csv.csv", infer_schema=False)
    firms = shipped_lenders().join(listed, left_on="hmda_id", right_on="lei")
    assert firms.height == shipped_lenders()["hmda_id"].count() == 94
    regulators = {"bank": "1239", "credit_union": "59", "nonbank": "79"}
    assert all(
        code in regulators[kind] for kind, code in firms["lender_type", "agency_code"].rows()
    )


def test_the_users_table_extends_and_overrides(tmp_path):
    text = (
        "lender_as_given,lender,lender_type\nACME MTG,Acme,nonbank\nOld Acme,Acme,\n"
        "Countrywide Home Loans,Bank of America,\nRocket Mortgage,,bank\n"
    )
    firms = Firms(table_in(tmp_path, text, FILE_LENDER_NAMES))
    given = ["Acme Mtg, Inc.", "OLD ACME", "COUNTRYWIDE HOME LOANS, INC.", "QUICKEN LOANS INC."]
    assert list(map(firms.firm, given)) == [
        *[("Acme", "nonbank")] * 2,
        ("Bank of America", "bank"),
        ("Rocket Mortgage", "bank"),
    ]


@pytest.mark.parametrize("rows", ["A,,shadow\n", "A,B,\nA,C,\n"])
def test_a_fault_in_the_users_table_names_its_line(tmp_path, rows):
    with pytest.raises(InputError, match=r"book\.csv, line [23]"):
        findings(tmp_path, f"lender_as_given,lender,lender_type\n{rows}")


def test_a_tapes_own_type_is_kept_but_pooled_sellers_have_none():
    book = loans(lender=["Acme", "Other", None], lender_type="bank", servicer="OTHER")
    assert with_firms(book, Firms()).select("lender", "lender_type", "servicer").rows() == [
        ("Acme", "bank", "Other servicers"),
        ("Other sellers", None, "Other servicers"),
        (None, "bank", "Other servicers"),
    ]


def test_merged_records_keep_what_any_of_them_says():
    kept = pl.Series(
        [{"Branch": "7", "Desk": None}, {"Branch": "8", "Desk": "x"}], dtype=TYPES[KEPT.type]
    )
    records = loans(lender=[None, "Acme"], first_time_buyer=[False, True])
    (loan,) = merged(without_defaults(records.with_columns(kept=kept, kept_row=0), [])).rows(
        named=True
    )
    assert (loan["lender"], loan["first_time_buyer"]) == ("Acme", False)
    assert loan["kept"] == {"Branch": "7", "Desk": "x"}


@pytest.mark.parametrize(
    ("text", "lender_id"),
    [
        (f"2020|4|{LEI(1)}|12-3|5|Elm|OH|Elmore|43416|9\n", LEI(1)),
        ("1|0000000024|5|2017|12-3|9|Elm|1 Main St|Elmore|OH|43416|||||\n", "5-0000000024"),
        ("2015\t24\t5\t12-3\tElm\t1 Main St\tElmore\tOH" + "\t" * 13 + "9\tN\n", "5-0000000024"),
        (
            "Activity Year,Respondent ID,Agency Code,Respondent Name\n2017,24,5,Elm\n",
            "5-0000000024",
        ),
    ],
)
def test_each_layout_of_hmdas_list(tmp_path, text, lender_id):
    lists = table_in(tmp_path, text, FILE_HMDA_LENDERS, name="ts.txt")
    assert Firms(lists=lists).firm(lender_id) == ("Elm", "credit_union")


def test_hmdas_list_parts_namesakes_and_the_panel_marks_a_banks_subsidiary(tmp_path):
    rows = [
        (2020, 1, 3, "First State Bank,TX,AUSTIN,0"),
        (2020, 2, 2, "FIRST STATE BANK,OH,Elmore,0"),
        (2020, 3, 7, "Elm Mortgage LLC,OH,Elmore,2"),
        (2020, 4, 7, "Oak Mortgage,OH,Elmore,3"),
        (2023, 4, 9, "Renamed Lending,OH,Elmore,-1"),
    ]
    text = LIST.replace("\n", ",other_lender_code\n")
    text += "".join(f"{year},{LEI(n)},{agency},{rest}\n" for year, n, agency, rest in rows)
    lists = table_in(tmp_path, text, FILE_HMDA_LENDERS)
    assert [Firms(lists=lists, year=2021).firm(LEI(n)) for n in range(1, 6)] == [
        ("First State Bank (Austin, TX)", "bank"),
        ("First State Bank (Elmore, OH)", "bank"),
        ("Elm Mortgage", "bank"),
        ("Oak Mortgage", "nonbank"),
        (LEI(5), None),
    ]
    assert Firms(lists=lists, year=2024).firm(LEI(4)) == ("Renamed Lending", None)


def test_denials_by_lender(tmp_path):
    columns = "action_taken,loan_type,loan_purpose,loan_amount,state_code\n"
    actions = {LEI(1): [3] * 81 + [1] * 182 + [4, 6], LEI(2).lower(): [3, 1]}
    recent = "".join(f"2020,{lei},{a},1,1,205000,OH\n" for lei in actions for a in actions[lei])
    early = "".join(f"2016,0000000024,{agency},3,1,1,205,OH\n" for agency in (1, 5, 5))
    files = {
        "new.csv": f"activity_year,lei,{columns}{recent}",
        "old.csv": f"as_of_year,respondent_id,agency_code,{columns}{early}",
        "ts.csv": f"{LIST}2020,{LEI(1)},7,Quicken Loans,MI,Detroit\n",
    }
    rows = build(
        tmp_path, files, "[evidence]\nmin_area_loans = 100", only="denials_by_lender"
    ).rows(
        "SELECT lender_id, lender, lender_type, applications, denied, withheld IS NULL, "
        "round(observed_denial_rate_low, 4), round(observed_denial_rate_high, 4) "
        "FROM denials_by_lender WHERE channel = 'all' AND purpose = 'all' ORDER BY 1"
    )
    # The interval of 81 in 263 is an example in Newcombe (1998), Statistics in Medicine 17.
    assert rows == [
        ("1-0000000024", "1-0000000024", None, 1, 1, False, None, None),
        ("5-0000000024", "5-0000000024", None, 2, 2, False, None, None),
        (LEI(1), "Rocket Mortgage", "nonbank", 263, 81, True, 0.2553, 0.3662),
        (LEI(2), LEI(2), None, 2, 1, False, None, None),
    ]


def test_the_published_loans_have_names_and_a_new_table_reads_no_loans_again(tmp_path, monkeypatch):
    files = {
        "book.csv": "loan_id,origination_date,segment,ltv,msa,lender,Branch\n"
        "A,2020-01-05,fha,80,18140,ACME MTG CO,007\n"
        "B,2020-01-05,fha,80,10180,,\n",
        "book.map.toml": 'keep = ["Branch"]',
        "omb.csv": "CBSA Code,CBSA Title,FIPS State Code,FIPS County Code\n"
        '18140,"Greater Columbus, OH",39,049\n',
    }
    query = (
        "SELECT lender_as_given, lender, lender_type, metro, kept['Branch'] FROM loans ORDER BY 1"
    )
    before = build(tmp_path, files, only="loans").rows(query)
    assert before == [
        ("ACME MTG CO", "Acme MTG", None, "Greater Columbus, OH", "007"),
        (None, None, None, "Abilene, TX", None),
    ]
    monkeypatch.delattr("mortgage_risk.sources.tapes.loan_tape.read_in_batches")
    own = {"lenders.csv": "lender_as_given,lender,lender_type\nAcme Mtg,Acme,nonbank\n"}
    assert build(tmp_path, own, only="loans").rows(query)[0][1:3] == ("Acme", "nonbank")
