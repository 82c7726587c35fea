"""A folder's map.toml, and what any map says of all the loans in a file."""

from datetime import date

import pytest
from made_up import TAPE, fannie_row, findings, freddie_month, freddie_row, loans_in, write, zipped
from noticed import noticed
from unrecorded import materialize_all

from mortgage_risk.errors import InputError
from mortgage_risk.sources.identification import map_beside
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import SOURCES

VENDOR_MAP = """
    source = "vendor"
    stands_for = "book"
    servicer = true
    observed_through = "2010-06"
    [columns]
    loan_id = "NO"
    origination_date = "CLOSED"
    months_late = "LATE"
    [constants]
    segment = "pls"
    [formats]
    origination_date = "%d/%m/%Y"
    month = "%d/%m/%Y"
"""
VENDOR_TAPE = "NO,CLOSED\n1,01/02/2007\n"
HMDA = (
    "activity_year,lei,state_code,county_code,action_taken,loan_type,loan_purpose,lien_status,"
    "occupancy_type,loan_amount\n2019,A,CA,06037,1,1,1,1,1,205000\n"
)


def in_folder(folder, content, folder_map, name="book.csv"):
    write(folder / "map.toml", folder_map)
    file = write(folder / name, content)
    return next(f for f in read_file(file, name, map_beside(file)) if f.path.endswith(".csv"))


def sources_of(root, files):
    """Each path's source and notes, after reading a whole raw/ folder."""
    for name, content in files.items():
        write(root / "raw" / name, content)
    materialize_all(root, last="sources")
    rows = (
        Lake(root / "lake")
        .contents()
        .stored(SOURCES)
        .read()
        .select("path", "source", "notes")
        .rows()
    )
    return {path: (source, notes) for path, source, notes in rows}


def test_one_map_serves_a_tape_and_its_history(tmp_path):
    tape = in_folder(tmp_path, VENDOR_TAPE, VENDOR_MAP)
    loans = tape.reading.tables[FILE_LOANS]
    assert loans.select(
        "origination_date", "segment", "source_kind", "observed_through"
    ).rows() == [(date(2007, 2, 1), "pls", "book", date(2010, 6, 1))]
    history = in_folder(tmp_path, "NO,month,LATE\n1,01/03/2008,3\n", VENDOR_MAP)
    assert history.reading.tables[FILE_HISTORIES]["first_90"].item() == date(2008, 3, 1)
    assert (tape.source, history.source) == ("vendor", "vendor")


@pytest.mark.parametrize(
    "folder_map",
    [VENDOR_MAP, 'source = "vendor"\n[constants]\nsegment = "pls"\ndocumentation = "low"'],
    ids=["ids", "segment"],
)
@pytest.mark.parametrize(
    ("rows", "source"),
    [
        (fannie_row(), "fannie_mae"),
        (freddie_row(), "freddie_mac"),
        (freddie_month(), "freddie_mac"),
    ],
    ids=["fannie", "origination", "performance"],
)
def test_a_folders_map_of_tapes_leaves_a_publishers_file_alone(tmp_path, folder_map, rows, source):
    (alone,) = findings(tmp_path, rows)
    found = in_folder(tmp_path, rows, folder_map)
    assert (found.source, found.servicer) == (source, False)
    for table, expected in alone.reading.tables.items():
        assert found.reading.tables[table].equals(expected)
    assert noticed(found)["folder_map_not_used"] == {"map": "map.toml"}


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("DATE,CPIAUCNS\n2020-01-01,257.9\n", "cpi"),
        ("year,segment,total_loans\n2007,fha,5\n", "control_totals"),
        (HMDA, "hmda"),
        ("Ask Sam about these files.\n", "unrecognized"),
    ],
)
def test_a_folders_map_of_tapes_leaves_other_files_alone(tmp_path, text, layout):
    found = in_folder(tmp_path, text, VENDOR_MAP)
    assert (found.reading.layout, found.source) == (layout, None)


def test_a_folders_map_can_join_the_parts_of_a_register(tmp_path):
    assert in_folder(tmp_path, HMDA, 'source = "national"').source == "national"


