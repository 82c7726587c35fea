"""A file gives the same loans however it was saved, and a damaged one names its line."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import TAPE, fannie_row, findings, loans_in

from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited, size_limits
from mortgage_risk.sources.tables import FILE_LOANS

HEADER, *ROWS = TAPE.splitlines(keepends=True)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        info = tarfile.TarInfo("book.csv")
        info.size = len(content)
        archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def typed(writer):
    buffer = io.BytesIO()
    getattr(pl.read_csv(TAPE.encode(), try_parse_dates=True), writer)(buffer)
    return buffer.getvalue()


def each_line(change, text=TAPE):
    return "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "byte-order mark": TAPE.encode("utf-8-sig"),
    "UTF-16": TAPE.encode("utf-16"),
    "UTF-16 without a mark": TAPE.encode("utf-16-be"),
    "Windows-1252 title": f"Société Générale\n{TAPE}".encode("cp1252"),
    "CRLF": TAPE.replace("\n", "\r\n"),
    "CR": TAPE.replace("\n", "\r"),
    "no last line feed": TAPE.rstrip(),
    "tabs": TAPE.replace(",", "\t"),
    "semicolons and decimal commas": TAPE.replace(",", ";").replace(".", ","),
    "title rows": f"Loan book, 2007\n\nsep=,\n{TAPE}",
    "blank rows": HEADER + "\n" + ROWS[0] + ",,,,,,,,,,,\n" + "".join(ROWS[1:]) + "\n\n",
    "header repeated": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "header in other words": HEADER.upper().replace("_", " ") + "".join(ROWS),
    "values in upper case": HEADER + "".join(ROWS).upper(),
    "padding": TAPE.replace(",", " , "),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separators": each_line(lambda line: line + ",,"),
    "line break in a cell": each_line(lambda line: line + ',"a\nb"'),
    "no-break spaces in Windows-1252": TAPE.replace(",", ";")
    .replace("250000", "250\u00a0000")
    .encode("cp1252"),
    "dollars and percent": TAPE.replace("250000", '"$250,000"').replace(",80,", ",80%,"),
    "full-width characters": TAPE.replace("640", "\uff16\uff14\uff10").replace(
        "MA", "\uff2d\uff21"
    ),
    "lost zero": TAPE.replace("02134", "2134"),
    "ZIP+4": TAPE.replace("02134", "02134-1234"),
    "state names": TAPE.replace("MA", "Massachusetts"),
    "words for missing": TAPE.replace("pls,,75,,", "pls,NA,75,NULL,"),
    "US dates": TAPE.replace("2007-01-15", "1/15/2007").replace("2007-11-03", "11/3/2007"),
    "European dates": TAPE.replace("2007-01-15", "15.01.2007").replace("2007-11-03", "03.11.2007"),
    "gzip": gzip.compress(TAPE.encode()),
    "bzip2": bz2.compress(TAPE.encode()),
    "xz": lzma.compress(TAPE.encode()),
    "tar.gz": tarred(TAPE.encode()),
    "nested zips": zipped(**{"in.zip": zipped(**{"a/b.csv": TAPE, "__MACOSX/._b.csv": "x"})}),
    "Excel": typed("write_excel"),
    "Excel in a zip": zipped(**{"book.xlsx": typed("write_excel")}),
    "Parquet": typed("write_parquet"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_loans(tmp_path, form):
    assert loans_in(tmp_path, FORMS[form]).equals(loans_in(tmp_path, TAPE))


@given(size=st.integers(64, 400), ending=st.sampled_from(["\n", "\r\n", "\r"]), wide=st.booleans())
def test_blocks_may_end_anywhere(tmp_path_factory, size, ending, wide):
    folder = tmp_path_factory.getbasetemp()
    text = FORMS["line break in a cell"].replace("\n", ending)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BLOCK_BYTES", size)
        found = loans_in(folder, text.encode("utf-16" if wide else "utf-8"))
    assert found.equals(loans_in(folder, TAPE))


MONTHS = [fannie_row(loan) for loan in range(1, 200)]
DAMAGE = {
    "cut short": (TAPE[:-25], "line 4: has 8 fields where 12"),
    "a bare comma": (TAPE.replace("98000", "98,000"), "line 3: has 13 fields where 12"),
    "an open quote": (TAPE.replace("A2", '"A2'), "line 3: a quoted cell is not closed"),
    "a word for a number": (TAPE.replace("640", "good"), "line 3: credit_score is 'good'"),
    "after titles": ("Title\n\n" + TAPE.replace("640", "6 4x"), "line 5: credit_score"),
    "no such day": (TAPE.replace("02-20", "02-30"), "line 3: origination_date .* not a date"),
    "zero bytes": (TAPE.replace("A3", "\0\0"), "line 4: holds zero bytes"),
    "zero bytes at once": ("\0" + "".join(MONTHS), "line 1: holds zero bytes"),
    "a column twice": (TAPE.replace("zip", "ltv"), "line 1: two columns are named 'ltv'"),
    "a short first row": (MONTHS[0][:60] + "\n" + "".join(MONTHS[:50]), "line 1: has 14 fields"),
    "a short row far down": ("".join(MONTHS) + MONTHS[0][:60], "line 200: has 14 fields"),
    "rows that cancel out": (
        "".join(MONTHS[:50]) + MONTHS[0][1:] + "|" + MONTHS[0],
        "line 51: has 107 fields",
    ),
    "half a zip": (zipped(**{"a.csv": TAPE})[:-30], "archive is damaged"),
    "half a gzip": (gzip.compress("".join(MONTHS).encode())[:-30], "archive is damaged"),
    "half a Parquet file": (typed("write_parquet")[:-30], "Parquet file is damaged"),
    "half a workbook": (typed("write_excel")[:-30], "damaged"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_names_the_file_and_place(tmp_path, damage):
    content, message = DAMAGE[damage]
    with pytest.raises(InputError, match=f"^book.csv.*{message}"):
        findings(tmp_path, content)


def test_archives_cannot_nest_without_end(tmp_path):
    content = TAPE
    for _ in range(7):
        content = zipped(**{"a.zip": content})
    with pytest.raises(InputError, match="nested over 5 deep"):
        findings(tmp_path, content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(**{"a.csv": content})])
def test_a_file_that_unpacks_without_end_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(size_limits, "EXPANSION_ALLOWANCE", 0)
    with pytest.raises(InputError, match="unpacks to over 300 times"):
        findings(tmp_path, pack(TAPE.encode() + b"\n" * 3_000_000))


def test_an_endless_line_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 5: the line is longer than"):
        findings(tmp_path, TAPE + "x" * 2_000_000)


def test_a_members_name_is_never_a_place_on_disk(tmp_path):
    (found,) = findings(tmp_path / "raw", zipped(**{"../out.csv": TAPE}), "book.zip")
    assert found.reading.rows == 3
    assert [path.name for path in tmp_path.rglob("*")] == ["raw", "book.zip"]


def test_a_map_inside_an_archive_is_used(tmp_path):
    members = {"b.csv": TAPE.replace("loan_id", "no"), "b.map.toml": '[columns]\nloan_id = "no"'}
    layouts = [found.reading.layout for found in findings(tmp_path, zipped(**members))]
    assert layouts == ["loan_tape", "map_file"]


@given(st.binary(max_size=300) | st.text(max_size=300))
def test_anything_else_is_unrecognized_or_refused(tmp_path_factory, content):
    try:
        layouts = {f.reading.layout for f in findings(tmp_path_factory.getbasetemp(), content)}
    except InputError:
        layouts = set()
    assert layouts <= {"unrecognized"}


def test_a_last_column_may_have_no_name(tmp_path):
    header, *rows = TAPE.splitlines()
    noted = f"{header},\n{rows[0]},checked\n" + "".join(f"{row},\n" for row in rows[1:])
    assert loans_in(tmp_path, noted).equals(loans_in(tmp_path, TAPE))


@pytest.mark.parametrize("map_encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_lone_euro_sign_matches_the_maps_in_any_encoding(tmp_path, encoding, map_encoding):
    mapping = '[values.segment]\n"pls\u20ac" = "pls"'.encode(map_encoding)
    tape = TAPE.replace("pls", "pls\u20ac").encode(encoding)
    (found, _) = findings(tmp_path, zipped(**{"b.csv": tape, "b.map.toml": mapping}))
    assert found.reading.tables[FILE_LOANS]["segment"].to_list() == ["enterprise", "fha", "pls"]


def test_an_accent_may_be_written_apart(tmp_path):
    mapping = '[values.segment]\n"priv\u00e9" = "pls"'
    loans = loans_in(tmp_path, TAPE.replace("pls", "prive\u0301"), mapping=mapping)
    assert loans["segment"][2] == "pls"
