"""The page of `score --report`."""

import hashlib
import re

import polars as pl
import pytest
from browsing import MARKUP, downloaded, figure, flaws, opened, unexplained
from click.testing import CliRunner
from made_up import CASES, write

from mortgage_risk.cli import main
from mortgage_risk.report.book_page import _share_from

BOOK = f"""\
loan_id,origination_date,segment,credit_score,ltv,dti,purpose,rate_type,state
safe,2025-01-15,portfolio,790,60,25,purchase,fixed,OH
{MARKUP},2025-02-03,fha,641,96.5,47,purchase,fixed,OH
third,2025-02-20,portfolio,705,95,43,purchase,fixed,IN
veteran,2025-03-11,va,688,100,41,purchase,fixed,OH
refinance,2025-04-02,portfolio,790,65,28,refinance,fixed,KY
no dti,2025-05-19,portfolio,722,75,,purchase,fixed,OH
island,2025-06-06,portfolio,671,78,44,cash_out,fixed,PR
adjustable,2025-06-30,portfolio,735,90,39,purchase,adjustable,OH
"""


def score(*arguments):
    return CliRunner().invoke(main, ["score", *map(str, arguments)])


@pytest.mark.parametrize("width", [1280, 360])
def test_a_book_of_eight_loans_with_no_data_folder(tmp_path, page, width):
    book = write(tmp_path / "<b>book.csv", BOOK)
    assert score(book, "-o", tmp_path / "scored.csv", "--report").exit_code == 0
    faults = opened(page, tmp_path / "scored.html", width)
    assert (flaws(page), faults) == ([], [])
    assert "<b>book.csv has 8 loans" in page.locator(".dateline").inner_text()

    scores = pl.read_csv(tmp_path / "scored.csv")
    assert page.locator(".figure").first.inner_text() == f"{scores['hcai'].mean():.2%}"
    assert "loans have no like benchmark" in page.locator(".findings").inner_text()
    ranked = scores.sort("risk_rank")
    listed = page.locator("#riskiest tbody th").all_inner_texts()
    assert listed == ranked["loan_id"].to_list()
    riskiest = page.locator("#riskiest tbody tr").first.inner_text()
    for shown in (ranked["main_reasons"][0], f"{ranked['rate_after_step'][0]:.1%}", "Approximate"):
        assert shown in riskiest
    assert (listed[:2], page.evaluate("window.ran")) == (["adjustable", MARKUP], None)
    for words in ("only 8 loans", "1 loan record was left out", "for lack of", "may be too low"):
        assert words in page.locator("#basis").inner_text()

    _, bands = downloaded(page, figure(page, "Loans by their chance of default"))
    digest = hashlib.sha256(book.read_bytes()).hexdigest()
    assert bands[0]["Input hashes"] == f"{digest}  <b>book.csv"
    assert f"<b>book.csv (SHA-256 {digest[:12]})" in page.locator(".citation").inner_text()
    own = {row["Chance of default"]: int(row["Loans"]) for row in bands if row["Loans"]}
    assert (sum(own.values()), own["Under 1%"]) == (3, (scores["hcai"] < 0.01).sum())
    assert sum(float(row["Value"]) for row in bands) == pytest.approx(200, abs=0.1)
    assert unexplained(page) == []


def test_with_a_data_folder_it_is_set_against_that_folders_year(demo, tmp_path, page):
    book, path = write(tmp_path / "book.csv", BOOK), tmp_path / "page.html"
    assert score(book, "--data", demo.root, "--report", path).exit_code == 0
    faults = opened(page, path)
    assert (flaws(page), faults) == ([], [])
    market = demo.one(
        "SELECT rate FROM stressed_default WHERE year = 2025 AND segment = 'all' "
        "AND purpose = 'purchase'"
    )
    row = page.locator(".latest tbody", has_text="home purchase").inner_text()
    assert (f"{market:.2%}" in row, "The nation" in row) == (True, True)
    assert "SIMULATED" in page.title()


