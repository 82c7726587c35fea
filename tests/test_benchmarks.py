"""The benchmarks' own guards can fail, and their files hold what they say."""

import shutil

import duckdb
import national_files
import polars as pl
import pytest
import slice_coverage
from made_up import ANY_SIZE, TAPE, build
from same_tables import require_same_tables

from mortgage_risk.sources.in_memory_reading import read_file
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return build(tmp_path_factory.mktemp("same"), {"book.csv": TAPE}, ANY_SIZE).path


@pytest.mark.parametrize(
    ("edit", "found"),
    [
        ("UPDATE loans SET ltv = ltv + 1e-12", None),
        ("UPDATE loans SET ltv = ltv + 1e-4 WHERE loan_id = 'A2'", r"loans \(ltv\)"),
        ("UPDATE loans SET ltv = NULL, state = NULL WHERE loan_id = 'A2'", r"\(ltv, state\)"),
        ("DELETE FROM loans WHERE loan_id = 'A2'", r"loans \(its rows\)"),
        ("ALTER TABLE loans ADD COLUMN added INTEGER", None),
        ("ALTER TABLE loans DROP COLUMN dti", r"loans \(no dti\)"),
        ("UPDATE hcai SET loans = 99", r"summary.availability_by_quarter \(loans\)"),
    ],
)
def test_results_that_differ_stop_a_benchmark(published, tmp_path, capsys, edit, found):
    other = shutil.copyfile(published, tmp_path / "other.duckdb")
    with duckdb.connect(other) as connection:
        connection.execute(edit)
    if found:
        with pytest.raises(SystemExit, match=found):
            require_same_tables(published, other)
    else:
        require_same_tables(published, other)
        assert "are the same" in capsys.readouterr().out


def test_each_loan_of_the_national_history_is_read_with_its_months(tmp_path):
    national_files._write_quarter("2006Q1", tmp_path, 500)
    findings = [found for file in tmp_path.iterdir() for found in read_file(file, file.name)]
    readings = [found.reading for found in findings]
    loans, histories = (
        pl.concat(table.conform(one.tables[table]) for one in readings if table in one.tables)
        for table in (FILE_LOANS, FILE_HISTORIES)
    )
    assert loans["loan_id"].n_unique() == loans.join(histories, on="loan_id").height == 1000
    assert histories["months"].mean() == pytest.approx(50, abs=5)
    assert all(found.simulated for found in findings)


def test_the_intervals_of_random_slices_hold_the_truth_about_as_often_as_they_say():
    """Two markets can show only a gross error. The benchmark draws enough to show a small one."""
    people = slice_coverage.population(30_000)
    found = pl.concat(slice_coverage.intervals(people, number) for number in range(2))
    held = slice_coverage.coverage(found, slice_coverage.truths(people))
    by_measure = held.group_by("measure").agg(pl.col("share").mean())
    assert by_measure.height == len(slice_coverage.MEASURES)
    assert by_measure["share"].min() > 0.8
    assert 0.9 < held["share"].mean() < 0.99
