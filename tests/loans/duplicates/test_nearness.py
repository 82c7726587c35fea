from itertools import product

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.loans.duplicates import candidate_pairs, yearly_removal
from mortgage_risk.loans.duplicates.removal import find_removals
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.loans.tables import MERGED_LOANS, REMOVED_LOANS
from mortgage_risk.sources.tables import FILE_LIMITS


@pytest.mark.parametrize("most_pairs", [7, 10_000])
def test_near_pairs_are_those_found_among_all_pairs(monkeypatch, most_pairs):
    monkeypatch.setattr(candidate_pairs, "MOST_PAIRS", most_pairs)
    random = np.random.default_rng(0)
    rows = pl.DataFrame(
        {
            "zip3": random.choice(["432", "433", None], 200).tolist(),
            "month": random.integers(24_000, 24_004, 200),
            "loan_amount": random.choice([0, 999, 1000, 1001, 2000, 3000.0], 200),
            "interest_rate": random.choice([6, 6.05, 6.1], 200),
        }
    ).with_row_index("row")
    for left, right in ((rows, rows[120:]), (rows[120:], rows)):
        expected = [
            (i, j)
            for (i, one), (j, other) in product(enumerate(left.rows()), enumerate(right.rows()))
            if one[0] != other[0] and one[1] and one[1] == other[1]
            if (np.abs(np.subtract(one[2:], other[2:])) <= [1, 1000, 0.0501]).all()
        ]
        found = candidate_pairs.near_pairs(left, right, ["zip3"], DuplicateSettings())
        assert sorted(pair for some in found for pair in zip(*some, strict=True)) == expected


@pytest.mark.parametrize(
    ("segments", "servicers"),
    [
        ({"a": ["fha", "va"], "b": ["fha", "pls"]}, []),
        ({"a": ["fha", "pls"]}, ["a"]),
        ({"a": ["portfolio"], "publisher": ["enterprise", "fha"]}, []),
        ({"a": ["portfolio", "pls"]}, []),
        ({"a": ["conventional", "va"], "b": ["pls"], "publisher": ["enterprise"]}, []),
    ],
)
def test_the_loans_that_a_years_batches_pass_over_change_nothing(monkeypatch, segments, servicers):
    monkeypatch.setattr(yearly_removal, "BATCH_ROWS", 50)
    random = np.random.default_rng(0)
    book = pl.concat(
        loans(
            source=source,
            segment=random.choice(names, 60),
            zip=random.choice(["43210", "43310", "90210", None], 60).tolist(),
            loan_amount=random.integers(1, 6, 60) * 50_000,
            private_share=random.choice([0, 0.2, 1], 60),
            ever_enterprise=False,
        )
        for source, names in segments.items()
    )
    limits, settings = FILE_LIMITS.empty(), DuplicateSettings()
    parts = list(
        yearly_removal.remove_duplicates(2007, book.lazy(), limits, ["a", "b"], servicers, settings)
    )
    whole = find_removals(book, ["a", "b"], servicers, limits, settings)
    assert whole.removed.height
    for table, expected in zip((REMOVED_LOANS, MERGED_LOANS), whole, strict=True):
        found = [table.conform(rows) for its_table, rows, _ in parts if its_table is table]
        assert table.conform(pl.concat([table.empty(), *found])).equals(table.conform(expected))
