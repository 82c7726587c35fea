"""A tape that is read in many batches gives what it gives in one."""

import io
import tempfile
import zipfile
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from made_up import findings, write
from noticed import noticed

from mortgage_risk.errors import InputError
from mortgage_risk.files import delimited, formats, typed_tables
from mortgage_risk.sources import monthly_history, raw_to_lake, temporary_rows
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.shards import in_shards
from mortgage_risk.sources.tables import FILE_HISTORIES, FILE_LOANS, FILE_SNAPSHOTS
from mortgage_risk.sources.tapes import long_history
from mortgage_risk.store.raw_files import RawFile

COUNT = 240


def tape(**columns):
    """Plain loans. A column is given as its early text and its late one, or as a list."""
    plain = {
        "loan_id": [f"L{n:04}" for n in range(COUNT)],
        "origination_date": ("2007-01-15", "2007-02-15"),
        "segment": ("fha", "pls"),
        "ltv": ("80", "95"),
        "loan_amount": [str(100_000 + 500 * n) for n in range(COUNT)],
    }
    return pl.DataFrame(
        pl.Series(name, [cells[0]] * 100 + [cells[1]] * 140, pl.String)
        if isinstance(cells, tuple)
        else pl.Series(name, cells, pl.String)
        for name, cells in (plain | columns).items()
    )


def ending(early, last):
    return [early] * (COUNT - 1) + [last]


def shorten_batches(patch):
    patch.setattr(delimited, "BLOCK_BYTES", 2000)
    patch.setattr(typed_tables, "BATCH_ROWS", 60)
    patch.setattr(formats, "BLOCK_BYTES", 100)
    patch.setattr(temporary_rows, "HELD_ROWS", 100)
    patch.setattr(temporary_rows, "_BUCKETS", 4)
    patch.setattr(long_history, "SECTION_RUNS", 100)


def outcome(folder, content, name="book.csv", mapping=None):
    try:
        (found,) = findings(folder, content, name, mapping)
    except InputError as error:
        return str(error)
    tables = {t.name: t.conform(rows).rows() for t, rows in found.reading.tables.items()}
    return found.notices, found.reading.rows, tables


def in_one_and_many(monkeypatch, *arguments):
    whole = outcome(*arguments)
    shorten_batches(monkeypatch)
    assert outcome(*arguments) == whole
    return whole


@pytest.mark.parametrize(
    ("name", "cells", "field", "first"),
    [
        ("origination_date", ending("03/02/2007", "25/02/2007"), "origination_date", "2007-02-03"),
        ("origination_date", ending("03/02/2007", "02/25/2007"), "origination_date", "2007-03-02"),
        ("loan_amount", ending("250.000", "98.000,50"), "loan_amount", "250000.0"),
        ("income", ending("50.125", "60.5"), "income", None),
        ("ltv", ("1.5", "80"), "ltv", "1.5"),
        ("msa", ("31.000", "31.080"), "msa", "31000"),
        ("balloon", ["yes", None] * 119 + ["yes", "no"], "balloon", "True"),
        ("worst_months_late", ["30", "60"] * 119 + ["0", "0"], "defaulted_90", None),
        ("worst_months_late", ("1", "4"), "defaulted_90", "False"),
        ("occupancy", ending(None, "investor"), "occupancy", "None"),
        ("occupancy", (None, None), "occupancy", "owner"),
    ],
)
def test_late_rows_decide_how_early_ones_are_read(tmp_path, monkeypatch, name, cells, field, first):
    read = in_one_and_many(monkeypatch, tmp_path, tape(**{name: cells}).write_csv())
    if first is None:
        assert "240 rows have this fault" in read or "238 rows have this fault" in read
    else:
        assert str(read[2]["file_loans"][0][list(FILE_LOANS.schema).index(field)]) == first


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"ltv": ("80", "0.8")}, "line 102: ltv is '0.8', so the column seems to be in fractions"),
        ({"origination_date": ("25/02/2007", "02/03/2007"), "dti": ending("40", "x")}, "line 241"),
        ({"origination_date": ["25/02/2007", *ending("02/03/2007", "02/25/2007")[1:]]}, "238 rows"),
        ({"balloon": ("yes", None)}, "never says no"),
        ({"worst_months_late": ("2", None)}, "never says 0"),
        ({"worst_months_late": ("1", "0")}, "seems to be a flag"),
        ({"units": ending("1", "3e9"), "state": ("OH", "OH")}, "not a whole number"),
        ({"purpose": ("boat", "car"), "dti": ("high", "40")}, "240 rows have this fault"),
    ],
)
def test_faults_are_counted_over_all_batches(tmp_path, monkeypatch, columns, said):
    assert said in in_one_and_many(monkeypatch, tmp_path, tape(**columns).write_csv())


