"""Rules 2 and 4: what a source's vintage stands for, and what its outcomes can tell.

A cohort is one source's loans of one segment and year. The cohort is judged, never the loan:
keeping only the loans whose fate is known would keep the ones that ended early.
"""

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.vocabulary.codes import CHANNEL_OF_SEGMENT, GOVERNMENT
from mortgage_risk.vocabulary.geography import POPULATION
from mortgage_risk.vocabulary.layouts import lacks

COHORT = list(COHORTS.key)
STANDS = (pl.col("stands_for") != "book") & ~pl.col("survivors")
HAS_LIFETIME = pl.col("outcomes").is_in(["lifetime", "trusted"])
IS_UNBIASED = HAS_LIFETIME | (pl.col("outcomes") == "short")

_VINTAGE = pl.col("origination_date").dt.year().alias("year")
_LOANS = pl.col("loans")
_RESIDENT_SHARES = {state: count / sum(POPULATION.values()) for state, count in POPULATION.items()}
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


def to_date(outcome: str) -> pl.Expr:
    """An outcome as a vintage's rate counts it, for loans that have their cohort's `outcomes`.

    A young cohort's rate is its defaults so far, so a loan that is still paying has not had one.
    """
    so_far = pl.when(~HAS_LIFETIME & pl.col("first_seen").is_not_null()).then(False)
    return pl.when(IS_UNBIASED).then(pl.coalesce(outcome, so_far))


def _month(day: str) -> pl.Expr:
    return 12 * pl.col(day).dt.year() + pl.col(day).dt.month()


def _of_loans(applies: pl.Expr) -> pl.Expr:
    return _LOANS.filter(applies).sum()


def _cohort_facts(loans: pl.LazyFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """Like loans are counted first, so that no cohort's loans are held at once."""
    return (
        _composition(loans)
        .join(_observation(loans, settings), on=COHORT, nulls_equal=True)
        .sort(COHORT)
    )


def _composition(loans: pl.LazyFrame) -> pl.DataFrame:
    """Each cohort's size and places, its kind of source, and the features that it never reports."""
    is_empty = {name: pl.col(name).is_null() for name in _FEATURES}
    counts = (
        loans.group_by(_VINTAGE, "source", "segment", "state", "source_kind", "lacks")
        .agg(pl.len().alias("loans"), **{name: is_empty[name].all() for name in _FEATURES})
        .collect()
        .with_columns(pl.col("source_kind").replace("sample", "publisher"))
    )
    unreported = (
        pl.when((pl.col(name) | lacks(name)).all()).then(pl.lit(words))
        for name, words in _FEATURES.items()
    )
    kinds = (
        counts.group_by(*COHORT, "source_kind")
        .agg(_LOANS.sum())
        .sort("loans", "source_kind", descending=[True, False])
        .unique(COHORT, keep="first")
    )
    return (
        counts.group_by(COHORT)
        .agg(_LOANS.sum(), unreported=pl.concat_str(unreported, separator=", ", ignore_nulls=True))
        .join(kinds.drop("loans"), on=COHORT, nulls_equal=True)
        .join(_places(counts), on=COHORT, how="left", nulls_equal=True)
        .with_columns(
            pl.col("states", "spread").fill_null(0),
            # The publishers' standard files, and government loans, lack those features by rule.
            unreported=pl.when(
                pl.col("source_kind") != "publisher", ~pl.col("segment").is_in(GOVERNMENT)
            ).then(pl.col("unreported").replace("", None)),
        )
    )


def _places(counts: pl.DataFrame) -> pl.DataFrame:
    """The `states`, and the `spread`: how closely the loans follow the population, from 0 to 1.

    It is the sum over the states of the lesser of two shares: of the loans, and of the residents.
    """
    of_residents = pl.col("state").replace_strict(_RESIDENT_SHARES, default=0.0)
    return (
        counts.drop_nulls("state")
        .group_by(*COHORT, "state")
        .agg(_LOANS.sum())
        .sort("state")
        .with_columns(lesser=pl.min_horizontal(_LOANS / _LOANS.sum().over(COHORT), of_residents))
        .group_by(COHORT)
        .agg(states=pl.len(), spread=pl.col("lesser").sum().round(4))
    )


def _observation(loans: pl.LazyFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """From when, and for how long, each cohort's loans were observed."""
    has_history, has_flags = pl.col("has_history"), pl.col("has_flags")
    made, watched = _month("origination_date"), pl.col("watched")
    counts = (
        loans.group_by(
            _VINTAGE,
            "source",
            "segment",
            "has_flags",
            made=made,
            through=_month("observed_through"),
            has_history=pl.col("first_seen").is_not_null(),
        )
        .agg(
            loans=pl.len(),
            last_seen=pl.col("last_seen").max(),
            known=pl.col("defaulted_180").count(),
            seen_late=(_month("first_seen") - made > settings.first_seen_months).sum(),
            running=(~pl.col("ended") & ~pl.col("defaulted_180").eq_missing(True)).sum(),
        )
        .collect()
    )
    # A file that runs on for later vintages says nothing of how long it followed this one.
    last_seen = pl.min_horizontal("through", _month("last_seen").max().over(COHORT))
    end = pl.when(has_flags).then("through").otherwise(last_seen)
    leeway = 1 - settings.min_cohort_share + 1e-9
    observed, histories, flagged = map(_of_loans, (has_flags | has_history, has_history, has_flags))
    is_short = watched < settings.min_months_observed
    still_open = pl.when(has_flags).then(_LOANS).when(has_history).then("running").otherwise(0)
    timed = _LOANS * watched.is_not_null()
    lower_quantile = watched.filter(timed.cum_sum() > ((timed.sum() - 1.0) * leeway).floor()).min()
    return (
        counts.with_columns(watched=pl.when(has_flags | has_history).then(end - pl.col("made")))
        .sort("watched", nulls_last=True)
        .group_by(COHORT)
        .agg(
            histories=histories,
            from_start=pl.col("seen_late").sum() <= leeway * histories,
            by_flags=has_flags.any() & (flagged >= settings.min_cohort_share * observed),
            months_observed=lower_quantile.clip(0),
            long_enough=(_of_loans(is_short) <= leeway * observed)
            | (still_open.filter(is_short).sum() <= STILL_OPEN * observed),
            known=pl.col("known").sum(),
            observed=observed,
        )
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
