"""Ginnie Mae's layout 2.0, and how it agrees with the older one."""

import io
from datetime import date

import polars as pl
import pytest
from made_up import CASES, findings, histories_in, line, loans_in
from noticed import closest, noticed

from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited

CASE = (CASES / "ginnie_v2_llmon.txt").read_text()
HEADER, *RECORDS, TRAILER = CASE.splitlines(keepends=True)
TITLES = {1: "Record Type", 3: "Pool ID", 7: "Disclosure Sequence Number", 9: "Agency"}
TITLES |= {10: "Loan Purpose", 11: "Refinance Type", 12: "First Payment Date", 35: "State"}
TITLES |= {14: "Loan Interest Rate", 15: "Original Principal Balance", 18: "Original Loan Term"}
TITLES |= {17: "Unpaid Principal Balance", 21: "Months Delinquent", 23: "Loan Gross Margin"}
TITLES |= {24: "Loan To Value (LTV)", 25: "Combined LTV (CLTV)", 27: "Credit Score", 36: "MSA"}
TITLES |= {26: "Total Debt Expense Ratio Percent", 34: "Property Type (Number of Living Units)"}
TITLES |= {37: "Third-Party Origination Type", 38: "Current Month Liquidation Flag"}
TITLES |= {39: "Removal Reason", 40: "As of Date", 41: "Loan Origination Date", 43: "Index Type"}
TITLES |= {55: "Re-Performing Loan Indicator", 8: "Issuer ID", 42: "Seller Issuer ID"}
TITLES |= {32: "Number of Borrowers", 33: "First Time Home Buyer"}
NAMES = [TITLES.get(position, f"V{position}") for position in range(1, 56)]


def record(width=55, **changes):
    fields = {1: "LL", 3: "AB1234", 7: 17, 9: "V", 10: 1, 12: 20240601, 14: "4.125"}
    fields |= {15: "250000.00", 21: 0, 24: "96.50", 38: "N", 40: 202609, 55: "N"}
    return line(width, fields | {int(name[1:]): value for name, value in changes.items()})


def file_of(*records):
    return f"{HEADER}{''.join(records)}TT|202609|{len(records)}\n"


def notices_of(tmp_path, text):
    return noticed(findings(tmp_path, text)[0])


def test_the_made_up_month(tmp_path):
    (found,) = findings(tmp_path, CASE)
    assert (found.reading.layout, found.reading.rows) == ("ginnie_mae", 40)
    records, histories = loans_in(tmp_path, CASE), histories_in(tmp_path, CASE)
    reasons = sorted(records["set_aside"].drop_nulls())
    assert reasons == ["native_american_program", "pooled_again", "pooled_again"]
    loans = records.filter(pl.col("set_aside").is_null())
    assert dict(loans["segment"].value_counts().rows()) == {"fha": 21, "va": 14, "rural": 2}
    assert (loans["loan_amount"].sum(), loans["credit_score"].count()) == (10_417_000, 36)
    assert round(loans["ltv"].mean(), 2) == 88.23
    assert round(loans["interest_rate"].mean(), 3) == 6.159
    assert round(loans["credit_score"].mean(), 1) == 694.2
    assert (loans["rate_type"] == "adjustable").sum() == 4
    assert (loans["purpose"] == "cash_out").sum() == 2
    assert (histories["paid_off"].count(), histories["lost_home"].count()) == (1, 1)


def table(rows):
    padded = "".join(row.rstrip("\n") + "|" * (54 - row.count("|")) + "\n" for row in rows)
    return pl.read_csv(padded.encode(), separator="|", has_header=False, new_columns=NAMES)


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


EVERY_ROW = [HEADER, *RECORDS, TRAILER]
SAVED = {
    "commas": lambda: CASE.replace("|", ","),
    "a header row": lambda: "|".join(NAMES) + "\n" + CASE,
    "a header of odd names": lambda: line(55, {n: f"V{n}" for n in range(1, 56)}) + CASE,
    "padded": lambda: table(EVERY_ROW).write_csv(),
    "an index": lambda: table(EVERY_ROW).with_row_index().write_csv(),
    "only the loans": lambda: "".join(RECORDS),
    "Parquet": lambda: written(table(EVERY_ROW).write_parquet),
    "Parquet of loans": lambda: written(table(RECORDS).write_parquet),
    "a workbook": lambda: written(table(EVERY_ROW).write_excel),
    "another order": lambda: table(EVERY_ROW).select(reversed(NAMES)).write_csv(),
    "some columns": lambda: (
        table(RECORDS).select(sorted(TITLES.values())).drop(NAMES[0]).write_csv()
    ),
    "joined end to end": lambda: file_of(*RECORDS[:1]) + file_of() + file_of(*RECORDS[1:]),
    "more fields": lambda: file_of(*(row.replace("\n", "|7|Y\n") for row in RECORDS)),
}


