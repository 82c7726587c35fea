"""Measures by group: their figures and claims, their changes, and which groups stand out."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import starmap

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Groups, Ints
from mortgage_risk.config.run_settings import Settings
from mortgage_risk.errors import InputError
from mortgage_risk.evidence import figures, slice_claims
from mortgage_risk.evidence.scope import Pooling, Scope, Subset
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.estimates import Interval
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.questions.slices import comparisons
from mortgage_risk.questions.slices.columns import Columns
from mortgage_risk.questions.slices.loan_measures import (
    LOAN_MEASURES,
    SHARE,
    Estimated,
    LoanMeasure,
    share_with,
)
from mortgage_risk.questions.slices.published_measures import (
    PUBLISHED_MEASURES,
    PublishedMeasure,
    published_rows,
)
from mortgage_risk.questions.slices.sample import Sample
from mortgage_risk.questions.slices.selection import Question, Selection
from mortgage_risk.results.reading import Results
from mortgage_risk.summary.vocabulary import ACTUAL_RATE, HCAI
from mortgage_risk.vocabulary.quarters import period_in_words

MEASURES: dict[str, LoanMeasure | PublishedMeasure] = {**LOAN_MEASURES, **PUBLISHED_MEASURES}
_OURS = (*comparisons.COLUMNS, *comparisons.AGAINST, "differs", "simulated")
_TRANSFERRED = (
    "troubled loans are moved to other servicers, and the files may name the last one: use lender"
)


def measure(
    results: Results,
    names: str | Sequence[str],
    by: str | Sequence[str] = (),
    where: str | None = None,
    period: str | None = None,
    against: str | None = None,
    weight: str = "loans",
    where_in_words: str | None = None,
) -> pl.DataFrame:
    """A row for each measure and group of loans, with its interval and its scope.

    `by` names columns, and `where` is a condition in SQL. A `period`, such as `2019-2022`, pools
    its loans, and `against` adds the change from another. `weight` is `loans` or `balance`.
    A scope quotes `where`, unless `where_in_words` gives words to follow "only those with".
    """
    asked, question = measure_names(names), Question.of(by, where, period, against, weight)
    question = replace(question, where_in_words=where_in_words)

    @cache
    def selection() -> Selection:
        selected = Selection.of(results, by, where, period, against, weight)
        return replace(selected, where_as_asked=question.where_as_said)

    with results.held_open():
        if "rate_cell" not in Columns.of(results, "loans").names:
            raise InputError(
                f"{results.path}: was published by an earlier release, and lacks what the "
                "intervals need. `mortgage-risk run` adds it."
            )
        settings = results.settings()
        rows = [
            SliceFigures.of(name, selection(), settings).rows()
            if name in LOAN_MEASURES
            else published_rows(name, results, question, settings)
            for name in asked
        ]
    # A paper's own figures say that they are not simulated.
    labelled = (
        one if "simulated" in one else one.with_columns(simulated=results.simulated) for one in rows
    )
    every = pl.concat(labelled, how="diagonal_relaxed")
    return every.select(pl.exclude(_OURS), *(name for name in _OURS if name in every))


def assumptions(results: Results, rows: pl.DataFrame) -> list[str]:
    """The changed settings, guesses and warnings that bear on the rows of `measure`."""
    named = (MEASURES[name].bears_on.split() for name in set(rows["measure"]))
    return results.assumptions(*set().union(*named))


def measure_names(names: str | Sequence[str]) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    asked = [name.strip().lower() for part in listed for name in part.split(",")]
    for name in asked or [""]:
        if name not in MEASURES:
            close = difflib.get_close_matches(name, MEASURES, n=1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise InputError(
                f"There is no measure {name!r}. {hint}There are: {', '.join(MEASURES)}."
            )
    return list(dict.fromkeys(asked))


@dataclass(frozen=True)
class SliceFigures:
    """One measure, for the groups of a sample."""

    name: str
    measure: LoanMeasure
    sample: Sample
    settings: Settings
    share_with: str | None = None  # the condition whose share it is

    @classmethod
    def of(cls, name: str, selection: Selection, settings: Settings) -> "SliceFigures":
        measure, condition = LOAN_MEASURES[name], None
        if name == SHARE:
            selection = replace(selection, pools_purposes=selection.is_by_purpose)
        if name == SHARE and not selection.has_parts:
            if not selection.where:
                raise InputError("share: of which loans? Name a column with by, or use where.")
            selection.overview  # noqa: B018  (it refuses a condition that no loan meets)
            condition = selection.where_as_asked
            measure = replace(
                measure,
                estimated=partial(share_with, f"{selection.where}::INTEGER"),
                lacking="most of its loans lack a value that the condition needs",
                only=Subset.WITH_VALUE,
            )
            selection = selection.unfiltered()
        # Places that are weighted to totals of their own are not parts of one whole.
        column = "weight" if name == SHARE and selection.has_parts else selection.place_weight
        weight = selection.weight(column, measure.before_benchmarks)
        sample = Sample(selection, weight, measure.stopped, measure.applies)
        if not sample.keys.height:
            raise InputError(
                f"{name}: none of these loans has one. Only owner-occupied purchases of one-unit "
                "homes do."
            )
        return cls(name, measure, sample, settings, condition)

    def rows(self) -> pl.DataFrame:
        sample, selection, keys = self.sample, self.sample.selection, self.sample.keys
        rows, estimate = self.figures.head(keys.height), self.estimated.estimate
        pools = [self._pools[number] for number in rows["pool"]]
        if selection.earlier_quarters:
            rows = comparisons.with_changes(
                rows, keys, estimate, self.confidence, lambda a, b: pools[a].unlike(pools[b])
            )
        # Over many years, actual defaults mostly show when each group lent.
        is_by_vintage = self.name == ACTUAL_RATE and any(pool.years > 2 for pool in pools)
        if self.name != SHARE and not is_by_vintage:
            is_one_scale = selection.place_weight == "weight" or selection.place not in selection.by
            gap = estimate.gap if is_one_scale else self._gap_to_all_places
            differs = comparisons.differences(rows, keys, gap, sample.wholes, self.confidence)
            rows = rows.with_columns(differs)
        return comparisons.answer(self.name, sample.named(keys), rows, keys["earlier"])

    def _gap_to_all_places(self, groups: Ints, _: Ints, confidence: float) -> Interval:
        """Places that are weighted to totals of their own add up to no whole, so that is measured
        apart. To take the two as independent errs towards naming none.
        """
        whole = SliceFigures.of(self.name, self.sample.selection.undivided(), self.settings)
        others = self.sample.numbers_in(whole.sample)[groups]
        own, of_all = (one.estimated.estimate.interval(confidence) for one in (self, whole))
        return own.take(groups).minus(of_all.take(others))

    @cached_property
    def estimated(self) -> Estimated:
        return self.measure.estimated(self.sample)

    @property
    def confidence(self) -> float:
        if self.name == HCAI:
            return self.settings.of(HcaiSettings).confidence
        return self.settings.of(StressedDefaultSettings).confidence

    @cached_property
    def figures(self) -> pl.DataFrame:
        """A row for each group and whole."""
        sample, estimated, evidence = self.sample, self.estimated, self.settings.evidence
        interval = estimated.estimate.interval(self.confidence).clipped(0, self.measure.most)
        least = (
            pl.when(self._is_area)
            .then(evidence.min_area_loans)
            .otherwise(evidence.min_effective_loans)
        )
        known = ratio(pl.lit(estimated.known_weight), "weight")
        rows = self._claims.with_columns(
            *interval.columns(),
            loans=estimated.loans.round().astype(np.int64),
            effective_loans=estimated.effective_loans,
            only=figures.narrowed(known, self.measure.only, evidence)
            if self.measure.only
            else None,
        )
        scopes = list(starmap(cache(self._scope), rows["pool", "only"].rows()))
        return figures.withholding(
            rows.with_columns(scope=pl.Series(scopes, dtype=pl.String)),
            comparisons.FIGURES,
            pl.col("stopped"),
            pl.when(self.measure.uses_outcomes and sample.selection.names("servicer")).then(
                pl.lit(_TRANSFERRED)
            ),
            figures.too_little_scored(known, self.measure.lacking, evidence)
            if self.measure.lacking
            else pl.lit(None),
            figures.too_few(least),
            pl.when(pl.col("value").is_null()).then(pl.lit("no loan of its vintages defaulted")),
        )

    @property
    def _is_area(self) -> pl.Series:
        """Whether each group and whole lies in one place. The loans of no known place do not."""
        sample, place = self.sample, self.sample.selection.place
        is_area = pl.repeat(bool(place) and not self._is_of_whole, sample.count, eager=True)
        if place and place in sample.selection.by:
            is_area.scatter(sample.named(sample.keys)[place].is_null().arg_true(), False)
        return is_area

    @property
    def _is_of_whole(self) -> bool:
        """Whether a group's figure describes the loans of its whole, as its share of them does."""
        return self.name == SHARE and self.sample.selection.has_parts

    @cached_property
    def _parts(self) -> pl.DataFrame:
        """With the number of their `pool`, which is the groups that share a scope."""
        sample, measure = self.sample, self.measure
        parts = slice_claims.with_scopes(
            sample.parts, sample.selection.scopes, measure.stopped, measure.is_rated
        )
        whole = np.concatenate([sample.wholes, np.arange(sample.keys.height, sample.count)])
        kinds = parts.select(
            pl.col("segments").max().over("group"),
            books=pl.col("book").drop_nulls().n_unique().over("group"),
            book=pl.col("book").max().over("group"),
            whole=whole[parts["group"].to_numpy()],
        )
        young = sample.selection.cohorts.filter(outcomes="short")["year", "segment"].to_struct()
        year = pl.col("period").str.head(4).cast(pl.Int32)
        return parts.with_columns(
            pool=Groups.of(kinds).of_row,
            is_young=pl.struct(year=year, segment="segment").is_in(young.implode())
            & ~pl.col("is_left_out")
            & measure.uses_outcomes,
        )

    @cached_property
    def _pools(self) -> dict[int, "_Pool"]:
        columns = ("period", "purpose", "book", "fields", "is_left_out", "is_young", "counts_once")
        distinct = self._parts.group_by("pool", *columns).agg(pl.col("weight").sum())
        return {
            pool: _Pool.of(parts)
            for (pool,), parts in distinct.partition_by("pool", as_dict=True).items()
        }

    @property
    def _claims(self) -> pl.DataFrame:
        is_counted = ~pl.col("is_left_out")
        groups = (
            self._parts.filter(is_counted | ~is_counted.any().over("group"))
            .group_by("group")
            .agg(pl.col("pool").first(), pl.col("period").unique().sort())
            .sort("group")
        )
        loaded = self.sample.selection.overview["period", "quarter"].unique().rows()

        @cache
        def in_words(*periods: str) -> str:
            return period_in_words(quarter for period, quarter in loaded if period in periods)

        claims = slice_claims.group_claims(self._parts, self.settings.evidence).with_columns(
            groups["pool"], period=pl.Series(starmap(in_words, groups["period"].to_list()))
        )
        if not self._is_of_whole:
            return claims
        return pl.concat([claims[self.sample.wholes], claims.slice(self.sample.keys.height)])

    def _scope(self, number: int, only: Subset | None) -> str:
        selection, pool = self.sample.selection, self._pools[number]
        return slice_claims.pooled_scope(
            pool.scopes,
            only=only,
            where=selection.where_as_asked,
            share_with=self.share_with,
            by_balance=selection.by_balance,
            so_far=pool.is_young,
            **({"pooling": Pooling.COUNTED_ONCE} if pool.counts_once else {}),
        )


@dataclass(frozen=True)
class _Pool:
    """What some periods' loans are, together."""

    scopes: tuple[tuple[Scope, str], ...]
    years: int
    is_young: bool  # whether some outcomes are only those so far
    counts_once: bool

    @classmethod
    def of(cls, parts: pl.DataFrame) -> "_Pool":
        counted = parts.filter(~pl.col("is_left_out") | pl.col("is_left_out").all())
        return cls(
            slice_claims.pooled_scopes(parts),
            years=counted["period"].str.head(4).n_unique(),
            is_young=parts["is_young"].any(),
            counts_once=counted["counts_once"].any(),
        )

    def unlike(self, other: "_Pool") -> str | None:
        """Why no change between the two can be given, if so."""
        if len({scope for scope, _ in (*self.scopes, *other.scopes)}) > 1:
            return comparisons.UNLIKE
        if self.is_young or other.is_young:
            return "some loans are too young to compare: their defaults are only those so far"
        return None
