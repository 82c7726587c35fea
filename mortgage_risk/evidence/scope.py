"""Rule 1: a figure's `Scope`, which is the loans that it describes, and the words for it.

Tables, views, the report and the terminal all show these words as they are. Code that needs to
know something of a scope reads its fields.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cache

import polars as pl

from mortgage_risk.vocabulary.codes import PUBLISHER_NAMES, SEGMENT_NAMES
from mortgage_risk.vocabulary.geography import POPULATION
from mortgage_risk.vocabulary.phrases import capitalized, in_words

REFERENCE_LOANS = "Freddie Mac's sampled fixed-rate loans of 2006-07"
BORROWED = "government or private-label loans are rated like Fannie Mae and Freddie Mac loans"
ON_REFERENCE = f"rated on the defaults of {REFERENCE_LOANS}"
OVERFLOW = "only a few stray loans from another period's file"


class Pooling(StrEnum):
    """How a figure puts several sources together."""

    BY_TOTALS = auto()
    AS_LOADED = auto()
    BY_PUBLISHED_SHARES = auto()
    BY_NMDB = auto()
    BY_NATIONAL_DEBT = auto()
    COUNTED_ONCE = auto()


class Subset(StrEnum):
    """The part of its sources' loans to which a figure is confined."""

    JUMBO = auto()
    CONFORMING = auto()
    FIRST_LIENS = auto()
    RATED = auto()
    IN_LOOKUP = auto()
    IN_SCORECARD = auto()
    WITH_SHOCK = auto()
    WITH_VALUE = auto()
    WITH_OUTCOMES = auto()
    RATED_WITH_OUTCOMES = auto()
    WITH_HISTORIES = auto()
    WITH_CURRENT_LTV = auto()


WORDS: dict[str, str] = {
    Pooling.BY_TOTALS: "weighted to their totals",
    Pooling.AS_LOADED: "combined without weights",
    Pooling.BY_PUBLISHED_SHARES: (
        "channels weighted to the published shares, with no weights inside a channel"
    ),
    Pooling.BY_NMDB: (
        "channels weighted to the National Mortgage Database, with no weights inside a channel"
    ),
    Pooling.BY_NATIONAL_DEBT: "scaled to the nation's debt",
    Pooling.COUNTED_ONCE: "each loan counted once",
    Subset.JUMBO: "only jumbo loans",
    Subset.CONFORMING: "only loans within the conforming limit",
    Subset.FIRST_LIENS: "first liens on homes",
    Subset.RATED: "only the loans that can be rated",
    Subset.IN_LOOKUP: "only the kinds of loan that the lookup has",
    Subset.IN_SCORECARD: "only the kinds of loan that the scorecard was built on",
    Subset.WITH_SHOCK: "only the loans with a house price shock",
    Subset.WITH_VALUE: "only the loans that have this value",
    Subset.WITH_OUTCOMES: "only the loans with outcomes",
    Subset.RATED_WITH_OUTCOMES: "only the rated loans whose outcomes can test the model",
    Subset.WITH_HISTORIES: "only the loans with monthly payment histories",
    Subset.WITH_CURRENT_LTV: "only the loans with a current LTV and a payment status",
}


@dataclass(frozen=True)
class Source:
    """Some loans behind a figure, with the periods and places to which they are confined."""

    name: str  # from `source_name`
    periods: str = ""
    absent_states: Collection[str] = ()
    assumed: str | None = None  # what they are taken to be, since their file never says
    only_with_histories: bool = False

    def __str__(self) -> str:
        absent = sorted(self.absent_states)
        present = sorted(set(POPULATION) - set(absent))
        words = [self.name]
        if self.periods:
            words.append(f"of {self.periods}")
        if absent:
            is_local = len(present) < len(absent)
            words.append(f"in {in_words(present)}" if is_local else f"outside {in_words(absent)}")
        if self.assumed:
            words.append(f"(taken as {self.assumed})")
        if self.only_with_histories:
            words.append("that have monthly payment histories")
        return " ".join(words)


