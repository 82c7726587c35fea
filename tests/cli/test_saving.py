"""What the commands save: the user's text as typed, and nothing at all if the disk is full."""

import shutil
import tempfile
import zipfile

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import CASES, random_tape, room_for, write, zipped

from mortgage_risk.cli import main
from mortgage_risk.cli.saving import save
from mortgage_risk.errors import InputError
from mortgage_risk.files.cell_types import with_types

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize(("kind", "read"), [("xlsx", pl.read_excel), ("parquet", pl.read_parquet)])
def test_codes_that_look_like_numbers_are_saved_as_typed(tmp_path, kind, read):
    book, output = CASES / "codes_like_numbers.csv", tmp_path / f"out.{kind}"
    assert invoke("score", book, "-o", output).exit_code == 0
    typed = pl.read_csv(book, infer_schema=False)
    assert read(output)["Branch", "Acct"].equals(typed["Branch", "Acct"])
    assert read(output)["ltv"].to_list() == [80, 90, 75]


@pytest.mark.parametrize(
    ("texts", "dtype"),
    [
        ("80 -5", pl.Int64),
        ("80 96.5 6.125", pl.Float64),
        ("80.0 6.125 0.30000000000000004", pl.Float64),
        ("6.500 6.125", pl.Decimal(38, 3)),
        ("1.10 1.1", pl.String),
        ("1 1.0", pl.String),
        ("007 8", pl.String),
        ("1234567.123456789 1234567.123456788", pl.String),
        ("123456789012 1", pl.String),
        ("1E5 2E3", pl.String),
    ],
)
def test_a_column_becomes_numbers_only_if_nothing_is_lost(texts, dtype):
    assert with_types(pl.DataFrame({"a": [*texts.split(), None]}))["a"].dtype == dtype


def test_a_workbook_shows_a_fixed_number_of_places(tmp_path):
    save(with_types(pl.DataFrame({"rate": ["6.500", "6.125"]})), tmp_path / "a.xlsx", "Rows", [])
    assert pl.read_excel(tmp_path / "a.xlsx")["rate"].to_list() == [6.5, 6.125]
    assert b'formatCode="0.000"' in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/styles.xml")


def test_a_text_is_not_cut_to_fit_a_workbook(tmp_path):
    with pytest.raises(InputError, match="32,767 characters in 'Note'"):
        save(pl.DataFrame({"Note": ["x" * 32_768]}), tmp_path / "a.xlsx", "Rows", [])


@pytest.mark.parametrize(
    ("command", "room", "named"),
    [
        ("score book.csv -o old.csv", 2000, "old.csv"),
        ("score book.csv -o out.parquet", 2000, "out.parquet"),
        ("score book.csv -o out.xlsx", 2000, "TMPDIR"),
        ("score few.csv -o out.xlsx", 6000, "TMPDIR"),  # as the workbook is put together
        ("score book.csv --report out.html", 100_000, "out.html"),
        ("score nested.zip -o out.csv", 2000, "TMPDIR"),
        ("inspect --write-map lender_book.xlsx", 100, "lender_book.map.toml"),
        ("demo --loans 100 --data .", 2000, "raw"),
    ],
)
def test_a_full_disk_gives_one_line_and_leaves_nothing(tmp_path, monkeypatch, command, room, named):
    book = random_tape(300).write_csv()
    write(tmp_path / "book.csv", book)
    write(tmp_path / "few.csv", random_tape(2).write_csv())
    write(tmp_path / "old.csv", "last month's")
    write(tmp_path / "nested.zip", zipped({"inner.zip": zipped({"book.csv": book})}))
    shutil.copy(CASES / "lender_book.xlsx", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = files()
    with room_for(room):
        result = invoke(*command.split())
    (line,) = (line for line in result.output.splitlines() if not line.startswith("demo: "))
    assert (result.exit_code, named in line, "File too large" in line) == (1, True, True)
    assert files() == before
