"""The loans that a scorecard is fitted on or applied to."""

import numpy as np
import polars as pl
import pytest
from made_up import loans

from mortgage_risk.measures.scorecards import model, samples


@pytest.mark.parametrize("count", [0, 3000])
def test_a_sample_drawn_batch_by_batch_is_the_one_drawn_from_all(monkeypatch, count):
    monkeypatch.setattr(samples, "BATCH_ROWS", 100)
    random = np.random.default_rng(0)
    frame = loans(
        segment=random.choice(["enterprise", "fha"], 3000), subprime=random.random(3000) < 0.02
    )
    purchases = samples.purchases(frame.head(count).lazy())
    share = (50 / pl.len().over("market")).clip(upper_bound=1)
    expected = (
        purchases.with_columns(model.MARKET)
        .with_columns(stands_for=1 / share)
        .filter(share * 10**6 > pl.col("number") // 5 % 10**6)
        .collect()
    )
    assert samples.sample_markets(purchases, 50).equals(expected)
