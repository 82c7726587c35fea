"""Market-share weights."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk import published
from mortgage_risk.loans.weights import GROUP, market_weights
from mortgage_risk.measures.hcai.levels import IN_SCOPE
from mortgage_risk.pipeline.step import Inputs, Step
from mortgage_risk.pipeline.tasks import Output, Task
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.tables.inputs import FILE_TOTALS
from mortgage_risk.store.tables.loans import CLEANED_LOANS, MARKET_WEIGHTS


def _plan(inputs: Inputs) -> Iterator[Task]:
    yield Task("weights", _weights, (inputs.parts(*WEIGHTS.reads),))


def _weights(parts: list[Part]) -> Iterator[Output]:
    # The published volumes count the loans of the HCAI.
    counts = (
        scan(CLEANED_LOANS, parts)
        .rename({"origination_quarter": "quarter"})
        .group_by(GROUP)
        .agg(loans=pl.len().cast(pl.Int64), in_volumes=IN_SCOPE.sum().cast(pl.Int64))
        .collect()
    )
    weights = market_weights(counts, read(FILE_TOTALS, parts), published.channel_volumes())
    for (quarter,), rows in sorted(weights.partition_by("quarter", as_dict=True).items()):
        yield MARKET_WEIGHTS, quarter, rows


WEIGHTS = Step(
    "market_weights",
    "loans",
    "Weights from the user's control totals, or else from the published channel shares.",
    (CLEANED_LOANS, FILE_TOTALS),
    (MARKET_WEIGHTS,),
    _plan,
)
