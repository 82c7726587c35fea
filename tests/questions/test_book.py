"""`score` on a lender's own file, with no preparation. The figures are those of the cases."""

import re
import shutil
import zipfile

import polars as pl
import pytest
import xlsxwriter
from click.testing import CliRunner
from made_up import CASES, build, write

from mortgage_risk import api
from mortgage_risk.cli import main

HEADER = "Loan No,Close Date,Loan Type,FICO,LTV,DTI"
ROW = "7,2007-03-01,FHA,700,80,36"


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def scored(tmp_path, file, name="out.csv"):
    result = invoke("score", file, "-o", tmp_path / name)
    assert result.exit_code == 0, result.output
    return result.output


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(lines):
                sheet.write_row(number, 0, line.split(","))
    return path


def test_a_lenders_spreadsheet_is_scored_by_one_command(tmp_path):
    book = shutil.copy(CASES / "lender_book.xlsx", tmp_path)
    output = scored(tmp_path, book, "scored.xlsx")
    assert "HCAI: 5.71% over 35 loans" in output
    assert 'segment = "Loan Type"' in output
    assert 'interest_only = "Amort Type"' in output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lender_book.xlsx", "scored.xlsx"]

    loans = pl.read_excel(tmp_path / "scored.xlsx", sheet_name="Loans")
    theirs = pl.read_excel(book, read_options={"header_row": 2}).head(40)
    assert loans.select(theirs.columns).equals(theirs)
    assert loans.columns[: theirs.width] == theirs.columns
    assert (loans["hcai"].count(), round(loans["hcai"].mean(), 4)) == (35, 0.0571)
    summary = pl.read_excel(tmp_path / "scored.xlsx", sheet_name="Summary", has_header=False)
    hcai = next(row for row in summary.rows() if row[0] == "HCAI")
    assert (round(float(hcai[1]), 4), int(hcai[2])) == (0.0571, 35)


def test_a_run_keeps_all_of_its_loans_with_the_written_map(tmp_path):
    (tmp_path / "raw").mkdir()
    invoke("inspect", "--write-map", shutil.copy(CASES / "lender_book.xlsx", tmp_path / "raw"))
    file = build(tmp_path, only="loans exclusions")
    by_segment = file.rows("SELECT segment, count(*) FROM loans GROUP BY 1 ORDER BY 1")
    assert by_segment == [("fha", 8), ("portfolio", 24), ("va", 8)]
    assert file.rows(
        "SELECT sum(loan_amount), count_if(rate_type = 'adjustable'), count_if(interest_only) "
        "FROM loans"
    ) == [(12_056_000, 8, 5)]
    assert file.rows("SELECT * FROM exclusions") == []


def test_a_panel_counts_each_loan_once(tmp_path):
    output = scored(tmp_path, CASES / "panel_as_tape.csv")
    assert "25 loans" in output
    assert "234 more rows repeat an id" in output
    assert "HCAI: 5.71% over 25 loans" in output
    assert output.count("WARNING") == 3  # it is of 2003-07, and says nothing of its products
    assert "WARNING: Not every loan is current: 16 paid off" in output
    assert "WARNING: It has no DTI" in output
    rows = pl.read_csv(tmp_path / "out.csv")
    assert (rows.height, rows["hcai"].count(), round(rows["hcai"].mean(), 4)) == (259, 25, 0.0571)


def test_a_score_under_another_name_is_found(tmp_path):
    assert "HCAI: 9.31% over 40 loans" in scored(tmp_path, CASES / "tape_loanfico.csv")
    assert pl.read_csv(tmp_path / "out.csv")["LoanFICO"].mean() == pytest.approx(619.9, abs=0.05)


def test_a_map_that_leaves_the_score_out_gets_a_loud_warning(tmp_path):
    book = shutil.copy(CASES / "tape_loanfico.csv", tmp_path)
    write(
        tmp_path / "tape_loanfico.map.toml",
        '[columns]\nloan_id = "LoanNumber"\norigination_date = "FundedDate"\n'
        '[constants]\nsegment = "portfolio"\n',
    )
    ending = scored(tmp_path, book).partition("Saved")[2]
    assert "\nWARNING: 'LoanFICO' looks like a credit score" in ending
    with pytest.warns(api.AssumptionWarning) as given:
        api.read_loans(book)
    assert any("'LoanFICO' looks like a credit score" in str(one.message) for one in given)


def test_a_doubt_about_a_risk_factor_stops_it_with_every_question(tmp_path):
    text = f"{HEADER},Purpose,Doc Type\n{ROW},7,Z\n"
    result = invoke("score", write(tmp_path / "book.csv", text), "-o", tmp_path / "out.csv")
    assert result.exit_code == 1
    for words in ("'7' in 'Purpose'", "'Z' in 'Doc Type'", "--write-map"):
        assert words in result.output
    assert not (tmp_path / "out.csv").exists()


def test_a_book_with_no_ids_and_no_dates_is_scored(tmp_path):
    book = write(tmp_path / "book.csv", "FICO,LTV,DTI\n700,80,36\n700,80,36\n")
    assert "2 loans, 2 with every score" in scored(tmp_path, book)
    ids = pl.read_csv(tmp_path / "out.csv")["loan_id"]
    assert ids.to_list() == ["book.csv row 2", "book.csv row 3"]
    rows = ["FICO,LTV,DTI", "700,80,36"]
    assert "2 loans, 2 with" in scored(tmp_path, workbook(tmp_path / "two.xlsx", A=rows, B=rows))


