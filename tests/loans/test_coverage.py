"""The notices about the loans and their weights, from a few rows of the tables behind them."""

import polars as pl
import pytest

from mortgage_risk.loans import coverage
from mortgage_risk.loans.measure_coverage import LoadedData
from mortgage_risk.loans.tables import LOAN_COUNTS
from mortgage_risk.loans.weights.tables import MARKET_WEIGHTS


def notices(measure, counts, **tables):
    def read(table):
        return pl.DataFrame(tables.get(table.name, []), table.schema)

    plain = {"quarter": "2012Q1", "source": "ours", "segment": "fha", "purpose": "purchase"}
    loans = pl.DataFrame([plain | count for count in counts], LOAN_COUNTS.schema)
    data = LoadedData(read, [], loans, MARKET_WEIGHTS.empty())
    return {notice.code: dict(notice.values) for notice in measure(data)}


@pytest.mark.parametrize(("known", "expected"), [(17, {"loans": 3}), (20, None)])
def test_loans_with_neither_outcome_are_counted_over_all_sources(known, expected):
    counts = [
        {"loans": 10, "defaulted_90": 10, "defaulted_180": 0},
        {"loans": 20, "defaulted_90": 5, "defaulted_180": known, "source": "theirs"},
    ]
    assert notices(coverage.loans, counts).get("outcomes_unknown") == expected


def test_only_samples_with_no_weight_are_said_to_be_unscaled():
    scaled, unscaled = {"quarter": "2012Q1", "weight": 20.0}, {"quarter": "2012Q2", "weight": None}
    found = notices(coverage.weights, [{"loans": 10}], sample_weights=[scaled, unscaled])
    assert found == {"samples_unscaled": {"quarters": ("2012Q2",)}}
    assert notices(coverage.weights, [{"loans": 10}], sample_weights=[scaled]) == {}
