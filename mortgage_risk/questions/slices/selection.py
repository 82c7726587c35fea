"""The loans that a question is about, and the weight that each of them has in it, as SQL."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from mortgage_risk.errors import InputError
from mortgage_risk.evidence.period_claims import scopes_of
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.evidence.tables import COHORTS, RATE_SCOPES, SCOPES
from mortgage_risk.questions.slices.columns import Columns, listed
from mortgage_risk.results.reading import Results
from mortgage_risk.store.existing_database import sql_text
from mortgage_risk.vocabulary.quarters import quarters_in, spans

WEIGHTS = ("loans", "balance")
TIMES = ("year", "quarter", "origination_quarter")
# The weight that a loan has in the figures of each kind of place, from the narrowest.
_PLACES = {"metro": "metro_weight", "cbsa": "metro_weight", "state": "state_weight"}
_OTHER_PLACES = ("zip", "msa")


@dataclass(frozen=True)
class Question:
    """What a user asked, checked as far as it can be without the file."""

    by: Sequence[str]
    where: str | None
    quarters: Sequence[str]
    earlier_quarters: Sequence[str]  # of the period that is compared against
    by_balance: bool
    where_in_words: str | None = None

    @property
    def where_as_said(self) -> str | None:
        """As a scope gives it."""
        return self.where and (self.where_in_words or self.where)

    @classmethod
    def of(
        cls,
        by: str | Sequence[str] = (),
        where: str | None = None,
        period: str | None = None,
        against: str | None = None,
        weight: str = "loans",
        where_in_words: str | None = None,
    ) -> "Question":
        if weight not in WEIGHTS:
            raise InputError(f"weight: {weight!r} is neither {' nor '.join(WEIGHTS)}.")
        columns = list(listed(by)) if isinstance(by, str) else list(by)
        quarters, earlier = quarters_in(period), quarters_in(against) if against else []
        if against and not period:
            raise InputError(f"against: name the period to compare with {against} too.")
        if shared := set(quarters) & set(earlier):
            raise InputError(f"against: both periods have {spans(shared)}. They must not overlap.")
        if against and (times := {name.strip().lower() for name in columns} & set(TIMES)):
            raise InputError(f"against: two periods have no {min(times)} in common to be cut by.")
        condition = (where or "").strip() or None
        return cls(columns, condition, quarters, earlier, weight == "balance", where_in_words)


@dataclass(frozen=True)
class Selection:
    """`rows` gives the loans with these columns beside their own:

    - `_earlier`: whether it is of the period that is compared against;
    - `_book`: its source, if it is a survivor that counts because it is in a lender's own book.
    """

    question: Question
    columns: Columns
    by: Mapping[str, str]  # the SQL of each column of the answer. Purpose is always one
    where: str | None  # the question's, as checked SQL
    is_by_purpose: bool  # whether the user named it
    pools_purposes: bool = False  # in the whole that each group is a part of

    @classmethod
    def of(cls, results: Results, question: Question) -> "Selection":
        columns = Columns.of_loans(results)
        named, where = columns.by(question.by), columns.where(question.where)
        return cls(question, columns, named | {"purpose": "purpose"}, where, "purpose" in named)

    @property
    def results(self) -> Results:
        return self.columns.results

    @property
    def times(self) -> list[str]:
        return [name for name in self.by if name in TIMES]

    @property
    def within(self) -> list[str]:
        """The columns of `by` that groups are compared within, and never across."""
        return [*self.times, *([] if self.pools_purposes else ["purpose"])]

    @property
    def has_parts(self) -> bool:
        """Whether `by` divides the loans of one period and purpose."""
        return len(self.by) > len(self.within)

    def names(self, column: str) -> bool:
        """Whether the loans are cut or picked by it."""
        return column in re.findall(r"\w+", " ".join([*self.by.values(), self.where or ""]).lower())

    def unfiltered(self) -> "Selection":
        return replace(self, question=replace(self.question, where=None), where=None)

    def undivided(self) -> "Selection":
        return replace(self, by={name: self.by[name] for name in (*self.times, "purpose")})

    @cached_property
    def scopes(self) -> pl.DataFrame:
        """The rows of `scopes` for each `period` that a loan can have, with their rates'."""
        every = with_rate_scopes(self.results.read(SCOPES), self.results.read(RATE_SCOPES))
        periods = own, earlier = self.question.quarters, self.question.earlier_quarters
        if set(self.times) - {"year"}:
            asked = pl.col("period").is_in([*own, *earlier])
            return every.filter(asked).with_columns(
                year=pl.col("period").str.head(4).cast(pl.Int32)
            )
        return pl.concat(scopes_of(every, quarters) for quarters in periods)

    @cached_property
    def cohorts(self) -> pl.DataFrame:
        return self.results.read(COHORTS)

    @cached_property
    def rows(self) -> str:
        own, earlier = map(_in_quarters, (self.question.quarters, self.question.earlier_quarters))
        return f"""(
            SELECT *, {earlier} AS _earlier, {self._book} AS _book
            FROM {self.columns.rows}
            WHERE {own} OR {earlier}
        ) WHERE {self.where or "true"}"""

    @property
    def period(self) -> str:
        """In SQL, a `quarter`'s year, or itself if only a part of the year is asked for.

        It is slow to work out for each loan, so sum the loans by quarter first.
        """
        years = sorted({period for period in self.scopes["period"] if period.isdigit()})
        return f"CASE WHEN {_is_one_of('quarter[:4]', years)} THEN quarter[:4] ELSE quarter END"

    @cached_property
    def overview(self) -> pl.DataFrame:
        """A row for each quarter, purpose and segment that has some of the loans."""
        places = "".join(
            f", min(coalesce({name}, '')) AS first_{name}, max(coalesce({name}, '')) AS last_{name}"
            for name in self._filtered_places
        )
        by_quarter = f"""
            SELECT _earlier AS earlier, quarter, purpose, segment,
                _book AS book, bool_or(weight > 0) AS is_weighted {places},
                bool_or(state_weight <> weight) AS state_weight,
                bool_or(metro_weight <> weight) AS metro_weight
            FROM {self.rows} GROUP BY ALL"""
        query = f"SELECT *, {self.period} AS period FROM ({by_quarter})"
        found = self.columns.query(query, f"where: {self.question.where_as_said}")
        periods = {False: self.question.quarters, True: self.question.earlier_quarters}
        for is_earlier, quarters in periods.items():
            if quarters and is_earlier not in found["earlier"]:
                raise InputError(self._why_none(quarters))
        return found

    @cached_property
    def place(self) -> str | None:
        """The narrowest kind of place that every group lies in one of."""

        def is_single(name: str) -> bool:
            ends = pl.concat(self.overview.select(f"first_{name}", f"last_{name}"))
            return ends.n_unique() == 1 and ends[0] != ""

        confined = filter(is_single, self._filtered_places)
        named = {*self.by, *confined}
        return next((name for name in (*_PLACES, *_OTHER_PLACES) if name in named), None)

    @property
    def place_weight(self) -> str:
        """The column of `loans` that weights the groups' places, if not as the nation does."""
        column = _PLACES.get(self.place or "")
        return column if column and self.overview[column].any() else "weight"

    @cached_property
    def counted_once(self) -> pl.DataFrame:
        """The quarters and purposes that would be pooled with others on another scale."""
        scales = self.overview.join(
            self.scopes.filter(segments="all"), on=["period", "purpose"], how="left"
        )
        pooled_within = [
            "earlier",
            *(["year"] if self.times else []),
            *self.within[len(self.times) :],
        ]
        is_main = pl.col("is_weighted") & pl.col("unsupported").is_null()
        is_mixed = pl.col("scale").filter(is_main).n_unique().over(pooled_within) > 1
        return scales.filter(is_mixed).select("quarter", "period", "purpose").unique()

    def weight(self, column: str, before_benchmarks: bool = False) -> str:
        """The SQL of a loan's weight, from that `column` of `loans`."""
        sql = column
        if before_benchmarks:
            sql = (
                "market_weight"
                if column == "weight"
                else f"{column} * market_weight / nullif(weight, 0)"
            )
        sql = f"""CASE WHEN _book IS NOT NULL THEN 1
            WHEN {is_among(self.counted_once)} THEN sign({sql}) ELSE {sql} END"""
        amount = " * loan_amount" if self.question.by_balance else ""
        return f"coalesce({sql}{amount}, 0)::DOUBLE"

    @property
    def _book(self) -> str:
        """Survivors stand for no vintage, but a lender's own book is its live loans."""
        live = self.cohorts.filter("survivors", stands_for="book").select(
            "year", "source", "segment"
        )
        tests = (
            f"(year = {year} AND source = {sql_text(source)} AND segment = '{segment}')"
            for year, source, segment in ([] if self.times else live.rows())
        )
        return f"CASE WHEN {' OR '.join(tests) or 'false'} THEN source END"

    @property
    def _filtered_places(self) -> list[str]:
        words = re.findall(r"\w+", (self.where or "").lower())
        return [
            name
            for name in (*_PLACES, *_OTHER_PLACES)
            if name in words and name in self.columns.names
        ]

    def _why_none(self, quarters: Sequence[str]) -> str:
        loaded = set(self.results.query("SELECT DISTINCT quarter FROM market_weights")["quarter"])
        if self.where and (asked := loaded.intersection(quarters)):
            return (
                f"where: no loan of {spans(asked)} has {self.question.where_as_said}. Text must "
                "match exactly. To see a column's values, measure `share` by it."
            )
        return f"There are no loans in that period. There are in: {spans(loaded) or 'none'}."


def is_among(quarters: pl.DataFrame) -> str:
    """In SQL, whether a loan has the `quarter` and `purpose` of one of these rows."""
    by_purpose = quarters.group_by("purpose").agg(pl.col("quarter").unique().sort()).sort("purpose")
    tests = (
        f"(purpose = '{purpose}' AND {_is_one_of('quarter', own)})"
        for purpose, own in by_purpose.rows()
    )
    return f"({' OR '.join(tests) or 'false'})"


def _in_quarters(quarters: Sequence[str]) -> str:
    return f"(quarter BETWEEN '{quarters[0]}' AND '{quarters[-1]}')" if quarters else "false"


def _is_one_of(column: str, values: Sequence[str]) -> str:
    """DuckDB makes a join of a long `IN`, which it then runs even for the rows it could skip."""
    return f"list_contains({list(values)!r}, {column})" if values else "false"
