"""Cuts a seeded holding from the nation: the files that some user might have."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from mortgage_risk.demo.government_files import write_register
from mortgage_risk.demo.market import LAST_MONTH, as_reported, months
from mortgage_risk.demo.tape_files import as_tape
from mortgage_risk.vocabulary.codes import SEGMENTS, SIMULATED_MARK
from trial.nation import TABLE_YEARS, YEARS, age_at, nation, outcomes_by, scale

T = TypeVar("T")
_LARGE_STATES = ("CA", "TX", "FL", "NY", "OH", "IL")
_FLAGS = ("defaulted_90", "defaulted_180", "defaulted_90_in_36")
_SURVIVORS_FROM, _CUT_SHORT = date(2009, 1, 1), date(2008, 12, 1)


@dataclass(frozen=True)
class Source:
    """A tape. `blank` gives the years in which a column is empty."""

    name: str
    loans: pl.DataFrame
    declared: bool = False
    outcomes: str = "flags"  # or `histories`, `survivors` or `none`
    observed_through: date = LAST_MONTH
    blank: dict[str, list[int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Holding:
    sources: list[Source]
    totals: list[str]  # the segments that have control totals
    register: str | None  # the state whose HMDA register of 2007 is held
    cuts: list[str]


def cut(seed: int) -> Holding:
    random, cuts = np.random.default_rng(seed), list[str]()

    def happens(name: str, chance: float) -> bool:
        cuts.extend([name] * (drawn := random.random() < chance))
        return drawn

    def some(values: tuple[T, ...], least: int = 1) -> list[T]:
        count = random.integers(least, len(values))
        return [values[place] for place in sorted(random.permutation(len(values))[:count])]

    shuffled = nation().sample(fraction=1, shuffle=True, seed=seed)
    segments = some(SEGMENTS) if happens("drop sources", 0.6) else list(SEGMENTS)
    if random.random() < 0.7:  # without them, few holdings would have default tables
        segments = list(dict.fromkeys(["enterprise", *segments]))
    sources = []
    for segment in segments:
        most = 3000 if segment == "enterprise" else 2200
        size = random.integers(100, 900) if happens("sample a source", 0.25) else most
        loans = shuffled.filter(segment=segment)
        if happens("drop states", 0.15):
            named = pl.col("state").is_in(some(_LARGE_STATES))
            loans = loans.filter(named if random.random() < 0.6 else ~named)
        if happens("drop years", 0.2):
            loans = loans.filter(pl.col("year").is_in(some(YEARS)))
        loans = loans.filter(pl.int_range(pl.len()).over("year") < size)
        if happens("drop quarters", 0.08):
            loans = loans.filter(pl.col("origination_date").dt.quarter().is_in(some((1, 2, 3, 4))))
        source = Source(f"tape_{segment}", loans, declared=random.random() < 0.7)
        if happens("drop columns", 0.25):
            column = str(random.choice(["credit_score", "dti", "documentation"]))
            years = (2011, 2012) if column == "documentation" else YEARS
            blank = list(years) if random.random() < 0.4 else some(years)
            source = replace(source, blank={column: blank})
        if happens("keep survivors", 0.1):
            alive = pl.col("life") > age_at(_SURVIVORS_FROM)
            source = replace(source, loans=loans.filter(alive), outcomes="survivors")
        elif happens("cut histories short", 0.12):
            kind = str(random.choice(["flags", "histories"]))
            early = loans.filter(pl.col("year") <= _CUT_SHORT.year)
            source = replace(source, loans=early, outcomes=kind, observed_through=_CUT_SHORT)
        elif happens("drop outcomes", 0.08):
            source = replace(source, outcomes="none")
        sources += [source] * (source.loans.height > 0)
    if happens("add a skewed book", 0.4) or not sources:
        unused = shuffled.join(
            pl.concat([shuffled.clear(), *(s.loans for s in sources)]), on="number", how="anti"
        )
        weak = unused.filter(
            pl.col("credit_score") < 650,
            segment=str(random.choice(["portfolio", "enterprise", "fha"])),
        )
        sources.append(Source("skewed", weak.head(int(random.integers(30, 1500)))))
    totals = list(SEGMENTS) if happens("control totals", 0.45) else []
    totals = some(SEGMENTS) if not totals and happens("some control totals", 0.25) else totals
    register = str(random.choice(_LARGE_STATES)) if happens("add a state's register", 0.3) else None
    return Holding(sources, totals, register, sorted(set(cuts)))


def write(holding: Holding, raw: Path) -> None:
    raw.mkdir(parents=True)
    for source in holding.sources:
        _write_source(source, raw)
    if holding.totals:
        totals = (
            nation()
            .filter(pl.col("segment").is_in(holding.totals))
            .group_by("year", "segment", "purpose")
        )
        each = pl.col("year").first().replace_strict({year: scale(year) for year in YEARS})
        counted = totals.agg(total_loans=(each * pl.len()).round(), note=pl.lit(SIMULATED_MARK))
        counted.sort("year", "segment").write_csv(raw / "totals.csv")
    if holding.register:
        year = TABLE_YEARS[-1]
        loans = nation().filter(state=holding.register, year=year)
        write_register(
            loans.with_columns(zip=pl.lit("00101"), msa=pl.lit(None, pl.String)), year, raw
        )


def _write_source(source: Source, raw: Path) -> None:
    loans = as_reported(source.loans).with_columns(
        *(pl.when(~pl.col("year").is_in(years)).then(name) for name, years in source.blank.items()),
        **outcomes_by(source.observed_through),
    )
    has_flags = source.outcomes == "flags"
    as_tape(loans.drop(_FLAGS[-1:] if has_flags else _FLAGS)).write_parquet(
        raw / f"{source.name}.parquet"
    )
    lines = [f'observed_through = "{source.observed_through:%Y-%m}"'] * has_flags
    lines += ['stands_for = "market"'] * source.declared
    (raw / f"{source.name}.map.toml").write_text("\n".join(lines), encoding="utf-8")
    if source.outcomes in ("histories", "survivors"):
        first = _SURVIVORS_FROM if source.outcomes == "survivors" else date.min
        months(source.loans).filter(
            pl.col("month").is_between(first, source.observed_through)
        ).select(
            "loan_id",
            "month",
            "months_late",
            "balance",
            pl.col("ending").replace({"01": "paid_off", "09": "lost_home"}),
            pl.lit(True).alias(SIMULATED_MARK),
        ).write_parquet(raw / f"{source.name}_history.parquet")
