"""A new quarter's file leaves the work on other years as it is."""

import pytest
from made_up import Published, build, fannie_row, freddie_month, freddie_row, write
from mortgage_risk.assets import cleaning, coverage, outstanding, reported_loans, weights
from small_book import QUICK
from unrecorded import materialize_all

from mortgage_risk.errors import InputError
from mortgage_risk.measures.outstanding import series


def vintage(year, ids):
    return "".join(
        fannie_row(loan, f"{month}{year}", f14=f"01{year}", f15=f"03{year}")
        for loan in ids
        for month in ("04", "07")
    )


FILES = {
    "2005.csv": vintage(2005, range(5)),
    "2005_again.csv": vintage(2005, range(4, 8)),
    "2010.csv": vintage(2010, range(10, 15)),
}


def divide(monkeypatch):
    monkeypatch.setattr(reported_loans, "GROUP_ROWS", 1)
    monkeypatch.setattr(cleaning, "COHORT_LOANS", 1)
    monkeypatch.setattr(weights, "WEIGHED_LOANS", 1)
    monkeypatch.setattr(outstanding, "POOLED_ROWS", 1)
    monkeypatch.setattr(coverage, "COUNTED_LOANS", 1)
    monkeypatch.setattr(series, "BATCH_ROWS", 1)


def test_a_new_file_runs_one_piece_of_each_asset_and_equals_an_undivided_run(tmp_path, monkeypatch):
    new = {"2015.csv": vintage(2015, range(20, 25))}
    undivided = build(tmp_path / "whole", FILES | new, QUICK)
    divide(monkeypatch)
    root = build(tmp_path / "divided", FILES, QUICK).root
    write(root / "raw" / "2015.csv", new["2015.csv"])
    work = materialize_all(root)
    names = ("reported_loans", "cleaned_loans", "cohorts", "market_weights", "outstanding_loans")
    assert {work[name] for name in (*names, "loan_counts")} == {1}
    assert undivided.one("SELECT loans FROM exclusions WHERE reason = 'duplicate'") == 1
    assert Published(root).contents() == undivided.contents()


@pytest.mark.parametrize(
    ("history_id", "message"),
    [("F07Q10000002", "share almost no ids"), ("F107Q1000001", "ids of two kinds")],
)
def test_mismatched_files_of_a_divided_source_are_refused(
    tmp_path, monkeypatch, history_id, message
):
    divide(monkeypatch)
    with pytest.raises(InputError, match=message):
        build(tmp_path, {"orig.txt": freddie_row(), "perf.txt": freddie_month(history_id)})