@dataclass(frozen=True)
class Scope:
    """The loans that a figure describes: their sources, how they are pooled, and how rated."""

    sources: str = ""  # their names, with their places
    national: bool = False  # whether the sources stand for the whole country
    part_year: str | None = None  # the survey's quarters, like `Q1+Q2`, if it lacks any
    shortfalls: str | None = None  # what else the survey's file lacks
    pooling: Pooling | None = None
    unweighted_sources: str | None = None  # those counted beside the weighted ones
    overflow: bool = False  # whether it has only the loans that spill from a neighboring file
    loan_size: Subset | None = None
    only: Subset | None = None
    where: str | None = None  # a user's condition on the loans, as it was written
    share_with: str | None = None  # one that the figure is the share of
    by_balance: bool = False
    so_far: bool = False  # whether some loans are too young for their outcomes to be final
    losses_to_date: bool = False
    borrowed: bool = False  # whether some loans are rated on another segment's tables
    on_reference: bool = False  # whether some are rated on the tables in the package
    tables_from: str | None = None  # the loans behind any tables that lack places or quarters
    lookup_from: str | None = None  # the loans behind an estimated lookup of the HCAI

    def __str__(self) -> str:
        return capitalized("; ".join([*self._loans_in_words(), *self._rating_in_words()]))

    @property
    def rated_on(self) -> str | None:
        """The words on how the loans were rated, unless it was on their own, whole tables."""
        return "; ".join(self._rating_in_words()) or None

    @property
    def is_national(self) -> bool:
        """Whether a figure is like a paper's: of the whole country, with no part left out."""
        return self.national and not (self.only or self.rated_on)

    def columns(self) -> dict[str, pl.Expr]:
        """The columns in which a figure gives this scope."""
        return {name: pl.lit(value) for name, value in zip(_SHOWN, _shown(self), strict=True)}

    def _loans_in_words(self) -> Iterator[str]:
        yield self.sources
        if self.part_year:
            yield f"only {in_words(self.part_year.split('+'))}"
        if self.shortfalls:
            yield self.shortfalls
        if self.pooling:
            yield WORDS[self.pooling]
        if self.unweighted_sources:
            yield f"plus {self.unweighted_sources}, unweighted"
        if self.overflow:
            yield OVERFLOW
        yield from (WORDS[subset] for subset in (self.loan_size, self.only) if subset)
        if self.where:
            yield f"only those with {self.where}"
        if self.share_with:
            yield f"the share with {self.share_with}"
        if self.by_balance:
            yield "weighted by original balance"
        if self.so_far:
            yield "defaults so far, as some loans are young"
        if self.losses_to_date:
            yield "losses to date"

    def _rating_in_words(self) -> Iterator[str]:
        if self.borrowed:
            yield BORROWED
        if self.on_reference:
            yield ON_REFERENCE
        if self.tables_from:
            yield f"rated on the defaults of {self.tables_from}"
        if self.lookup_from:
            yield f"lookup from {self.lookup_from}"


_SHOWN = pl.Schema({"scope": pl.String(), "national": pl.Boolean(), "overflow": pl.Boolean()})
SCOPE_COLUMNS = tuple(_SHOWN)


def scope_columns(**fields: pl.Expr) -> pl.Expr:
    """`Scope.columns` for each row of a frame, from an expression for each field that is set."""

    @cache
    def shown(values: tuple[object, ...]) -> tuple[str, bool, bool]:
        return _shown(Scope(**dict(zip(fields, values, strict=True))))  # type: ignore[arg-type]

    def of_rows(scopes: pl.Series) -> pl.Series:
        rows = list(map(shown, scopes.struct.unnest().iter_rows()))
        return pl.DataFrame(rows, _SHOWN, orient="row").to_struct()

    worded = pl.struct(field.alias(name) for name, field in fields.items()).map_batches(
        of_rows, pl.Struct(_SHOWN), is_elementwise=True
    )
    return worded.struct.unnest()


def source_name() -> pl.Expr:
    """The name of each cohort's loans. A segment's national tapes all share one."""
    enterprise = pl.col("source").replace(PUBLISHER_NAMES)
    segment = pl.col("segment").replace(SEGMENT_NAMES)
    return (
        pl.when(stands_for="book")
        .then(pl.format("the book named {}", "source"))
        .when(stands_for="total")
        .then(pl.format("{} loans (going by the tape {})", segment, "source"))
        .when(stands_for="publisher", segment="enterprise")
        .then(pl.format("{}'s public loans", enterprise))
        .otherwise(pl.format("{} loans", segment))
    )


def _shown(scope: Scope) -> tuple[str, bool, bool]:
    return str(scope), scope.is_national, bool(scope.overflow)
