"""Each loan counts once, at its latest version, however many files it is in."""

import gzip
import shutil
from datetime import date

import numpy as np
import polars as pl
import pytest
from made_up import (
    CASES,
    TAPE,
    build,
    fannie_row,
    findings,
    freddie_month,
    freddie_row,
    line,
    loans,
    table_in,
    write,
    zipped,
)
from mortgage_risk.assets import reported_loans as reported_assets

from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited
from mortgage_risk.loans.duplicates.lookalikes import count_lookalikes, likenesses
from mortgage_risk.loans.exclusions import unaccounted_loans
from mortgage_risk.loans.latest_versions import latest_versions
from mortgage_risk.loans.tables import FILE_MATCHES, REPORTED_LOANS, UNPLACED
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources import raw_to_lake
from mortgage_risk.sources.same_loans import FileVersion, earliest_first, loan_numbers
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS, FILE_SNAPSHOTS, SERVICING
from mortgage_risk.sources.tapes import long_history
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.provenance import SOURCES

MAY, JUNE = date(2024, 5, 1), date(2024, 6, 1)


def reported(root, files=None):
    """The folder's distinct loans and its `file_matches`. Every record must be accounted for."""
    build(root, files, only="reported_loans")
    lake = Lake(root / "lake").contents()
    sources, kept, dropped = (
        lake.stored(one).scan() for one in (SOURCES, REPORTED_LOANS, UNPLACED)
    )
    assert not unaccounted_loans(sources, kept, dropped)
    return kept.collect().sort("loan_id", "source"), lake.stored(FILE_MATCHES).read()


@pytest.mark.parametrize(
    ("case", "count", "known", "defaults"),
    [
        ("two_releases", 300, 300, 33),  # one is in Puerto Rico, and is dropped in cleaning
        ("two_extracts_history", 300, 300, 56),
        ("copy_history", 300, 300, 56),
        ("two_extracts", 310, 0, 0),
        ("two_extracts_rate", 310, 0, 0),
        ("sample_beside", 300, 0, 0),
        ("copy_map", 300, 0, 0),
    ],
)
def test_the_cases_count_each_loan_once(tmp_path, case, count, known, defaults):
    shutil.copytree(CASES / "copies" / case, tmp_path / "raw")
    kept, matches = reported(tmp_path)
    late = kept["defaulted_90"]
    assert (kept.height, late.count(), late.sum()) == (count, known, defaults)
    assert (kept["source"].n_unique(), matches["orphans"].sum()) == (1, 0)
    if case == "copy_map":
        assert set(kept["source_kind"]) == {"market"}
    if case == "two_extracts_rate":
        june = pl.read_csv(tmp_path / "raw/rbook_06.csv").sort("loan_id")
        assert kept["interest_rate"].equals(june["interest_rate"])


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        ({}, True),
        ({"loan_id": "7"}, True),
        ({"loan_id": "70"}, False),
        ({"origination_date": date(2007, 2, 27), "credit_score": 650, "dti": 20}, True),
        ({"origination_date": date(2006, 12, 1)}, True),
        ({"origination_date": date(2006, 11, 30)}, False),
        ({"origination_date": date(2007, 3, 1), "credit_score": 701}, False),
        (
            {"origination_date": date(2007, 3, 1), "credit_score": None, "ltv": None, "dti": None},
            False,
        ),
        ({"loan_amount": 200_999, "ltv": 79.6}, True),
        ({"loan_amount": 200_400, "ltv": 75}, False),
        ({"loan_amount": 201_000}, False),
        ({"loan_amount": None, "state": None}, True),
        ({"loan_amount": None, "credit_score": 640}, False),
        ({"state": "TX"}, False),
        ({"source": "book", "loan_amount": 150_000}, True),
        ({"source": "book", "loan_amount": 150_000, "state": "TX"}, False),
        ({"source": "book", "loan_amount": 200_400, "state": "TX"}, True),
    ],
)
def test_which_records_are_one_loan(other, is_same):
    other = {"source": "other", "loan_id": "007"} | other
    records = pl.concat([loans(loan_id=["007"]), loans(**other | {"loan_id": [other["loan_id"]]})])
    records = records.with_columns(file=0)
    for order in ([0, 1], [1, 0]):
        assert (loan_numbers(records[order])["loan"].n_unique() == 1) is is_same


