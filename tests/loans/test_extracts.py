"""Extracts of one book are judged as a whole, and a guess between their values is warned of."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from made_up import findings, loans_in

from mortgage_risk.loans.latest_versions import history_owners, latest_versions
from mortgage_risk.questions.book_versions import counted_rows
from mortgage_risk.sources.named_dates import dates_in_names
from mortgage_risk.sources.tables import FILE_LOANS

AMOUNT, SCORE, LTV, DTI = map(pl.col, ("loan_amount", "credit_score", "ltv", "dti"))
NUMBER = pl.int_range(pl.len())


def tape(seed=0, count=60):
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "loan_id": [str(n + 1) for n in range(count)],
            "origination_date": [date(2015, month, 15) for month in random.integers(1, 4, count)],
            "segment": "portfolio",
            "state": "OH",
            "credit_score": random.integers(620, 800, count),
            "ltv": random.integers(60, 97, count),
            "dti": random.integers(20, 48, count),
            "loan_amount": random.integers(100, 400, count) * 1000,
        }
    )


BOOK = tape()


def counted(folder, files):
    """The distinct loans of some tapes, in order of id, and the values of each warning."""
    tables = [findings(folder, rows.write_csv(), name)[0] for name, rows in files.items()]
    rows = counted_rows(
        [FILE_LOANS.conform(one.reading.tables[FILE_LOANS]) for one in tables], tables
    )
    kept = rows.loans.filter(rows.counted).sort(pl.col("loan_id").cast(int))
    return kept, {one.code: dict(one.values) for one in rows.notices}


def test_a_piggyback_leaves_the_id_and_the_history_to_its_first_lien(tmp_path):
    first = BOOK.with_columns(lien=pl.lit("first"))
    junior = first.head(9).with_columns(AMOUNT // 5, LTV // 5, lien=pl.lit("junior"))
    records = loans_in(tmp_path, pl.concat([junior, first]).write_csv())
    versions = latest_versions(records.with_columns(source=pl.lit("book"), file=0))
    assert versions.is_counted.all()
    assert versions.loans["loan_id"].n_unique() == 69
    assert versions.loans["loan_id"].tail(60).equals(BOOK["loan_id"])
    owners = history_owners(BOOK.with_columns(source=pl.lit("book")), versions)
    assert owners["loan_id"].equals(BOOK["loan_id"])


@pytest.mark.parametrize(
    "changes",
    [
        [AMOUNT * 0.975],
        [AMOUNT * 0.7],
        [pl.col("origination_date").dt.offset_by("1mo"), LTV - 3],
        [AMOUNT * 0.994, SCORE + 7 * (NUMBER % 3 == 0)],
        [AMOUNT * 0.95, SCORE + 7, LTV - 3],
    ],
)
def test_extracts_whose_values_move_are_the_same_loans_at_their_original_amounts(tmp_path, changes):
    later = BOOK.with_columns(changes)
    kept, warned = counted(tmp_path, {"a_2023.csv": BOOK, "a_2024.csv": later})
    assert kept["loan_amount"].to_list() == BOOK["loan_amount"].to_list()
    assert (kept["ltv"].to_list(), warned) == (later["ltv"].to_list(), {})


@pytest.mark.parametrize("dropped", [[], ["loan_amount"]])
def test_two_lenders_who_number_from_1_stay_apart_in_one_file_or_two(tmp_path, dropped):
    one, other = BOOK.drop(dropped), tape(1).drop(dropped)
    kept, warned = counted(tmp_path, {"both.csv": pl.concat([one, other, one])})
    assert (kept.height, list(warned)) == (120, ["shared_ids"])
    kept, warned = counted(tmp_path, {"one.csv": one, "other.csv": other})
    assert (kept.height, warned) == (120, {})


def test_a_file_of_piggybacks_with_no_lien_column_is_no_extract(tmp_path):
    seconds = BOOK.with_columns(AMOUNT // 5, LTV // 5)
    assert counted(tmp_path, {"firsts.csv": BOOK, "seconds.csv": seconds})[0].height == 120


@pytest.mark.parametrize(("june", "is_dated"), [("2024-06-30", True), (None, False), ("x", False)])
def test_stacked_snapshots_take_the_latest_or_warn(tmp_path, june, is_dated):
    later = BOOK.with_columns(DTI + 10, LTV + 3, AMOUNT - 2000, as_of=pl.lit(june, pl.String))
    may = BOOK.with_columns(as_of=pl.lit(june and "2024-05-31", pl.String))
    kept, warned = counted(tmp_path, {"book.csv": pl.concat([later, may])})
    assert kept["dti"].to_list() == (later if is_dated else may)["dti"].to_list()
    assert kept["loan_amount"].to_list() == BOOK["loan_amount"].to_list()
    assert warned == ({} if is_dated else {"rows_disagree": {"path": "book.csv", "loans": 60}})


def test_a_later_extract_undoes_no_default(tmp_path):
    files = {
        "i_2020.csv": BOOK.with_columns(defaulted_90=NUMBER < 40),
        "i_2024.csv": BOOK.with_columns(defaulted_90=NUMBER < 5),
    }
    kept, warned = counted(tmp_path, files)
    assert kept["defaulted_90"].sum() == 40
    assert warned == {"defaults_reversed": {"path": "i_2024.csv", "loans": 35}}


@pytest.mark.parametrize(
    ("earlier", "later", "is_guess"),
    [
        ("c_12_2023.csv", "c_01_2024.csv", False),
        ("tape Dec 2023.csv", "book_2024-01-31.csv", False),
        ("d_may.csv", "d_june.csv", True),
        ("d_dec.csv", "d_jan.csv", True),
        ("e_1.csv", "e_2.csv", True),
    ],
)
def test_a_book_that_runs_off_is_ordered_by_its_names(tmp_path, earlier, later, is_guess):
    corrected = BOOK.head(50).with_columns(DTI + 5)
    kept, warned = counted(tmp_path, {earlier: BOOK, later: corrected})
    assert kept["dti"].to_list() == [*corrected["dti"], *BOOK["dti"].tail(10)]
    guess = {"order_guessed": {"path": later, "others": (earlier,), "records": 50}}
    assert warned == (guess if is_guess else {})
    assert not counted(tmp_path, {earlier: BOOK, later: BOOK.head(50)})[1]


def test_as_of_settles_the_order_whatever_the_names(tmp_path):
    files = {
        "z.csv": BOOK.with_columns(as_of=date(2024, 6, 14)),
        "a.csv": BOOK.head(50).with_columns(dti=50, as_of=date(2024, 6, 28)),
    }
    kept, warned = counted(tmp_path, files)
    assert ((kept["dti"] == 50).sum(), warned) == (50, {})
    assert list(counted(tmp_path, files | {"z.csv": BOOK})[1]) == ["order_guessed"]


def test_a_map_can_give_a_tape_its_date(tmp_path):
    rows = loans_in(tmp_path, BOOK.write_csv(), mapping='[constants]\nas_of = "2024-06"')
    assert set(rows["as_of"]) == {date(2024, 6, 1)}


@pytest.mark.parametrize(
    ("path", "day"),
    [
        ("book_20240630.csv", 20240630),
        ("06-30-2024/book.csv", 20240630),
        ("book 30.06.2024.csv", 20240630),
        ("Book30Jun2024.csv", 20240630),
        ("book_202406.csv", 20240600),
        ("book_6_2024.csv", 20240600),
        ("2024/June/book.csv", 20240600),
        ("book_2024Q2.csv", 20240600),
        ("book_2024 (1).csv", 20240000),
        ("market_decisions_120245.csv", None),
    ],
)
def test_the_date_in_a_name(path, day):
    assert dates_in_names([path]) == [day]