def page_of(tmp_path, loans):
    plain = {"origination_date": "2024-05", "segment": "portfolio", "ltv": 80, "dti": 35}
    rows = [{"loan_id": f"L{n}", **plain, **loan} for n, loan in enumerate(loans)]
    assert (
        score(write(tmp_path / "a.csv", pl.DataFrame(rows).write_csv()), "--report").exit_code == 0
    )
    return (tmp_path / "a.html").read_text("utf-8").partition("</main>")[0]


def test_a_book_of_which_most_cannot_be_rated_gets_no_verdict(tmp_path):
    safe = {"purpose": "refinance", "credit_score": 790, "rate_type": "fixed"}
    risky = {"purpose": "refinance", "credit_score": 600, "rate_type": "adjustable"}
    text = page_of(tmp_path, [safe] * 10 + [risky] * 290)
    assert "only 10 of these 300 loans could be rated" in text
    assert ("safer" in text, 'class="figure"' in text) == (False, False)


def test_the_terminal_and_workbook_withhold_what_the_page_does(tmp_path):
    rows = (
        f"L{n},2021-05,portfolio,{700 + n},80,{30 + n},{'adjustable' if n > 1 else 'fixed'}"
        for n in range(10)
    )
    header = "loan_id,origination_date,segment,credit_score,ltv,dti,rate_type"
    book = write(tmp_path / "a.csv", "\n".join([header, *rows]))
    output = score(book, "-o", tmp_path / "a.xlsx").output
    assert "purchases: Withheld, since only 2 of these 10 loans" in output
    assert output.partition("The smooth stressed rate")[0].count("  8: ") == 1
    summary = pl.read_excel(tmp_path / "a.xlsx", sheet_name="Summary", has_header=False).rows()
    assert [row[1] for row in summary if row[0] == "Stressed default rate, purchases"] == [None]


def test_a_new_book_is_compared_with_another_times_loans_and_has_no_verdict(tmp_path):
    text = page_of(tmp_path, [{"origination_date": "2026-05", "credit_score": 640}] * 5)
    assert ("so there is no verdict" in text, "riskier than" in text) == (True, False)
    assert "so not like with like" in text


def test_a_book_with_few_scores_has_its_hcai_but_no_verdict(tmp_path):
    text = page_of(tmp_path, [{"credit_score": 790}] + [{"credit_score": None}] * 9)
    assert ('class="figure"' in text, 'class="findings"' in text) == (True, False)
    assert "made in May 2024." in text


def test_a_risk_at_a_bands_end_is_in_that_band():
    cells = pl.DataFrame({"weight": [85.0, 10, 5], "weighted_risk": [0.85, 0.4, 0.4]})
    assert _share_from(4, cells.with_columns(pl.col("weighted_risk") * (1 - 1e-15))) == 0.15


def test_the_verdict_is_on_the_loans_with_a_like_benchmark(tmp_path):
    book, page, saved = (
        CASES / "fha_beside_conventional.csv",
        tmp_path / "a.html",
        tmp_path / "a.xlsx",
    )
    output = score(book, "--report", page, "-o", saved).output
    text = page.read_text("utf-8").partition("</main>")[0]
    assert ("are safer than" in text, "riskier than" in text) == (True, False)
    assert "5.74% over 24 loans, against 6.87%" in output
    summary = pl.read_excel(saved, sheet_name="Summary", has_header=False).rows()
    assert [row[2] for row in summary if "6.87%" in (row[3] or "")] == ["24"]


def test_a_mixed_book_has_one_answer_first_and_lists_its_unrated_loans(tmp_path):
    plain = {"origination_date": "2021-05", "rate_type": "fixed", "occupancy": "owner"}
    safe = plain | {"purpose": "refinance", "credit_score": 800}
    risky = plain | {"purpose": "purchase", "credit_score": 600}
    unrated = risky | {"rate_type": "adjustable", "occupancy": "investor"}
    text = page_of(tmp_path, [unrated] + [safe] * 11 + [risky] * 10)
    assert (
        "21 rated loans are riskier" in text.partition('class="findings"')[2].partition("</li>")[0]
    )
    assert ">L0<" in text.partition('id="riskiest"')[2]