def latest(earlier, later):
    """The one loan that two files' records make."""
    records = pl.concat([loans(**earlier), loans(**later)]).with_columns(
        *(pl.lit(None, FILE_LOANS.schema[n]).alias(n) for n in ("set_aside", "as_of", *SERVICING)),
        file=pl.int_range(2),
    )
    versions = latest_versions(records)
    return versions.records.filter(versions.is_counted).row(0, named=True)


@pytest.mark.parametrize(
    ("name", "earlier", "later", "kept"),
    [
        ("interest_rate", {"interest_rate": 6.125}, {"interest_rate": 7}, 7),
        ("dti", {"dti": 41}, {"dti": None}, 41),
        ("purpose", {"purpose": "cash_out"}, {"lacks": "purpose"}, "cash_out"),
        ("lacks", {"lacks": "zip purpose"}, {"lacks": "purpose balloon"}, "purpose"),
        ("cltv", {"cltv": 95}, {"lacks": "cltv"}, 95),
        ("loan_amount", {"loan_amount": 200_350}, {}, 200_350),
        ("loan_amount", {"loan_amount": 190_350}, {}, 200_000),
        ("origination_date", {"origination_date": date(2007, 2, 9)}, {}, date(2007, 2, 9)),
        ("zip", {"zip": "43215"}, {}, "43215"),
        ("defaulted_180", {"defaulted_180": True}, {"defaulted_180": False}, True),
        (
            "defaulted_180",
            {"defaulted_180": True, "observed_through": MAY},
            {"defaulted_180": False, "observed_through": JUNE},
            True,
        ),
        (
            "observed_through",
            {"defaulted_180": False, "observed_through": MAY},
            {"observed_through": JUNE},
            MAY,
        ),
        ("source_kind", {"source_kind": "market"}, {"source_kind": "tape"}, "market"),
    ],
)
def test_what_a_loan_takes_from_each_version(name, earlier, later, kept):
    assert latest(earlier, later)[name] == kept


def test_the_data_say_which_file_is_later_before_any_name():
    made = date(2007, 3, 1)
    files = [
        FileVersion("a/orig.txt", "freddie_mac", made),
        FileVersion("a/perf.txt", "freddie_mac", JUNE, loans=0),
        FileVersion("b/orig.txt", "freddie_mac", made),
        FileVersion("b/perf.txt", "freddie_mac", MAY, loans=0),
        *(FileVersion(name, name, made) for name in ("t_10.csv", "t_9 (1).csv", "t_9.csv")),
        FileVersion("larger.csv", "larger", made, loans=2),
        FileVersion("m.csv", "m", made, has_map=True, content="same"),
        FileVersion("m2.csv", "m2", made, content="same"),
    ]
    assert earliest_first(files) == [
        *("m2.csv", "m.csv", "t_9.csv", "t_9 (1).csv", "t_10.csv", "larger.csv"),
        *("b/perf.txt", "b/orig.txt", "a/perf.txt", "a/orig.txt"),
    ]


def test_a_later_release_corrects_a_default_in_another_layout_and_without_zeros(tmp_path):
    made = {2: "R", 4: 6.5, 5: 159000, 6: 360, 7: "01/2007", 8: "03/2007", 9: 80, 10: 90, 11: 1}
    made |= {12: 39, 13: 723, 14: "N", 15: "P", 16: "SF", 17: 1, 18: "P", 19: "MA", 22: "FRM"}
    files = {
        "old/Acquisition_2007Q1.txt": line(25, made | {1: "000197473125", 3: "OTHER", 20: "021"}),
        "old/Performance_2007Q1.txt": "".join(
            line(31, {1: "000197473125", 2: f"0{month}/01/2007", 4: 6.5, 6: 1, 11: late, 12: "N"})
            for month, late in ((3, 0), (4, 3))
        ),
        "2007Q1.csv": "".join(fannie_row(month=f"0{n}2007", f2=197473125) for n in (3, 4, 5)),
    }
    kept, _ = reported(tmp_path, files)
    assert kept.select("loan_id", "interest_rate", "defaulted_90").rows() == [
        ("000197473125", 6.375, False)
    ]


