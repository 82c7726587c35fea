"""The filters of Davis et al. (2019), Table A.1. A dropped loan counts under its first reason."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from mortgage_risk.loans.duplicates.merging import MERGED_DETAILS
from mortgage_risk.loans.outcomes import OUTCOMES
from mortgage_risk.loans.settings import CleaningSettings
from mortgage_risk.sources.tables import DETAILS
from mortgage_risk.vocabulary.codes import CONVENTIONAL, GOVERNMENT, GROUPS, RELIEF
from mortgage_risk.vocabulary.geography import STATES, TERRITORIES
from mortgage_risk.vocabulary.layouts import LACKED_FIELDS, lacks
from mortgage_risk.vocabulary.quarters import FIRST_YEAR, quarter_of

_HEAP_SHARE, _HEAP_LOANS = 0.25, 10  # no true DTI is that of a quarter of the loans
# No table was fitted on such loans. The other filters only keep doubtful records out of a sample.
_NOT_COVERED = ("junior_lien", "over_four_units", "high_cltv", "outside_states")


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


def one_row_each(records: pl.DataFrame) -> DistinctLoans:
    """One source's distinct, dated loans, and the counts of the other records.

    Of the records that share an id, the most complete is kept, whatever their order. It has
    defaulted if any of them says so, and is in a sample only if no full file has it.
    """
    day = pl.col("origination_date")
    reasons = {"missing_loan_id": pl.col("loan_id").is_null()}
    if records["loan_id"].hash().n_unique() < records.height:
        records = _with_best_first(records)
        reasons["duplicate"] = ~pl.col("loan_id").is_first_distinct()
    reasons["missing_origination_date"] = day.is_null()
    reasons[f"before_{FIRST_YEAR}"] = day.dt.year() < FIRST_YEAR
    loans, dropped = _filtered(records.rename({"set_aside": "reason"}), reasons)
    dated = loans.with_columns(origination_quarter=quarter_of(day))
    return DistinctLoans(dated, count_reasons(dropped))


def _with_best_first(records: pl.DataFrame) -> pl.DataFrame:
    """Each repeated id's records in order of preference, with what they say together."""
    is_repeated = records["loan_id"].is_duplicated() & records["loan_id"].is_not_null()
    repeats = (
        records.filter(is_repeated)
        .sort(*most_complete_first(records.columns), nulls_last=True)
        .with_columns(
            pl.col(*OUTCOMES, "observed_through").max().over("loan_id"),
            *(detail.over("loan_id") for detail in MERGED_DETAILS),
            pl.col("source_kind")
            .sort_by(pl.col("source_kind") == "sample")
            .first()
            .over("loan_id"),
        )
    )
    return pl.concat([records.filter(~is_repeated), repeats])


def most_complete_first(columns: Sequence[str]) -> list[pl.Expr]:
    """The order of one loan's records. Their values break ties, so the lower score comes first."""
    # A column that a file lacks takes a default, so it does not show among the empty cells.
    lacking = LACKED_FIELDS.list.set_difference(["", *DETAILS]).list.len()
    decisive = [name for name in columns if name not in (*DETAILS, "lender_as_given", "lacks")]
    in_order = [*decisive, *(name for name in columns if name not in decisive)]
    return [lacking, pl.sum_horizontal(pl.col(decisive).is_null()), *map(pl.col, in_order)]


def clean(loans: pl.DataFrame, settings: CleaningSettings, is_sample: bool = True) -> FilteredLoans:
    """The loans that pass the filters, and those dropped, each with whether it `is_true_loan`.

    One that already has a `reason` is dropped for it. Loans that are no sample, and are scored one
    by one, are dropped only if they are of a kind that the measures do not cover.
    """
    segment, state = pl.col("segment"), pl.col("state")
    missing = partial(_missing, loans)
    purpose = pl.col("purpose")
    is_relief = pl.col("relief_refinance").fill_null(False) & purpose.ne_missing("purchase")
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
        _Filter("high_cltv", (pl.col("cltv") > settings.max_cltv) & ~is_relief),
        _Filter("outside_states", state.is_in(list(TERRITORIES)), is_true_loan=False),
    )
    kept, dropped = _filtered(
        loans.with_columns(
            # A conventional loan that has come this far without a reason is held in a portfolio.
            segment.replace(CONVENTIONAL, "portfolio"),
            purpose=pl.when(is_relief).then(pl.lit(RELIEF)).otherwise(purpose),
        ),
        {one.reason: one.applies for one in filters if is_sample or one.reason in _NOT_COVERED},
    )
    is_true_loan = pl.col("reason").is_in([one.reason for one in filters if one.is_true_loan])
    return FilteredLoans(
        _with_assumed_values(kept), dropped.with_columns(is_true_loan=is_true_loan)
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
