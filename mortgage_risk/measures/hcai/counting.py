"""One year's loans, counted in the cells of the index."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.imputation.completed import completed, imputed_values_near
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.hcai.lookup_cells import PLACED_BY, count_cells
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.hcai.tables import HCAI_COUNTS
from mortgage_risk.store.rows import Rows

_OF_WEIGHT = ("basis", "scale", "in_market")
_NEEDED = (
    *("source", "loan_id", "origination_quarter", "segment", "defaulted_90", "weight"),
    *("purpose", "occupancy", "units", "property_type"),
    *PLACED_BY,
    *_OF_WEIGHT,
)


def count_year(
    cleaned_loans: pl.LazyFrame,
    imputations: pl.LazyFrame,
    source_weights: pl.DataFrame,
    cohorts: pl.DataFrame,
    fills_lookup: bool,
    settings: HcaiSettings,
) -> Iterator[Rows]:
    """The loans as reported, and with their first imputation.

    The other imputations would move a mean far less than its own error.
    """
    no_outcome = pl.lit(None, pl.Boolean).alias("defaulted_90")
    for batch in in_batches(cleaned_loans):
        purchases = batch.filter(purpose="purchase")
        usable = (
            with_usable_outcomes(purchases, cohorts)
            if fills_lookup
            else purchases.with_columns(no_outcome)
        )
        loans = with_weights(usable, source_weights, *_OF_WEIGHT).select(_NEEDED).collect()
        values = imputed_values_near(loans, imputations.filter(imputation=1))
        counts = (
            count_cells(rows.lazy(), settings).with_columns(imputed=imputed)
            for imputed, rows in (
                (False, loans),
                (True, completed(loans, values, 1).with_columns(no_outcome)),
            )
        )
        yield Rows(HCAI_COUNTS, pl.concat(counts))