def test_a_sample_gives_way_to_the_full_file_but_not_to_a_part_of_itself(tmp_path):
    def rows(quarter, count):
        return "".join(freddie_row(f"F07Q{quarter}000000{n}") for n in range(count))

    files = {"sample_orig_2007.txt": rows(1, 2) + rows(2, 3), "full_q1.txt": rows(1, 4)}
    kept, _ = reported(tmp_path, files | {"some.txt": rows(2, 2)})
    assert kept["source_kind"].to_list() == ["publisher"] * 4 + ["sample"] * 3


def test_a_tape_of_a_publishers_loans_adds_its_history_to_them(tmp_path):
    tape = "loan_id,origination_date,segment,loan_amount\n"
    files = {
        "orig.txt": freddie_row() + freddie_row("F07Q10000002"),
        "perf.txt": freddie_month("F07Q10000002"),
        "ours.csv": tape + "F07Q10000001,2007-02-14,portfolio,66200\nX,2007-02-14,fha,90000\n",
        "ours_history.csv": "loan_id,month,months_late\nF07Q10000001,2007-07,6\nX,2007-07,0\n",
        "prices.csv": "State,Abbreviation,Year,HPI\n"
        + "".join(f"Massachusetts,MA,{year},100\n" for year in range(2000, 2010)),
    }
    kept, _ = reported(tmp_path, files)
    assert kept.select("source", "segment", "defaulted_180").rows() == [
        ("freddie_mac", "enterprise", True),
        ("freddie_mac", "enterprise", False),
        ("ours", "fha", False),
    ]
    outstanding = build(tmp_path, only="outstanding_loans")
    query = "SELECT count(*) FROM outstanding_loans WHERE source = 'freddie_mac'"
    assert outstanding.one(query) == 2


def test_a_loan_renumbered_between_two_extracts_is_left_to_the_papers_match(tmp_path):
    may = pl.read_csv(CASES / "copies/two_extracts_rate/rbook_05.csv", infer_schema=False)
    june = may.with_columns(pl.col("loan_id").str.replace("R001", "NEW"))
    file = build(tmp_path, {"may.csv": may, "june.csv": june}, only="cleaned_loans")
    assert file.one("SELECT count(*), count(DISTINCT source) FROM cleaned_loans") == (300, 1)


def test_a_part_of_a_tape_sets_none_of_its_loans_against_the_others(tmp_path):
    header, row, *_ = TAPE.splitlines(keepends=True)
    files = {"book.csv": header + row + row.replace("A1", "A9"), "book_2.csv": header + row}
    assert (
        build(tmp_path, files, only="cleaned_loans").one("SELECT count(*) FROM cleaned_loans") == 2
    )


def test_renumbered_loans_that_cannot_be_matched_are_counted_for_a_warning():
    book = loans(credit_score=np.arange(600, 700))
    unscored = loans(20, source="unscored", credit_score=None)
    renumbered = book.head(5).with_columns(source=pl.lit("new"), interest_rate=7.0)
    counts = count_lookalikes(likenesses(pl.concat([book, unscored, renumbered])))
    assert counts.select("source", "loans").rows() == [("new", 5)]


@pytest.mark.parametrize(
    ("name", "orphans"),
    [("book_history.csv", 1), ("book_05_history (1).csv", 1), ("payments.csv", 3)],
)
def test_a_history_finds_its_book_or_is_counted_as_an_orphan(tmp_path, name, orphans):
    tape = "loan_id,origination_date,segment,loan_amount\n001,2007-01,fha,90000\n"
    history = "loan_id,month,months_late\n1,2008-01,3\n2,2008-01,3\n9,2008-01,3\n"
    files = {"book_05.csv": tape, "book_06.csv": tape + "002,2007-02,fha,80000\n", name: history}
    kept, matches = reported(tmp_path, files)
    assert kept["defaulted_90"].sum() == 3 - orphans
    assert matches.filter(pl.col("orphans") > 0).select("path", "orphans").rows() == [
        (name, orphans)
    ]


