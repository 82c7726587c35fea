import os

import polars as pl
import pytest
from made_up import TAPE, build

from mortgage_risk.results.catalog import PUBLISHED
from mortgage_risk.store import checks
from mortgage_risk.store.database import lineage, published_columns
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.schema import Table, fraction, text

RATES = Table("rates", "", ("kind",), (text("kind", "", values=["a", "b"]), fraction("rate", "")))


@pytest.mark.parametrize(
    ("kind", "rate"), [("a", 1.01), ("a", -0.1), ("a", float("nan")), ("c", 0.5)]
)
def test_a_value_out_of_range_is_found(kind, rate):
    assert checks.values_out_of_range(
        RATES, pl.DataFrame({"kind": ["b", kind], "rate": [None, rate]})
    )
    assert not checks.values_out_of_range(RATES, pl.DataFrame({"kind": "b", "rate": 1.0}))


def test_a_broken_schema_is_found():
    assert len(checks.broken_schema(RATES, pl.DataFrame({"rate": ["0.5"]}))) == 2
    assert not checks.broken_schema(RATES, pl.DataFrame({"kind": [None], "rate": [1]}))


def test_a_repeated_key_is_found():
    assert "such as ('a',)" in checks.repeated_keys(RATES, pl.DataFrame({"kind": ["a", "a"]}))[0]


def test_a_receipt_is_void_once_a_part_is_damaged(tmp_path):
    lake = Lake(tmp_path)
    part = lake.write(RATES, "", pl.DataFrame({"kind": "a", "rate": 0.5}))
    lake.record("step", "print", [part])
    assert lake.recall("step", "print") == [part]
    part.path.write_bytes(bytes(part.path.stat().st_size))
    assert lake.recall("step", "print") is None


def test_lineage_points_at_published_columns():
    columns = {(t.name, c.name) for t in PUBLISHED for c in published_columns(t)}
    assert set(lineage(PUBLISHED).select("upstream_table", "upstream_column").rows()) <= columns


def test_lineage_leads_from_each_headline_to_the_files():
    edges = lineage(PUBLISHED).rows()
    for start in [("hcai", "total_risk"), ("stressed_default", "rate"), ("access", "dopr")]:
        reached = {start}
        for _ in range(10):
            reached |= {edge[2:] for edge in edges if edge[:2] in reached}
        assert ("sources", "path") in reached


def test_the_file_has_real_commented_tables_in_the_old_storage_format(tmp_path):
    file = build(tmp_path / "it's [odd] *", {"book.csv": TAPE})
    assert file.one("SELECT count(*) FROM loans") == 3
    assert file.one("SELECT count(comment) FROM duckdb_tables()") == len(PUBLISHED)
    assert (
        file.rows("FROM duckdb_columns() WHERE NOT internal AND coalesce(comment, '') = ''") == []
    )
    assert int.from_bytes(file.path.read_bytes()[12:20], "little") == 64  # that of DuckDB 1.0


def test_a_document_is_on_the_disk_before_it_gets_its_name(tmp_path, monkeypatch):
    named_when_synced = []
    monkeypatch.setattr(os, "fsync", lambda _: named_when_synced.append([*tmp_path.glob("*.json")]))
    Lake(tmp_path).save("quarters", ["2007Q1"])
    assert (named_when_synced, Lake(tmp_path).load("quarters")) == ([[]], ["2007Q1"])


@pytest.mark.parametrize("unsynced", ["rates/*", "receipts/rates/*"])
@pytest.mark.parametrize("left", [lambda size: b"", bytes])
def test_work_that_a_power_cut_left_empty_or_zeroed_is_not_reused(tmp_path, unsynced, left):
    lake = Lake(tmp_path)
    part = lake.write(RATES, "", pl.DataFrame({"kind": "a", "rate": 0.5}))
    lake.record("rates", "piece", [part])
    (file,) = tmp_path.glob(unsynced)
    file.write_bytes(left(file.stat().st_size))
    assert lake.recall("rates", "piece") is None
