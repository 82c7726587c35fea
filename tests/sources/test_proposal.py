"""The proposed map: the cases' figures, and one small table for each rule."""

import shutil
import tomllib
from datetime import date

import pytest
from click.testing import CliRunner
from made_up import CASES, findings, loans_in, write

from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.questions.assumption_weights import WEIGHTY_ASSUMPTION, file_hints
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources.map_file import parse_map
from mortgage_risk.sources.proposal.tape_finding import propose_for
from mortgage_risk.sources.proposal.title_words import words_of

PLAIN = {
    "Loan No": "1 2 3",
    "Note Date": "2020-01-15 2020-02-15 2020-03-15",
    "Amount": "1e5 2e5 3e5",
}


def table(tmp_path, columns):
    """Three loans. A column's cells are separated by semicolons, or else by spaces."""
    columns = {title: text for title, text in (PLAIN | columns).items() if text}
    cells = [text.split(";" if ";" in text else " ") for text in columns.values()]
    lines = ["|".join(row) for row in [columns, *zip(*cells, strict=True)]]
    return write(tmp_path / "book.txt", "\n".join(lines) + "\n")


def test_no_empty_column_is_proposed():
    book = read_book(CASES / "mbs_pool_empty_columns.txt")
    columns = tomllib.loads(book.proposal.toml())["columns"]
    assert columns["loan_id"] == "Loan Identifier"
    assert not [title for title in columns.values() if title.startswith("Origination")]
    means = book.loans.select("credit_score", "ltv", "cltv", "dti").mean().row(0)
    assert means == pytest.approx((711.9, 80.4, 81.2, 32.4), abs=0.05)
    assert (book.loans.height, round(book.loans["loan_amount"].mean())) == (30, 267_567)
    assert book.warnings == []


def test_a_cltv_is_not_taken_for_the_ltv():
    book = read_book(CASES / "orig_cltv_as_ltv.csv")
    assert book.loans.select("ltv", "cltv").mean().row(0) == pytest.approx((77.3, 79.9), abs=0.05)
    assert (book.loans["ltv"] != book.loans["cltv"]).sum() == 6


@pytest.mark.parametrize("title", ["OrigLoanAmt", "ORIGLNAMT", "Original Loan Amount ($)"])
def test_a_title_has_the_same_words_however_it_is_spelt(title):
    assert words_of(title) == {"original", "loan", "amount"}


