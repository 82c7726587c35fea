import polars as pl
import pytest

from mortgage_risk import published
from mortgage_risk.errors import InputError
from mortgage_risk.loans.weights.market import market_weights
from mortgage_risk.store.tables.inputs import FILE_TOTALS
from mortgage_risk.store.tables.weights import METRO_CELLS


def weights(groups, *totals):
    names = ["quarter", "segment", "purpose", "state", "loans", "in_volumes"]
    rows = [{"place": f"totals.csv, line {n}", **total} for n, total in enumerate(totals, 2)]
    found, _ = market_weights(
        pl.DataFrame(groups, names, orient="row").with_columns(amount_bucket=pl.lit("any")),
        pl.DataFrame(rows, schema=FILE_TOTALS.schema),
        METRO_CELLS.empty(),
        published.channel_volumes(),
    )
    return {row[:3]: row[3:] for row in found.select(*names[:3], "weight", "basis").rows()}


ALL_CHANNELS = [
    ("1998Q1", "enterprise", "purchase", "OH", 12, 10),
    ("1998Q1", "fha", "purchase", "OH", 3, 3),
    ("1998Q1", "va", "purchase", None, 1, 1),
    ("1998Q1", "pls", "purchase", "OH", 5, 5),
    ("1998Q1", "pls", "refinance", "OH", 5, 0),
]


def test_published_shares():
    found = weights(ALL_CHANNELS)  # Li and Goodman: 828,952 loans, 37.3% GSE and 24.8% FVR
    assert found["1998Q1", "enterprise", "purchase"][0] == pytest.approx(828_952 * 0.373 / 10)
    assert found["1998Q1", "va", "purchase"] == (pytest.approx(828_952 * 0.062), "published_shares")
    assert found["1998Q1", "pls", "refinance"] == (1, "unweighted")


def test_published_shares_need_all_three_channels():
    assert set(weights(ALL_CHANNELS[:3]).values()) == {(1, "unweighted")}


def test_control_totals_come_first():
    found = weights(ALL_CHANNELS, {"year": 1998, "channel": "fvr", "total": 1000})
    assert found["1998Q1", "fha", "purchase"] == found["1998Q1", "va", "purchase"]
    assert found["1998Q1", "va", "purchase"] == (250, "control_totals")
    assert found["1998Q1", "pls", "purchase"][1] == "published_shares"


def test_the_same_total_twice_counts_once():
    total = {"year": 1998, "segment": "pls", "total": 50}
    assert weights(ALL_CHANNELS, total, total)["1998Q1", "pls", "refinance"][0] == 5


def test_overlapping_totals_are_refused():
    with pytest.raises(InputError, match=r"line 3: .* overlaps the one at totals.csv, line 2"):
        weights(ALL_CHANNELS, {"year": 1998, "total": 9}, {"year": 1998, "state": "OH", "total": 5})
