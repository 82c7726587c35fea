"""The reference default tables, for loans whose folder has no fit cohort of its own.

They were fitted on Freddie Mac's samples of 2006-07 by `cli/reference_tables.py`. There is no set
by shock CLTV, which changes with each release of house prices.
"""

from collections.abc import Collection

import polars as pl

from mortgage_risk.evidence.scope import REFERENCE_LOANS
from mortgage_risk.evidence.tables import TABLE_FITS
from mortgage_risk.measures.stressed_default.published import reference_estimates
from mortgage_risk.measures.stressed_default.rate_lookup import RatingTables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_estimates import pooled
from mortgage_risk.measures.stressed_default.tables import (
    BY_IMPUTATION,
    POOLED,
)
from mortgage_risk.store.schema import Table
from mortgage_risk.vocabulary.codes import PURPOSES, REFERENCE

_FITTED_WITH = {"cohort_years", "score_buckets", "cltv_buckets", "dti_buckets"}
_DECIMALS = 6


def has_reference(settings: StressedDefaultSettings) -> bool:
    """Whether the tables are wanted, and are those that these settings ask for."""
    asked, fitted = (
        one.model_dump(include=_FITTED_WITH) for one in (settings, StressedDefaultSettings())
    )
    return settings.reference_tables and asked == fitted


def reference_tables(copies: int, purposes: Collection[str] = PURPOSES) -> RatingTables:
    """The same estimates in each of so many imputations."""
    imputations = pl.DataFrame({"imputation": range(1, copies + 1)})
    estimates = (
        reference_estimates(table.name)
        .filter(pl.col("purpose").is_in(list(purposes)))
        .with_columns(table_set=pl.lit("baseline"), segment=pl.lit(REFERENCE))
        .join(imputations, how="cross")
        for table in POOLED
    )
    return RatingTables._make(map(Table.conform, BY_IMPUTATION, estimates))


def reference_fits(purposes: Collection[str] = PURPOSES) -> pl.DataFrame:
    rows = [(REFERENCE, purpose, REFERENCE_LOANS, True, True) for purpose in purposes]
    return pl.DataFrame(rows, TABLE_FITS.schema, orient="row")


def as_shipped(fitted: RatingTables) -> dict[str, pl.DataFrame]:
    """A folder's baseline Enterprise tables, pooled over its imputations, by their name."""
    shipped = {}
    for table, estimates in zip(POOLED, fitted, strict=True):
        by_imputation = estimates.filter(table_set="baseline", segment="enterprise")
        rows = pooled(by_imputation, table)
        if "loadings" in by_imputation:
            rows = rows.join(_mean_loadings(by_imputation, table), on=table.key)
        rounded = rows.with_columns(pl.col(pl.Float64).round(_DECIMALS))
        shipped[table.name] = rounded.sort(table.key).drop("table_set", "segment")
    return shipped


def _mean_loadings(by_imputation: pl.DataFrame, table: Table) -> pl.DataFrame:
    """As one text for each estimate. They differ next to nothing between imputations."""
    loading = pl.col("loadings")
    return (
        by_imputation.with_columns(error=pl.int_ranges(loading.list.len()))
        .explode("loadings", "error")
        .group_by(*table.key, "error", maintain_order=True)
        .agg(loading.mean().round(_DECIMALS).cast(pl.String))
        .group_by(table.key)
        .agg(loading.str.join(" "))
    )
