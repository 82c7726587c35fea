"""A run, `score` and `api.read_loans` open, identify and read a file in the same way."""

import polars as pl
import pytest
from click.testing import CliRunner
from made_up import TAPE, freddie_row, write, zipped
from unrecorded import materialize_all

from mortgage_risk import api
from mortgage_risk.cli import main
from mortgage_risk.errors import InputError
from mortgage_risk.questions.assumption_weights import file_hints
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources import identification
from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import FILE_NOTICES, SOURCES
from mortgage_risk.vocabulary.notices import Severity

IN_OTHER_NAMES = """\
Loan No,Closed,FICO,LTV,DTI
A1,2020-01-15,700,0.8,36
A2,2020-02-20,640,0.965,41
A3,2020-11-03,755,0.75,28
"""
WITHOUT_PURPOSE = "id_loan,fico,ltv,dti\nF07Q20000001,700,80,36\n"


@pytest.mark.parametrize(
    ("content", "scores"),
    [
        (TAPE, [700, 640, None]),
        (IN_OTHER_NAMES, [700, 640, 755]),
        (freddie_row(), [661]),
        (
            zipped({"a.csv": IN_OTHER_NAMES, "b.txt": "Read me."}),
            [700, 640, 755],
        ),
    ],
    ids=["our names", "other names", "a publisher's", "an archive"],
)
def test_read_loans_reads_what_score_reads(tmp_path, content, scores):
    path, saved = write(tmp_path / "book.csv", content), tmp_path / "scores.parquet"
    loans = api.read_loans(path)
    assert loans["credit_score"].to_list() == scores
    done = CliRunner().invoke(main, ["score", str(path), "-o", str(saved)])
    assert done.exit_code == 0, done.output
    columns = ["loan_id", "hcai", "stressed_default_rate"]
    assert pl.read_parquet(saved, columns=columns).equals(api.score_loans(loans).select(columns))


def test_read_loans_logs_the_map_that_it_proposed(tmp_path, caplog):
    loans = api.read_loans(write(tmp_path / "book.csv", IN_OTHER_NAMES))
    assert loans["ltv"].to_list() == pytest.approx([80, 96.5, 75])
    assert 'credit_score = "FICO"' in caplog.text


def test_read_loans_asks_what_score_asks(tmp_path):
    text = "Loan No,Closed,FICO,LTV,Purpose\nA1,2020-01-15,700,80,1\nA2,2020-02-20,640,90,2\n"
    with pytest.raises(InputError, match="Purpose"):
        api.read_loans(write(tmp_path / "book.csv", text))


@pytest.mark.parametrize("content", [TAPE, IN_OTHER_NAMES], ids=["our names", "other names"])
def test_a_book_is_opened_once(tmp_path, monkeypatch, content):
    opened, grids = [], identification.grids
    monkeypatch.setattr(identification, "grids", lambda one: opened.append(one.path) or grids(one))
    assert read_book(write(tmp_path / "book.csv", content)).loans.height == 3
    assert opened == ["book.csv"]


def test_a_freddie_mac_file_with_no_purpose_is_scored_with_a_warning(tmp_path):
    book = read_book(write(tmp_path / "book.csv", WITHOUT_PURPOSE))
    (warning,) = (one for _, one in book.notices if one.severity == Severity.WARNING)
    assert "Loan Purpose" in warning["fields"]
    assert book.warnings == [f"WARNING: {warning.text}"]


def test_a_run_stores_each_files_layout_and_the_notices_that_inspect_shows(tmp_path):
    files = {
        "freddie.csv": WITHOUT_PURPOSE,
        "ours.csv": "loan_id,origination_date,segment,credit_score,ltv,dti,rate_type\n"
        "1,2020-01-01,fha,700,80,36,arm\n",
        "theirs.csv": IN_OTHER_NAMES,
    }
    for name, text in files.items():
        write(tmp_path / "raw" / name, text)
    materialize_all(tmp_path, last="sources")
    lake = Lake(tmp_path / "lake").contents()
    sources, stored = (
        lake.stored(table).read().sort(table.key) for table in (SOURCES, FILE_NOTICES)
    )
    assert sources.select("publisher", "kind").rows() == [
        ("freddie_mac", "loans"),
        ("user", "loans"),
        (None, "other"),
    ]
    assert {"ltv", "purpose"} & set(sources["fields"][0]) == {"ltv"}
    assert stored.filter(pl.col("severity") != "note").select(
        "path", "code", "severity"
    ).rows() == [
        ("freddie.csv", "header_lacks_fields", "warning"),
        ("ours.csv", "weighty_assumption", "warning"),
        ("theirs.csv", "needs_a_map", "unused"),
    ]
    for name in files:
        (found,) = read_file(tmp_path / "raw" / name, name)
        weighed = file_hints(found.reading.sample()) if found.reading.sample else []
        assert tuple(stored.filter(path=name)["text"]) == (*(n.text for n in weighed), *found.notes)


@pytest.mark.parametrize("name", ["a.csv", "z.csv"])
def test_a_tape_in_other_names_is_left_where_an_archive_has_known_loans(tmp_path, name):
    archive = write(tmp_path / "book.zip", zipped({"m.txt": freddie_row(), name: IN_OTHER_NAMES}))
    assert api.read_loans(archive)["credit_score"].to_list() == [661]


def test_an_assumed_order_of_day_and_month_is_shown_by_a_date_that_tells(tmp_path):
    text = "Loan No,Closed,FICO,LTV,DTI\nA1,01/01/2006,700,80,36\nA2,01/06/2006,640,90,41\n"
    proposal = read_book(write(tmp_path / "book.csv", text)).proposal
    assert any("01/06/2006 is 2006-01-06" in one for one in proposal.assumptions)