def test_an_undated_book_says_why_it_has_no_shock(tmp_path, demo):
    book = write(tmp_path / "book.csv", "FICO,LTV,DTI,Amount,State\n700,80,36,200000,OH\n")
    result = invoke("score", book, "-o", tmp_path / "out.xlsx", "--data", demo.root)
    assert "1: no house price shock covers it" in result.output
    summary = pl.read_excel(tmp_path / "out.xlsx", sheet_name="Summary", has_header=False)
    assert "SIMULATED" in summary.item(1, 0)


def test_every_sheet_of_loans_is_scored_and_the_others_are_named(tmp_path):
    book = workbook(
        tmp_path / "book.xlsx",
        Pivot=["Loan Type,FICO,LTV", "FHA,700,80"],
        First=[HEADER, ROW],
        Second=[HEADER, "8,2008-03-01,Conv,640,95,45"],
    )
    output = scored(tmp_path, book)
    assert pl.read_csv(tmp_path / "out.csv")["Loan No"].to_list() == [7, 8]
    assert "book.xlsx/Pivot: Not used: it is not among the sheets" in output


def test_the_users_columns_never_take_the_place_of_ours(tmp_path):
    scored(tmp_path, write(tmp_path / "book.csv", f"{HEADER},hcai,Note,Note\n{ROW},high,a,b\n"))
    row = pl.read_csv(tmp_path / "out.csv").row(0, named=True)
    assert (row["hcai (yours)"], row["Note"], row["Note (column 9)"]) == ("high", "a", "b")
    assert 0 < row["hcai"] < 1


def test_the_users_text_stays_text(tmp_path):
    cells = ["=1+1", "{=A1}", "<r>x</r>", "http://example.org", "00123", "1234567890123456789"]
    titles = ["=A", "b", "c", "d", "e", "f"]
    book = write(
        tmp_path / "book.csv", f"{HEADER},{','.join(titles)},g\n{ROW},{','.join(cells)},-5\n"
    )
    scored(tmp_path, book, "out.xlsx")
    row = pl.read_excel(tmp_path / "out.xlsx", sheet_name="Loans").select(*titles, "g").row(0)
    assert [str(cell).strip() for cell in row] == [*cells, "-5"]
    sheet = zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet
    assert b"hyperlink" not in sheet
    scored(tmp_path, book)
    saved = pl.read_csv(tmp_path / "out.csv", infer_schema=False)
    assert saved.select("'=A", "e", "g").row(0) == ("'=1+1", "00123", "-5")


def test_a_publishers_loans_come_out_with_their_fields(tmp_path):
    scored(tmp_path, CASES / "freddie_r47_q5_orig.txt")
    rows = pl.read_csv(tmp_path / "out.csv")
    assert (rows.height, round(rows["credit_score"].mean(), 1)) == (30, 731.1)


def test_a_sheet_with_one_more_column_is_the_same_book(tmp_path):
    other = "8,2008-03-01,Conv,640,95,45"
    book = workbook(tmp_path / "b.xlsx", A=[HEADER, other], B=[f"Case,{HEADER}", f"x,{ROW}"])
    assert "2 loans, 2 with every score" in scored(tmp_path, book)
    write(tmp_path / "b.map.toml", 'sheets = ["A", "C"]')
    assert "has no sheet 'C'" in invoke("score", book, "-o", tmp_path / "out.csv").output


@pytest.mark.parametrize("more", [{"original_ltv": 95}, {"doc_type": 7}])
def test_a_tape_in_our_own_names_is_scored_as_a_run_reads_it(tmp_path, more):
    book = tmp_path / "book.csv"
    pl.read_csv(CASES / "tape_total_row.csv").head(20).with_columns(**more).write_csv(book)
    assert "HCAI: 2.83% over 20 loans" in scored(tmp_path, book)


def test_only_fractions_are_shown_as_percent(tmp_path):
    text = f"{HEADER},interest_rate\n7,2007-03-01,FHA,700,0.8,36,6.625\n"
    scored(tmp_path, write(tmp_path / "book.csv", text), "out.xlsx")
    sheet = zipfile.ZipFile(tmp_path / "out.xlsx").read("xl/worksheets/sheet1.xml").decode()
    styles = dict(re.findall(r'<c r="(\w)2"(?: s="(\d+)")?', sheet))
    ltv, rate, hcai = styles["E"], styles["G"], styles["I"]
    assert (ltv == hcai != "", rate) == (True, "")


def test_a_loan_with_a_row_for_each_borrower_takes_the_lower_score(tmp_path):
    others = [f"{n},2007-03-01,FHA,{700 + n},80,36" for n in range(10, 40)]
    text = "\n".join([HEADER, ROW, ROW.replace("700", "600"), *others])
    scored(tmp_path, write(tmp_path / "book.csv", text))
    assert pl.read_csv(tmp_path / "out.csv").head(2).filter(pl.col("reason").is_null())[
        "FICO"
    ].to_list() == [600]


def test_many_exclusions_get_a_warning(tmp_path):
    book = write(tmp_path / "book.csv", f"{HEADER},State\n{ROW},OH\n8{ROW},PR\n")
    assert "WARNING: 1 of 2 loans are excluded" in scored(tmp_path, book)
