"""What a figure for each group of a sample may claim: its scope, or why it is withheld."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import starmap

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups
from mortgage_risk.evidence import figures, slice_claims
from mortgage_risk.evidence.scope import Pooling, Scope, Subset
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.questions.slices import comparisons
from mortgage_risk.questions.slices.sample import Sample
from mortgage_risk.vocabulary.quarters import shortest_spans

_TRANSFERRED = (
    "troubled loans are moved to other servicers, and the files may name the last one: use lender"
)


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What a figure asks of the loans behind it."""

    lacking: str = ""  # why it is withheld, where most of a group's loans lack it
    only: Subset | None = None  # its scope, where some do
    stopped: pl.Expr = field(default_factory=lambda: figures.UNSUPPORTED)
    is_rated: bool = False  # from the default tables
    uses_outcomes: bool = False


@dataclass(frozen=True)
class Claims:
    sample: Sample
    needs: Needs
    evidence: EvidenceSettings
    is_of_whole: bool = False  # whether a group's figure describes its whole, as a share of it does
    share_with: str | None = None  # the condition whose share it is

    def withholding(
        self, rows: pl.DataFrame, known_weight: Floats, *other_reasons: pl.Expr
    ) -> pl.DataFrame:
        """The rows of the groups and wholes with their `period`, `pool`, `scope` and `withheld`.

        They come with `effective_loans`. The `known_weight` has what the figure needs.
        """
        needs, evidence = self.needs, self.evidence
        least = (
            pl.when(self._is_area)
            .then(evidence.min_area_loans)
            .otherwise(evidence.min_effective_loans)
        )
        known = ratio(pl.lit(known_weight), "weight")
        rows = self._of_groups.with_columns(
            *rows, only=figures.narrowed(known, needs.only, evidence) if needs.only else None
        )
        scopes = list(starmap(cache(self._scope), rows["pool", "only"].rows()))
        return figures.withholding(
            rows.with_columns(scope=pl.Series(scopes, dtype=pl.String)),
            [name for name in comparisons.FIGURES if name in rows],
            pl.col("stopped"),
            pl.when(needs.uses_outcomes and self.sample.selection.names("servicer")).then(
                pl.lit(_TRANSFERRED)
            ),
            figures.too_little_scored(known, needs.lacking, evidence)
            if needs.lacking
            else pl.lit(None),
            figures.too_few(least),
            *other_reasons,
        )

    @property
    def _is_area(self) -> pl.Series:
        """Whether each group and whole lies in one place. The loans of no known place do not."""
        sample, place = self.sample, self.sample.selection.place
        is_area = pl.repeat(bool(place) and not self.is_of_whole, sample.count, eager=True)
        if place and place in sample.selection.by:
            is_area.scatter(sample.named(sample.keys)[place].is_null().arg_true(), False)
        return is_area

    @cached_property
    def _parts(self) -> pl.DataFrame:
        """With the number of their `pool`, which is the groups that share a scope."""
        sample, needs = self.sample, self.needs
        parts = slice_claims.with_scopes(
            sample.parts, sample.selection.scopes, needs.stopped, needs.is_rated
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
            & needs.uses_outcomes,
        )

    @cached_property
    def pools(self) -> dict[int, "Pool"]:
        columns = ("period", "purpose", "book", "fields", "is_left_out", "is_young", "counts_once")
        distinct = self._parts.group_by("pool", *columns).agg(pl.col("weight").sum())
        return {
            pool: Pool.of(parts)
            for (pool,), parts in distinct.partition_by("pool", as_dict=True).items()
        }

    @property
    def _of_groups(self) -> pl.DataFrame:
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
            return shortest_spans(quarter for period, quarter in loaded if period in periods)

        claims = slice_claims.group_claims(self._parts, self.evidence).with_columns(
            groups["pool"], period=pl.Series(starmap(in_words, groups["period"].to_list()))
        )
        if not self.is_of_whole:
            return claims
        return pl.concat([claims[self.sample.wholes], claims.slice(self.sample.keys.height)])

    def _scope(self, number: int, only: Subset | None) -> str:
        question, pool = self.sample.selection.question, self.pools[number]
        return slice_claims.pooled_scope(
            pool.scopes,
            only=only,
            where=question.where_as_said,
            share_with=self.share_with,
            by_balance=question.by_balance,
            so_far=pool.is_young,
            **({"pooling": Pooling.COUNTED_ONCE} if pool.counts_once else {}),
        )


@dataclass(frozen=True)
class Pool:
    """What some periods' loans are, together."""

    scopes: tuple[tuple[Scope, str], ...]
    years: int
    is_young: bool  # whether some outcomes are only those so far
    counts_once: bool

    @classmethod
    def of(cls, parts: pl.DataFrame) -> "Pool":
        counted = parts.filter(~pl.col("is_left_out") | pl.col("is_left_out").all())
        return cls(
            slice_claims.pooled_scopes(parts),
            years=counted["period"].str.head(4).n_unique(),
            is_young=parts["is_young"].any(),
            counts_once=counted["counts_once"].any(),
        )

    def unlike(self, other: "Pool") -> str | None:
        """Why no change between the two can be given, if so."""
        if len({scope for scope, _ in (*self.scopes, *other.scopes)}) > 1:
            return comparisons.UNLIKE
        if self.is_young or other.is_young:
            return "some loans are too young to compare: their defaults are only those so far"
        return None
