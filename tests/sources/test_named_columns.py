"""Fannie Mae's and Freddie Mac's files are read by the names in their headers."""

import io
import random
from datetime import date

import polars as pl
import pytest
from made_up import (
    CASES,
    build,
    fannie_row,
    findings,
    freddie_month,
    freddie_row,
    histories_in,
    line,
    loans_in,
)
from noticed import closest, noticed

from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS, FILE_LOSSES

FREDDIE_SHORT = (
    "fico|dt_first_pi|flag_fthb|dt_matr|cd_msa|mi_pct|cnt_units|occpy_sts|cltv|dti|orig_upb|ltv|"
    "int_rt|channel|ppmt_pnlty|prod_type|st|prop_type|zipcode|id_loan|loan_purpose|orig_loan_term|"
    "cnt_borr|seller_name|servicer_name|flag_sc|id_loan_preharp|ind_afdl|ind_harp|"
    "cd_ppty_val_type|flag_int_only"
)
FREDDIE_GUIDE = (
    "Credit Score|First Payment Date|First Time Homebuyer Flag|Maturity Date|"
    "Metropolitan Statistical Area (MSA) Or Metropolitan Division|"
    "Mortgage Insurance Percentage (MI %)|Number of Units|Occupancy Status|"
    "Original Combined Loan-to-Value (CLTV)|Original Debt-to-Income (DTI) Ratio|Original UPB|"
    "Original Loan-to-Value (LTV)|Original Interest Rate|Channel|"
    "Prepayment Penalty Mortgage (PPM) Flag|Amortization Type (Formerly Product Type)|"
    "Property State|Property Type|Postal Code|Loan Sequence Number|Loan Purpose|Original Loan Term|"
    "Number of Borrowers|Seller Name|Servicer Name|Super Conforming Flag|"
    "Pre-HARP Loan Sequence Number|Program Indicator|HARP Indicator|Property Valuation Method|"
    "Interest Only (I/O) Indicator"
)
FREDDIE_CAMEL = (
    "CreditScore|FirstPaymentDate|FirstTimeHomebuyerFlag|MaturityDate|MSA|MortgageInsurancePerc|"
    "NumberOfUnits|OccupancyStatus|OrigCLTV|OrigDTI|OrigUPB|OrigLTV|OrigInterestRate|Channel|"
    "PPM_Flag|AmortizationType|PropertyState|PropertyType|PostalCode|LoanSeqNumber|LoanPurpose|"
    "OrigLoanTerms|NumBorrowers|SellerName|ServicerName|SuperConformingFlag|PreHarpLoanSeqNum|"
    "ProgramIndicator|HarpIndicator|PropertyValuationMethod|InterestOnlyIndicator"
)
FANNIE_R = (
    "POOL_ID|LOAN_ID|ACT_PERIOD|CHANNEL|SELLER|SERVICER|MASTER_SERVICER|ORIG_RATE|CURR_RATE|"
    "ORIG_UPB|ISSUANCE_UPB|CURRENT_UPB|ORIG_TERM|ORIG_DATE|FIRST_PAY|LOAN_AGE|REM_MONTHS|"
    "ADJ_REM_MONTHS|MATR_DT|OLTV|OCLTV|NUM_BO|DTI|CSCORE_B|CSCORE_C|FIRST_FLAG|PURPOSE|PROP|"
    "NO_UNITS|OCC_STAT|STATE|MSA|ZIP|MI_PCT|PRODUCT|PPMT_FLG|IO|FIRST_PAY_IO|MNTHS_TO_AMTZ_IO|"
    "DLQ_STATUS|PMT_HISTORY|MOD_FLAG|MI_CANCEL_FLAG|Zero_Bal_Code"
)
FANNIE_R_LATER = {90: "MONTHS_UNTIL_FIRST_PAYMENT_RESET", 100: "BALLOON_INDICATOR"}
FANNIE_R_LATER |= {102: "FORBEARANCE_INDICATOR", 103: "HLTV", 104: "DEAL_NAME"}
FANNIE_GLOSSARY = {2: "Loan Identifier", 3: "Monthly Reporting Period", 4: "Channel"}
FANNIE_GLOSSARY |= {8: "Original Interest Rate", 9: "Current Interest Rate", 10: "Original UPB"}
FANNIE_GLOSSARY |= {12: "Current Actual UPB", 13: "Original Loan Term", 14: "Origination Date"}
FANNIE_GLOSSARY |= {20: "Original Loan to Value Ratio (LTV)", 23: "Debt-To-Income (DTI)"}
FANNIE_GLOSSARY |= {21: "Original Combined Loan to Value Ratio (CLTV)", 27: "Loan Purpose"}
FANNIE_GLOSSARY |= {24: "Borrower Credit Score at Origination", 28: "Property Type"}
FANNIE_GLOSSARY |= {25: "Co-Borrower Credit Score at Origination", 29: "Number of Units"}
FANNIE_GLOSSARY |= {30: "Occupancy Status", 31: "Property State", 33: "Zip Code Short"}
FANNIE_GLOSSARY |= {32: "Metropolitan Statistical Area (MSA)", 35: "Amortization Type"}
FANNIE_GLOSSARY |= {34: "Mortgage Insurance Percentage", 36: "Prepayment Penalty Indicator"}
FANNIE_GLOSSARY |= {37: "Interest Only Loan Indicator", 40: "Current Loan Delinquency Status"}
FANNIE_GLOSSARY |= {44: "Zero Balance Code", 90: "Initial Fixed-Rate Period"}
FANNIE_GLOSSARY |= {100: "ARM Balloon Indicator", 102: "Borrower Assistance Plan"}
FANNIE_GLOSSARY |= {5: "Seller Name", 6: "Servicer Name", 22: "Number of Borrowers"}
FANNIE_GLOSSARY |= {26: "First Time Home Buyer Indicator"}
ACQUISITION_R = (
    "LOAN_ID|ORIG_CHN|Seller.Name|ORIG_RT|ORIG_AMT|ORIG_TRM|ORIG_DTE|FRST_DTE|OLTV|OCLTV|NUM_BO|"
    "DTI|CSCORE_B|FTHB_FLG|PURPOSE|PROP_TYP|NUM_UNIT|OCC_STAT|STATE|ZIP_3|MI_PCT|Product.Type|"
    "CSCORE_C"
)
PERFORMANCE_R = {1: "LOAN_ID", 2: "Monthly.Rpt.Prd", 5: "LAST_UPB", 10: "MSA", 11: "Delq.Status"}
PERFORMANCE_R |= {12: "MOD_FLAG", 13: "Zero.Bal.Code"}
MONTHS_SHORT = {1: "id_loan", 2: "svcg_cycle", 3: "current_upb", 4: "delq_sts", 9: "cd_zero_bal"}
MONTHS_SHORT |= {30: "borr_assist_ind"}

