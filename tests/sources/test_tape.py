from datetime import date

import pytest
from made_up import TAPE, findings, histories_in, loans_in
from noticed import noticed

from mortgage_risk.errors import InputError

START = "loan_id,origination_date,segment"


def tape(columns, *rows):
    return f"{START},{columns}\n" + "".join(
        f"{n},2007-01,fha,{row}\n" for n, row in enumerate(rows)
    )


def test_values_and_defaults(tmp_path):
    loans = loans_in(tmp_path, TAPE)
    assert loans["credit_score"].to_list() == [700, 640, None]
    assert loans["cltv"].to_list() == [80, 96.5, 75]
    assert loans["zip"].to_list() == ["02134", "75001", "90210"]
    assert loans["defaulted_180"].to_list() == [False, True, None]
    assert loans["documentation"].to_list() == ["full"] * 3
    assert (
        "documentation = full" in noticed(findings(tmp_path, TAPE)[0])["defaults_taken"]["defaults"]
    )


def test_one_default_flag_is_not_filled_in_from_the_other(tmp_path):
    assert loans_in(tmp_path, TAPE)["defaulted_90"].to_list() == [None] * 3


def test_the_lower_score_counts_and_codes_are_missing(tmp_path):
    text = tape("credit_score,co_borrower_score", "700,650", ",720", "9999,", "0,610")
    assert loans_in(tmp_path, text)["credit_score"].to_list() == [650, 720, None, 610]


def test_zip_codes_of_three_and_five_digits_may_be_mixed(tmp_path):
    zips = loans_in(tmp_path, tape("zip", "90210", "2134", "902", "21", "00000", "none"))["zip"]
    assert zips.to_list() == ["90210", "02134", "902", "021", None, None]


def test_a_map_file(tmp_path):
    mapping = """
        [columns]
        loan_id = "Loan No."
        origination_date = "CLOSED"
        purpose = "P"
        [constants]
        segment = "pls"
        balloon = true
        [values.purpose]
        1 = "cash_out"
        "?" = ""
        [formats]
        origination_date = "%d/%m/%Y"
        [scale]
        ltv = 100
    """
    text = "Loan No.,CLOSED,P,ltv\n007,01/02/2007,01,0.82\n008,01/03/2007,?,0.9\n"
    names = ["loan_id", "origination_date", "segment", "purpose", "ltv", "balloon"]
    assert loans_in(tmp_path, text, mapping=mapping).select(names).rows() == [
        ("007", date(2007, 2, 1), "pls", "cash_out", 82, True),
        ("008", date(2007, 3, 1), "pls", None, 90, True),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tape("ltv", "0.8"), r"line 2: ltv is '0.8'.*ltv = 100 under \[scale\] in book.map.toml"),
        (tape("interest_rate", "0.065"), "fractions, not percent"),
        (tape("loan_amount", "250"), "thousands, not dollars"),
        (tape("term_months", "30"), "years, not months"),
        (tape("purpose", "P"), r"not one of: purchase.*\[values.purpose\]"),
        (tape("defaulted_90,defaulted_180", "no,yes"), "never 90 days late"),
        (tape("balloon", *["Y"] * 8, *[""] * 20), r'line 10: .*"" = "no" under \[values.balloon\]'),
        (f"{START}\n1,01/02/2007,fha\n", r"2007-01-02 or 2007-02-01.*\[formats\]"),
        (f"{START}\n1,2099-01-01,fha\n", "in the future"),
    ],
)
def test_what_is_ambiguous_says_how_to_settle_it(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, text)


def test_blank_can_be_declared_to_mean_no(tmp_path):
    text = tape("balloon", *["Y"] * 8, *[""] * 20)
    flags = loans_in(tmp_path, text, mapping='[values.balloon]\n"" = "no"')["balloon"]
    assert flags.to_list() == [True] * 8 + [False] * 20


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ('[columns]\nfico_score = "ltv"', "book.map.toml: .* Did you mean 'credit_score'"),
        ('[columns]\ndti = "LTVS"', "line 1: has no column 'LTVS'.* Did you mean 'ltv'"),
        ('[column]\ndti = "ltv"', "Did you mean 'columns'"),
        ('[constants]\nsegment = "gse"', "the constant segment is 'gse'"),
        ('[constants]\ndti = 30\n[columns]\ndti = "ltv"', "under both"),
    ],
)
def test_a_wrong_map_is_refused(tmp_path, mapping, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, TAPE, mapping=mapping)


