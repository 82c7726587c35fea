"""Takes a quarter's reported loans to its cleaned ones."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.cleaning import clean, count_reasons, is_true_loan, without_heaped_dtis
from mortgage_risk.loans.conforming import is_jumbo
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.loans.tables import CLEANED_LOANS, CLEANED_OUT, FILTERED, REPORTED_LOANS
from mortgage_risk.loans.weights.hmda import amount_bucket
from mortgage_risk.loans.weights.samples import sample_weight
from mortgage_risk.store.rows import Rows

_KEY = list(REPORTED_LOANS.key)


def clean_quarter(
    reported: pl.DataFrame,
    removed: pl.DataFrame,
    merged: pl.DataFrame,
    loan_limits: pl.DataFrame,
    sample_weights: pl.DataFrame,
    settings: CleaningSettings,
    amount_buckets: list[int],
    government_dti_year: int,
) -> Iterator[Rows]:
    """A `merged` record takes the place of the one that was reported under its id."""
    loans = (
        pl.concat([reported.join(merged, on=_KEY, how="anti"), merged])
        .join(removed.select(*_KEY, "reason"), on=_KEY, how="left")
        .with_columns(amount_bucket(amount_buckets), sample_weight(sample_weights))
    )
    kept, dropped = clean(loans, settings)
    kept = without_heaped_dtis(kept, government_dti_year)
    yield Rows(CLEANED_LOANS, kept.with_columns(is_jumbo(kept, loan_limits)))
    yield Rows(FILTERED, count_reasons(dropped))
    cell = [name for name in CLEANED_OUT.schema if name != "loans"]
    yield Rows(CLEANED_OUT, dropped.filter(is_true_loan()).group_by(cell).len("loans").sort(cell))
