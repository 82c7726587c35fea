"""What became of each vintage, beside the rate that it would have had under stress."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.groups import Groups, floats
from mortgage_risk.evidence import figures
from mortgage_risk.evidence.cohorts import HAS_LIFETIME, to_date, with_cohorts
from mortgage_risk.evidence.figures import IS_SURVEYED
from mortgage_risk.evidence.scope import Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.batching import in_batches
from mortgage_risk.loans.weights.weight_choice import with_weights
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.stressed_default.tables import VINTAGE_DEFAULTS
from mortgage_risk.measures.stressed_default.yearly_rates import SERIES
from mortgage_risk.store.rows import Rows, by_year
from mortgage_risk.vocabulary.codes import SEGMENT_SERIES

_RATES = ("defaulted_90", "defaulted_180", "defaulted_180_by_balance")


def vintage_of_years(
    cleaned_loans: pl.LazyFrame,
    source_weights: pl.DataFrame,
    cohorts: pl.DataFrame,
    stressed_default: pl.DataFrame,
    scopes: pl.DataFrame,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Some years' rows of `vintage_defaults`."""
    batches = []
    for batch in list(in_batches(cleaned_loans)) or [cleaned_loans]:
        weighted = with_weights(batch, source_weights, "in_market")
        batches.append(sum_outcomes(with_cohorts(weighted, cohorts, "outcomes", "months_observed")))
    sums = pl.concat(batches)
    # A survey's rate is not that of the loans whose outcomes it would stand beside.
    stressed = stressed_default.with_columns(pl.when(~IS_SURVEYED).then("rate"))
    yield from by_year(VINTAGE_DEFAULTS, vintage_defaults(sums, stressed, scopes, evidence))


def sum_outcomes(loans: pl.LazyFrame) -> pl.DataFrame:
    """Sum the defaults of loans that have a `weight`, `outcomes` and `months_observed`."""
    weight = pl.col("weight")
    sums: dict[str, pl.Expr] = {}
    for name, flag, size in (
        ("defaulted_90", "defaulted_90", weight),
        ("defaulted_180", "defaulted_180", weight),
        ("defaulted_180_by_balance", "defaulted_180", weight * pl.col("loan_amount")),
    ):
        outcome = to_date(flag)
        sums |= {name: size * outcome, f"of_{name}": size * outcome.is_not_null()}
    known = to_date("defaulted_180").is_not_null()
    sums |= {"loans": known, "weight": weight, "squares": weight**2 * known}
    is_lifetime = pl.when(pl.col("outcomes") != "trusted").then(HAS_LIFETIME)
    terms = loans.select(
        *SERIES,
        "in_market",
        **sums,
        # A loan with no outcome has no say in either.
        months_observed=pl.when(known).then("months_observed"),
        lifetime=pl.when(known).then(is_lifetime).otherwise(True),
    ).collect()
    totals = Groups.of(terms.drop(sums)).sums(
        **{name: floats(terms[name], null=0) for name in sums}
    )
    return totals.cast({"loans": pl.Int64})


def vintage_defaults(
    sums: pl.DataFrame, stressed: pl.DataFrame, scopes: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """Set each vintage's observed default rates beside its row of the `stressed` rates."""
    known, share = pl.col("of_defaulted_180"), pl.col("known_share")
    vintages = (
        figures.in_groups(sums.sort(*SERIES, "in_market", maintain_order=True), SEGMENT_SERIES)
        .group_by(SERIES)
        .agg(
            pl.col(*_RATES, *(f"of_{name}" for name in _RATES), "loans", "weight", "squares").sum(),
            pl.col("months_observed").min(),
            pl.col("lifetime").all(ignore_nulls=False),
        )
        .with_columns(
            *(ratio(name, f"of_{name}").clip(0, 1).alias(name) for name in _RATES),
            balance="of_defaulted_180_by_balance",
            known_share=ratio(known, "weight"),
            effective_loans=figures.effective_loans(known, pl.col("squares")),
            lifetime=pl.when(pl.col("loans") > 0).then("lifetime"),
        )
        .join(stressed.select(*SERIES, stressed_rate="rate"), on=SERIES)
    )
    scoped = figures.with_scope(vintages, scopes, "year", "segment").with_columns(
        figures.rescoped(only=figures.narrowed(share, Subset.WITH_OUTCOMES, settings)),
        # A tape may flag only one of the two, and other loans are no guide to the other.
        pl.when(pl.col("of_defaulted_90") >= settings.min_covered_share * known).then(
            "defaulted_90"
        ),
    )
    return figures.withholding(
        scoped,
        _RATES,
        figures.UNSUPPORTED,
        figures.too_little_scored(share, figures.UNOBSERVED, settings),
        figures.short_of_market(share, "segment", settings),
        figures.too_few(settings.min_effective_loans),
    )
