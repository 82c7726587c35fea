"""Loans with their imputed values put in."""

import polars as pl

from mortgage_risk.loans.imputation.variables import LEVELS, as_column
from mortgage_risk.vocabulary import LOAN_DEFAULTS


def completed(loans: pl.DataFrame, imputations: pl.DataFrame, count: int) -> pl.DataFrame:
    """`count` copies of the loans, told apart by `imputation`. `row` is the place in `loans`.

    Where nothing could be imputed, a score or DTI stays missing and a feature takes its default.
    """
    indexed = loans.with_row_index("row")
    copies = pl.concat(
        [indexed.with_columns(imputation=pl.lit(n, pl.Int32)) for n in range(1, count + 1)],
        rechunk=True,
    )
    imputed = imputations.join(indexed.select("source", "loan_id", "row"), on=["source", "loan_id"])
    place = (pl.col("imputation").cast(pl.Int64) - 1) * loans.height + pl.col("row")
    for (name,), values in imputed.with_columns(place=place).sort("place").group_by("variable"):
        completed_column = copies[name].scatter(values["place"], as_column(name, values["value"]))
        copies = copies.with_columns(completed_column)
    return copies.with_columns(pl.col(name).fill_null(LOAN_DEFAULTS[name]) for name in LEVELS)