FREDDIE = freddie_row(width=31) + freddie_row("F07Q10000002", 31, f8="I", f21="C", f29="Y", f31="Y")
FREDDIE_MONTHS = freddie_month() + freddie_month(month=200705, status=3, f9="03", f30="F")
FANNIE = fannie_row(f12=9000) + fannie_row(1, "042007", "03", f12=8000, f44="09", f102="F")
FANNIE += fannie_row(2, f27="R", f30="I", f35="ARM", f37="Y", f90=60, f100="Y")
ACQUISITION = "100000000001|C|Bank|6.25|128000|360|06/2007|08/2007|54|60|2|58|651|N|R|CO|1|I|OR|"
ACQUISITION += "974||FRM|640\n"
PERFORMANCE = "".join(
    line(31, {1: 100000000001, 2: f"0{month}/01/2008", 5: 900, 10: 16980, 11: month, 12: "N"})
    for month in (1, 2, 3)
)


def by_position(names):
    return dict(enumerate(names.split("|"), 1)) if isinstance(names, str) else names


def named(rows, names):
    """The rows as a table, with a name of no meaning for each field that `names` leaves out."""
    table = pl.read_csv(rows.encode(), separator="|", has_header=False, infer_schema=False)
    table.columns = [by_position(names).get(n, f"V{n}") for n in range(1, table.width + 1)]
    return table


def tables_in(tmp_path, content):
    (found,) = findings(tmp_path, content)
    return {
        table.name: table.conform(rows).sort(pl.all()).to_dicts()
        for table, rows in found.reading.tables.items()
        if table is not FILE_LOSSES  # whose fields these headers do not name
    }