def test_rounded_ids_are_different_loans_in_a_run_and_in_a_book(tmp_path):
    path = CASES / "ids_rounded_by_excel.csv"
    kept, matches = reported(tmp_path, {name: path.read_bytes() for name in ("a.csv", "b.csv")})
    assert (kept["loan_id"].n_unique(), matches["shared_ids"].sum()) == (48, 96)
    book = read_book(path)
    assert book.counted.sum() == 48
    assert [one["rows"] for _, one in book.notices if one.code == "shared_ids"] == [48]


def test_a_book_of_two_extracts_is_scored_at_the_later(tmp_path):
    may, june = sorted((CASES / "copies/two_extracts_rate").iterdir())
    archive = zipped({path.name: path.read_bytes() for path in (june, may)})
    book = read_book(write(tmp_path / "both.zip", archive))
    rates = book.loans.filter(book.counted).sort("loan_id")["interest_rate"]
    assert rates.equals(pl.read_csv(june).sort("loan_id")["interest_rate"])


def test_a_code_that_hides_a_panels_loans_is_named(tmp_path):
    path = CASES / "joined_panel_unknown_purpose.csv"
    (found,) = findings(tmp_path, path.read_bytes())
    (notice,) = (one for one in found.notices if one.code == "joined_loans_not_read")
    assert "loan_purpose holds 'U'" in notice["fault"]
    with pytest.raises(InputError, match="loan_purpose holds 'U'"):
        read_book(path)


def test_a_code_on_every_month_ends_the_loan_in_its_last(tmp_path):
    path = CASES / "payoff_code_on_every_month.csv"
    header, *rows = path.read_text().splitlines(keepends=True)
    text = "".join([header, *rows, *rows[:9]])
    histories = table_in(tmp_path, text, FILE_HISTORIES)
    assert histories.select("paid_off", "months").rows() == [(date(2005, 6, 1), 4)] * 12
    assert table_in(tmp_path, text, FILE_SNAPSHOTS)["month"].to_list() == [date(2005, 4, 1)] * 12
    assert (table_in(tmp_path, text, FILE_LOANS).height, read_book(path).counted.sum()) == (12, 12)


@pytest.mark.parametrize("section_runs", [0, 1000])
def test_a_closed_loan_that_stays_in_the_file_ended_at_first(tmp_path, monkeypatch, section_runs):
    monkeypatch.setattr(long_history, "SECTION_RUNS", section_runs)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 60)
    rows = (
        f"copied,2008-{month:02},0,lost_home\nclosed,2008-{month:02},0,{'paid_off' * (month > 2)}\n"
        for month in range(1, 8)
    )
    text = "loan_id,month,months_late,ending\n" + "".join(rows)
    ends = table_in(tmp_path, text, FILE_HISTORIES).select("paid_off", "lost_home")
    assert ends.rows() == [(date(2008, 3, 1), None), (None, date(2008, 7, 1))]
    snapshots = table_in(tmp_path, text, FILE_SNAPSHOTS).select(
        "loan_id", pl.col("month").dt.month()
    )
    assert snapshots.rows() == [("closed", 1), ("copied", 1), ("copied", 4)]


def made_up_loans(random, count, lowest_amount):
    """Loans numbered from 1, each with the months in which it would default and pay off."""
    return [
        {
            "id": f"{number:05}",
            "day": date(2007, int(random.integers(1, 4)), int(random.integers(1, 29))),
            "amount": lowest_amount + int(random.integers(100_000)),
            "score": int(random.integers(600, 800)),
            "default": int(random.integers(5, 25)),
            "payoff": int(random.integers(5, 25)),
        }
        for number in range(1, count + 1)
    ]


