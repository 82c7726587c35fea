import json
import shutil

import duckdb
import polars as pl
import pytest
from made_up import TAPE, Published, build, freddie_month, freddie_row, random_tape
from mortgage_risk.assets import reported_loans as reported_assets
from small_book import BOOK, QUICK
from unrecorded import materialize_all

from mortgage_risk.errors import CheckError, InputError
from mortgage_risk.loans import batching
from mortgage_risk.loans.imputation import yearly_imputation
from mortgage_risk.measures.hcai import index
from mortgage_risk.sources import raw_to_lake
from mortgage_risk.vocabulary.codes import SIMULATED_MARK
from mortgage_risk.vocabulary.quarters import between


def test_row_order_and_workers_make_no_difference(small_book, tmp_path):
    shuffled = BOOK.sample(fraction=1, shuffle=True, seed=1)
    other = build(tmp_path, {"book.csv": shuffled}, QUICK, workers=2)
    assert other.contents(["sources"]) == small_book.contents(["sources"])


@pytest.mark.parametrize("lot_rows", [50, 800])
def test_large_sources_are_split_with_the_same_result(small_book, tmp_path, monkeypatch, lot_rows):
    monkeypatch.setattr(reported_assets, "SHARD_ROWS", 200)
    monkeypatch.setattr(batching, "BATCH_ROWS", 150)
    monkeypatch.setattr(raw_to_lake, "SHARD_ROWS", lot_rows)
    monkeypatch.setattr(yearly_imputation, "YEAR_LOANS", 1)
    other = build(tmp_path, {"book.csv": BOOK}, QUICK, only="loans stressed_default")
    loans = small_book.rows("SELECT * EXCLUDE (simulated) FROM loans ORDER BY ALL")
    assert other.rows("FROM loans ORDER BY ALL") == loans
    query = "SELECT rate, rate_low FROM stressed_default WHERE year = 2010 AND segment = 'all'"
    assert other.one(query) == pytest.approx(small_book.one(query), rel=1e-12)


def test_a_range_gives_the_same_figures_and_ranges_add_up(small_book, tmp_path):
    part = build(tmp_path, {"book.csv": BOOK}, QUICK, between("2010Q1", "2010Q4"))
    assert part.rows("FROM stressed_default") == small_book.rows(
        "FROM stressed_default WHERE year = 2010"
    )
    assert part.rows("FROM imputations ANTI JOIN loans USING (source, loan_id)") == []
    outside = part.one("SELECT loans FROM exclusions WHERE reason = 'outside_requested_quarters'")
    assert outside + part.one("SELECT count(*) FROM loans") == BOOK.height
    build(tmp_path, quarters=between("2007Q2", None), only="loans")
    assert build(tmp_path, quarters=between(None, "2007Q1")).contents() == small_book.contents()


def test_nothing_is_recomputed_when_nothing_has_changed(book_copy):
    assert materialize_all(book_copy) == {}


def test_only_what_depends_on_a_setting_is_recomputed(book_copy):
    (book_copy / "settings.toml").write_text(QUICK + "[outstanding]\nmin_defaults = 7\n")
    assert set(materialize_all(book_copy)) == {"outstanding_models", "coverage"}


def test_a_new_quarter_scores_only_that_quarter_and_equals_a_fresh_run(book_copy, tmp_path):
    later = random_tape(50, seed=2, years=(2015,)).drop_nulls()
    later = later.with_columns(origination_date=pl.date(2015, 1, 1))
    later.write_csv(book_copy / "raw" / "later.csv")
    work = materialize_all(book_copy)
    assert (work["input_files"], work["loans"]) == (1, 1)
    assert not {"imputations", "default_tables"} & set(work)
    fresh = build(tmp_path / "fresh", {"book.csv": BOOK, "later.csv": later}, QUICK)
    assert Published(book_copy).contents() == fresh.contents()


def test_a_removed_file_leaves_nothing_behind(book_copy):
    (book_copy / "raw" / "book.csv").unlink()
    assert build(book_copy).one("SELECT count(*) FROM loans") == 0
    assert list((book_copy / "lake" / "loans").iterdir()) == []


def test_a_copy_of_a_file_counts_once(book_copy):
    file = build(book_copy, {"old/book (1).csv": BOOK}, only="loans file_notices")
    assert file.rows("SELECT source, count(*) FROM loans GROUP BY 1") == [("book", BOOK.height)]
    path, values = file.one("SELECT path, values FROM file_notices WHERE code = 'joined_to_source'")
    assert (path, json.loads(values)) == ("old/book (1).csv", {"source": "book"})


