"""A servicing extract is read as its loans stand, whatever its columns are called."""

from datetime import date

import polars as pl
import pytest
from made_up import CASES, write
from servicing_extracts import AS_OF, EXTRACTS

from mortgage_risk import api
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources.identification import map_beside
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.proposal.tape_finding import propose_for
from mortgage_risk.sources.tables import FILE_LOANS, SERVICING
from mortgage_risk.sources.tapes.loan_status import Status, status_of
from mortgage_risk.vocabulary.layouts import Layout

OURS = "loan_id,origination_date,segment,loan_amount,ltv"


def tape(folder, titles, *rows, name="book.csv"):
    lines = (f"L{n},2020-06-15,portfolio,200000,80,{row}\n" for n, row in enumerate(rows))
    return write(folder / name, f"{OURS},{titles}\n{''.join(lines)}")


def noticed(book, code):
    return [one for _, one in book.servicing_notices if one.code == code]


@pytest.mark.parametrize("name", EXTRACTS)
def test_an_extract_is_read_as_it_stands(tmp_path, name):
    extract = EXTRACTS[name]
    book = read_book(extract.write(tmp_path / "extract.csv"))
    loans, truth = book.loans, extract.loans
    assert loans["ending"].to_list() == [loan.ending for loan in truth]
    assert loans["current_balance"].to_list() == pytest.approx([loan.balance for loan in truth])
    late = loans["months_late"].fill_null(0).clip(upper_bound=6)
    live = [loan for loan in truth if not loan.ending]
    assert [late[loan.n] for loan in live] == [min(loan.months, 6) for loan in live]
    assert set(loans["as_of"]) == {AS_OF if extract.is_dated else None}
    assert loans["origination_date"].to_list() == [loan.made for loan in truth]
    assert loans["ltv"].to_list() == pytest.approx([loan.ltv for loan in truth], abs=0.01)
    amounts = [loan.amount if extract.has_amount else None for loan in truth]
    assert loans["loan_amount"].to_list() == amounts
    assert all(
        score in (None, x.score) for score, x in zip(loans["credit_score"], truth, strict=True)
    )
    assert not loans["defaulted_90"].count() or name == "agency_style"
    is_value_undated = name == "credit_union"
    assert len(noticed(book, "value_of_origination")) == is_value_undated
    assert len(book.servicing_warnings) == is_value_undated


@pytest.mark.parametrize("name", ["trial_balance", "mainframe", "agency_style"])
def test_a_saved_map_reads_the_same(tmp_path, name):
    path = EXTRACTS[name].write(tmp_path / "extract.csv")
    proposed = read_book(path).loans
    write(tmp_path / "extract.map.toml", propose_for(path).toml())
    assert read_book(path).loans.equals(proposed)


def test_a_tape_in_our_names_may_have_servicing_columns_in_others():
    book = read_book(CASES / "seasoned.csv")
    assert book.proposal is None
    assert book.loans.select(SERVICING).rows()[:4] == [
        *((110_000, 0, None), (197_000, 0, None), (199_000, 12, None), (0, None, "paid_off"))
    ]


@pytest.mark.parametrize(
    ("status", "texts"),
    [
        (Status(months=0), "Current|Paid as agreed|1-29|<30|Current (prior FC)|01 - Current"),
        (Status(months=2), "60|60-89|Past Due 61-90|D60|2 payments|Over 60"),
        (Status(usual_months=1), "Delinquent|Not current|2 - Delinquent"),
        (Status(usual_months=3), "Non-Accrual|Chapter 13|Active forbearance|Short sale pending"),
        (Status(foreclosure=True), "FC|Non-judicial foreclosure|Foreclosure sale scheduled"),
        (Status("lost_home"), "Transferred to REO|Charged Off|Deed-in-Lieu|Foreclosed"),
        (Status("paid_off"), "PIF|Paid|Closed - Paid|PAID_OFF"),
        (Status("paid_off", unless_owed=True), "Matured"),
        (Status("removed"), "Sold|Service Transfer"),
        (Status("removed", unless_owed=True), "Repurchased|Participation Sold|Active - Sold"),
        (Status(usual_months=3), "Transferred to Special Assets"),
        (Status(), "Active|Not in foreclosure|Payoff requested|Foreclosure cancelled"),
        (None, "2|Stage 3|Sub-performing|Not paid|Interest paid|Inactive|Not active|Closed"),
    ],
)
def test_the_words_of_a_status(status, texts):
    assert {text: status_of(text) for text in texts.split("|")} == dict.fromkeys(
        texts.split("|"), status
    )


def test_what_cannot_be_read_is_unknown_and_named_and_stops_no_score(tmp_path):
    rows = ("9000,Current", "9000,ZZ", "-5,Current", "lots,Current", "9000,#REF!", "-5,PIF")
    path = tape(tmp_path, "UPB,Loan Status", *rows, *["9000,Current"] * 9)
    book = read_book(path)
    assert book.loans["ending"].to_list()[:6] == [None, *["unknown"] * 4, "paid_off"]
    assert {
        one["field"]: (one["texts"], one["place"]) for one in noticed(book, "unreadable_status")
    } == {
        "current_balance": (("'-5'", "'lots'"), "line 4"),
        "ending": (("'ZZ'", "'#REF!'"), "line 3"),
    }
    assert "under [values.ending] in book.map.toml" in book.servicing_warnings[1]
    assert not any("ZZ" in line for line in (*book.warnings, *book.notes))

    write(tmp_path / "book.map.toml", '[values.ending]\nZZ = "foreclosure"')
    assert read_book(path).loans.select(SERVICING).row(1) == (9000, 12, None)


