"""A file that keeps rows of the last one is the same as one written whole."""

import duckdb
import polars as pl
import pytest
from made_up import Published, build, random_tape

from mortgage_risk.store import database, incremental_publishing
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Stored
from mortgage_risk.store.provenance import SOURCES
from mortgage_risk.store.publication import publish_if_changed
from mortgage_risk.store.schema import HeadlineFigure, Table, number, text

QUARTER, RATE = text("origination_quarter", "When."), number("rate", "How much.")
LOANS = Table("loans", "Loans.", (), (QUARTER, RATE))
RATES = Table(
    "rates", "Rates.", (), (QUARTER, RATE), headline=HeadlineFigure("rate", "rate", ("rate",))
)
FIRST = {"2006Q1": 1.0, "2006Q2": 2.0, "2006Q3": 3.0, "2006Q4": 4.0, "2007Q1": 5.0}
LATER = {"2006Q1": 1.0, "2006Q2": 2.0, "2006Q3": 3.0, "2006Q4": 9.0, "2007Q2": 6.0}


@pytest.fixture
def patched(monkeypatch):
    """The keys that each patched table has kept."""
    kept, patch = {}, database._patch

    def noted(connection, stored, rows, simulated):
        kept[stored.table.name] = rows.keys
        patch(connection, stored, rows, simulated)

    monkeypatch.setattr(incremental_publishing, "_LARGE_ROWS", 500)
    monkeypatch.setattr(database, "_patch", noted)
    return kept


def publish(root, rates, files=("a",), simulated=False):
    lake = Lake(root / "lake")

    def part(quarter):
        rows = pl.DataFrame({"origination_quarter": [quarter] * 200, "rate": rates[quarter]})
        return lake.write(LOANS, quarter, rows)

    listed = pl.concat([SOURCES.empty(), pl.DataFrame({"content_hash": files})], how="diagonal")
    results = [
        Stored(LOANS, tuple(map(part, rates))),
        Stored(RATES, ()),
        Stored(SOURCES, (lake.write(SOURCES, "", listed),)),
    ]
    file = Published(root)
    publish_if_changed(
        file.path, lake, results, facts={}, definitions=[], simulated=simulated, code_version=""
    )
    found = file.rows("SELECT *, count(*) FROM loans GROUP BY ALL ORDER BY ALL")
    assert found == [(quarter, rate, simulated, 200) for quarter, rate in rates.items()]
    assert file.one("SELECT count(comment) FROM duckdb_columns() WHERE table_name = 'loans'") == 3


def test_quarters_that_change_come_or_go(tmp_path, patched):
    publish(tmp_path, FIRST)
    publish(tmp_path, LATER, files=("a", "b"))
    assert patched == {"loans": ["2006Q1", "2006Q2", "2006Q3"]}
    publish(tmp_path, FIRST, files=("a", "b"))


def test_a_file_that_an_analyst_has_edited_is_not_built_on(tmp_path, patched):
    publish(tmp_path, FIRST)
    with duckdb.connect(Published(tmp_path).path) as connection:
        connection.execute("UPDATE loans SET rate = 0")
    with pytest.raises(AssertionError):
        publish(tmp_path, FIRST)  # which leaves the file alone, and must not come to trust it
    publish(tmp_path, LATER)
    assert patched == {}


@pytest.mark.parametrize("change", [{"files": ("b",)}, {"simulated": True}])
def test_a_file_taken_away_or_a_new_label_has_every_row_written(tmp_path, patched, change):
    publish(tmp_path, FIRST)
    publish(tmp_path, LATER, **change)
    assert patched == {}


def test_a_whole_market_that_gains_a_quarter(book_copy, patched):
    def written_whole():
        Published(book_copy).path.unlink()
        return build(book_copy)

    written_whole()  # since only the very file that a run wrote is built on
    grown = build(book_copy, {"later.csv": random_tape(60, seed=1, years=(2015,))}).contents()
    assert len(patched.pop("loans")) == 12
    assert grown == written_whole().contents()
    assert "loans" not in patched
