"""Long cells, tables without rows, documents among the data, and faults in several files."""

import pytest
from click.testing import CliRunner
from made_up import TAPE, build, findings, loans_in, write, zipped
from surveyed import answers

from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import read_book

HEADER, *ROWS = TAPE.splitlines()
DAMAGED = TAPE.replace("A2", '"A2')


def with_note(note, place=0):
    rows = (f'{row},"{note if n == place else "x"}"' for n, row in enumerate(ROWS))
    return "\n".join([f"{HEADER},Note", *rows, ""])


@pytest.mark.parametrize("place", [0, len(ROWS) - 1])
@pytest.mark.parametrize("size", [200_000, 1_000_000])
@pytest.mark.parametrize("words", ["a, b, c, d", "some,\nline"])
def test_a_long_quoted_cell_is_read(tmp_path, words, size, place):
    note = words * (size // len(words))
    book = read_book(write(tmp_path / "book.csv", with_note(note, place)))
    assert book.loans["loan_id"].equals(loans_in(tmp_path, TAPE, "plain.csv")["loan_id"])
    assert book.own_columns["Note"][place] == note


@pytest.mark.parametrize("words", ["a, b, c, d", "some,\nline", "é" * 9 + "\n"])
def test_a_cell_past_the_limit_is_refused_by_its_first_line(tmp_path, words):
    with pytest.raises(InputError, match=r"book.csv, line 3: .* 1,048,576 bytes"):
        findings(tmp_path, with_note(words * (1_100_000 // len(words.encode())), 1))


def test_every_damaged_file_of_a_run_is_named(tmp_path):
    files = {"a.csv": DAMAGED, "b.csv": TAPE, "c.zip": zipped({"d.csv": DAMAGED, "e.csv": DAMAGED})}
    with pytest.raises(Exception, match="not closed") as refusal:
        build(tmp_path, files | {"f.zip": files["c.zip"][:50]}, only="sources")
    named = [line.split(":")[0].split(",")[0] for line in str(refusal.value).splitlines()]
    assert named == ["a.csv", "c.zip/d.csv", "c.zip/e.csv", "f.zip"]


def test_no_more_than_twenty_damaged_members_are_read(tmp_path):
    with pytest.raises(InputError) as refusal:
        findings(tmp_path, zipped({f"{n}.csv": DAMAGED for n in range(30)}), "a.zip")
    assert str(refusal.value).count("a.zip/") == 20


@pytest.mark.parametrize("header", [HEADER, "Loan No,Close Date,Loan Type,FICO,LTV,DTI"])
def test_a_header_without_rows_has_no_loans_to_score(tmp_path, header):
    book, output = write(tmp_path / "book.csv", f"{header}\n"), tmp_path / "out.csv"
    result = CliRunner().invoke(main, ["score", str(book), "-o", str(output)])
    assert (result.exit_code, "no loans" in result.output, output.exists()) == (1, True, False)


@pytest.mark.parametrize("header", [f"{HEADER},Interest Only", ",".join(answers({}).columns)])
def test_a_header_without_rows_has_no_other_notice(tmp_path, header):
    (found,) = findings(tmp_path, f"{header}\n")
    assert [notice.code for notice in found.notices] == ["no_rows"]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"%PDF-1.7\n%\xe2\xe3\n1 0 obj,\n<<>>", "no_table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no_table"),
        (b"\x7fELF" + bytes(range(256)), "not_text"),
    ],
)
def test_a_document_in_an_archive_is_passed_over(tmp_path, content, code):
    tape, other = findings(tmp_path, zipped({"book.csv": TAPE, "guide.x": content}), "a.zip")
    assert (tape.reading.rows, [notice.code for notice in other.notices]) == (len(ROWS), [code])