def test_which_map_each_file_takes(tmp_path):
    def tape(loan):
        return f"loan_id,origination_date,segment\n{loan},2007-01,fha\n"

    sources = sources_of(
        tmp_path,
        {
            "a/MAP.toml": 'source = "folder"',
            "a/plain.csv": tape(1),
            "a/own.csv": tape(2),
            "a/own.map.toml": 'source = "its_own"',
            "a/opted_out.csv": tape(3),
            "a/opted_out.map.toml": "",
            "a/below/deep.csv": tape(4),
            "a/packed.zip": zipped({"inside/first.csv": tape(5)}),
            "a/mapped.zip": zipped({"second.csv": tape(6), "map.toml": 'source = "archive"'}),
            "map.toml": 'source = "top"',
            "a/lost.map.toml": "",
        },
    )
    assert {path: source for path, (source, _) in sources.items() if source} == {
        "a/plain.csv": "folder",
        "a/own.csv": "its_own",
        "a/opted_out.csv": "opted_out",
        "a/below/deep.csv": "deep",
        "a/packed.zip/inside/first.csv": "folder",
        "a/mapped.zip/second.csv": "archive",
    }
    assert sources["a/MAP.toml"] == (None, None)
    assert "does not reach into sub-folders" in sources["map.toml"][1]
    assert sources["a/lost.map.toml"][1] == "Not used: no file beside it has its name."


def test_a_changed_folder_map_reads_its_files_again(tmp_path):
    assert sources_of(tmp_path, {"book.csv": TAPE})["book.csv"][0] == "book"
    for source in ("first", "and_second"):
        assert sources_of(tmp_path, {"map.toml": f'source = "{source}"'})["book.csv"][0] == source


@pytest.mark.parametrize("content", [TAPE, freddie_row()], ids=["tape", "publisher"])
@pytest.mark.parametrize(
    ("folder_map", "message"),
    [
        ('[columns]\nworst_month_late = "W"', "map.toml: .* Did you mean 'worst_months_late'"),
        ('[columns]\nworst_months_late = "W"', "no column 'W'.* put an empty book.map.toml"),
    ],
)
def test_a_wrong_folder_map_is_refused(tmp_path, content, folder_map, message):
    with pytest.raises(InputError, match=message):
        in_folder(tmp_path, content, folder_map)


@pytest.mark.parametrize("written", ['"2007-11"', '"2007-11-30"', "2007-11-02"])
def test_observed_through_is_a_month(tmp_path, written):
    # The last loan was made on 3 November.
    loans = loans_in(tmp_path, TAPE, mapping=f"observed_through = {written}")
    assert loans["observed_through"].to_list() == [date(2007, 11, 1)] * 3


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ('observed_through = "2007-10"', "1 of its loans were made after 2007-10.* A3, of 2007-11"),
        ('observed_through = "2007-13"', 'like "2022-09"'),
        ('observed_through = "2008-02-30"', 'like "2022-09"'),
        ("observed_through = 2022", 'like "2022-09"'),
        ('observed_through = "2999-01"', "in the future"),
        ('stands_for = "nation"', "'market' or 'book'"),
    ],
)
def test_an_impossible_override_is_refused(tmp_path, mapping, message):
    with pytest.raises(InputError, match=message):
        findings(tmp_path, TAPE, mapping=mapping)


def test_a_monthly_history_shows_its_own_last_month(tmp_path):
    (found,) = findings(tmp_path, fannie_row(), mapping='observed_through = "2020-01"')
    assert found.reading.tables[FILE_LOANS]["observed_through"].to_list() == [None]
    assert "observed_through_not_needed" in noticed(found)


@pytest.mark.parametrize(
    ("content", "name", "kinds"),
    [
        (TAPE, "book.csv", ["tape", "market", "book"]),
        (fannie_row(), "2007Q1.csv", ["publisher", "publisher", "book"]),
        (freddie_row(), "sample_orig_2007.txt", ["sample", "sample", "book"]),
    ],
    ids=["tape", "publisher", "sample"],
)
def test_what_a_file_stands_for(tmp_path, content, name, kinds):
    maps = [None, 'stands_for = "market"', 'stands_for = "book"']
    assert [loans_in(tmp_path, content, name, each)["source_kind"][0] for each in maps] == kinds
