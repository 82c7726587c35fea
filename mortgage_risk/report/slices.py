"""The rows of `measure` that the market's report shows, by kind of buyer, lender and place."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.measures.access.breakdown_tables import DENIALS_BY_LENDER
from mortgage_risk.questions.slices.loan_measures import ACTUAL_TO_EXPECTED, SHARE
from mortgage_risk.questions.slices.measuring import measure
from mortgage_risk.results.reading import Results
from mortgage_risk.summary.vocabulary import (
    DENIAL_RATE,
    HCAI,
    SHOCK_CLTV,
    SHOCK_RATE,
    STRESSED_RATE,
)
from mortgage_risk.vocabulary.codes import OTHER_SELLERS
from mortgage_risk.vocabulary.geography import AREA_NAMES
from mortgage_risk.vocabulary.phrases import years_in_words

_RECENT_YEARS = 4
_THREADS = 3  # much of each question is done on one core

_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("measure", "by", "label", "purpose", "period"), pl.String()),
        **dict.fromkeys(("value", "low", "high", "reference"), pl.Float64()),
        **dict.fromkeys(("scope", "withheld", "differs"), pl.String()),
        **dict.fromkeys(("loans", "year"), pl.Int64()),
        "complete": pl.Boolean(),
    }
)
_IS_BUYER = "purpose = 'purchase' AND coalesce(occupancy, 'owner') = 'owner'"
# What each year's loans can be cut by.
_HOLDINGS = f"""
    SELECT year(origination_date) AS year, count(*) AS loans,
        count(DISTINCT origination_quarter) AS quarters,
        count(*) FILTER ({_IS_BUYER}) AS buyers,
        count(first_time_buyer) FILTER ({_IS_BUYER}) AS flagged,
        count(hcai) FILTER ({_IS_BUYER} AND first_time_buyer IS NOT NULL) AS indexed,
        count(lender) AS named, count(lender_type) AS classed,
        min(lender) < max(lender) AS has_several, count(shock_cltv) AS shocked,
        count(cbsa) > 0 AS has_metros
    FROM loans GROUP BY 1 ORDER BY 1"""


class _Where(NamedTuple):
    sql: str | None = None
    words: str | None = None  # after "only those with"


_NONE = _Where()
_FLAGGED = _Where(
    f"{_IS_BUYER} AND first_time_buyer IS NOT NULL",
    "an owner-occupier whose first-time status is known",
)
_NAMED = _Where("lender IS NOT NULL", "a named lender")
_PURCHASES = _Where("purpose = 'purchase'", "the purpose of buying a home")


@dataclass(frozen=True)
class Slices:
    """In each frame a row is of the group `label` of the column `by`.

    A row of pooled years has the figure of all their loans as its `reference`. That figure also
    has a row of its own, whose `label` is empty. The years are `complete` if they have four
    quarters between them, and `year` is the last of them.
    """

    by_year: pl.DataFrame = field(default_factory=_SCHEMA.to_frame)
    pooled: pl.DataFrame = field(default_factory=_SCHEMA.to_frame)

    @classmethod
    def of(cls, results: Results) -> "Slices":
        with results.held_open(), ThreadPoolExecutor(_THREADS) as pool:
            asking = _Asking(_Remembering(results.path))
            yearly = (asking.buyers, asking.kinds_of_lender)
            pooled = (asking.lenders, asking.outcomes, asking.places, asking.denials)
            asked = [[pool.submit(one) for one in questions] for questions in (yearly, pooled)]
        parts = ([rows for one in answers for rows in one.result()] for answers in asked)
        return cls(*(pl.concat([_SCHEMA.to_frame(), *own]) for own in parts))


class _Remembering(Results):
    """Over half of these questions' queries are repeats, such as those for the scopes."""

    def __init__(self, path: Path) -> None:
        self._query = cache(super().query)
        super().__init__(path)

    def query(self, sql: str) -> pl.DataFrame:
        return self._query(sql).clone()


