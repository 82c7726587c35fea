"""Cohorts are judged from counts of like loans. Here they are judged from the loans themselves."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from made_up import loans
from polars.testing import assert_frame_equal

from mortgage_risk.evidence.cohorts import COHORT, STILL_OPEN, judge_cohorts
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.sources.tables import FILE_TOTALS
from mortgage_risk.vocabulary.codes import GOVERNMENT
from mortgage_risk.vocabulary.geography import POPULATION

FEATURES = {
    "rate_type": "fixed-rate",
    "documentation": "fully documented",
    "interest_only": "amortizing",
}


def age_at(month):
    made = pl.col("origination_date")
    return 12 * (month.dt.year() - made.dt.year()) + month.dt.month() - made.dt.month()


def spread():
    states = pl.col("state").drop_nulls()
    residents = {state: count / sum(POPULATION.values()) for state, count in POPULATION.items()}
    of_residents = states.unique(maintain_order=True).replace_strict(residents, default=0.0)
    return pl.min_horizontal(states.unique_counts() / states.len(), of_residents).sum().round(4)


def plain_facts(loans, settings):
    has_history, has_flags = pl.col("first_seen").is_not_null(), pl.col("has_flags")
    leeway = 1 - settings.min_cohort_share + 1e-9
    # A file that runs on for later vintages says nothing of how long it followed this one.
    last_seen = pl.min_horizontal("observed_through", pl.col("last_seen").max())
    end = pl.when(has_flags).then("observed_through").otherwise(last_seen)
    watched = age_at(end).filter(has_flags | has_history)
    is_short = age_at(end) < settings.min_months_observed
    is_open = has_flags | (
        has_history & ~pl.col("ended") & ~pl.col("defaulted_180").eq_missing(True)
    )
    observed = (has_flags | has_history).sum()
    is_seen_late = age_at(pl.col("first_seen")) > settings.first_seen_months
    unreported = (
        pl.when((pl.col(name).is_null() | pl.col("lacks").str.contains(rf"\b{name}\b")).all()).then(
            pl.lit(words)
        )
        for name, words in FEATURES.items()
    )
    return (
        loans.group_by(pl.col("origination_date").dt.year().alias("year"), "source", "segment")
        .agg(
            loans=pl.len(),
            states=pl.col("state").drop_nulls().n_unique(),
            spread=spread(),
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


@pytest.mark.parametrize(("count", "share"), [(60, 0.95), (400, 0.5), (4000, 0.9)])
def test_counts_give_the_facts_of_the_loans(count, share):
    random = np.random.default_rng(count)

    def among(*values):
        return [values[place] for place in random.integers(len(values), size=count)]

    days = [date(year, month, 9) for year in (2005, 2006, 2012, 2015) for month in (1, 6, 12)]
    book = loans(
        origination_date=among(*days[:6]),
        source=among(*"abcd"),
        segment=among("pls", "fha"),
        source_kind=among("sample", "publisher", "tape", "book"),
        state=among("OH", "CA", "WY", "PR", None),
        lacks=among("", "rate_type documentation", "documentation"),
        rate_type=among("fixed", None),
        interest_only=among(False, None),
        has_flags=among(True, False, False),
        first_seen=among(None, *days[:6]),
        last_seen=among(None, *days),
        observed_through=among(None, *days),
        ended=among(True, False, None),
        defaulted_180=among(True, False, None),
    ).lazy()
    settings = EvidenceSettings(min_cohort_share=share)
    expected = plain_facts(book, settings)
    found = judge_cohorts(book, FILE_TOTALS.empty(), settings).select(expected.columns)
    assert_frame_equal(found, expected, check_dtypes=False)