@pytest.mark.parametrize(
    ("columns", "field", "values"),
    [
        ({"Cur LTV": "60 61 62", "LTV": ".8 .9 .95"}, "ltv", [80, 90, 95]),
        ({"LTV": "8000 9000 9500"}, "ltv", [80, 90, 95]),
        ({"LTV": "800 700 650", "LTV Pct": "80 90 95"}, "ltv", [80, 90, 95]),
        ({"Front DTI": "20 21 22", "DTI": "30 99.99 40"}, "dti", [30, None, 40]),
        ({"FICO": "700;No Score;9999"}, "credit_score", [700, None, None]),
        ({"Amount": "100 250.5 300"}, "loan_amount", [100_000, 250_500, 300_000]),
        ({"Monthly Income": "5000 6000 7000"}, "income", [60_000, 72_000, 84_000]),
        ({"Term": "30 15 30"}, "term_months", [360, 180, 360]),
        ({"Term": "30 Yr;15 Yr;30 Yr"}, "term_months", [360, 180, 360]),
        ({"X7": "6.125 6.5 5.875"}, "interest_rate", [6.125, 6.5, 5.875]),
        ({"Product": "FHA 30;Conv 5/1 IO;VA 15"}, "segment", ["fha", "conventional", "va"]),
        ({"Product": "FHA 30;Conv 5/1 IO;VA 15"}, "rate_type", ["fixed", "adjustable", "fixed"]),
        ({"Product": "FHA 30;Conv 5/1 IO;VA 15"}, "interest_only", [False, True, False]),
        ({"Product": "FHA 30;Conv 5/1 IO;VA 15"}, "fixed_period_months", [None, 60, None]),
        ({"LTV": "60 61 62", "Orig LTV": "80 90 95"}, "ltv", [80, 90, 95]),
        ({"DTI": "18 19 20", "TDTI": "40 41 42"}, "dti", [40, 41, 42]),
        ({"L/V %": "150 160 170"}, "ltv", [150, 160, 170]),
        (
            {"Product": "30 Yr Fixed 2/1 Buydown;Non-ARM;5/1 ARM"},
            "rate_type",
            ["fixed", "fixed", "adjustable"],
        ),
        ({"Product": "Fixed Non-IO;Fixed IO;Fixed"}, "interest_only", [False, True, False]),
        ({"Features": "Interest Only;;"}, "interest_only", [True, False, False]),
        ({"Product": "2nd Mortgage Fixed;Fixed;Fixed"}, "lien", ["junior", "first", "first"]),
        ({"Occ": "Primary Non-Primary Primary"}, "occupancy", ["owner", "investor", "owner"]),
        ({"Guarantee": "FHA;;VA"}, "segment", ["fha", "conventional", "va"]),
        ({"Index": "SOFR;;"}, "rate_type", ["adjustable", "fixed", "fixed"]),
        ({"First Due": "3/1/2020 5/1/2020 7/1/2020"}, "rate_type", ["fixed"] * 3),
        ({"Mail State": "VA VA VA"}, "segment", ["conventional"] * 3),
        ({"State": "Open Open Closed"}, "state", [None] * 3),
        ({"IO Term": "0;120;0"}, "interest_only", [False, True, False]),
        ({"Balloon": "Y;;"}, "balloon", [True, False, False]),
        ({"PPP": "None;3 yr;None"}, "prepayment_penalty", [False, True, False]),
        ({"Doc": "Full;None;Stated"}, "documentation", ["full", "low", "low"]),
        ({"Owner Occupied": "Y N Y"}, "occupancy", ["owner", "investor", "owner"]),
        ({"Prop Type": "SFR;2-4 Unit;Condo"}, "units", [1, 2, 1]),
        (
            {"Purpose": "Refi Refi Purchase", "Cash Out": "Y N N"},
            "purpose",
            ["cash_out", "refinance", "purchase"],
        ),
        (
            {"Loan Type": "Conv Conv FHA", "Investor": "FNMA Bank GNMA"},
            "segment",
            ["enterprise", "conventional", "fha"],
        ),
        (
            {"Note Date": "02/01/2020 03/01/2020 04/01/2020", "Due": "25/01/2021;;"},
            "origination_date",
            [date(2020, 1, day) for day in (2, 3, 4)],
        ),
        (
            {"Note Date": "02/01/2020 03/01/2020 04/01/2020"},
            "origination_date",
            [date(2020, month, 1) for month in (2, 3, 4)],
        ),
    ],
)
def test_values_and_names_decide_together(tmp_path, columns, field, values):
    assert read_book(table(tmp_path, columns)).loans[field].to_list() == values


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"Loan Type": "1 2 3"}, "What is '1', '2', '3' in 'Loan Type'?"),
        ({"Equifax Score": "700 710 720", "Experian Score": "690 700 730"}, "fits as well"),
        ({"Product": "30 Yr Fixed 2/1;5/1 ARM;Fixed"}, "What is '30 Yr Fixed 2/1'"),
        ({"Loan No": "1 1 1", "FICO": "700 710 720"}, "repeats, in rows that differ"),
        ({"DTI": "36 0.41 44"}, "seems to mix fractions with percent"),
        ({"Note Date": "", "FICO": "700 710 720"}, "No column dates the loans"),
    ],
)
def test_it_says_what_it_is_unsure_of(tmp_path, columns, question):
    lines = propose_for(table(tmp_path, columns)).toml().splitlines()
    assert [line for line in lines if line.startswith("# UNSURE") and question in line]


@pytest.mark.parametrize(
    ("title", "cells", "field"),
    [
        ("Refreshed FICO", "700 710 720", "credit_score"),
        ("Current LTV", "60 70 80", "cltv"),
        ("Product", "A1 B2 C3", "rate_type"),
        ("Amortizing", "Y N Y", "interest_only"),
    ],
)
def test_a_lookalike_that_is_not_mapped_gets_a_warning(tmp_path, title, cells, field):
    noticed = read_book(table(tmp_path, {title: cells})).assumptions
    warnings = (one for one in noticed if one.kind == WEIGHTY_ASSUMPTION)
    assert (title, field) in [(one["column"], one["field"]) for one in warnings]


