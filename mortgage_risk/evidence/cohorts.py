"""Rules 2 and 4: what a source's vintage stands for, and what its outcomes can tell.

A cohort is one source's loans of one segment and year. The cohort is judged, never the loan:
keeping only the loans whose fate is known would keep the ones that ended early.
"""

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.geography import POPULATION
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT, GOVERNMENT

COHORT = list(COHORTS.key)
STANDS = (pl.col("stands_for") != "book") & ~pl.col("survivors")
HAS_LIFETIME = pl.col("outcomes").is_in(["lifetime", "trusted"])
IS_UNBIASED = HAS_LIFETIME | (pl.col("outcomes") == "short")

_VINTAGE = pl.col("origination_date").dt.year().alias("year")
_FEATURES = {
    "rate_type": "fixed-rate",
    "documentation": "fully documented",
    "interest_only": "amortizing",
}
STILL_OPEN = 0.01  # with so few loans left, a cohort's lifetime is over at any age


def judge_cohorts(
    loans: pl.LazyFrame, totals: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """A row for each cohort of the cleaned `loans`. `totals` are the user's control totals."""
    facts = _cohort_facts(loans, settings)
    has_whole_stock = pl.col("histories") >= settings.min_cohort_share * pl.col("loans")
    return facts.with_columns(
        survivors=~pl.col("from_start") & has_whole_stock, has_total=_has_total(facts, totals)
    ).with_columns(stands_for=_stands_for(settings), outcomes=_outcome_verdict(settings))


def with_cohorts(loans: pl.LazyFrame, cohorts: pl.DataFrame, *columns: str) -> pl.LazyFrame:
    """Add each loan's `year`, and some `columns` of its cohort."""
    return loans.with_columns(_VINTAGE).join(
        cohorts.lazy().select(*COHORT, *columns), on=COHORT, how="left", maintain_order="left"
    )


def with_usable_outcomes(loans: pl.LazyFrame, cohorts: pl.DataFrame) -> pl.LazyFrame:
    """The loans, with each outcome unknown where its cohort would give a wrong rate of it."""
    return (
        with_cohorts(loans, cohorts, "outcomes")
        .with_columns(
            pl.when(HAS_LIFETIME).then(pl.col("defaulted_90", "defaulted_180")),
            pl.when(IS_UNBIASED).then("defaulted_90_in_36"),
        )
        .drop("year", "outcomes")
    )


def _age_at(month: pl.Expr) -> pl.Expr:
    made = pl.col("origination_date")
    return 12 * (month.dt.year() - made.dt.year()) + month.dt.month() - made.dt.month()


def _spread() -> pl.Expr:
    """How closely the loans follow the population over the states, from 0 to 1.

    It is the sum over the states of the lesser of two shares: of the loans, and of the residents.
    """
    states = pl.col("state").drop_nulls()
    residents = {state: count / sum(POPULATION.values()) for state, count in POPULATION.items()}
    of_residents = states.unique(maintain_order=True).replace_strict(residents, default=0.0)
    return pl.min_horizontal(states.unique_counts() / states.len(), of_residents).sum().round(4)


def _cohort_facts(loans: pl.LazyFrame, settings: EvidenceSettings) -> pl.DataFrame:
    has_history, has_flags = pl.col("first_seen").is_not_null(), pl.col("has_flags")
    leeway = 1 - settings.min_cohort_share + 1e-9
    # A file that runs on for later vintages says nothing of how long it followed this one.
    last_seen = pl.min_horizontal("observed_through", pl.col("last_seen").max())
    end = pl.when(has_flags).then("observed_through").otherwise(last_seen)
    watched = _age_at(end).filter(has_flags | has_history)
    is_short = _age_at(end) < settings.min_months_observed
    is_open = has_flags | (
        has_history & ~pl.col("ended") & ~pl.col("defaulted_180").eq_missing(True)
    )
    observed = (has_flags | has_history).sum()
    is_seen_late = _age_at(pl.col("first_seen")) > settings.first_seen_months
    unreported = (
        pl.when((pl.col(name).is_null() | pl.col("lacks").str.contains(rf"\b{name}\b")).all()).then(
            pl.lit(words)
        )
        for name, words in _FEATURES.items()
    )
    return (
        loans.group_by(_VINTAGE, "source", "segment")
        .agg(
            loans=pl.len(),
            states=pl.col("state").drop_nulls().n_unique(),
            spread=_spread(),
            histories=has_history.sum(),
            source_kind=pl.col("source_kind").replace("sample", "publisher").mode().sort().first(),
            from_start=is_seen_late.sum() <= leeway * has_history.sum(),
            by_flags=has_flags.any() & (has_flags.sum() >= settings.min_cohort_share * observed),
            months_observed=watched.quantile(leeway, "lower").clip(0),
            long_enough=((watched < settings.min_months_observed).sum() <= leeway * observed)
            | ((is_short & is_open).sum() <= STILL_OPEN * observed),
            known=pl.col("defaulted_180").count(),
            observed=observed,
            unreported=pl.concat_str(unreported, separator=", ", ignore_nulls=True),
        )
        # The publishers' standard files, and government loans, lack those features by rule.
        .with_columns(
            unreported=pl.when(
                pl.col("source_kind") != "publisher", ~pl.col("segment").is_in(GOVERNMENT)
            ).then(pl.col("unreported").replace("", None))
        )
        .sort(COHORT)
        .collect()
    )


def _has_total(cohorts: pl.DataFrame, totals: pl.DataFrame) -> pl.Series:
    """Whether a control total covers each cohort's year and segment."""
    stated = totals.select("year", "segment", "channel").unique().rows()
    return pl.Series(
        [
            any(
                year == its_year
                and its_segment in (None, segment)
                and its_channel in (None, CHANNEL_OF_SEGMENT[segment])
                for its_year, its_segment, its_channel in stated
            )
            for year, segment in cohorts.select("year", "segment").rows()
        ],
        dtype=pl.Boolean,
    )


def _stands_for(settings: EvidenceSettings) -> pl.Expr:
    kind = pl.col("source_kind")
    is_national = (
        (pl.col("loans") >= settings.min_tape_loans)
        & (pl.col("states") >= settings.min_tape_states)
        & (pl.col("spread") >= settings.min_tape_spread)
    )
    by_itself = (
        pl.when(kind == "publisher")
        .then(pl.lit("publisher"))
        .when((kind == "market") | ((kind == "tape") & is_national))
        .then(pl.lit("segment"))
    )
    # A total is meant for the source that stands for the segment, if any does.
    is_taken = (by_itself.is_not_null() & ~pl.col("survivors")).any().over("year", "segment")
    # A small tape may be one lender's book whatever its total, so the scope goes on naming it.
    is_never_national = by_itself.is_null().all().over("source", "segment")
    by_total = pl.when(kind == "tape", "has_total", ~is_taken).then(
        pl.when(is_never_national).then(pl.lit("total")).otherwise(pl.lit("segment"))
    )
    return pl.coalesce(by_itself, by_total, pl.lit("book"))


def _outcome_verdict(settings: EvidenceSettings) -> pl.Expr:
    by_history = ~pl.col("by_flags")
    verdicts = {
        "none": pl.col("observed") == 0,
        "late_start": pl.col("survivors") | (by_history & ~pl.col("from_start")),
        "incomplete": by_history
        & (pl.col("known") < settings.min_known_share * pl.col("observed")),
        "trusted": pl.col("months_observed").is_null(),
        "short": ~pl.col("long_enough"),
    }
    return pl.coalesce(
        *(pl.when(applies).then(pl.lit(name)) for name, applies in verdicts.items()),
        pl.lit("lifetime"),
    )
