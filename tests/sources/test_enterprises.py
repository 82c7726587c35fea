from datetime import date

import pytest
from made_up import (
    fannie_row,
    findings,
    freddie_month,
    freddie_row,
    histories_in,
    line,
    loans_in,
)

from mortgage_risk.errors import InputError


def has(frame, **expected):
    row = frame.row(0, named=True)
    assert {name: row[name] for name in expected} == expected


@pytest.mark.parametrize("width", [108, 110, 113, 114])
def test_fannie_mae_at_every_width(tmp_path, width):
    has(
        loans_in(tmp_path, fannie_row(width=width)),
        loan_id="100000000001",
        origination_date=date(2007, 1, 1),
        segment="enterprise",
        credit_score=701,
        ltv=80,
        cltv=90,
        dti=39,
        interest_rate=6.375,
        loan_amount=159_000,
        purpose="purchase",
        occupancy="owner",
        msa="14460",
        zip="021",
        documentation="full",
    )


ROWS = fannie_row(1) + fannie_row(2, f21="")
RESAVED = {
    "a header": line(108, {n: f"name{n}" for n in range(1, 109)}) + ROWS,
    "a header that is too wide": line(109, {n: f"name{n}" for n in range(1, 110)}) + ROWS,
    "numbers for a header": line(108, {n: n - 1 for n in range(1, 109)}) + ROWS,
    "no leading pipe": "".join(row[1:] for row in ROWS.splitlines(True)),
    "an index column": "".join(f"{n}|{row}" for n, row in enumerate(ROWS.splitlines(True))),
    "thousands marks": ROWS.replace("100000000", "100,000,000,").replace("12007", "12,007"),
    "lost zeros": ROWS.replace("|0", "|"),
    "commas": ROWS.replace("Bank, N.A.", '"Bank, N.A."').replace("|", ","),
}


@pytest.mark.parametrize("form", RESAVED)
def test_fannie_mae_saved_again(tmp_path, form):
    assert loans_in(tmp_path, RESAVED[form]).equals(loans_in(tmp_path, ROWS))


def test_a_missing_cltv_is_the_ltv(tmp_path):
    has(loans_in(tmp_path, fannie_row(f21="")), cltv=80)


def test_a_score_that_moves_to_field_111(tmp_path):
    late = fannie_row(month="032026", width=113, f24="", f25="", f111=690)
    has(loans_in(tmp_path, late), credit_score=690)
    has(loans_in(tmp_path, late + fannie_row(width=113)), credit_score=701)


@pytest.mark.parametrize("width", [112, 117])
def test_fannie_maes_excluded_loans(tmp_path, width):
    flags = {f"f{width - 3 + n}": flag for n, flag in enumerate("YNNY")}
    row = fannie_row(width=width, f35="ARM", f37="Y", **flags)
    has(
        loans_in(tmp_path, row),
        documentation="low",
        negative_amortization=True,
        interest_only=True,
        rate_type="adjustable",
    )


def test_a_credit_risk_transfer_file_is_not_taken(tmp_path):
    (found,) = findings(tmp_path, fannie_row(f1=5001, f104="CAS 2019 R01"))
    assert found.reading.layout == "unrecognized"


def test_the_legacy_pair(tmp_path):
    fields = {1: 100000000001, 2: "C", 4: 6.25, 5: 128000, 6: 360, 7: "06/2007", 9: 54, 12: 58}
    fields |= {13: 651, 15: "R", 16: "CO", 17: 1, 18: "I", 19: "OR", 20: 974, 22: "FRM", 23: 640}
    has(
        loans_in(tmp_path, line(25, fields)),
        origination_date=date(2007, 6, 1),
        credit_score=640,
        purpose="refinance",
        occupancy="investor",
        property_type="condo",
    )
    months = [
        line(31, {1: 100000000001, 2: f"0{month}/01/2008", 10: "16980.0", 11: status, 12: "N"})
        for month, status in enumerate(["-1", "3", "X"], 1)
    ]
    has(
        histories_in(tmp_path, "".join(months)),
        first_90=date(2008, 2, 1),
        first_180=None,
        last_month=date(2008, 3, 1),
        msa="16980",
    )


def test_months_in_any_order_and_forbearance(tmp_path):
    months = [("072020", "06", "N"), ("042020", "03", "F"), ("052020", "04", "N")]
    rows = "".join(fannie_row(month=m, status=s, f102=plan) for m, s, plan in months)
    has(
        histories_in(tmp_path, rows),
        first_90=date(2020, 4, 1),
        first_90_unforborne=date(2020, 5, 1),
        first_180=date(2020, 7, 1),
    )


