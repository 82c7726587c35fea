"""Which borrowers have a low credit profile: Table A.8, and tables calibrated like it."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.measures.access.published import lcp_borrowers
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import LCP_TABLES
from mortgage_risk.measures.logit import additive_rates
from mortgage_risk.store.rows import Rows

PUBLISHED = "published"
_LEVELS = {
    "cltv": ("0-60", "60-70", "70-79", "79-81", "81-85", "85-90", "90-95", ">95"),
    "dti": ("<40", ">=40"),
    "credit_score": ("<=620", "620-640", "640-660", ">660"),
}
_EDGES_PASSED = {
    "cltv": [pl.col("cltv") > end for end in (60, 70, 79, 81, 85, 90, 95)],
    "dti": [pl.col("dti") >= 40],
    "credit_score": [pl.col("credit_score") > end for end in (620, 640, 660)],
}
_CELL = {
    name: sum(_EDGES_PASSED[name], pl.lit(0, pl.UInt32)).replace_strict(
        dict(enumerate(levels)), default=None
    )
    for name, levels in _LEVELS.items()
}
_THICK_CELL, _LEAST_DEFAULTS = 100, 20


def calibrate_profiles(
    cleaned_loans: pl.LazyFrame, cohorts: pl.DataFrame, settings: AccessSettings
) -> Iterator[Rows]:
    """The `lcp_tables` table, from the loans of the calibration years."""
    usable = with_usable_outcomes(cleaned_loans, cohorts)
    yield Rows(LCP_TABLES, lcp_tables(usable, lcp_borrowers(), settings))


def lcp_tables(
    loans: pl.LazyFrame, published: pl.DataFrame, settings: AccessSettings
) -> pl.DataFrame:
    """The paper's table, and one for each cutoff if there are enough loans to calibrate it."""
    tables = [published.with_columns(definition=pl.lit(PUBLISHED), loans=None, default_rate=None)]
    cells = (
        published.select(list(_CELL))
        .join(_calibration_counts(loans), on=list(_CELL), how="left", maintain_order="left")
        .fill_null(0)
    )
    size, defaults = cells.select(pl.col("loans", "defaults").cast(pl.Float64)).to_numpy().T
    has_outcomes = min(defaults.sum(), (size - defaults).sum()) >= _LEAST_DEFAULTS
    if has_outcomes and size.sum() >= settings.min_calibration_loans:
        rate = (
            pl.when(pl.col("loans") >= _THICK_CELL)
            .then(pl.col("defaults") / pl.col("loans"))
            .otherwise(pl.Series(additive_rates(cells.select(list(_CELL)), size, defaults)))
        )
        tables += [
            cells.with_columns(
                definition=pl.lit(f"{cutoff}%"),
                default_rate=rate,
                low_credit_profile=rate > cutoff / 100,
            )
            for cutoff in settings.lcp_cutoffs
        ]
    return pl.concat(tables, how="diagonal_relaxed")


def _calibration_counts(loans: pl.LazyFrame) -> pl.DataFrame:
    """Count the loans that the paper uses: plain 30-year fixed-rate loans of the Enterprises."""
    return (
        loans.filter(
            pl.col("term_months").is_between(241, 360),
            ~pl.any_horizontal("interest_only", "negative_amortization", "balloon"),
            segment="enterprise",
            rate_type="fixed",
            documentation="full",
        )
        .select("defaulted_180", **_CELL)
        .drop_nulls()
        .group_by(list(_CELL))
        .agg(loans=pl.len(), defaults=pl.col("defaulted_180").sum())
        .collect()
    )


def lcp_chances(completed: pl.DataFrame, tables: pl.DataFrame) -> pl.DataFrame:
    """For each loan, in order, and each definition: the share of imputations in which it is LCP."""
    lcp_by_cell = tables.sort("definition").pivot(
        "definition", index=list(_CELL), values="low_credit_profile"
    )
    return (
        completed.select("row", **_CELL)
        .join(lcp_by_cell, on=list(_CELL), how="left")
        .group_by("row")
        .agg(pl.exclude(list(_CELL)).mean())
        .sort("row")
        .drop("row")
    )


def in_imputation(definition: str, number: int | str) -> str:
    """The column for a loan's status in one imputation."""
    return f"{definition} in imputation {number}"


def lcp_by_imputation(completed: pl.DataFrame, tables: pl.DataFrame, copies: int) -> pl.DataFrame:
    """For each loan, in order, its status by the published table in each imputation."""
    published = tables.filter(definition=PUBLISHED)
    return pl.DataFrame(
        [
            lcp_chances(completed.filter(imputation=number), published)[PUBLISHED].alias(
                in_imputation(PUBLISHED, number)
            )
            for number in range(1, copies + 1)
        ]
    )
