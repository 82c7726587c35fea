"""The tables, the report and the command's summary give the same notices."""

import html

import pytest
from made_up import build, random_tape

from mortgage_risk import api
from mortgage_risk.cli.run_summary import summary
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.config.discovery import modules_named
from mortgage_risk.report.caveats import REPORTED_NOTICES, caveat_sentences, loaded_data_in_words
from mortgage_risk.results.reading import Results
from mortgage_risk.vocabulary.notices import NoticeKind

KINDS = {
    kind
    for module in (*modules_named("coverage.py"), *modules_named("*notices.py"))
    for kind in vars(module).values()
    if isinstance(kind, NoticeKind)
}
MEASURES = {name for module in modules_named("coverage.py") for name in module.MEASURES}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    files = {
        "no_purpose.csv": "id_loan,fico,ltv\nF07Q20000001,700,80\n",
        # Its name has the words of a warning, and of a file that is not used.
        "Not used WARNING.csv": random_tape(30, years=(2010,)).drop_nulls(),
        "copy of Not used WARNING.csv": random_tape(30, years=(2010,)).drop_nulls(),
        "notes.txt": "hello",
    }
    return build(tmp_path_factory.mktemp("caveats"), files, report=True)


def test_each_kind_of_notice_has_a_code_of_its_own():
    codes = [kind.code for kind in KINDS]
    assert sorted(codes) == sorted(set(codes))


def test_the_measures_and_codes_that_are_named_exist():
    assert {name for kind in KINDS for name in kind.figures} <= MEASURES
    assert {measure for measure, _ in REPORTED_NOTICES} <= MEASURES
    assert {code for _, code in REPORTED_NOTICES} <= {kind.code for kind in KINDS}


def test_coverage_is_made_of_the_notices(published):
    assert published.rows("SELECT measure, status, note FROM coverage ORDER BY 1") == (
        published.rows(
            """SELECT measure,
                CASE WHEN bool_or(severity = 'skipped') THEN 'skipped'
                    WHEN bool_or(severity IN ('gap', 'warning')) THEN 'partial' ELSE 'computed' END,
                string_agg(text, ' ' ORDER BY position)
            FROM notices WHERE measure IS NOT NULL GROUP BY 1 ORDER BY 1"""
        )
    )


def test_a_notice_bears_on_its_measure_and_on_those_that_its_kind_names(published):
    figures = dict(published.rows("SELECT code, figures FROM notices WHERE measure = 'weights'"))
    assert figures["book_or_market"] == ["weights"]
    assert figures["lenders_books"] == ["weights", "loans"]


def test_the_reports_caveats_are_notices_and_none_is_repeated(published):
    *caveats, _unused_files, _warned_files = caveat_sentences(Results(published.path).read)
    codes = dict(published.rows("SELECT text, code FROM notices"))
    shown = [codes[text] for text in caveats]
    assert len(shown) == len(set(shown))
    assert {"loan_sources", "years_missing", "lenders_books", "rated_on_reference_tables"} <= set(
        shown
    )


def test_a_file_with_no_purpose_is_a_warning_in_the_summary_and_the_report(published):
    path, text = published.one("SELECT path, text FROM notices WHERE severity = 'warning'")
    assert path == "no_purpose.csv"
    printed = " ".join(summary(DataFolder(published.root)).split())
    assert f"no_purpose.csv: WARNING: {text[:40]}" in printed
    assert "2 files need a look" in printed
    page = html.unescape((published.root / "report.html").read_text("utf-8"))
    for words in (text, "1 file was read with a warning", "1 file was not used"):
        assert words in page


def test_the_summary_and_the_report_say_which_files_repeat_loans(published):
    merged = published.notices("duplicates")["versions_merged"]
    repeats = published.one("SELECT loans FROM exclusions WHERE reason = 'duplicate'")
    assert merged["records"] == repeats
    text = published.one("SELECT text FROM notices WHERE code = 'versions_merged'")
    assert text[:40] in " ".join(summary(DataFolder(published.root)).split())
    assert text in caveat_sentences(Results(published.path).read)


def test_a_books_span_is_its_own_months(tmp_path):
    book = "loan_id,origination_date,segment\nA,2012-06-15,fha\nB,2026-01-20,fha\n"
    results = api.open_results(build(tmp_path, {"book.csv": book}).root)
    assert loaded_data_in_words(results.read) == [
        "2 loans made between June 2012 and January 2026, with gaps"
    ]