@pytest.mark.parametrize(
    ("row", "layout", "interest_only"),
    [
        (freddie_row("F107Q1000001", 26, f8="O"), "origination_26", False),
        (freddie_row("F107Q1000001", 27), "origination_27", False),
        (freddie_row(width=31), "origination_31", False),
        (freddie_row(width=32, f32="7"), "origination_32", False),
        (freddie_row(width=31, f19="021", f30="N", f31=9999), "origination_r47", False),
        (freddie_row(width=31, f19="021", f30="Y", f31=712), "non_standard", True),
        (freddie_row("A07Q10000001", 31, f16="ARM", f31="Y"), "non_standard", True),
    ],
)
def test_every_freddie_mac_edition(tmp_path, row, layout, interest_only):
    assert findings(tmp_path, row)[0].reading.layout_name == f"freddie_mac_{layout}"
    has(
        loans_in(tmp_path, row),
        origination_date=date(2007, 2, 1),
        credit_score=661,
        ltv=70,
        cltv=75,
        dti=19,
        zip="021",
        occupancy="owner",
        interest_only=interest_only,
    )


@pytest.mark.parametrize(("given", "score"), [(300, None), (301, 301)])
def test_freddie_macs_lowest_score_is_a_placeholder(tmp_path, given, score):
    has(loans_in(tmp_path, freddie_row(f1=given)), credit_score=score)


def test_freddie_macs_codes_for_missing(tmp_path):
    row = freddie_row(f1=9999, f7=99, f8=9, f9=999, f10=999, f13=".", f18=99, f19="00", f21=9)
    blank = ("credit_score", "units", "occupancy", "dti", "interest_rate", "property_type", "zip")
    has(loans_in(tmp_path, row), cltv=70, purpose=None, **dict.fromkeys(blank))


@pytest.mark.parametrize(
    ("loan_id", "first_payment", "made"),
    [("F06Q40000001", 201203, date(2006, 12, 1)), ("F99Q10000001", 199902, date(1999, 1, 1))],
)
def test_freddie_macs_vintage_comes_from_the_id(tmp_path, loan_id, first_payment, made):
    has(loans_in(tmp_path, freddie_row(loan_id, f2=first_payment)), origination_date=made)


@pytest.mark.parametrize("width", [23, 30, 32, 35])
@pytest.mark.parametrize(
    ("changes", "event"),
    [
        ({"status": "03"}, "first_90"),
        ({"status": "RA"}, "lost_home"),
        ({"status": "R"}, "lost_home"),
        ({"status": "XX", "f9": "03"}, "lost_home"),
        ({"f9": "01"}, "paid_off"),
        ({"f9": "96"}, "removed"),
    ],
)
def test_freddie_macs_months(tmp_path, width, changes, event):
    rows = freddie_month(width=width) + freddie_month(month=200705, width=width, **changes)
    events = dict.fromkeys(("first_90", "first_180", "lost_home", "paid_off", "removed"))
    has(histories_in(tmp_path, rows), **events | {event: date(2007, 5, 1)})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (fannie_row() + fannie_row(status="late"), r"line 2: field 40 \(status\) is 'late'"),
        (fannie_row() + fannie_row(f44="77"), "line 2: field 44 .* not one of: 01"),
        (fannie_row() + fannie_row(month=""), "line 2: field 3 .* is empty"),
        (fannie_row(f2="1.00002E+11"), "line 1: .* a spreadsheet has rounded"),
        (freddie_row() * 2 + freddie_row("X1"), "line 3: .* not a Freddie Mac loan id"),
        (freddie_row() + freddie_row(f21="Z"), r"line 2: field 21 \(purpose\) is 'Z'"),
    ],
)
def test_a_bad_value_stops_the_read(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, rows)


def test_a_header_that_shows_moved_ratios_is_refused(tmp_path):
    names = {n: f"name{n}" for n in range(1, 33)} | {9: "Original Combined Loan-to-Value (CLTV)"}
    in_order = line(32, names | {10: "Debt-to-Income Ratio", 12: "OLTV"}) + freddie_row()
    assert loans_in(tmp_path, in_order).equals(loans_in(tmp_path, freddie_row()))
    with pytest.raises(
        InputError, match=r"line 1: column 10 is named 'OLTV', but .* has dti there"
    ):
        loans_in(tmp_path, line(32, names | {10: "OLTV", 12: "dti"}) + freddie_row())