def test_tapes_of_one_name_in_two_folders_are_two_sources(tmp_path):
    history = "loan_id,month,months_late\nA1,2009-01,3\n"
    files = {"a/book.csv": TAPE, "b/book.csv": TAPE.replace("2007", "2006")}
    file = build(tmp_path, files | {"b/book_history.csv": history}, only="loans")
    assert file.rows("SELECT source, defaulted_90 FROM loans WHERE loan_id = 'A1' ORDER BY 1") == [
        ("a/book", None),
        ("b/book", True),
    ]


def test_a_publishers_files_find_each_other(tmp_path):
    loans = freddie_row() + freddie_row("F07Q10000002")
    months = freddie_month(status=6) + freddie_month("F09Q10000009")
    file = build(tmp_path, {"x/one.txt": loans, "y/two.txt": months})
    assert file.rows("SELECT defaulted_180 FROM loans ORDER BY loan_id") == [(True,), (None,)]
    orphans = file.notices("loans")["histories_without_loans"]
    assert orphans == {"histories": 1, "path": "y/two.txt"}


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    return build(tmp_path_factory.mktemp("empty"))


@pytest.mark.parametrize(
    "files",
    [
        {},
        {"notes.txt": "hello", "empty.csv": ""},
        {"cpi.csv": "DATE,CPIAUCNS\n2020-01-01,257.9\n"},
        {"prices.csv": "State,Abbreviation,Year,HPI\nOhio,OH,1990,100\n"},
        {"book.csv": TAPE.splitlines()[0]},
        {"book.csv": "loan_id,origination_date,segment,ltv\n1,2007-01,fha,5\n"},
        {"perf.txt": freddie_month()},
        {"totals.csv": "year,total_loans\n2007,5\n", "lost.map.toml": ""},
    ],
    ids=lambda files: " ".join(files),
)
def test_any_subset_without_loans_runs(empty, tmp_path, files):
    file = build(shutil.copytree(empty.root, tmp_path / "copy"), files) if files else empty
    assert file.one("SELECT count(*) FROM access") == 15 * 5 * 5
    assert file.one("SELECT count(*) FROM sources") == len(files)
    for measure in ("hcai", "stressed_default", "house_price_shocks", "local_risk"):
        assert file.coverage(measure)[0] == "skipped"


def test_the_barest_tape_runs_and_says_what_it_lacks(tmp_path):
    file = build(tmp_path, {"book.csv": "loan_id,origination_date,segment\n1,2007-01,fha\n"})
    risk, withheld = file.one(
        "SELECT total_risk, withheld FROM hcai WHERE channel = 'fvr' AND scenario = 'stressed'"
    )
    assert (risk, "no credit score" in withheld) == (None, True)
    assert file.one("SELECT rate, scored_share FROM stressed_default WHERE segment = 'fha'") == (
        None,
        0,
    )
    assert "no_donors" in file.notices("imputation")
    assert file.notices("stressed_default")["own_default_tables_need"]["years"] == [2006, 2007]


def test_simulated_and_real_files_never_mix(tmp_path):
    with pytest.raises(InputError, match=r"sim\.csv is simulated and book\.csv is not"):
        build(tmp_path, {"book.csv": TAPE, "sim.csv": f"{SIMULATED_MARK}\n{TAPE}"})


def test_users_text_stays_text(tmp_path):
    loan_id = "'); DROP TABLE loans; --"
    file = build(tmp_path, {"o'brien {x} [1].csv": TAPE.replace("A1", loan_id)})
    assert file.one("SELECT source, loan_id FROM loans WHERE state = 'MA'") == (
        "o'brien {x} [1]",
        loan_id,
    )


def test_a_failed_check_keeps_the_old_file(book_copy, monkeypatch):
    before, compute = (book_copy / "mortgage_risk.duckdb").read_bytes(), index.hcai
    monkeypatch.setattr(index, "hcai", lambda *args: compute(*args).with_columns(total_risk=2.0))
    for _ in range(2):  # and is not forgotten by the next run
        with pytest.raises(CheckError, match=r"hcai\.total_risk"):
            build(book_copy, {"more.csv": TAPE})
    assert (book_copy / "mortgage_risk.duckdb").read_bytes() == before


def test_an_open_reader_keeps_the_old_data(book_copy):
    with duckdb.connect(book_copy / "mortgage_risk.duckdb", read_only=True) as analyst:
        file = build(book_copy, {"more.csv": TAPE})
        assert analyst.execute("SELECT count(*) FROM loans").fetchone() == (BOOK.height,)
    assert file.one("SELECT count(*) FROM loans") == BOOK.height + 3