def test_a_map_for_another_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="none of its first rows has the columns"):
        findings(tmp_path, "a,b\n1,2\n", mapping='[columns]\nloan_id = "ID"')


def test_a_tape_without_its_required_columns_gets_a_hint(tmp_path):
    (found,) = findings(tmp_path, "loan_id,ltv,dti\n1,80,30\n")
    assert found.reading.layout == "unrecognized"
    assert "no column named origination_date or segment" in found.notes[0]


def test_a_history_tape(tmp_path):
    text = "loan_id,month,months_late,ending\nA,2008-01,3,\nA,2008-02,0,paid_off\nB,2008-03,0,\n"
    rows = histories_in(tmp_path, text).select("first_90", "paid_off", "file_last_month").rows()
    last = date(2008, 3, 1)
    assert rows == [(date(2008, 1, 1), date(2008, 2, 1), last), (None, None, last)]


def default_flags(tmp_path, text, mapping=None):
    return loans_in(tmp_path, text, mapping=mapping).select("defaulted_90", "defaulted_180").rows()


NEITHER, ONLY_90, BOTH, UNKNOWN = (False, False), (True, False), (True, True), (None, None)


def test_the_worst_months_give_both_flags(tmp_path):
    expected = {0: NEITHER, 2: NEITHER, 3: ONLY_90, "05": ONLY_90, "6.0": BOTH, 140: BOTH}
    expected |= {"RA": BOTH, "r": BOTH, "XX": UNKNOWN, "": UNKNOWN, "NA": UNKNOWN}
    assert default_flags(tmp_path, tape("worst_months_late", *expected)) == [*expected.values()]


def test_a_stated_default_stands_where_the_months_fall_short(tmp_path):
    text = tape("worst_months_late,defaulted_180", "1,yes", "4,no", "7,", ",no")
    assert default_flags(tmp_path, text) == [BOTH, ONLY_90, BOTH, (None, False)]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([0, 2.5], "line 3: .* not a count of months"),
        ([0, -1], "line 3: .* not a count of months"),
        ([0, 999], r"line 3: .* \[values.worst_months_late\]"),
        ([0, 30, 90], "line 3: .* seems to be in days"),
        ([0, 90, 90], "seems to be in days"),
        ([0, 5, 17, 31, 44, 62, 95, 181, 400], "seems to be in days"),
        ([0] + [1] * 100, "seems to be a flag"),
        ([*range(1, 9), *[""] * 20], 'line 10: .* put "" = 0'),
    ],
)
def test_worst_months_that_may_be_something_else_are_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, tape("worst_months_late", *cells))


@pytest.mark.parametrize(
    ("cells", "mapping", "last"),
    [
        ([30, 90], "[values.worst_months_late]\n30 = 1\n90 = 3", ONLY_90),
        ([30, 90], "[scale]\nworst_months_late = 1", BOTH),
        ([1] * 100, "[scale]\nworst_months_late = 1", NEITHER),
        ([*range(1, 9), *[""] * 20], '[values.worst_months_late]\n"" = 0', NEITHER),
        ([*range(1, 9), *[""] * 20], '[values.worst_months_late]\n"" = ""', UNKNOWN),
    ],
)
def test_the_map_settles_what_the_worst_months_mean(tmp_path, cells, mapping, last):
    assert default_flags(tmp_path, tape("worst_months_late", *cells), mapping)[-1] == last


def test_a_flag_that_denies_the_worst_months_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .* but defaulted_180 says no"):
        findings(tmp_path, tape("worst_months_late,defaulted_180", "6,no"))


@pytest.mark.parametrize("mapping", ["a = " + "[" * 2000, "year = " + "1" * 5000], ids=len)
def test_a_map_beyond_pythons_limits_is_refused_clearly(tmp_path, mapping):
    with pytest.raises(InputError, match="not valid TOML"):
        loans_in(tmp_path, TAPE, mapping=mapping)


def test_an_unknown_state_is_reported(tmp_path):
    text = "loan_id,origination_date,segment,state\n1,2007-01-15,fha,Ohoi\n2,2007-01-15,fha,PR\n"
    (found,) = findings(tmp_path, text)
    assert noticed(found)["unknown_states"] == {"count": 1, "examples": "'Ohoi'"}