def test_a_mixed_books_share_of_risky_loans_is_that_of_its_first_chart(tmp_path, page):
    plain = {"origination_date": "2021-05", "rate_type": "fixed", "ltv": 95}
    loans = [
        plain | {"purpose": purpose, "credit_score": 600 + 20 * n}
        for purpose, count in (("refinance", 11), ("purchase", 4))
        for n in range(count)
    ]
    page_of(tmp_path, loans)
    opened(page, tmp_path / "a.html")
    text = page.locator(".findings li").last.inner_text()
    *shares, least = map(int, re.findall(r"(\d+)%", text))
    _, bands = downloaded(page, figure(page, "Loans by their chance of default"))
    sums = dict.fromkeys(("The book", "The benchmark"), 0)
    for row in bands:
        if int(re.match(r"\d*", row["Chance of default"])[0] or 0) >= least:
            sums[row["Series"]] += float(row["Value"])
    assert shares == [round(total) for total in sums.values()]


def test_a_purpose_that_no_column_gives_is_not_stated_as_a_fact(tmp_path):
    text = page_of(tmp_path, [{"origination_date": "2021-05", "credit_score": 700}] * 40)
    opening = text.partition('id="latest"')[0]
    assert "No column gives their purpose, occupancy" in opening
    assert "40 rated loans" in opening
    assert "taken to be home purchase loans" in opening


def test_a_finding_that_names_loan_features_says_what_they_are(tmp_path):
    plain = {"origination_date": "2021-05", "credit_score": 750, "purpose": "purchase"}
    text = page_of(tmp_path, [plain | {"term_months": 180}] * 40)
    cause = text.partition("The largest cause is loan features.")[2].partition("</li>")[0]
    assert "Loan features are" in cause


def test_an_id_is_printed_on_one_line(tmp_path, page):
    loan = {"loan_id": "2021-NORTHSIDE-0000012345-A", "credit_score": 640, "purpose": "purchase"}
    page_of(tmp_path, [loan])
    opened(page, tmp_path / "a.html", width=688)  # A4, less its margins
    page.emulate_media(media="print")
    lines = """cell => { const text = new Range(); text.selectNodeContents(cell);
        return text.getClientRects().length }"""
    assert page.locator("#riskiest tbody th").evaluate(lines) == 1
    assert page.evaluate("document.querySelector('#riskiest table').offsetWidth") <= 688


def test_the_worst_loan_is_listed_though_the_tables_cannot_rate_it(tmp_path):
    assert score(CASES / "lender_book.xlsx", "--report", tmp_path / "a.html").exit_code == 0
    assert ">L0017<" in (tmp_path / "a.html").read_text("utf-8").partition('id="riskiest"')[2]


def test_a_book_that_cannot_be_rated_says_so(tmp_path):
    book = write(
        tmp_path / "book.csv",
        BOOK.replace(",OH", ",PR").replace(",IN", ",PR").replace(",KY", ",PR"),
    )
    assert score(book, "--report").exit_code == 0
    assert "None of its loans could be rated" in (tmp_path / "book.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Missing option '-o' / '--output', or '--report'"),
        (["--report", "book.csv"], "the report must end in .html"),
        (["--report", "nowhere/page.html"], "nowhere: no such folder"),
        (["--report", "data/report.html"], "is the data folder's own report"),
    ],
)
def test_a_wrong_place_for_the_page_is_refused(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "data/report.html", "ours")
    result = score(write(tmp_path / "book.csv", BOOK), *options)
    assert (result.exit_code != 0, message in result.output) == (True, True), result.output
    assert (tmp_path / "book.csv").read_text() == BOOK
    assert (tmp_path / "data/report.html").read_text() == "ours"
