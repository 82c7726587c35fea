"""The filters of Davis et al. (2019), Table A.1. A dropped loan counts under its first reason."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.vocabulary.codes import CONVENTIONAL, GOVERNMENT, GROUPS, RELIEF
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES
from mortgage_risk.vocabulary.layouts import lacks
from mortgage_risk.vocabulary.quarters import FIRST_YEAR, quarter_of

_HEAP_SHARE, _HEAP_LOANS = 0.25, 10  # no true DTI is that of a quarter of the loans
# No table was fitted on such loans. The other filters only keep doubtful records out of a sample.
_NOT_COVERED = ("junior_lien", "over_four_units", "high_cltv", "outside_states")
_IS_RELIEF = pl.col("relief_refinance").fill_null(False) & pl.col("purpose").ne_missing("purchase")


class DistinctLoans(NamedTuple):
    loans: pl.DataFrame
    dropped_counts: pl.DataFrame  # by source and reason


class FilteredLoans(NamedTuple):
    kept: pl.DataFrame
    dropped: pl.DataFrame  # each with its `reason`


class _Filter(NamedTuple):
    reason: str  # as in `exclusions`
    applies: pl.Expr
    is_true_loan: bool = True  # what it drops was in the market, and only its record is at fault


def dated_loans(records: pl.DataFrame, is_counted: pl.Series) -> DistinctLoans:
    """The records that stand for a loan and have an id and a date, and the counts of the others."""
    day = pl.col("origination_date")
    reasons = {
        "missing_loan_id": pl.col("loan_id").is_null(),
        "duplicate": pl.lit(~is_counted),
        "missing_origination_date": day.is_null(),
        f"before_{FIRST_YEAR}": day.dt.year() < FIRST_YEAR,
    }
    loans, dropped = _filtered(records.rename({"set_aside": "reason"}), reasons)
    dated = loans.with_columns(origination_quarter=quarter_of(day))
    return DistinctLoans(dated, count_reasons(dropped))


def clean(loans: pl.DataFrame, settings: CleaningSettings, is_sample: bool = True) -> FilteredLoans:
    """The loans that pass the filters, and those dropped, each with whether it `is_true_loan`.

    One that already has a `reason` is dropped for it. Loans that are no sample, and are scored one
    by one, are dropped only if they are of a kind that the measures do not cover.
    """
    segment, state = pl.col("segment"), pl.col("state")
    missing = partial(_missing, loans)
    filters = (
        _Filter("junior_lien", pl.col("lien") == "junior", is_true_loan=False),
        _Filter("over_four_units", pl.col("units") > 4, is_true_loan=False),
        _Filter("missing_segment", segment.is_null()),
        _Filter("missing_loan_amount", missing("loan_amount")),
        _Filter("missing_ltv", missing("ltv") | (missing("cltv") & pl.col("ltv").is_null())),
        _Filter("missing_interest_rate", missing("interest_rate")),
        _Filter("missing_state", missing("state")),
        _Filter("invalid_state", ~state.is_in([*STATES, *TERRITORIES]), is_true_loan=False),
        _Filter("missing_zip", missing("zip")),
        _Filter("missing_term", missing("term_months")),
        _Filter("missing_rate_type", missing("rate_type")),
        _Filter("missing_property_type", missing("property_type")),
        _Filter("missing_purpose", missing("purpose")),
        _Filter("missing_occupancy", missing("occupancy") & (segment == "pls")),
        _Filter("low_ltv", pl.coalesce("ltv", "cltv") < settings.min_ltv),
        # Relief refinances were made for borrowers who owed more than their home's value.
        _Filter("high_cltv", (pl.col("cltv") > settings.max_cltv) & ~_IS_RELIEF),
        _Filter("outside_states", state.is_in(list(TERRITORIES)), is_true_loan=False),
    )
    kept, dropped = _filtered(
        recoded(loans),
        {one.reason: one.applies for one in filters if is_sample or one.reason in _NOT_COVERED},
    )
    is_true_loan = pl.col("reason").is_in([one.reason for one in filters if one.is_true_loan])
    return FilteredLoans(
        _with_assumed_values(kept), dropped.with_columns(is_true_loan=is_true_loan)
    )


def recoded(loans: pl.DataFrame) -> pl.DataFrame:
    """With the segments and purposes that the measures know."""
    return loans.with_columns(
        # A conventional loan that has come this far without a reason is held in a portfolio.
        pl.col("segment").replace(CONVENTIONAL, "portfolio"),
        purpose=pl.when(_IS_RELIEF).then(pl.lit(RELIEF)).otherwise("purpose"),
    )


def _with_assumed_values(loans: pl.DataFrame) -> pl.DataFrame:
    """Fill in occupancy and documentation as the paper does: its Table A.1 and footnote 20."""
    segment = pl.col("segment")
    government = segment.is_in(GOVERNMENT)
    return loans.with_columns(
        occupancy=pl.coalesce("occupancy", pl.when(government).then(pl.lit("owner"))),
        documentation=pl.coalesce(
            "documentation", pl.when(segment == "enterprise").then(pl.lit("full"))
        ),
    )


def without_heaped_dtis(loans: pl.DataFrame, before_year: int) -> pl.DataFrame:
    """Blank early FHA and VA DTIs in a quarter where many are the same (note to Table A.2)."""
    if not (loans["origination_date"].dt.year() < before_year).any():
        return loans
    dti, group = pl.col("dti"), ["source", "segment", "origination_quarter"]
    is_early = pl.col("segment").is_in(GROUPS["fha_va"]) & (
        pl.col("origination_date").dt.year() < before_year
    )
    commonest = dti.drop_nulls().unique_counts().max()
    is_heaped = ((commonest >= _HEAP_LOANS) & (commonest > _HEAP_SHARE * dti.count())).over(group)
    return loans.with_columns(dti=pl.when(is_early & is_heaped).then(None).otherwise(dti))


def count_reasons(dropped: pl.DataFrame) -> pl.DataFrame:
    return dropped.group_by("source", "reason").len("loans").sort("source", "reason")


def _missing(loans: pl.DataFrame, name: str) -> pl.Expr:
    """An empty cell. A column that the source lacks altogether excludes no loan."""
    if not loans[name].has_nulls():
        return pl.lit(False)
    return pl.col(name).is_null() & ~lacks(name)


def _filtered(loans: pl.DataFrame, reasons: Mapping[str, pl.Expr]) -> FilteredLoans:
    applicable = (
        pl.when(applies).then(pl.lit(applies.name))
        for applies in loans.select(**reasons)
        if applies.any()
    )
    given = pl.col("reason") if "reason" in loans else pl.lit(None, pl.String)
    judged = loans.with_columns(reason=pl.coalesce(given.cast(pl.String), *applicable))
    kept = judged.filter(pl.col("reason").is_null()).drop("reason")
    return FilteredLoans(kept, dropped=judged.drop_nulls("reason"))