def test_notes_count_all_batches(tmp_path, monkeypatch):
    loans = tape(
        loan_id=[f"L{n % 150}" for n in range(COUNT)],
        segment=("conventional", "conventional"),
        cltv=("70", "999"),
        dti=["#N/A", "40"] * 120,
        state=[f"Z{9 - n // 30}" for n in range(COUNT)],
    )
    of_batches = in_one_and_many(monkeypatch, tmp_path, loans.write_csv())[0]
    facts = noticed(SimpleNamespace(notices=of_batches))
    assert facts["conventional_loans"] == {"count": 150}
    assert facts["values_out_of_range"] == {"count": 140, "field": "cltv"}
    assert facts["cltv_below_ltv"] == {"count": 100}
    assert facts["unknown_states"] == {"count": 240, "examples": "'Z2', 'Z3', 'Z4', 'Z5', 'Z6'"}
    assert facts["rows_remarked_on"]["rows"].endswith("16, 18, 20 and 110 more")


@pytest.mark.parametrize(("surplus", "rows"), [(0, COUNT), (9000, COUNT + 1)])
def test_a_last_row_of_sums(tmp_path, monkeypatch, surplus, rows):
    total = tape()["loan_amount"].cast(int).sum() + surplus
    assert in_one_and_many(monkeypatch, tmp_path, f"{tape().write_csv()},,,,{total}\n")[1] == rows


def test_loans_after_the_last_month_observed(tmp_path, monkeypatch):
    content, mapping = tape().write_csv(), 'observed_through = "2007-01"'
    said = in_one_and_many(monkeypatch, tmp_path, content, "book.csv", mapping)
    assert "140 of its loans were made after 2007-01" in said
    assert "The latest is L0239" in said


def test_the_users_own_columns_stay_beside_their_loans(tmp_path, monkeypatch):
    shorten_batches(monkeypatch)
    (found,) = findings(tmp_path, tape().write_csv())
    assert found.reading.as_written().equals(tape())
    assert found.reading.tables[FILE_LOANS]["loan_id"].equals(tape()["loan_id"])


def parts(file):
    """The bytes of each shard of a file's loans."""
    raw, by_shard = RawFile(file.name, "digest", file), {}
    for table, rows, key in raw_to_lake.read_raw_file(raw, None, False, ReadingSettings()):
        if table is FILE_LOANS and rows.height:
            table.conform(rows).rechunk().write_parquet(saved := io.BytesIO())
            by_shard[key.partition(" ")[0]] = saved.getvalue()
    return by_shard


@pytest.mark.parametrize("shard_rows", [20, 200])
def test_parts_are_the_same_whatever_the_form_and_the_batches(tmp_path, monkeypatch, shard_rows):
    monkeypatch.setattr(raw_to_lake, "SHARD_ROWS", shard_rows)
    loans = tape(loan_id=[f"L{n % 150}" for n in range(COUNT)])
    whole = parts(write(tmp_path / "a.csv", loans.write_csv()))
    loans.write_parquet(tmp_path / "a.parquet")
    for inner in ("csv", "parquet"):
        with zipfile.ZipFile(tmp_path / f"{inner}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(tmp_path / f"a.{inner}", f"a.{inner}")
    shorten_batches(monkeypatch)
    assert len(whole) > 1
    for name in ("a.csv", "a.parquet", "csv.zip", "parquet.zip"):
        assert parts(tmp_path / name) == whole


def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    class FullDisk(io.BytesIO):
        def write(self, content):
            raise OSError(28, "No space left on device")

    shorten_batches(monkeypatch)
    monkeypatch.setattr(tempfile, "TemporaryFile", FullDisk)
    with pytest.raises(InputError, match=r"No space left on device\. .* TMPDIR"):
        findings(tmp_path, tape().write_csv())


@pytest.mark.parametrize("most_snapshots", [100, 10_000])
@pytest.mark.parametrize("investors", [[None], ["private", "enterprise"]])
def test_a_history_in_sections(tmp_path, monkeypatch, most_snapshots, investors):
    monkeypatch.setattr(monthly_history, "MAX_SNAPSHOT_ROWS", most_snapshots)
    random, count = np.random.default_rng(0), 700
    months = pl.DataFrame(
        {
            "loan_id": [f"L{n}" for n in random.integers(0, 120, count)],
            "month": [f"2007-{month:02}" for month in random.integers(1, 13, count)],
            "months_late": random.choice([0, 0, 3, 7], count),
            "ending": random.choice(["", "", "", "", "paid_off", "lost_home", "removed"], count),
            "balance": random.integers(1000, 9000, count),
            "investor": pl.Series([None] * 500 + investors * 200, dtype=pl.String).head(count),
        }
    )
    _, rows, tables = in_one_and_many(monkeypatch, tmp_path, months.write_csv())
    assert rows == count
    assert len(tables[FILE_HISTORIES.name]) == months["loan_id"].n_unique()
    assert {row[-1] for row in tables[FILE_SNAPSHOTS.name]} == {20 if most_snapshots < 200 else 1}


@pytest.mark.parametrize("form", ["{}-001", "{}-2007_FHA", "LENDER-0000{}"])
def test_shards_are_of_like_size_whatever_the_ids_share(form):
    ids = pl.select(loan_id=pl.format(form, pl.int_range(8000)))
    sizes = [shard.height for _, shard in in_shards("book.csv", ids, most=1500)]
    assert sizes == pytest.approx([1000] * 8, rel=0.15)
