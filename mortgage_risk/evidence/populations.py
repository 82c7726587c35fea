"""Rule 1: the populations that a year's loans come from, each with its places and quarters."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress, groupby
from operator import itemgetter
from typing import Any

import polars as pl

from mortgage_risk.evidence.scope import Source, source_name
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.vocabulary.geography import POPULATION

# A state or a quarter may have no loans by chance. It is absent if so many would be expected.
_TOO_MANY_TO_MISS = 50
_SMALL_STATES = 0.02  # of the nation's residents, which a source can lack and still cover it
_NEIGHBORS = 4  # quarters on either side
# Ginnie Mae's files hold all of their segments' loans, and each Enterprise's only a part.
_IS_SEGMENT = (pl.col("stands_for") == "segment") | (
    (pl.col("stands_for") == "publisher") & (pl.col("segment") != "enterprise")
)


@dataclass(frozen=True)
class Population:
    """The loans of one segment, year and purpose that stand for the same thing."""

    source: Source
    segment: str
    is_book: bool
    is_segment: bool  # it stands for the segment, and not for one company's part or one tape's
    survivors: bool
    in_market: bool
    is_national: bool
    has_yearly_total: bool
    has_nmdb_total: bool
    quarters: frozenset[str]
    loans: Mapping[str, int]  # this and the rest are by quarter
    weighted_loans: Mapping[str, float]
    overflow: frozenset[str]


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


def populations(
    groups: pl.DataFrame, settings: EvidenceSettings
) -> dict[tuple[int, str], list[Population]]:
    """Divide each year's and purpose's groups of loans, with their weights and cohorts."""
    loans, state = pl.col("loans"), pl.col("state")
    key = ["year", "purpose", "segment", "is_book", "name", "survivors"]
    cohort = ["source", "segment", "stands_for"]
    names = groups.select(cohort).unique()
    named = groups.join(
        names.with_columns(name=source_name(), is_book=pl.col("stands_for") == "book"),
        on=cohort,
        maintain_order="left",
    )
    by_quarter = (
        named.group_by(*key, "quarter", maintain_order=True)
        .agg(loans.sum(), pl.col("overflow").all(), weighted=(loans * pl.col("weight")).sum())
        .group_by(key)
        .agg("quarter", "loans", "overflow", "weighted")
    )
    summaries = named.group_by(key).agg(
        pl.col("in_market").first(),
        pl.col("unreported").min(),
        is_segment=_IS_SEGMENT.all(),
        has_yearly_total=pl.col("basis").is_in(["control_totals", "hmda"]).any(),
        has_nmdb_total=(pl.col("basis") == "nmdb").any(),
        states=state.drop_nulls().unique(),
        placed=loans.filter(state.is_not_null()).sum(),
    )
    found = {}
    rows = summaries.join(by_quarter, on=key).sort(key).iter_rows(named=True)
    for year_and_purpose, alike in groupby(rows, itemgetter("year", "purpose")):
        members = list(alike)
        quarters = {quarter for member in members for quarter in member["quarter"]}
        found[year_and_purpose] = [_population(member, quarters, settings) for member in members]
    return found


def _population(
    summary: Mapping[str, Any], all_quarters: Collection[str], settings: EvidenceSettings
) -> Population:
    is_book, quarters = summary["is_book"], summary["quarter"]
    counts = dict(zip(quarters, summary["loans"], strict=True))
    expected_elsewhere = sum(counts.values()) * (len(all_quarters) / len(counts) - 1)
    lacks_quarters = is_book or expected_elsewhere >= _TOO_MANY_TO_MISS
    absent = [] if is_book else _absent_among(summary["states"], summary["placed"])
    return Population(
        source=Source(summary["name"], absent_states=tuple(absent), assumed=summary["unreported"]),
        segment=summary["segment"],
        is_book=is_book,
        is_segment=summary["is_segment"],
        survivors=summary["survivors"],
        in_market=summary["in_market"],
        is_national=is_book or _is_nation_without(absent, settings),
        has_yearly_total=summary["has_yearly_total"],
        has_nmdb_total=summary["has_nmdb_total"],
        quarters=frozenset(counts if lacks_quarters else all_quarters),
        loans=counts,
        weighted_loans=dict(zip(quarters, summary["weighted"], strict=True)),
        overflow=frozenset(compress(quarters, summary["overflow"])),
    )


def absent_states(groups: pl.DataFrame) -> list[str]:
    """The states that the `loans` by `state` lack, unless they are small or absent by chance."""
    placed = groups.select("state", "loans").drop_nulls("state")
    return _absent_among(placed["state"].unique(), int(placed["loans"].sum()))


def covers_nation(groups: pl.DataFrame, settings: EvidenceSettings) -> bool:
    """Whether the `loans` by `state` lack no more states than a national source may."""
    return _is_nation_without(absent_states(groups), settings)


def _is_nation_without(absent: Collection[str], settings: EvidenceSettings) -> bool:
    return len(POPULATION) - len(absent) >= settings.min_tape_states


def _absent_among(states: Iterable[str], loans: int) -> list[str]:
    absent = sorted(set(POPULATION) - set(states))
    missing = sum(POPULATION[state] for state in absent)
    present = sum(POPULATION.values()) - missing
    if not present or missing < _SMALL_STATES * (missing + present):
        return []
    return absent if loans * missing / present >= _TOO_MANY_TO_MISS else []
