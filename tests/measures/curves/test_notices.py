from types import SimpleNamespace

import polars as pl
import pytest

from mortgage_risk.measures.curves import coverage
from mortgage_risk.measures.curves.tables import ROLL_RATES, VINTAGE_CURVES


def noticed(find, rows):
    data = SimpleNamespace(read=lambda table: pl.DataFrame(rows.get(table, []), table.schema))
    return {notice.code: dict(notice.values) for notice in find(data)}


@pytest.mark.parametrize("find", coverage.MEASURES.values())
def test_with_no_histories_each_is_skipped(find):
    assert list(noticed(find, {})) == ["histories_needed"]


@pytest.mark.parametrize(("state", "is_noticed"), [("late_90", True), ("late_60", False)])
def test_buyouts_of_late_loans_and_unmarked_forbearance_are_told(monkeypatch, state, is_noticed):
    monkeypatch.setattr(coverage, "enterprise_gap", lambda _: ())
    curve = {"year": 2020, "segment": "all", "purpose": "all", "age_months": 0, "loans": 900}
    curve |= {"default_rate": 0.01, "forbearance_known_share": 0.0}
    roll = {"period_type": "year", "investor": "ginnie", "forbearance": "all"}
    rolls = [
        roll | {"from_state": state, "to_state": "removed", "moves": 30},
        roll | {"from_state": "late_150", "to_state": "default", "moves": 9},
    ]
    found = noticed(coverage.vintage_curves, {VINTAGE_CURVES: [curve], ROLL_RATES: rolls})
    expected = {"removed": 30, "defaults": 9} if is_noticed else None
    assert found.get("late_loans_removed") == expected
    assert found["forbearance_of_defaults_unmarked"] == {"years": (2020,)}
