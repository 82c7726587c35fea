"""Which borrowers have a low credit profile: Table A.8, and tables calibrated like it."""

from collections.abc import Iterator
from functools import reduce
from itertools import product

import polars as pl

from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.loans.imputation.completed import LOAN, completed, split_by_score_and_dti
from mortgage_risk.measures.access.published import lcp_borrowers
from mortgage_risk.measures.access.settings import AccessSettings
from mortgage_risk.measures.access.tables import LCP_TABLES
from mortgage_risk.measures.logit import additive_rates
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.loan_terms import IS_STANDARD_TERM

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
_CELL_NUMBER = reduce(
    lambda number, name: sum(_EDGES_PASSED[name], number * len(_LEVELS[name])),
    _LEVELS,
    pl.lit(0, pl.UInt32),
)
_LOW = "low_credit_profile"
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
            IS_STANDARD_TERM,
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


def lcp_chances(completed_loans: pl.DataFrame, tables: pl.DataFrame) -> pl.DataFrame:
    """For each loan, in order, and each definition: the share of imputations in which it is LCP."""
    statuses = _statuses(completed_loans, tables).with_columns(completed_loans["row"])
    return statuses.group_by("row").mean().sort("row").drop("row")


def _statuses(loans: pl.DataFrame, tables: pl.DataFrame) -> pl.DataFrame:
    """For each row and definition, 1 if it is LCP and 0 if not. Null if it lacks a value."""
    numbers = {cell: number for number, cell in enumerate(product(*_LEVELS.values()))}
    by_cell: dict[str, list[float | None]] = {
        definition: [None] * len(numbers) for definition in sorted(set(tables["definition"]))
    }
    for definition, is_low, *cell in tables.select("definition", _LOW, *_LEVELS).rows():
        by_cell[definition][numbers[tuple(cell)]] = float(is_low)
    cells = loans.select(_CELL_NUMBER).to_series()
    return pl.DataFrame(
        pl.Series(definition, statuses, pl.Float64).gather(cells)
        for definition, statuses in by_cell.items()
    )


def in_imputation(definition: str, number: int | str) -> str:
    """The column for a loan's status in one imputation."""
    return f"{definition} in imputation {number}"


def with_lcp_chances(
    loans: pl.DataFrame, imputations: pl.LazyFrame, tables: pl.DataFrame, copies: int
) -> pl.DataFrame:
    """The loans that can be classed, with their chance of being LCP under each definition.

    They also get their status by the published table `in_imputation`, for each of the `copies`.
    """
    names = {number: in_imputation(PUBLISHED, number) for number in range(1, copies + 1)}
    whole, partial = split_by_score_and_dti(loans)
    statuses = _statuses(whole, tables)
    whole = whole.hstack(statuses).with_columns(**dict.fromkeys(names.values(), PUBLISHED))
    completed_loans = completed(partial.select(*LOAN, *_LEVELS), imputations, copies)
    published = _statuses(completed_loans, tables.filter(definition=PUBLISHED))[PUBLISHED]
    partial = partial.hstack(lcp_chances(completed_loans, tables)).with_columns(
        **{name: published.filter(completed_loans["imputation"] == n) for n, name in names.items()}
    )
    return pl.concat([whole, partial]).drop_nulls(PUBLISHED)
