"""Every kind of archive is read, and one that passes a limit is refused before it is parsed."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import zipfile
import zlib

import inflate64
import polars as pl
import pytest
import xlsxwriter
from made_up import TAPE, findings, loans_in

from mortgage_risk.errors import InputError
from mortgage_risk.files import archives, delimited, formats, read_errors, size_limits

BLANK = TAPE.encode() + b"\n" * 3_000_000
TOO_LARGE = "unpacks to over 300 times its size"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def zip_of(packed, method, stated):
    """A zip of bytes that are already packed, which says that they unpack to `stated`."""
    archive = bytearray(zipped({"book.csv": packed}, zipfile.ZIP_STORED))
    for at in (8, archive.rfind(b"PK\1\2") + 10):
        struct.pack_into("<H", archive, at, method)
        struct.pack_into("<III", archive, at + 6, zlib.crc32(stated), len(packed), len(stated))
    return bytes(archive)


def deflated64(content):
    deflater = inflate64.Deflater()
    return deflater.deflate(content) + deflater.flush()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def workbook(fill):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(TAPE.splitlines()):
            sheet.write_row(number, 0, line.split(","))
        fill(book, sheet)
    return buffer.getvalue()


@pytest.fixture
def small_size_limit(monkeypatch):
    monkeypatch.setattr(size_limits, "EXPANSION_ALLOWANCE", 0)


@pytest.fixture
def unparsed(monkeypatch):
    monkeypatch.delattr(formats, "DelimitedGrid")
    monkeypatch.delattr(formats, "fastexcel")


def test_deflate64(tmp_path):
    rows = "".join(f"{n * 7919**3 % 10**12:012},2007-01-15,fha\n" for n in range(1800))
    content = f"loan_id,origination_date,segment\n{rows}".encode() + b"\n" * 70_000
    packed = deflated64(content)
    assert zlib.decompressobj(-15).decompress(packed) != content  # long repeats differ from Deflate
    assert loans_in(tmp_path, zip_of(packed, 9, content)).equals(loans_in(tmp_path, content))
    for damaged in (packed[:-500], packed[:900] + b"\xff" * 9 + packed[909:]):
        with pytest.raises(InputError, match="the archive is damaged"):
            findings(tmp_path, zip_of(damaged, 9, content))


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_zip_methods(tmp_path, method):
    assert loans_in(tmp_path, zipped({"book.csv": TAPE}, method)).height == 3


@pytest.mark.parametrize("block_size", range(1, 10))
def test_bzip2_of_every_block_size(tmp_path, block_size):
    assert loans_in(tmp_path, bz2.compress(TAPE.encode(), block_size)).height == 3


@pytest.mark.usefixtures("small_size_limit", "unparsed")
@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda content: tarred({"a.csv": content})],
)
def test_too_much_is_refused_unparsed(tmp_path, pack):
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, pack(BLANK))


@pytest.mark.usefixtures("small_size_limit")
def test_a_large_file_is_counted_as_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_SMALL_BYTES", 0)
    monkeypatch.setattr(archives, "_SUSPECT_RATIO", 10**9)
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, gzip.compress(BLANK))


@pytest.mark.usefixtures("small_size_limit", "unparsed")
def test_a_large_file_that_starts_suspiciously_is_refused_unparsed(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_SMALL_BYTES", 0)
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, gzip.compress(BLANK))


def test_inner_archives_share_one_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "EXPANSION_ALLOWANCE", 4_000_000)
    inner = bz2.compress(BLANK)
    assert loans_in(tmp_path, zipped({"a.bz2": inner})).height == 3
    with pytest.raises(InputError, match=f"b.bz2: {TOO_LARGE}"):
        findings(tmp_path, zipped({"a.bz2": inner, "b.bz2": inner}))


@pytest.mark.parametrize(("method", "pack"), [(9, deflated64), (12, bz2.compress)])
def test_an_entry_that_is_longer_than_it_says(tmp_path, method, pack):
    with pytest.raises(InputError, match="does not have its stated size"):
        findings(tmp_path, zip_of(pack(BLANK), method, TAPE.encode()))


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_too_many_files(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(size_limits, "MAX_MEMBERS", 10)
    six = pack({f"{n}.csv": b"" for n in range(6)})
    assert len(findings(tmp_path, six)) == 6
    with pytest.raises(InputError, match="unpacks to over 10 files"):
        findings(tmp_path, pack({"a": six, "b": six}))


def test_a_file_of_little_but_totals(tmp_path, monkeypatch):
    monkeypatch.setattr(read_errors, "MAX_PASSED_OVER", 10)
    with pytest.raises(InputError, match="line 5: is a total, as are over 10 other rows"):
        findings(tmp_path, TAPE + "Total,,,,,,,1,,,,\n" * 12)


def test_a_long_line_between_others(tmp_path):
    with pytest.raises(InputError, match="line 5: the line is longer than"):
        findings(tmp_path, TAPE + "x" * 1_100_000 + "\n" + TAPE)


@pytest.mark.parametrize("blank", ["\n", "\r\n", ",,\n", " \t\n"])
def test_lines_are_counted_through_millions_of_blank_ones(tmp_path, monkeypatch, blank):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3_000_000)
    with pytest.raises(InputError, match="line 2500005: credit_score is 'x'"):
        findings(tmp_path, TAPE + blank * 2_500_000 + "A4,2007-01-15,fha,x,,,,,,,,\n")


@pytest.mark.usefixtures("unparsed")
def test_a_workbook_that_spans_billions_of_cells(tmp_path):
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, workbook(lambda _, sheet: sheet.write("XFD1048576", 1)))


@pytest.mark.usefixtures("small_size_limit")
def test_a_parquet_file_whose_pages_unpack_to_too_much(tmp_path, monkeypatch):
    buffer = io.BytesIO()
    pl.DataFrame({"loan_id": ["x" * 3_000_000]}).write_parquet(buffer, statistics=False)
    monkeypatch.delattr(formats, "FrameGrid")
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, buffer.getvalue())


def test_an_open_document_whose_cells_repeat(tmp_path):
    def sheet(last_cell):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        rows = "".join(
            f"<table:table-row>{''.join(map(text.format, line.split(',')[:3]))}</table:table-row>"
            for line in TAPE.splitlines()
        )
        rows += (
            '<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
            f'table:number-columns-repeated="90" {last_cell}/></table:table-row>'
        )
        parts = {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<table:table table:name="a">{rows}</table:table>',
        }
        return zipped(parts)

    assert loans_in(tmp_path, sheet(""), "book.ods").height == 3
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, sheet('office:value-type="float" office:value="1"'), "book.ods")


def test_a_far_cell_that_has_only_a_format_is_harmless(tmp_path):
    def fill(book, sheet):
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))

    assert loans_in(tmp_path, workbook(fill)).height == 3


@pytest.mark.usefixtures("small_size_limit", "unparsed")
def test_a_workbook_that_repeats_a_long_text(tmp_path):
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(
            tmp_path, workbook(lambda _, sheet: sheet.write_column("A5", ["x" * 30_000] * 500))
        )


@pytest.mark.usefixtures("small_size_limit")
@pytest.mark.parametrize("ids", [["A"] * 300_000, ["A"] * 700 + ["x" * 10_000] * 1000])
@pytest.mark.parametrize("kind", [pl.String, pl.Categorical])
def test_a_parquet_file_of_one_row_over_and_over(tmp_path, ids, kind):
    buffer = io.BytesIO()
    loans = pl.DataFrame({"loan_id": ids, "origination_date": "2007-01-15", "segment": "fha"})
    loans.cast(kind).write_parquet(buffer, statistics=False)
    with pytest.raises(InputError, match=TOO_LARGE):
        findings(tmp_path, buffer.getvalue())
