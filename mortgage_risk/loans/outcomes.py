"""Whether each loan defaulted, from its reduced history."""

from datetime import date

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.loans.settings import OutcomeSettings
from mortgage_risk.sources.shards import PLAIN_ID
from mortgage_risk.sources.spells import Spells, month_number
from mortgage_risk.sources.tables import FIRST_SERVICER
from mortgage_risk.vocabulary.layouts import Publisher

OUTCOMES = ("defaulted_90", "defaulted_180", "defaulted_90_in_36")
# Before these months, the publishers' field for a borrower's assistance plan is empty.
FORBEARANCE_MARKED_FROM = {
    Publisher.FANNIE_MAE: date(2020, 4, 1),
    Publisher.FREDDIE_MAC: date(2014, 1, 1),
}
POOLED_WITHIN = 4  # months, which is too soon for a loan to have been 90 days late


def outcomes(histories: pl.DataFrame, settings: OutcomeSettings) -> pl.DataFrame:
    """One row for each loan, whose history may be spread over several files.

    The outcome is unknown if the history breaks off, with no default and no ending, before its
    file's last month.
    """
    last = pl.col("last_month")
    merged = histories.group_by("loan_id").agg(
        pl.col("^first_.*$", "lost_home", "paid_off", "removed").min(),
        pl.col("msa", "last_default", "file_last_month").max(),
        *FIRST_SERVICER,
        pl.col("^.*months$").sum(),
        has_investors=pl.col("private_months").count() > 0,
        last_month=last.max(),
        reached_end=pl.when(last == pl.col("file_last_month")).then(last).max(),
    )
    survived = pl.col("paid_off").is_not_null() | (
        pl.when(pl.col("removed").is_not_null())
        .then(settings.removed_loans == "not_defaulted")
        .otherwise(pl.col("reached_end").eq_missing(last))
    )
    suffix = _suffix(settings)

    def defaulted(days: int) -> pl.Expr:
        event = pl.coalesce(f"first_{days}{suffix}", "lost_home").is_not_null()
        return pl.when(event).then(True).when(survived).then(False)

    return merged.select(
        "loan_id",
        "msa",
        "servicer",
        defaulted_90=defaulted(90),
        defaulted_180=defaulted(180),
        first_trouble=pl.min_horizontal(f"first_90{suffix}", "lost_home"),
        # The last month in which it is known not to have been late, had it not been so before.
        watched_until=pl.when(survived).then("file_last_month").otherwise(last),
        file_last_month="file_last_month",
        last_seen=last,
        ended=pl.coalesce("paid_off", "lost_home", "removed").is_not_null(),
        last_default_month="last_default",
        private_share=pl.when("has_investors").then(pl.col("private_months") / pl.col("months")),
        ever_enterprise=pl.col("enterprise_months") > 0,
    )


def outcome_counts(loans: pl.DataFrame, histories: pl.DataFrame) -> pl.DataFrame:
    """A row of `outcome_counts`, less its source."""
    forborne = (
        pl.col(f"first_{days}").ne_missing(pl.col(f"first_{days}_unforborne")) for days in (90, 180)
    )
    return histories.select(
        flagged=loans.select(pl.any_horizontal(pl.col(OUTCOMES).is_not_null()).sum()).item(),
        histories=pl.len(),
        forborne=pl.any_horizontal(forborne).sum(),
        removed=pl.col("removed").count(),
    )


def timelines(
    histories: pl.DataFrame, settings: OutcomeSettings, publisher: Publisher
) -> pl.DataFrame:
    """When each loan was `first_seen`, its dated ends and its spells, even if it has no outcome.

    A month that several files have takes its state from the one that runs on the longest.
    """
    dates = histories.select(
        "loan_id",
        first_seen="first_month",
        default_month=pl.min_horizontal(f"first_180{_suffix(settings)}", "lost_home"),
        unforborne_default_month=pl.min_horizontal("first_180_unforborne", "lost_home"),
        payoff_month="paid_off",
        removal_month="removed",
        place=pl.int_range(pl.len()),
    )
    loans = dates.group_by("loan_id", maintain_order=True).min()
    first_places = dates.select(pl.col("place").min().over("loan_id")).to_series().to_numpy()
    lateness = histories.select(month_number(pl.col("file_last_month")).cast(pl.Int64)).to_series()
    parts = Spells.of(histories["spells"])
    spells = parts._replace(loan=first_places[parts.loan]).joined(lateness.to_numpy()[parts.loan])
    if publisher in FORBEARANCE_MARKED_FROM:
        spells = spells.unmarked_before(FORBEARANCE_MARKED_FROM[publisher]).joined()
    return loans.drop("place").with_columns(spells.lists())


