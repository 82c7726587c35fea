"""Loans with their imputed values put in."""

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools
from mortgage_risk.loans.imputation.variables import LEVELS, as_column
from mortgage_risk.vocabulary.codes import LOAN_DEFAULTS

LOAN = ["source", "loan_id"]
EVERY_IMPUTATION = 0


def completed(
    loans: pl.DataFrame,
    imputations: pl.DataFrame | pl.LazyFrame,
    count: int,
    is_copied: Bools | bool = True,
) -> pl.DataFrame:
    """`count` copies of the loans, in order of `imputation`, each with its `row` in `loans`.

    A loan that neither `is_imputed` nor `is_copied` has instead one row, of `EVERY_IMPUTATION`.
    Where nothing could be imputed, a score or DTI stays missing and a feature takes its default.
    """
    numbered = loans.with_row_index("row")
    imputed = (
        imputations.lazy()
        .filter(pl.col("variable").is_in(loans.columns), pl.col("imputation") <= count)
        .join(numbered.lazy().select(*LOAN, "row"), on=LOAN)
        .select("row", "variable", "imputation", "value")
        .collect()
    )
    is_imputed = np.zeros(loans.height, np.bool_)
    is_imputed[imputed["row"].to_numpy()] = True
    has_copies = is_imputed | is_copied

    defaults = (pl.col(name).fill_null(LOAN_DEFAULTS[name]) for name in LEVELS if name in loans)
    plain = numbered.with_columns(*defaults, is_imputed=is_imputed)
    single, copied = plain.filter(~has_copies), plain.filter(has_copies)
    parts = {EVERY_IMPUTATION: single, **dict.fromkeys(range(1, count + 1), copied)}
    copies = pl.concat(
        [part.with_columns(imputation=pl.lit(n, pl.Int32)) for n, part in parts.items()],
        rechunk=True,
    )

    first_copy = single.height + np.cumsum(has_copies) - 1
    for (name,), values in imputed.partition_by("variable", as_dict=True).items():
        earlier_copies = values["imputation"].to_numpy().astype(np.intp) - 1
        places = first_copy[values["row"].to_numpy()] + earlier_copies * copied.height
        drawn = as_column(name, values["value"]).cast(copies.schema[name])
        copies = copies.with_columns(copies[name].scatter(places, drawn))
    return copies


def imputed_values_near(loans: pl.DataFrame, imputations: pl.LazyFrame) -> pl.LazyFrame:
    """Those in the range of a batch's ids. Both tables are sorted, so little else is read."""
    ids, parts = pl.col("loan_id"), ("origination_quarter", "source")
    ranges = loans.group_by(parts).agg(first=ids.min(), last=ids.max()).rows()
    in_ranges = [
        (pl.col("origination_quarter") == quarter)
        & (pl.col("source") == source)
        & ids.is_between(pl.lit(first), pl.lit(last))
        for quarter, source, first, last in ranges
    ]
    return imputations.filter(pl.any_horizontal(in_ranges or [False]))


def split_by_score_and_dti(loans: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The loans that have both, which no imputation changes, and then the others."""
    has_both = pl.all_horizontal(pl.col("credit_score", "dti").is_not_null())
    return loans.filter(has_both), loans.filter(~has_both)