def months_of(loan, through):
    """Each month of 2007 with its status and ending. A loan that has defaulted never pays off."""
    pays_off = loan["payoff"] < loan["default"]
    last = min(through, loan["payoff"]) if pays_off else through
    return [
        (month, 6 * (month >= loan["default"]), pays_off and month == loan["payoff"])
        for month in range(4, last + 1)
    ]


def rate_in(month):
    return 5 + month / 8


def fannie_release(name, some, through, _):
    text = "".join(
        fannie_row(
            int(loan["id"]),
            f"{month:02}2007",
            f"{late:02}",
            f8=rate_in(through),
            f10=round(loan["amount"], -3),
            f14=f"{loan['day']:%m%Y}",
            f24=loan["score"],
            f44="01" * is_paid,
        )
        for loan in some
        for month, late, is_paid in months_of(loan, through)
    )
    forms = [
        {f"{name}/2007Q1.csv": text},
        {f"{name}.csv.gz": gzip.compress(text.encode())},
        {f"{name}.zip": zipped({"2007Q1.csv": text})},
    ]
    return forms[through % 3]


def tape_extract(name, some, through, is_lossy):
    """A lossy one has lost the zeros of its ids, its days and the hundreds of its amounts."""
    tape = "loan_id,origination_date,segment,loan_amount,credit_score,interest_rate,state\n"
    history = "loan_id,month,months_late,ending\n"
    for loan in some:
        facts = (loan["id"], loan["day"], "portfolio", loan["amount"])
        if is_lossy:
            facts = (int(facts[0]), f"{facts[1]:%Y-%m}", facts[2], round(facts[3], -3))
        tape += ",".join(map(str, (*facts, loan["score"], rate_in(through), "OH\n")))
        for month, late, is_paid in months_of(loan, through):
            history += f"{facts[0]},2007-{month:02},{late},{'paid_off' * is_paid}\n"
    return {f"{name}.csv": tape, f"{name}_history.csv": history}


@pytest.mark.parametrize("seed", range(4))
def test_copies_releases_subsets_and_extracts_give_the_distinct_loans_at_their_latest(
    tmp_path, monkeypatch, seed
):
    if seed % 2:
        monkeypatch.setattr(reported_assets, "SHARD_ROWS", 500)
        monkeypatch.setattr(reported_assets, "GROUP_ROWS", 1)
        monkeypatch.setattr(raw_to_lake, "SHARD_ROWS", 25)
    random = np.random.default_rng(seed)
    names = iter(random.permutation([f"{letter}file" for letter in "abcdefghijklmnopqrstuvwxyz"]))
    files, expected = {}, []
    # The two lenders have the same ids.
    for written, lowest in (
        (fannie_release, 100_000),
        (tape_extract, 300_000),
        (tape_extract, 500_000),
    ):
        book, latest_month = made_up_loans(random, 60, lowest), {}
        some, through = book[:40], 6
        for change in ["first", *random.choice(["copy", "release", "subset", "extract"], 3)]:
            if change in ("release", "extract"):
                through += int(random.integers(1, 3))
            if change == "extract":  # it drops the loans that have ended, and has some more
                start = int(random.integers(5, 20))
                some = [loan for loan in book[start:] if loan["payoff"] >= through]
            held = some[::2] if change == "subset" else some
            files |= written(next(names), held, through, random.random() < 0.3)
            latest_month |= {loan["id"]: through for loan in held}
        for loan in (loan for loan in book if loan["id"] in latest_month):
            month = latest_month[loan["id"]]
            defaulted = loan["default"] <= min(month, loan["payoff"])
            expected.append(
                (round(loan["amount"], -3), loan["day"].month, rate_in(month), defaulted, month)
            )
    kept, matches = reported(tmp_path, files)
    figures = kept.select(
        (pl.col("loan_amount") / 1000).round() * 1000,
        pl.col("origination_date").dt.month(),
        "interest_rate",
        "defaulted_180",
        pl.col("observed_through").dt.month(),
    )
    assert sorted(figures.rows()) == sorted(expected)
    assert (kept["source"].n_unique(), matches["orphans"].sum()) == (3, 0)