def notices_of(tmp_path, content, layout=None, mapping=None):
    (found,) = findings(tmp_path, content, mapping=mapping)
    assert layout in (None, found.reading.layout_name)
    return noticed(found)


FILES = {
    "Freddie Mac's short names": (FREDDIE, FREDDIE_SHORT),
    "Freddie Mac's guide": (FREDDIE, FREDDIE_GUIDE),
    "Freddie Mac in camel case": (FREDDIE, FREDDIE_CAMEL),
    "Freddie Mac's months": (FREDDIE_MONTHS, MONTHS_SHORT),
    "Fannie Mae's R script": (FANNIE, by_position(FANNIE_R) | FANNIE_R_LATER),
    "Fannie Mae's glossary": (FANNIE, FANNIE_GLOSSARY),
    "Fannie Mae's acquisitions": (ACQUISITION, ACQUISITION_R),
    "Fannie Mae's legacy months": (PERFORMANCE, PERFORMANCE_R),
}


@pytest.mark.parametrize("file", FILES)
def test_any_order_gives_what_the_publishers_order_does(tmp_path, file):
    rows, names = FILES[file]
    table, expected, draws = named(rows, names), tables_in(tmp_path, rows), random.Random(1)
    titles = list(by_position(names).values())
    orders = [table.columns, titles, draws.sample(table.columns, table.width)]
    for _ in range(6):  # small changes, after which the rows may still fit the layout
        moved, swapped = list(table.columns), list(table.columns)
        first, second = (moved.index(title) for title in draws.sample(titles, 2))
        moved.append(moved.pop(first))
        swapped[first], swapped[second] = swapped[second], swapped[first]
        orders += [moved, swapped]
    for order in orders:
        assert tables_in(tmp_path, table.select(order).write_csv()) == expected, order


@pytest.mark.parametrize("width", [25, 10])
def test_performance_records_with_a_users_own_columns(tmp_path, width):
    buffer = io.BytesIO()
    pl.read_parquet(CASES / "freddie_perf_own_columns.parquet")[:, :width].write_parquet(buffer)
    (found,) = findings(tmp_path, buffer.getvalue(), "own.parquet")
    loans = found.reading.tables[FILE_HISTORIES]
    assert (found.reading.rows, loans.height, found.source) == (384, 20, "freddie_mac")
    assert loans.select("paid_off", "lost_home", "removed", "first_90").count().row(0) == (
        8,
        4,
        0,
        8,
    )
    assert loans.select(pl.coalesce("first_180", "lost_home")).count().item() == 4


def test_a_subset_says_what_it_lacks(tmp_path):
    text = "id_loan,fico,ltv\nA07Q20000001,700,80\n"
    fields = notices_of(tmp_path, text)["header_lacks_fields"]["fields"]
    for lacking in ("Debt-to-Income", "Loan Purpose", "Occupancy Status", "Interest Only"):
        assert lacking in " ".join(fields)
    names = ["origination_date", "rate_type", "credit_score", "dti"]
    assert loans_in(tmp_path, text).select(names).row(0) == (
        date(2007, 4, 1),
        "adjustable",
        700,
        None,
    )


@pytest.mark.parametrize("file", FILES)
def test_no_column_is_lost_in_silence(tmp_path, file):
    rows, names = FILES[file]
    table, whole = named(rows, names), tables_in(tmp_path, rows)
    for title in by_position(names).values():
        text = table.drop(title).with_columns(mine=pl.lit("1")).write_csv()
        if tables_in(tmp_path, text) != whole:
            assert notices_of(tmp_path, text).keys() & {
                *("header_lacks_fields", "read_by_position", "dated_by_first_payment"),
                *("closest_layout", "needs_a_map", "no_loans_without_dates"),
                *("no_outcomes_without_column", "one_month_a_loan", "details_not_found"),
            }, title


def test_a_lacking_column_can_come_from_the_map(tmp_path):
    text = "id_loan,fico,ltv,Why\nF07Q20000001,700,80,refinance\n"
    mapping = '[columns]\npurpose = "Why"\n[constants]\noccupancy = "investor"'
    loans = loans_in(tmp_path, text, mapping=mapping)
    assert loans.select("purpose", "occupancy").row(0) == ("refinance", "investor")