@pytest.mark.parametrize("form", SAVED)
def test_however_it_was_saved(tmp_path, form):
    content = SAVED[form]()
    assert loans_in(tmp_path, content).equals(loans_in(tmp_path, CASE))
    assert histories_in(tmp_path, content).equals(histories_in(tmp_path, CASE))


def test_a_file_of_many_blocks(tmp_path, monkeypatch):
    whole = loans_in(tmp_path, CASE)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1000)
    assert loans_in(tmp_path, file_of(*RECORDS[:9]) + file_of(*RECORDS[9:])).equals(whole)


def older_file(added=""):
    loan = "LAB12340000000017    V1 20240601        0412500025000000".ljust(87) + "0"
    loan = (loan.ljust(93) + "09650").ljust(134) + "N 202609"
    pool, name = "36179ABC1AB1234MSF202405011234202609", "GNMA_MBS_LL_MON_202609"
    return (
        f"H{name}001N20260920261005\nP{pool}\n{loan.ljust(192)}{added}\nT{pool}0000001\n"
        f"Z{name}001{1:07}{1:09}{5:09}202609\n"
    )


@pytest.mark.parametrize("added", ["", "N", "N20260101   0001234"])
def test_both_layouts_give_the_same_loan(tmp_path, added):
    loans = loans_in(tmp_path, file_of(record()))
    names = ["loan_id", "origination_date", "interest_rate", "loan_amount", "ltv"]
    assert loans.select(names).row(0) == ("AB1234-0000000017", date(2024, 4, 1), 4.125, 25e4, 96.5)
    assert loans_in(tmp_path, older_file(added)).equals(loans)
    assert ("longer_records" in notices_of(tmp_path, older_file(added))) == bool(added)


def test_either_field_marks_a_reperforming_loan(tmp_path):
    text = file_of(record(f7=1, f10=5), record(f7=2, f55="Y"), record(f7=3, f55=""))
    assert loans_in(tmp_path, text)["set_aside"].to_list() == ["pooled_again", "pooled_again", None]


def test_an_unlisted_removal_is_an_exit_of_unknown_outcome(tmp_path):
    text = file_of(record(f7=1, f38="Y", f39=7), record(f7=2, f38="Y"), record(f7=3, f39=0))
    assert histories_in(tmp_path, text)["removed"].is_not_null().to_list() == [True, True, False]
    assert notices_of(tmp_path, text)["unlisted_removals"] == {"count": 2, "codes": ("7", "blank")}


@pytest.mark.parametrize(
    ("text", "code", "values"),
    [
        (file_of(record(56, f56="Y")), "columns_not_used", {"columns": ("field 56",)}),
        (record(), "no_trailer", {}),
        (file_of(line(15, {1: "LR", 2: "AB1234", 3: 9000000001})), "liquidations_file", {}),
    ],
)
def test_what_is_noted(tmp_path, text, code, values):
    assert notices_of(tmp_path, text)[code] == values


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        (file_of(record(50)), "its rows have 50 fields, and not 55"),
        (file_of(record(f1="XX")), "field 1 is 'XX', and not LL"),
        (file_of(), "it has no LL records"),
        (older_file().split("\n", 2)[2], "does not start with the header record"),
    ],
)
def test_a_near_miss_says_what_was_missing(tmp_path, text, missing):
    layout, its_fault = closest(findings(tmp_path, text)[0])
    assert "Ginnie Mae" in layout
    assert missing in its_fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE.replace(RECORDS[5], ""), "line 41: the trailer counts 40 loans, but there are 39"),
        (CASE.replace(RECORDS[5], RECORDS[5] * 2), "counts 40 loans, but there are 41"),
        (CASE.removesuffix(TRAILER), "line 41: the file ends without its TT record"),
        (CASE.removesuffix(TRAILER) + CASE, "line 42: another file starts before"),
        (file_of(record(), record(), record(f1="PP")), "line 4: .* not HH, LL or TT"),
        (file_of(record(), record(), record(30)), r"line 4: field 40 \(month\) is empty"),
    ],
    ids=["a loan lost", "a loan twice", "cut", "cut and joined", "another kind", "a short row"],
)
def test_a_damaged_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, text)
