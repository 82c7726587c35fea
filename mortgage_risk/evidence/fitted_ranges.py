"""Rule 7: a model scores only the kinds of loan, and of economy, that its fit saw."""

from collections.abc import Collection, Mapping

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings

_MARGIN = 0.25  # of a term's range, by which a loan may pass it. A dummy gains nothing from this.


def ranges_seen(
    design: pl.DataFrame,
    settings: EvidenceSettings,
    margins: Mapping[str, float],
    dropped: Collection[str],
) -> pl.DataFrame:
    """Each `term`'s `low` and `high`: as far as enough of the fit's loans reach, and a margin.

    The fit says nothing of a term that it `dropped`, so only that term's usual value is in range.
    """
    rows = []
    for column in design:
        values = column.drop_nulls().sort()
        if values.is_empty():
            continue
        depth = min(settings.min_seen_loans, (values.len() + 1) // 2)
        low, high = values[depth - 1], values[-depth]
        margin = margins.get(column.name, _MARGIN * (high - low))
        if column.name in dropped:
            low = high = values[values.len() // 2]
            margin = 0
        rows.append((column.name, low - margin, high + margin))
    return pl.DataFrame(
        rows, {"term": pl.String, "low": pl.Float64, "high": pl.Float64}, orient="row"
    )


def first_unseen(design: pl.DataFrame, ranges: pl.DataFrame) -> pl.Series:
    """For each row, the first term whose value is outside its range, or null."""
    outside = (
        pl.when(~pl.col(term).is_between(low, high)).then(pl.lit(term))
        for term, low, high in ranges.sort("term").select("term", "low", "high").rows()
        if term in design.columns
    )
    return design.with_columns(unseen=pl.coalesce(*outside, pl.lit(None, pl.String)))["unseen"]