def _suffix(settings: OutcomeSettings) -> str:
    return "" if settings.count_forbearance else "_unforborne"


def whole_histories(snapshots: pl.DataFrame, loans: pl.DataFrame) -> pl.DataFrame:
    """Keep the one-month snapshots of the loans that were seen in every month from their start.

    The rest have no outcome, even if they were seen late: a loan that is first seen years after it
    was made is a survivor, and its vintage's default rate would be too low.
    """
    month = pl.col("last_month")
    month_number = 12 * month.dt.year() + month.dt.month().cast(pl.Int32)
    unbroken = month_number.max() - month_number.min() + 1 == month_number.n_unique()
    from_start = month.min() <= pl.col("origination_date").first().dt.offset_by(
        f"{POOLED_WITHIN}mo"
    )
    return (
        snapshots.with_columns(file_last_month=month.max())
        .join(loans.select("loan_id", "origination_date"), on="loan_id")
        .filter((unbroken & from_start).over("loan_id"))
    )


def with_outcomes(loans: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Add what the histories say. A loan has defaulted if its record or its history says so."""
    made, end = pl.col("origination_date").dt, pl.col("end_of_36")
    # In a younger vintage only the loans that had ended would be known, which would bias it.
    in_36 = (
        pl.when(pl.col("file_last_month") < end)
        .then(None)
        .when(pl.col("first_trouble") <= end)
        .then(True)
        .when(pl.col("watched_until") >= end)
        .then(False)
    )
    has_flags = pl.any_horizontal(pl.col(OUTCOMES).is_not_null())
    stated_end = pl.col("observed_through")
    joined = loans.join(known, on="loan_id", how="left", suffix="_history")
    joined = joined.with_columns(end_of_36=pl.date(made.year() + 3, made.month(), 1))
    return joined.with_columns(
        has_flags=has_flags,
        observed_through=pl.when(has_flags)
        .then(stated_end)
        .otherwise(pl.min_horizontal(stated_end, "file_last_month")),
        defaulted_90_in_36=pl.when((stated_end >= end).fill_null(True)).then("defaulted_90_in_36"),
        defaulted_90_in_36_history=in_36,
    ).with_columns(
        *(pl.max_horizontal(name, f"{name}_history") for name in OUTCOMES),
        msa=pl.coalesce("msa", "msa_history"),
        servicer=pl.coalesce("servicer", "servicer_history"),
    )


def refuse_mixed_releases(loan_ids: pl.Series, history_ids: pl.Series) -> None:
    """Freddie Mac gave every loan a new id in April 2021, so releases cannot be joined."""
    ids = pl.concat([loan_ids, history_ids]).alias("id").to_frame()
    is_old = ids["id"].str.contains(r"^[FA]\d{3}Q")
    if is_old.n_unique() < 2:
        return
    styles = (
        ids.group_by(vintage=pl.col("id").str.extract(r"(\d\dQ\d)"), old=is_old)
        .agg(pl.col("id").min())
        .sort("vintage", "old")
        .filter(pl.len().over("vintage") > 1)
    )
    if styles.height:
        new, old = styles["id"].head(2)
        raise InputError(
            f"Freddie Mac's files for one quarter have ids of two kinds, {old} and {new}. They "
            "come from before and after April 2021, and cannot be matched. Keep one release."
        )


def refuse_unmatched(source: str, loan_ids: pl.Series, history_ids: pl.Series, by: str) -> None:
    """Stop if loans and histories that belong together, by the pattern `by`, share few ids."""
    loans, histories = (
        ids.alias("loan_id")
        .to_frame()
        .select(pl.col("loan_id").alias(name), id=PLAIN_ID)
        .drop_nulls()
        .unique("id")
        for name, ids in (("loan", loan_ids), ("history", history_ids))
    )
    unmatched = (
        loans.join(histories, on="id", how="full", coalesce=True)
        .group_by(group=pl.coalesce("loan", "history").str.extract(by, 0))
        .agg(
            smaller=pl.min_horizontal(pl.col("loan").count(), pl.col("history").count()),
            matched=(pl.col("loan").is_not_null() & pl.col("history").is_not_null()).sum(),
            loan=pl.col("loan").min(),
            history=pl.col("history").min(),
        )
        .filter(10 * pl.col("matched") < pl.col("smaller"))
        .sort("group")
    )
    if unmatched.height:
        group = unmatched.row(0, named=True)
        raise InputError(
            f"{source}: its loans and its histories share almost no ids: a loan is "
            f"{group['loan']!r} and a history {group['history']!r}. Use files of one release, "
            "with their ids written alike."
        )
