import polars as pl
import pytest

from mortgage_risk.loans.settings import WeightSettings
from mortgage_risk.loans.weights.hmda_registers import state_coverage, units_to_use
from mortgage_risk.vocabulary.geography import POPULATION


def release(*units):
    schema = {"state": pl.String, "county": pl.String, "lender": pl.String, "rows": pl.Int64}
    return pl.DataFrame([(s, None, lender, n) for s, lender, n in units], schema, orient="row")


@pytest.mark.parametrize(("repeated", "added"), [(19, "cde"), (20, "cde"), (21, "e")])
def test_a_later_release_adds_nothing_to_a_state_that_it_mostly_repeats(repeated, added):
    full = release(("OH", "a", 30), ("OH", "b", 30), *(("KY", str(n), 1) for n in range(40)))
    extra = release(
        *(("OH", "a", repeated - 5), ("OH", "b", 5), ("OH", "c", 10), ("OH", "d", 10)),
        ("TX", "e", 50),
    )
    chosen = units_to_use({"extra": extra, "full": full})
    assert chosen["full"].height == 42
    assert "".join(sorted(chosen["extra"]["lender"])) == added


@pytest.mark.parametrize(
    ("lenders", "originations", "stated", "whole"),
    [
        (10, 1000, None, True),
        (9, 1000, None, False),
        (10, 999, None, False),
        (1, 1, True, True),
        (10, 1000, False, False),
    ],
)
def test_a_market_has_enough_lenders_and_loans(monkeypatch, lenders, originations, stated, whole):
    monkeypatch.setitem(POPULATION, "WY", 250_000)  # at 4 for each 1,000, it needs 1,000 loans
    rows = [(2015, "WY", n % lenders, 1, stated) for n in range(originations)]
    rows += [(2015, "WY", 0, 3, stated and False)] * 5 + [(2015, "PR", 0, 1, None)]
    names = ["year", "state", "lender", "action", "whole_market"]
    records = pl.LazyFrame(rows, names, schema_overrides={"whole_market": pl.Boolean}, orient="row")
    found = state_coverage(records, WeightSettings())
    assert found.select("state", "originations", "whole_market").rows() == [
        ("WY", originations, whole)
    ]
