"""Rule 1: the populations that a year's loans come from, each with its places and quarters."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.geography import POPULATION
from mortgage_risk.vocabulary import SEGMENT_NAMES

_ENTERPRISES = {"fannie_mae": "Fannie Mae", "freddie_mac": "Freddie Mac"}
# A state or a quarter may have no loans by chance. It is absent if so many would be expected.
_TOO_MANY_TO_MISS = 50
_SMALL_STATES = 0.02  # of the nation's residents, which a source can lack and still cover it
_NEIGHBORS = 4  # quarters on either side


@dataclass(frozen=True)
class Population:
    """The loans of one segment, year and purpose that stand for the same thing."""

    name: str
    segment: str
    is_book: bool
    survivors: bool
    in_market: bool
    is_national: bool
    has_yearly_total: bool
    caveats: str  # what it lacks of the nation's loans, or of their columns
    quarters: frozenset[str]
    loans: Mapping[str, int]  # this and the rest are by quarter
    weighted_loans: Mapping[str, float]
    overflow: frozenset[str]

    @property
    def label(self) -> str:
        return f"{self.name} {self.caveats}".strip()


def population_name() -> pl.Expr:
    """The name of a cohort's population. A segment's national tapes all share one."""
    enterprise = pl.col("source").replace(_ENTERPRISES)
    segment = pl.col("segment").replace(SEGMENT_NAMES)
    return (
        pl.when(stands_for="book")
        .then(pl.format("the book {}", "source"))
        .when(stands_for="total")
        .then(pl.format("{} loans (going by the tape {})", segment, "source"))
        .when(stands_for="publisher", segment="enterprise")
        .then(pl.format("{}'s public loans", enterprise))
        .otherwise(pl.format("{} loans", segment))
    )


def in_words(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def with_overflow(groups: pl.DataFrame, settings: EvidenceSettings) -> pl.DataFrame:
    """Mark the quarters in which a source has only a trickle of loans beside a full one."""
    quarter = pl.col("quarter")
    quarter_number = 4 * quarter.str.head(4).cast(pl.Int32) + quarter.str.tail(1).cast(pl.Int32)
    size = (pl.col("loans") * pl.col("sample_weight").fill_null(1)).sum()
    sizes = groups.group_by("source", "quarter").agg(size=size).with_columns(number=quarter_number)
    marked = (
        sizes.join(sizes, on="source")
        .filter((pl.col("number") - pl.col("number_right")).abs() <= _NEIGHBORS)
        .group_by("source", "quarter")
        .agg(overflow=pl.col("size").first() < settings.overflow_share * pl.col("size_right").max())
    )
    return groups.join(marked, on=["source", "quarter"], maintain_order="left")


def populations(groups: pl.DataFrame, settings: EvidenceSettings) -> list[Population]:
    """Divide one year's and purpose's groups of loans, with their weights and cohorts."""
    quarters = set(groups["quarter"])
    named = groups.with_columns(name=population_name(), is_book=pl.col("stands_for") == "book")
    key = ("segment", "is_book", "name", "survivors")
    return [
        _population(its_groups, quarters, settings)
        for _, its_groups in sorted(named.partition_by(key, as_dict=True).items())
    ]


def _population(
    groups: pl.DataFrame, all_quarters: Collection[str], settings: EvidenceSettings
) -> Population:
    first, loans = groups.row(0, named=True), pl.col("loans")
    by_quarter = groups.group_by("quarter", maintain_order=True).agg(
        loans.sum(), pl.col("overflow").all(), weighted=(loans * pl.col("weight")).sum()
    )
    counts = dict(by_quarter.select("quarter", "loans").rows())
    expected_elsewhere = sum(counts.values()) * (len(all_quarters) / len(counts) - 1)
    lacks_quarters = first["is_book"] or expected_elsewhere >= _TOO_MANY_TO_MISS
    absent = [] if first["is_book"] else _absent_states(groups)
    unreported = groups["unreported"].drop_nulls().sort().head(1)
    return Population(
        name=first["name"],
        segment=first["segment"],
        is_book=first["is_book"],
        survivors=first["survivors"],
        in_market=first["in_market"],
        is_national=first["is_book"] or covers_nation(groups, settings),
        has_yearly_total=groups["basis"].is_in(["control_totals", "hmda"]).any(),
        caveats=" ".join([*_places(absent), *(f"(taken as {words})" for words in unreported)]),
        quarters=frozenset(counts if lacks_quarters else all_quarters),
        loans=counts,
        weighted_loans=dict(by_quarter.select("quarter", "weighted").rows()),
        overflow=frozenset(by_quarter.filter("overflow")["quarter"]),
    )


def places_in_words(groups: pl.DataFrame) -> list[str]:
    """A phrase such as "in CA and TX" for the `loans` by `state`, or none if they are national."""
    return _places(_absent_states(groups))


def covers_nation(groups: pl.DataFrame, settings: EvidenceSettings) -> bool:
    """Whether the `loans` by `state` lack no more states than a national source may."""
    absent = _absent_states(groups)
    return len(POPULATION) - len(absent) >= settings.min_tape_states


def _absent_states(groups: pl.DataFrame) -> list[str]:
    groups = groups.drop_nulls("state")
    absent = sorted(set(POPULATION) - set(groups["state"]))
    missing = sum(POPULATION[state] for state in absent)
    present = sum(POPULATION.values()) - missing
    if not present or missing < _SMALL_STATES * (missing + present):
        return []
    return absent if int(groups["loans"].sum()) * missing / present >= _TOO_MANY_TO_MISS else []


def _places(absent: list[str]) -> list[str]:
    present = sorted(set(POPULATION) - set(absent))
    if not absent:
        return []
    return [
        f"in {in_words(present)}" if len(present) < len(absent) else f"outside {in_words(absent)}"
    ]
