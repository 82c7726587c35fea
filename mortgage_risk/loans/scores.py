"""Completes only credit scores and DTIs, and only for the loans that lack one."""

import numpy as np
import polars as pl

_VARIABLES = ["credit_score", "dti"]
_KEY = ["source", "loan_id"]
NEEDED = (*_KEY, *_VARIABLES)


def split_by_score_and_dti(loans: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The loans that have both, and so are the same in every imputation, and then the others."""
    has_both = pl.all_horizontal(pl.col(_VARIABLES).is_not_null())
    return loans.filter(has_both), loans.filter(~has_both)


def with_scores_and_dtis(
    loans: pl.DataFrame, imputations: pl.LazyFrame, copies: int, *columns: str
) -> pl.DataFrame:
    """As `completed` gives them, with some other `columns`. The loans have what is `NEEDED`."""
    indexed = loans.with_row_index("row")
    place = (pl.col("imputation").cast(pl.Int64) - 1) * loans.height + pl.col("row")
    imputed = (
        imputations.filter(pl.col("variable").is_in(_VARIABLES))
        .join(indexed.lazy().select(*_KEY, "row"), on=_KEY)
        .select("variable", "value", place=place)
        .collect()
    )
    copied = pl.concat(
        indexed.select("row", *_VARIABLES, *columns, imputation=pl.lit(number + 1, pl.Int32))
        for number in range(copies)
    )
    for name in _VARIABLES:
        values, drawn = np.array(copied[name]), imputed.filter(variable=name)
        values[drawn["place"].to_numpy()] = drawn["value"].to_numpy()
        copied = copied.with_columns(pl.Series(name, values, nan_to_null=True))
    return copied
