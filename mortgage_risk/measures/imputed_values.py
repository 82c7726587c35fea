"""The imputed values that one batch of loans needs, out of a quarter's or a year's."""

import polars as pl


def imputed_values_near(loans: pl.DataFrame, imputations: pl.LazyFrame) -> pl.DataFrame:
    """Those in the range of some loans' ids. Both tables are sorted, so little else is read."""
    ids, parts = pl.col("loan_id"), ("origination_quarter", "source")
    ranges = loans.group_by(parts).agg(first=ids.min(), last=ids.max()).rows()
    in_ranges = [
        (pl.col("origination_quarter") == quarter)
        & (pl.col("source") == source)
        & ids.is_between(pl.lit(first), pl.lit(last))
        for quarter, source, first, last in ranges
    ]
    near = imputations.filter(pl.any_horizontal(in_ranges or [False]))
    return near.select("source", "loan_id", "variable", "imputation", "value").collect()