@pytest.mark.parametrize(
    ("titles", "rows", "code"),
    [
        ("Status", ["Current", "Bankruptcy"], "uncounted_months"),
        ("Status,UPB", ["Current,9000", "Sold,9000"], "ended_but_owed"),
        ("current_balance", ["9000", ""], "empty_balances"),
        ("Foreclosure Date,DPD", ["2021-03-15,0", ",0"], "foreclosed_but_current"),
        ("months_late", ["30", "60", "90"], "days_for_months"),
        ("Status,Amount Past Due", ["FC,900", "Open,50", "Open,0"], "servicing_not_read"),
        ("Status", ["Current", "Foreclosure"], "uncounted_months"),
        ("Delinquency", ["0", "2"], "servicing_guess"),
    ],
)
def test_a_doubt_is_said(tmp_path, titles, rows, code):
    assert noticed(read_book(tape(tmp_path, titles, *rows)), code)


@pytest.mark.parametrize(
    "title",
    [
        "Times 30 Late",
        "Late Payments",
        "DQ Count",
        "Max DPD",
        "Months Since Delinquent",
        "30-59 Days",
    ],
)
def test_the_past_is_not_taken_for_the_present(tmp_path, title):
    assert not read_book(tape(tmp_path, title, "0", "2", "4")).loans["months_late"].count()


@pytest.mark.parametrize(
    ("name", "day", "months"),
    [
        ("book.csv", date(2025, 6, 30), 3),
        ("book_2025_07.csv", date(2025, 6, 30), 3),
        ("book_2025_01.csv", date(2025, 6, 30), 3),
        ("book_2025-06-13.csv", date(2025, 6, 13), 2),
    ],
)
def test_an_undated_extract_is_dated_by_its_name_or_its_due_dates(tmp_path, name, day, months):
    rows = ("9000,2025-04-01", "9000,2025-07-01", "9000,2025-07-01")
    book = read_book(tape(tmp_path, "UPB,Next Due Date", *rows, name=name))
    assert book.loans.select("as_of", "months_late").row(0) == (day, months)
    assert noticed(book, "extract_dated_by")


@pytest.mark.parametrize(
    ("titles", "rows", "months"),
    [
        ("Days Del", ["0", "65"], [0, 2]),
        (
            "30-59 Days,60-89 Days,90+",
            ["0,0,0", "900,0,0", "9,900,0", "0,0,900"],
            [0, 1, 2, 3],
        ),
        ("Past Due 31-60,61 to 90,Over 360", ["0,0,0", "0,900,0", "0,0,900"], [0, 2, 6]),
        ("30 Days,90 Days", ["0.00,0.00", "0.00,900.00", "900.00,0.00"], [0, 3, 1]),
        ("90+ DPD", ["Y", "N"], [3, None]),
        ("Status,DPD", ["FC,", "FC,0", "FC,120", "FC,600", "Current,0"], [12, 12, 6, 20, 0]),
        ("Status,90+ Days", ["FC,900", "Current,0"], [12, 0]),
    ],
)
def test_how_late_a_loan_is(tmp_path, titles, rows, months):
    assert read_book(tape(tmp_path, titles, *rows)).loans["months_late"].to_list() == months


def test_a_loan_that_may_still_be_owed_has_not_ended(tmp_path):
    live = ("Matured,9000,0", "Repurchased,8000,0", "Paid Off,7000,120", "Sold,6000,60")
    ended = ("Matured,0,120", "Repurchased,0,0", "Paid Off,5000,0", "removed,4000,90")
    book = read_book(tape(tmp_path, "Status,UPB,DPD", *live, *ended))
    assert book.loans["ending"].to_list() == [*[None] * 4, *["paid_off", "removed"] * 2]
    assert book.loans["months_late"].to_list()[:4] == [0, 0, 4, 2]
    dollars = [noticed(book, code)[0]["dollars"] for code in ("still_owed", "ended_but_owed")]
    assert dollars == [30_000, 9000]


def test_a_loan_in_several_rows_stands_as_its_latest_does(tmp_path):
    rows = ("2025-05-31,9100,ZZ", "2025-06-30,9000,Current", "2025-04-30,9200,60")
    lines = "".join(f"L1,2020-06-15,portfolio,200000,80,{row}\n" for row in rows)
    book = read_book(write(tmp_path / "book.csv", f"{OURS},Report Date,UPB,Status\n{lines}"))
    assert book.loans.filter(book.counted).select(SERVICING).rows() == [(9000, 0, None)]


def test_a_run_guesses_nothing_and_leaves_a_folders_map_to_the_history(tmp_path):
    write(tmp_path / "map.toml", '[columns]\nmonths_late = "DLQ"\nending = "END"')
    path = tape(tmp_path, "Days Past Due,current_balance", "90,lots")
    (table,) = read_file(path, path.name, map_beside(path))
    assert table.reading.layout == Layout.LOAN_TAPE
    assert table.reading.tables[FILE_LOANS]["months_late"].to_list() == [None]
    assert not any("lots" in note for note in table.notes)


def test_a_frame_keeps_how_its_loans_stand(tmp_path):
    path = tape(tmp_path, "current_balance,days_late,ending", "9000.5,65,", "0,0,PIF", "9000,0,ZZ")
    with pytest.warns(api.AssumptionWarning, match="The frame.*'ZZ'.*row 3"):
        loans = api.as_loans(pl.read_csv(path))
    assert loans.select(SERVICING).rows() == [
        *((9000.5, 2, None), (0, None, "paid_off"), (9000, 0, "unknown"))
    ]
    rows = api.project_loans(loans.with_columns(as_of=date(2023, 6, 30)))
    assert rows["as_of"][0] == date(2023, 6, 30)
    assert rows["reason"].to_list() == [
        None,
        "nothing is owed",
        "its status or balance cannot be read",
    ]