@pytest.mark.parametrize(("written", "zip3"), [("02100", "021"), ("2100", "021"), ("21", "021")])
def test_either_editions_zip_code(tmp_path, written, zip3):
    text = f"id_loan,fico,zipcode\nF07Q20000001,700,{written}\n"
    assert loans_in(tmp_path, text)["zip"].item() == zip3


def test_numbers_with_exponents(tmp_path):
    text = "id_loan,ltv,orig_upb\nF07Q20000001,8.0E+01,1.65E+05\n"
    assert loans_in(tmp_path, text).select("ltv", "loan_amount").row(0) == (80, 165_000)


def test_loans_joined_to_their_months(tmp_path):
    months = named(FREDDIE_MONTHS, MONTHS_SHORT).select(MONTHS_SHORT.values())
    loans = named(freddie_row(width=31), FREDDIE_SHORT)
    expected = tables_in(tmp_path, freddie_row(width=31)) | tables_in(tmp_path, FREDDIE_MONTHS)
    for joined in (loans.join(months, on="id_loan"), months.join(loans, on="id_loan")):
        assert tables_in(tmp_path, joined.write_csv()) == expected


def test_a_table_of_each_loans_last_month_gives_no_outcomes(tmp_path):
    table = named(FANNIE, FANNIE_R).select(FANNIE_R.split("|")).tail(2)
    (found,) = findings(tmp_path, table.write_csv())
    assert list(found.reading.tables) == [FILE_LOANS, FILE_LOSSES]
    assert "one_month_a_loan" in noticed(found)


def test_fannie_maes_loans_without_their_months(tmp_path):
    text = named(FANNIE, FANNIE_R).select("CSCORE_B", "LOAN_ID", "OCLTV", "FIRST_PAY").write_csv()
    assert loans_in(tmp_path, text)["origination_date"].to_list() == [date(2007, 1, 1)] * 2
    assert notices_of(tmp_path, text)["repeated_rows"] == {"count": 1}


TAPE_MAP = (
    '[columns]\nloan_id = "id_loan"\n[constants]\nsegment = "pls"\norigination_date = 2007-01-01'
)
RELEASE_47 = freddie_row(width=31, f19="021", f28="N", f29=1, f30="Y", f31=9999)
WRONG_HEADERS = {
    "an older edition's": (RELEASE_47, FREDDIE_SHORT),
    "one column out": (FANNIE, FANNIE_R.removeprefix("POOL_ID|")),
    "a wrong name": (FREDDIE, {3: "dti", 20: "id_loan"}),
    "odd names": (FREDDIE, {1: "Score!", 9: "both liens", 20: "key", 21: "why"}),
}


@pytest.mark.parametrize("kind", WRONG_HEADERS)
def test_a_wrong_header_does_not_hide_the_layout(tmp_path, kind):
    rows, names = WRONG_HEADERS[kind]
    text = named(rows, names).write_csv()
    assert tables_in(tmp_path, text) == tables_in(tmp_path, rows)
    assert ("header_does_not_fit" in notices_of(tmp_path, text)) == (kind != "odd names")


@pytest.mark.parametrize(
    "case", ["orig_cltv_as_ltv.csv", "tape_loanfico.csv", "mbs_pool_empty_columns.txt"]
)
def test_a_tape_with_like_names_is_left_for_a_map(tmp_path, case):
    (found,) = findings(tmp_path, (CASES / case).read_bytes(), case)
    assert found.reading.layout == "unrecognized"
    assert "needs_a_map" in noticed(found)


