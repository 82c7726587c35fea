"""A table's faults are listed at once, and a publisher's few bad rows are set aside."""

import pytest
from made_up import CASES, TAPE, build, fannie_row, findings, freddie_row, write

from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS


def freddie_rows(count=400, **replaced):
    rows = [freddie_row(f"F07Q1{n:07}") for n in range(1, count + 1)]
    for name, row in replaced.items():
        rows[int(name.removeprefix("line")) - 1] = row
    return "".join(rows)


def faults_of(folder, content, **arguments):
    with pytest.raises(InputError) as raised:
        findings(folder, content, **arguments)
    return str(raised.value).splitlines()


def test_each_faulty_column_of_a_workbook_is_listed(tmp_path):
    mapping = """
        [columns]
        loan_id = "Loan Number"
        origination_date = "Closing Date"
        interest_rate = "Note Rate"
        segment = "Loan Type"
    """
    content = (CASES / "lender_book.xlsx").read_bytes()
    faults = faults_of(tmp_path, content, name="book.xlsx", mapping=mapping)
    for column in ("LTV", "DTI", "Note Rate"):
        (fault,) = (fault for fault in faults if fault.startswith(f"book.xlsx, row 4: {column} is"))
        assert "fractions" in fault
        assert fault.endswith("40 rows have this fault.")


def test_faults_of_every_kind_are_listed_in_order_and_once(tmp_path):
    text = TAPE.replace("700", "good").replace("640", "fair").replace("02-20", "02-30")
    faults = faults_of(tmp_path, text.replace("cash_out", "boat") + "A4,2007-01-15\n")
    starts = ("2: credit_score is 'good'", "3: origination_date", "4: purpose", "5: has 2 fields")
    for fault, start in zip(faults, starts, strict=True):
        assert fault.startswith(f"book.csv, line {start}")
    assert faults[0].endswith("2 rows have this fault.")


BAD_ROWS = {
    "cut short": freddie_row("F07Q19999999")[:40] + "\n",
    "cut in its first field": "66\n",
    "run together": freddie_row("F07Q19999999").rstrip() + freddie_row("F07Q19999998"),
    "no number": freddie_row("F07Q19999999", f12="7O"),
    "no whole number": freddie_row("F07Q19999999", f22="3e12"),
    "no code": freddie_row("F07Q19999999", f21="?"),
    "no date": freddie_row("F07Q19999999", f2="200713"),
    "no id": freddie_row("what"),
    "a stray quote": freddie_row("F07Q19999999", f24='"Big" Bank'),
}


@pytest.mark.parametrize("block_bytes", [5000, 1 << 20])
@pytest.mark.parametrize("kind", BAD_ROWS)
def test_a_few_bad_rows_are_set_aside(tmp_path, monkeypatch, kind, block_bytes):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    text = freddie_rows(line70=BAD_ROWS[kind], line333=BAD_ROWS[kind])
    (found,) = findings(tmp_path, text)
    ids = [f"F07Q1{n:07}" for n in range(1, 401) if n not in (70, 333)]
    assert found.reading.tables[FILE_LOANS]["loan_id"].to_list() == ids
    assert found.notes[-1].startswith("2 damaged rows are set aside: lines 70 and 333. Line 70: ")


def test_a_bad_cell_that_repeats_in_each_month_takes_all_of_its_rows(tmp_path):
    rows = [
        fannie_row(loan, f"{month:02}2008", f"0{month // 4}", f20="eighty" if loan == 7 else 80)
        for loan in range(150)
        for month in range(1, 7)
    ]
    rows[500] = fannie_row(83, "132008")
    (found,) = findings(tmp_path, "".join(rows))
    assert found.reading.rows == 893
    assert found.reading.tables[FILE_LOANS].height == 149
    assert found.reading.tables[FILE_HISTORIES]["months"].sum() == 893
    assert "7 damaged rows are set aside: lines 43, 44, 45, 46, 47, 48 and 501." in found.notes[-1]


def test_short_records_of_fixed_width(tmp_path):
    text = (CASES / "hmda_1990.txt").read_text().replace("\\", "5")
    (found,) = findings(tmp_path, text, "hmda_1990.txt")
    assert found.reading.rows == 398
    assert "2 damaged rows are set aside: lines 301 and 302." in found.notes[-1]


@pytest.mark.parametrize("kind", ["cut short", "no number"])
def test_damage_beyond_a_limit_names_the_setting(tmp_path, kind):
    text = freddie_rows(**{f"line{n}": BAD_ROWS[kind] for n in range(100, 105)})
    first, last = faults_of(tmp_path, text)
    assert first.startswith("book.csv, line 100: ")
    assert "max_bad_row_share = 0.01" in last
    file = tmp_path / "book.csv"
    (found,) = read_file(file, "f", settings=ReadingSettings(max_bad_row_share=0.02))
    assert found.reading.rows == 395
    with pytest.raises(InputError, match=r"max_bad_rows = 4 allows, under \[reading\]"):
        list(read_file(file, "f", settings=ReadingSettings(max_bad_row_share=0.02, max_bad_rows=4)))


def test_hopeless_damage_is_not_read_to_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 5000)
    file = write(tmp_path / "f", freddie_rows(100) + BAD_ROWS["cut short"] * 5000 + "\0")
    with pytest.raises(InputError, match="At least 11 rows have this fault"):
        list(read_file(file, "f", settings=ReadingSettings(max_bad_rows=10)))


@pytest.mark.parametrize("ending", ["", "\n", "\n\n"])
@pytest.mark.parametrize("length", [2, 40])
def test_a_last_row_that_is_cut_is_an_incomplete_download(tmp_path, ending, length):
    faults = faults_of(tmp_path, freddie_rows() + freddie_row()[:length] + ending)
    assert "line 401" in faults[0]
    assert "incomplete" in faults[1]


def test_a_tape_and_a_users_column_stay_strict(tmp_path):
    header, row = TAPE.splitlines(keepends=True)[:2]
    assert "line 2" in faults_of(tmp_path, header + row[:20] + "\n" + row * 400)[0]
    rows = [freddie_row(f"F07Q1{n:07}", 33, f33="lots" if n == 9 else 0) for n in range(400)]
    mapping = '[columns]\nworst_months_late = "field 33"'
    assert "line 10" in faults_of(tmp_path, "".join(rows), mapping=mapping)[0]


def test_a_run_takes_its_limit_from_the_settings(tmp_path):
    files = {"orig.txt": freddie_rows(20, line5=BAD_ROWS["cut short"])}
    published = build(tmp_path, files, "[reading]\nmax_bad_row_share = 0.1\n", only="sources")
    rows, notes = published.one("SELECT rows, notes FROM sources")
    assert rows == 19
    assert "1 damaged row is set aside: line 5." in notes