class _Asking:
    """Asks only what the file's loans can answer."""

    def __init__(self, results: Results) -> None:
        self.results, self.settings = results, results.settings()
        self.years = results.query(_HOLDINGS)

    def buyers(self) -> list[pl.DataFrame]:
        years = self._with_enough("flagged")
        if years.is_empty():
            return []
        names = [SHARE, STRESSED_RATE, *([HCAI] if years["indexed"].sum() else [])]
        rows = self._by_year(names, "first_time_buyer", years, _FLAGGED)
        # The scope names every source, though only some may say who is a first-time buyer.
        covered = pl.col("flagged") >= self.settings.evidence.min_covered_share * pl.col("buyers")
        is_covered = _is_among(years.filter(covered)["year"])
        partly = pl.format("{}, which leaves many out", "scope")
        return [rows.with_columns(pl.when(is_covered).then("scope").otherwise(partly))]

    def kinds_of_lender(self) -> list[pl.DataFrame]:
        years = self._with_enough("classed").filter("has_several")
        if years.is_empty():
            return []
        return [self._by_year([SHARE, STRESSED_RATE], "lender_type", years, _named_in(years))]

    def lenders(self) -> list[pl.DataFrame]:
        years = _recent(self._with_enough("named").filter("has_several"))
        if years.is_empty():
            return []
        where = _named_in(years)
        risks = self._pooled([STRESSED_RATE], ["lender"], years, where)
        if OTHER_SELLERS not in risks["label"]:
            return [risks]
        return [risks, self._pooled([SHARE], ["lender"], years, where)]

    def outcomes(self) -> list[pl.DataFrame]:
        """Of the crisis's vintages, and of all that are old enough to judge."""
        outcomes = pl.col("outcomes")
        judged = self.results.read(COHORTS).filter(
            outcomes.is_in(["lifetime", "trusted"]), ~(outcomes == "short").any().over("year")
        )
        years = self._with_enough("named").filter("has_several", _is_among(judged["year"]))
        crisis = years.filter(_is_among(self.settings.stressed_default.cohort_years))
        spans = [crisis, *([years] if years.height > crisis.height else [])]
        return [
            self._pooled([ACTUAL_TO_EXPECTED], ["lender", "lender_type"], span, _named_in(span))
            for span in spans
            if span.height
        ]

    def places(self) -> list[pl.DataFrame]:
        years = _recent(self._with_enough("shocked"))
        if years.is_empty():
            return []
        by = ["metro", "state"] if years["has_metros"].any() else ["state"]
        rows = self._pooled([SHOCK_CLTV, SHOCK_RATE], by, years, _NONE)
        names = pl.col("label").replace(AREA_NAMES).str.replace(r"^\d+$", "Metro area $0")
        return [rows.with_columns(names)]

    def denials(self) -> list[pl.DataFrame]:
        """Of the last year that compares lenders."""
        rates = self.results.read(DENIALS_BY_LENDER, "channel = 'all' AND withheld IS NULL")
        compared = rates.filter(pl.len().over("year", "purpose") > 1)
        latest = compared.filter(pl.col("year") == pl.col("year").max())
        year = latest.select(pl.col("year").unique(), quarters=4)
        return [
            self._pooled([DENIAL_RATE], ["lender"], year, where, purpose)
            for purpose, where in {"purchase": _PURCHASES, "all": _NONE}.items()
            if purpose in latest["purpose"]
        ]

    def _with_enough(self, column: str) -> pl.DataFrame:
        return self.years.filter(
            pl.col(column) >= max(self.settings.evidence.min_effective_loans, 1)
        )

    def _by_year(
        self, names: Sequence[str], by: str, years: pl.DataFrame, where: _Where
    ) -> pl.DataFrame:
        rows = self._measured(names, ["year", by], years, where)
        year = pl.col("year").cast(pl.String)
        return _shaped(rows, by, period=year, complete=pl.col("period") == year, reference=None)

    def _pooled(
        self,
        names: Sequence[str],
        cuts: Sequence[str],
        years: pl.DataFrame,
        where: _Where,
        purpose: str | None = None,
    ) -> pl.DataFrame:
        """`purpose` is for a measure whose rows do not have one."""
        span = years["year"].to_list()
        if self.years.filter(pl.col("year").is_between(span[0], span[-1])).height > len(span):
            listed = f"year IN ({', '.join(map(str, span))})"
            words = f"a date in {years_in_words(span)}"
            where = _Where(
                " AND ".join(filter(None, (where.sql, listed))),
                " and ".join(filter(None, (where.words, words))),
            )

        def measured(*by: str) -> pl.DataFrame:
            rows = self._measured(names, by, years, where)
            return rows.with_columns(purpose=pl.lit(purpose)) if purpose else rows

        groups = {by: measured(by) for by in cuts}
        if not {SHARE, ACTUAL_TO_EXPECTED}.isdisjoint(names):  # whose wholes are 1
            groups = {by: rows.with_columns(reference=1.0) for by, rows in groups.items()}
        else:
            whole = measured()
            reference = whole.select("measure", "purpose", reference="value")
            groups = {
                by: pl.concat(
                    [whole.with_columns(pl.lit("").alias(by)), rows], how="diagonal_relaxed"
                ).join(reference, on=["measure", "purpose"], how="left", maintain_order="left")
                for by, rows in groups.items()
            }
        period, complete = pl.lit(years_in_words(span)), int(years["quarters"].sum()) >= 4
        return pl.concat(
            _shaped(rows, by, period=period, complete=complete, year=span[-1])
            for by, rows in groups.items()
        )

    def _measured(
        self, names: Sequence[str], by: Sequence[str], years: pl.DataFrame, where: _Where
    ) -> pl.DataFrame:
        period = f"{years['year'][0]}-{years['year'][-1]}"
        return measure(self.results, names, by, where.sql, period, where_in_words=where.words)


def _shaped(rows: pl.DataFrame, column: str, **others: pl.Expr | int | None) -> pl.DataFrame:
    named = rows.with_columns(by=pl.lit(column), label=pl.col(column).cast(pl.String), **others)
    return named.select(_SCHEMA.names()).cast(_SCHEMA)


def _recent(years: pl.DataFrame) -> pl.DataFrame:
    return years.filter(pl.col("year") > pl.col("year").max() - _RECENT_YEARS)


def _named_in(years: pl.DataFrame) -> _Where:
    """Lenders are set against each other, and not against the loans of files that name none."""
    return _NONE if years["named"].sum() == years["loans"].sum() else _NAMED


def _is_among(years: Collection[int] | pl.Series) -> pl.Expr:
    return pl.col("year").is_in(list(years))
