"""Pieces of the weighted means, shares and totals that every measure reports."""

import polars as pl

# In an aggregation of weights: the kinds that a group has, as one text.
KINDS_OF_WEIGHT = pl.col("basis").unique().sort().str.join(", ")


def ratio(part: pl.Expr | str, whole: pl.Expr | str) -> pl.Expr:
    """Null, and never NaN, where there is nothing to divide by."""
    top, bottom = (pl.col(x) if isinstance(x, str) else x for x in (part, whole))
    return pl.when(bottom > 0).then(top / bottom)


def with_total(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """The rows, and then the same rows again with `name` set to `all`."""
    return pl.concat([rows, rows.with_columns(pl.lit("all").alias(name))])