def test_a_tape_in_our_own_names_is_warned_of_a_lookalike_too(tmp_path):
    text = "loan_id,origination_date,segment,Amort\n1,2020-01-01,fha,ARM IO\n"
    (found,) = findings(tmp_path, text)
    noticed = file_hints(found.reading.evidence())
    assert {one["field"] for one in noticed if one["column"]} == {"rate_type", "interest_only"}


def test_a_panel_takes_the_columns_that_do_not_change(tmp_path):
    rows = [
        f"{n},2020-01-{n + 13},{n}00000,{700 + n},{80 - month},{80 + n}"
        for n in range(1, 9)
        for month in range(4)
    ]
    path = write(tmp_path / "panel.csv", "\n".join(["ID,Closed,Amount,FICO,LTV,LTV Ratio", *rows]))
    columns = tomllib.loads(propose_for(path).toml())["columns"]
    assert (columns["loan_id"], columns["ltv"]) == ("ID", "LTV Ratio")


def test_a_code_far_down_the_file_is_translated(tmp_path):
    rows = [f"{n},2020-01-15,700,80,Purchase" for n in range(60_000)]
    rows.append("X,2020-01-15,700,80,C/O Refi")
    path = write(tmp_path / "long.csv", "\n".join(["Loan No,Closed,FICO,LTV,Purpose", *rows]))
    assert read_book(path).loans["purpose"][-1] == "cash_out"


def test_any_title_or_code_is_quoted_safely(tmp_path):
    path = table(tmp_path, {"FICO\\ 'x' \x7f😀": "700 710 720", "Purpose": "Refi\x01😀;Refi;Refi"})
    book = read_book(path)
    assert book.loans.select("credit_score", "purpose").row(0) == (700, "refinance")
    assert parse_map(book.proposal.toml().encode(), "book.map.toml") == book.proposal.map


def test_write_map_saves_the_map_and_never_replaces_one(tmp_path):
    book = shutil.copy(CASES / "tape_loanfico.csv", tmp_path)
    first = CliRunner().invoke(main, ["inspect", "--write-map", book])
    saved = tmp_path / "tape_loanfico.map.toml"
    assert tomllib.loads(saved.read_text())["columns"]["credit_score"] == "LoanFICO"
    assert "loan_tape, 40 rows" in first.output
    edited = write(saved, saved.read_text() + "# mine\n").read_text()
    second = CliRunner().invoke(main, ["inspect", "--write-map", book])
    assert "No map was written, since it already has tape_loanfico.map.toml" in second.output
    assert saved.read_text() == edited


def test_no_map_is_proposed_for_a_known_layout_or_a_tape_that_needs_none():
    for name in ("hmda_subset.csv", "freddie_perf_own_columns.parquet", "tape_total_row.csv"):
        assert propose_for(CASES / name) is None


def test_a_question_left_in_a_map_is_pointed_out(tmp_path):
    path = table(tmp_path, {"Loan Type": "1 2 3"})
    with pytest.raises(InputError, match=r'replace each "\?" under \[values.segment\]'):
        loans_in(tmp_path, path.read_text(), mapping=propose_for(path).toml())


def test_a_lesser_column_with_a_strange_code_is_left_out_and_named(tmp_path):
    book = read_book(table(tmp_path, {"Channel": "Retail Retail Z9"}))
    assert "'Channel' is not read as origination_channel. It holds 'Z9'." in book.proposal.toml()


def test_a_large_panel_is_known_though_its_scores_recur(tmp_path):
    rows = [f"{n},2020-01-15,{600 + n % 200},80" for n in range(1000) for _ in range(1 + n % 3)]
    path = write(tmp_path / "panel.csv", "\n".join(["Loan No,Closed,FICO,LTV", *rows]))
    assert read_book(path).counted.sum() == 1000
