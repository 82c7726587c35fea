"""Splits the change in expected loss between two extracts of a book by its causes."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.measures.life.paths import Paths, at, month_of
from mortgage_risk.measures.losses.scenarios import Scenario
from mortgage_risk.questions.stress.book_portfolio import month_in_words
from mortgage_risk.questions.stress.portfolio import (
    RATED,
    REPEATED,
    UNRATED,
    LossModel,
    Portfolio,
    by_scenario,
)
from mortgage_risk.sources.shards import PLAIN_ID
from mortgage_risk.vocabulary.notices import Notice, NoticeKind, Severity

BEFORE, AFTER = "before", "after"
CAUSES = ("new_loans", "payoffs", "other_exits", "delinquency", "prices", "remainder", "unrated")
_SERIOUSLY_LATE = 3  # months. Such a loan seldom leaves a book by being repaid.
_MOST_MISSING = 0.5
_ARREARS = ("months_late", "ending", "roll_chance")
_WAS_LATE = (
    (pl.col("months_late_before") >= _SERIOUSLY_LATE) | (pl.col("ending_before") == "lost_home")
).fill_null(False)

FEW_MATCH = NoticeKind(
    "few_ids_match",
    Severity.WARNING,
    "Only {found:,} of the {loans:,} loans that were owed in {last} are in {book}, by id and month "
    "of origination. The rest count as having left, and as new. If the ids have changed, the split "
    "of the change means little.",
)
MISSING = NoticeKind(
    "loans_missing",
    Severity.NOTE,
    "{loans:,} {loans:loan|loans} of {last} {loans:is|are} not in {book}. Those that were 90 days "
    "late count as other exits ({late:,}), and the rest as payoffs.",
)
NOT_NEW = NoticeKind(
    "new_loans_are_older",
    Severity.NOTE,
    "{loans:,} of the new loans {loans:was|were} made before {month}. {loans:It was|They were} "
    "bought or booked late, or {loans:has a new id|have new ids}.",
)
SAME_MONTH = NoticeKind(
    "same_month",
    Severity.WARNING,
    "{last} and {book} are both taken as of {month}, so no time passes and prices do not move.",
)


class Change(NamedTuple):
    last: Portfolio
    # scenario, cause, loans, expected_loss. BEFORE and the CAUSES add up to AFTER.
    parts: pl.DataFrame
    notices: list[Notice]


def change_since(
    last: Portfolio,
    now: Portfolio,
    figures: Mapping[str, pl.DataFrame],
    model: LossModel,
    scenarios: Sequence[Scenario],
) -> Change:
    """A loan that is rated in both is taken back in two steps: to its arrears, then to its price.

    What still parts it from its earlier loss is the remainder. `figures` are those of `now`.
    """
    if not (last.start and now.start):
        raise ValueError("Only portfolios with a date can be compared.")
    if month_of(last.start) > month_of(now.start):
        raise InputError(
            f"{last.name} is of {month_in_words(last.start)}, which is after {now.name}, of "
            f"{month_in_words(now.start)}. --against takes the earlier of the two."
        )
    pairs = _paired(last, now)
    stayed = pairs.filter(cause="remainder")
    arrears = last.loans.select(name for name in _ARREARS if name in last.loans)
    as_it_was = now.loans[stayed["row"]].with_columns(arrears[stayed["row_before"]])
    moved = pl.any_horizontal(
        pl.col("months_late").fill_null(0) != pl.col("months_late_before").fill_null(0),
        pl.col("ending").ne_missing(pl.col("ending_before")),
    )
    has_moved = stayed.select(moved).to_series()
    factors = _value_factors(as_it_was, model, last.start, now.start)

    def losses(loans: pl.DataFrame, start: date) -> dict[str, pl.Series]:
        if loans.is_empty():
            return {one.name: pl.zeros(loans.height, eager=True) for one in scenarios}
        walked = by_scenario(loans, model.losses(loans, scenarios, start))
        return {name: rows["expected_loss"].fill_null(0) for name, rows in walked.items()}

    earlier = losses(last.loans, last.start)
    old_arrears = losses(as_it_was.filter(has_moved), now.start)
    old_prices = losses(as_it_was.with_columns(value_factor=factors), now.start)
    counts = dict(pairs["cause"].value_counts().rows()) | {
        BEFORE: last.loans.filter(status=RATED).height,
        AFTER: now.loans.filter(status=RATED).height,
        "delinquency": has_moved.sum(),
        "prices": stayed.height,
    }
    parts = []
    for name, rows in figures.items():
        later = rows["expected_loss"].fill_null(0)
        gains = later[pairs["row"]].fill_null(0) - earlier[name][pairs["row_before"]].fill_null(0)
        sums = {cause: float(gains.filter(pairs["cause"] == cause).sum()) for cause in CAUSES}
        kept = later[stayed["row"]]
        delinquency = float(kept.filter(has_moved).sum()) - float(old_arrears[name].sum())
        prices = float(kept.sum()) - delinquency - float(old_prices[name].sum())
        sums |= {"delinquency": delinquency, "prices": prices}
        sums["remainder"] -= delinquency + prices
        sums = {BEFORE: float(earlier[name].sum()), **sums, AFTER: float(later.sum())}
        parts += [(name, cause, counts.get(cause, 0), loss) for cause, loss in sums.items()]
    columns = ["scenario", "cause", "loans", "expected_loss"]
    notices = list(_notices(pairs, last.name, now.name, last.start, now.start))
    return Change(last, pl.DataFrame(parts, columns, orient="row"), notices)


def _keyed(loans: pl.DataFrame) -> pl.DataFrame:
    """A loan with no id is known by its terms. Loans that share a key are paired in order."""
    terms = (pl.col(name).cast(pl.String) for name in ("origination_date", "loan_amount", "ltv"))
    return (
        loans.select(
            *("status", "ending", "months_late", "loan_amount"),
            row=pl.int_range(pl.len()),
            key=pl.coalesce(PLAIN_ID, pl.concat_str(terms, separator=" ", ignore_nulls=True)),
            made=pl.col("origination_date").dt.month_start(),
        )
        .remove(status=REPEATED)
        .sort("made", "loan_amount", maintain_order=True)
    )


def _paired(last: Portfolio, now: Portfolio) -> pl.DataFrame:
    """A row for each loan of either, with the `cause` that its change in loss goes under.

    An id that has another month of origination is another loan, as when ids are row numbers.
    """
    before, after = _keyed(last.loans), _keyed(now.loans)
    months = pl.concat([before, after]).group_by("key").agg(known=pl.col("made").max())
    before, after = (
        loans.join(months, on="key", maintain_order="left")
        .with_columns(pl.col("made").fill_null(pl.col("known")))
        .with_columns(nth=pl.col("row").cum_count().over("key", "made"))
        for loans in (before, after)
    )
    pairs = after.join(
        before,
        on=["key", "made", "nth"],
        how="full",
        suffix="_before",
        coalesce=True,
        nulls_equal=True,
        maintain_order="left_right",
    )
    status, was = pl.col("status"), pl.col("status_before")
    is_repaid = (pl.col("ending") == "paid_off").fill_null(~_WAS_LATE)
    causes = {
        "unrated": (status == UNRATED) | ((was == UNRATED) & (status == RATED)),
        "remainder": (status == RATED) & (was == RATED),
        "new_loans": status == RATED,
        "payoffs": (was == RATED) & is_repaid,
        "other_exits": was == RATED,
    }
    cause = pl.coalesce(pl.when(is_so).then(pl.lit(name)) for name, is_so in causes.items())
    return pairs.with_columns(cause=pl.when((status == RATED) | (was == RATED)).then(cause))


def _value_factors(loans: pl.DataFrame, model: LossModel, before: date, after: date) -> pl.Series:
    """Each home's indexed value in the earlier month, over that in the later."""
    paths = Paths.of(loans, model.models.series)
    months = np.array([[month_of(before), month_of(after)]])
    prices = at(paths.log_prices, paths.rows(loans)[0], months)
    return pl.Series(np.exp(prices[:, 0] - prices[:, 1]))


def _notices(
    pairs: pl.DataFrame, last: str, book: str, before: date, after: date
) -> Iterator[Notice]:
    if month_of(before) == month_of(after):
        yield SAME_MONTH(last=last, book=book, month=month_in_words(after))
    owed = pairs.filter(status_before=RATED)
    missing = owed.filter(pl.col("row").is_null())
    if missing.height > _MOST_MISSING * owed.height:
        yield FEW_MATCH(found=owed.height - missing.height, loans=owed.height, last=last, book=book)
    if missing.height:
        late = missing.filter(_WAS_LATE).height
        yield MISSING(loans=missing.height, late=late, last=last, book=book)
    if older := pairs.filter(pl.col("made") < before.replace(day=1), cause="new_loans").height:
        yield NOT_NEW(loans=older, month=month_in_words(before))
