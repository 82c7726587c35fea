"""The facts behind `coverage`, and the phrases that its notes share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import SupportsInt

import polars as pl

from mortgage_risk.quarters import spans, year_spans
from mortgage_risk.settings import Settings
from mortgage_risk.vocabulary import CHANNEL_OF_SEGMENT, CHANNELS

ADD_LOANS = "Add Fannie Mae or Freddie Mac files, or a loan tape."
_ENTERPRISE_GAP = (
    "The public Enterprise files omit 45% of 2000-07 purchase loans, the riskiest (Davis et al., "
    "footnote 14), so figures drawn from them are too low for the market."
)
_CHANNELS = {"gse": "the Enterprises", "fvr": "FHA, VA and rural", "pp": "portfolio and PLS"}


@dataclass(frozen=True)
class Facts:
    settings: Settings
    loans: pl.DataFrame  # counts of loans, and of their filled columns, by source and quarter
    sources: pl.DataFrame
    matches: pl.DataFrame
    exclusions: pl.DataFrame
    windows: pl.DataFrame
    weights: pl.DataFrame
    cohorts: pl.DataFrame
    samples: pl.DataFrame
    hcai: pl.DataFrame
    stressed: pl.DataFrame
    vintages: pl.DataFrame
    scorecard_limits: pl.DataFrame
    models: pl.DataFrame
    table_fits: pl.DataFrame
    shocks: pl.DataFrame
    demand: pl.DataFrame
    access: pl.DataFrame
    match_rates: pl.DataFrame
    scorecard_fits: pl.DataFrame
    scenarios: pl.DataFrame
    scorecards: pl.DataFrame
    outstanding: pl.DataFrame
    outstanding_fits: pl.DataFrame
    cells: pl.DataFrame
    benchmarks: pl.DataFrame
    hmda_files: pl.DataFrame
    hmda_states: pl.DataFrame
    model_scores: pl.DataFrame

    def count(self, column: str = "loans") -> int:
        return int(self.loans[column].sum())

    def has(self, layout: str) -> bool:
        return self.sources["layout"].str.contains(layout).any()


@dataclass(frozen=True)
class Note:
    """`gaps` make a measure partial. Empty texts are left out."""

    basis: str
    gaps: Iterable[str] = ()
    skipped: bool = False


def skipped(reason: str) -> Note:
    return Note(reason, skipped=True)


def no_loans(facts: Facts) -> Note:
    if facts.exclusions.height:
        return skipped("Every loan was excluded: see `exclusions`.")
    return skipped(f"There are no loans. {ADD_LOANS}")


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, sorted(set(values), key=str)))


def share(part: SupportsInt, whole: SupportsInt) -> str:
    return f"{int(part):,} of {int(whole):,} loans"


def cohorts_named(cohorts: pl.DataFrame) -> str:
    """Each source with its years: `fannie_mae (2006-2007), own_book (2007)`."""
    by_source = cohorts.group_by("source").agg("year").sort("source").rows()
    return ", ".join(f"{source} ({year_spans(years)})" for source, years in by_source)


def withheld(rows: pl.DataFrame, period: str, table: str) -> str:
    """The periods of a main series that have no figure."""
    periods = rows.drop_nulls("withheld")[period]
    named = spans(periods) if period == "quarter" else year_spans(periods)
    return f"Withheld in {named}: `{table}` says why." if named else ""


def enterprise_gap(facts: Facts) -> str:
    is_public = facts.has("^(fannie|freddie)") and not facts.sources["simulated"].any()
    return _ENTERPRISE_GAP if is_public else ""


def market_gaps(facts: Facts, purchases_only: bool = False) -> list[str]:
    """How the loaded loans fall short of the market. It holds for every measure built on them."""
    weights = facts.weights.filter(purpose="purchase") if purchases_only else facts.weights
    channel = pl.col("segment").replace_strict(CHANNEL_OF_SEGMENT, return_dtype=pl.String)
    present = weights.select("quarter", channel)
    quarters, gaps = set(present["quarter"]), []
    for name in CHANNELS:
        if absent := quarters - set(present.filter(segment=name)["quarter"]):
            words = f"{name} ({_CHANNELS[name]})"
            gaps.append(words if absent == quarters else f"{words} in {spans(absent)}")
    unweighted = weights.filter(basis="unweighted")["loans"].sum()
    return [
        f"`all` is only what was loaded. Channels missing: {'; '.join(gaps)}." if gaps else "",
        f"{share(unweighted, weights['loans'].sum())} have no market weight." if unweighted else "",
        enterprise_gap(facts),
    ]
