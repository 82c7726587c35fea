"""The loans that a book is set against where no data folder is given. See README.md."""

from functools import cache
from pathlib import Path

import polars as pl

FILE_NAME = "risk_cells.csv"
SCOPE = "Freddie Mac's public loans"
_KEY = ("measure", "purpose", "period", "credit_score", "cltv", "dti", "product")


@cache
def reference_cells() -> pl.DataFrame:
    """Rows as in `risk_cells`, for whole years or the `period` of one that was sampled."""
    types = dict.fromkeys(_KEY, pl.String)
    cells = pl.read_csv(Path(__file__).with_name(FILE_NAME), schema_overrides=types)
    return cells.with_columns(
        year=pl.col("period").str.head(4).cast(pl.Int32),
        channel=pl.lit("enterprise"),
        weighted_risk=pl.col("weight") * pl.col("risk"),
    )


def as_shipped(cells: pl.DataFrame) -> pl.DataFrame:
    """From rows of `risk_cells` that have their `period`."""
    weight = pl.col("weight").sum()
    sums = cells.group_by(_KEY).agg(weight, risk=(pl.col("weighted_risk").sum() / weight).round(5))
    return sums.with_columns(pl.col("weight").round(1)).sort(_KEY)
