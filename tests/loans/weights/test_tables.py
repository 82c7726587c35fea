"""The values that the tables of weights allow."""

import polars as pl
import pytest

from mortgage_risk.loans.weights.tables import WEIGHT_CELLS
from mortgage_risk.store.checks import values_out_of_range


@pytest.mark.parametrize(("target", "problems"), [(0.0, 0), (0.5, 0), (-0.5, 1)])
def test_a_cell_may_have_a_target_under_one_but_not_a_negative_one(target, problems):
    """A cell has a target of zero where loans were loaded and HMDA shows none."""
    cell = {"loans": 3, "target": target, "weight": 1.0, "status": "held_at_one"}
    rows = pl.DataFrame([cell], WEIGHT_CELLS.schema)
    assert len(values_out_of_range(WEIGHT_CELLS, rows)) == problems