@pytest.mark.parametrize(
    ("text", "mapping", "layout"),
    [
        ("loan_id,orig_date,fico,ltv,purpose\n100000000001,2007-01-05,700,80,P\n", None, None),
        ("LOAN_ID,ORIG_DATE,CSCORE_B,OCLTV\n1000000001,2007-01-05,700,80\n", None, None),
        ("id_loan,fico,ltv\nF07Q10000001,700,80\n", TAPE_MAP, "loan_tape"),
        (
            "loan_id,origination_date,segment,ltv\nF07Q10000001,2007-01-05,pls,80\n",
            None,
            "loan_tape",
        ),
        ("loan_id,month,months_late,delq_sts\nF07Q10000001,2007-01,0,0\n", None, "history_tape"),
    ],
    ids=["common names", "a lender's ids", "a tape's map", "our loans", "our months"],
)
def test_a_tape_is_not_taken_for_the_publishers(tmp_path, text, mapping, layout):
    (found,) = findings(tmp_path, text, mapping=mapping)
    assert found.reading.layout_name == (layout or "unrecognized")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (freddie_row(width=23), "origination file, but its rows have 23 fields, and not 25 to 32"),
        (freddie_month(width=10), "performance file, but its rows have 10 fields, and not 21 to"),
        (fannie_row(width=60), "Loan Performance file, but its rows have 60 fields"),
        (freddie_row("X-1"), "Mac's origination file, but field 20 is 'X-1', and not a loan id"),
        (
            freddie_month("X-1"),
            "Mac's performance file, but field 1 is 'X-1', and not a loan id",
        ),
        (fannie_row(f35=""), "Loan Performance file, but field 35 is empty, and not FRM or ARM"),
        (ACQUISITION.replace("FRM", "Fixed"), "acquisition file, but field 22 is 'Fixed'"),
        (PERFORMANCE.replace("|N|", "|?|"), "Mae's performance file, but field 12 is '?'"),
        (
            "id_loan,svcg_cycle,cd_zero_bal\nF07Q10000001,200704,01\n",
            "Mac's performance file, but it has no column named Current Loan Delinquency Status",
        ),
        (
            "LOAN_ID,CSCORE_B,OCLTV,DTI\n100000000001,700,80,30\n",
            "acquisition file, but it has no column named Origination Date or First Payment Date",
        ),
        ("id_loan,fico,ltv\nF07Q10000001,700,0.8\n", "origination file, but ltv holds '0.8'"),
    ],
)
def test_a_near_miss_says_what_was_missing(tmp_path, text, said):
    assert said in ", but ".join(closest(findings(tmp_path, text)[0]))


@pytest.mark.parametrize(
    ("text", "deal"),
    [
        (fannie_row(f1=5001, f104="CAS 2019 R01"), "CAS 2019 R01"),
        ("DEAL_NAME,LOAN_ID,ORIG_DATE,CSCORE_B,OCLTV\nCAS 1,100000000001,012007,700,80\n", "CAS 1"),
    ],
)
def test_a_credit_risk_transfer_file_is_known_and_not_used(tmp_path, text, deal):
    assert notices_of(tmp_path, text, "unrecognized") == {"risk_transfer_file": {"deal": deal}}


def test_ids_that_do_not_give_the_vintage(tmp_path):
    text = (CASES / "freddie_r47_q5_orig.txt").read_text()
    loans = loans_in(tmp_path, text)
    made = loans["origination_date"]
    assert (loans.height, made.min(), made.max()) == (30, date(2003, 1, 1), date(2007, 11, 1))
    assert loans.select("credit_score", "ltv").mean().row(0) == pytest.approx(
        (731.1, 77.8), abs=0.05
    )
    assert notices_of(tmp_path, text, "freddie_mac_origination_r47")["ids_name_no_quarter"] == {
        "count": 30
    }


def test_the_months_of_such_ids(tmp_path):
    loans = histories_in(tmp_path, (CASES / "freddie_r47_q6_perf.txt").read_text())
    assert (loans["months"].sum(), loans.height) == (36, 6)
    for event in ("first_90", "paid_off"):
        assert loans[event].drop_nulls().to_list() == [date(2004, 6, 1)]


def test_the_example_files_run_together_though_they_share_no_id(tmp_path):
    names = ("freddie_r47_q5_orig.txt", "freddie_r47_q6_perf.txt")
    published = build(tmp_path, {name: (CASES / name).read_text() for name in names})
    assert published.one("SELECT count(*) FROM sources WHERE layout LIKE 'freddie%'") == 2


@pytest.mark.parametrize(
    ("name", "row", "is_said"),
    [
        ("loans.txt", freddie_row("A07Q10000001", f16="ARM"), True),
        ("historical_data_excl_2007Q1.txt", freddie_row(), True),
        ("historical_data_2007Q1.txt", freddie_row(), False),
    ],
)
def test_non_standard_files_say_that_they_hold_government_loans(tmp_path, name, row, is_said):
    (found,) = findings(tmp_path, row, name)
    assert ("government_loans_not_marked" in noticed(found)) == is_said
