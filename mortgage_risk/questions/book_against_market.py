"""Sets a scored book against like loans: the level of its risk, and what makes it differ.

A loan is like another if it has the same purpose and kind, and was made at about the same time.
The benchmark is weighted to the book's mix of those, so that the mix is no cause of a difference.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.figures import effective_loans
from mortgage_risk.evidence.period_claims import UNJUDGED
from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.measures.changes.decomposition import FACTORS, split_change
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.measures.hcai.lookup_cells import CELLS
from mortgage_risk.measures.hcai.published import urban_series
from mortgage_risk.measures.hcai.tables import URBAN_HCAI
from mortgage_risk.measures.hcai.urban_institute import yearly_means
from mortgage_risk.measures.stressed_default.rating import PRODUCT
from mortgage_risk.measures.stressed_default.table_cells import FEATURES, in_cells
from mortgage_risk.questions import book_evidence, reference_market
from mortgage_risk.results.reading import Results
from mortgage_risk.summary.series import AVAILABILITY_BY_YEAR, STRESSED_BY_YEAR
from mortgage_risk.summary.vocabulary import ALL_LOADED, HCAI, LOAN_FILES, STRESSED_RATE, SURVEY
from mortgage_risk.vocabulary.codes import (
    CONVENTIONAL,
    LOAN_PURPOSES,
    MARKET,
    REFERENCE,
    SEGMENT_NAMES,
)
from mortgage_risk.vocabulary.phrases import years_in_words

_VIEWS = {HCAI: AVAILABILITY_BY_YEAR, STRESSED_RATE: STRESSED_BY_YEAR}
_IN_CELLS = {HCAI: "hcai", STRESSED_RATE: "stressed_default"}  # as `risk_cells` names them
_URBAN = "The nation, as the Urban Institute publishes it"
_NEAR_YEARS = 2  # lending changes too much over a longer time
_OTHER_TIME = " (another time's loans, so not like with like)"
# A loan that a lender holds is of a kind with those that it could have sold to the Enterprises.
_KIND = (
    pl.col("channel")
    .replace({**SEGMENT_NAMES, "enterprise": CONVENTIONAL, "portfolio": CONVENTIONAL})
    .fill_null("unclassified")
    .alias("kind")
)
_RISKY = f"risky-product {CONVENTIONAL}"
_GROUP = ["kind", "year"]
_YEARS_APART = (pl.col("year") - pl.col("like_year")).abs()
_IS_FAR = _YEARS_APART > _NEAR_YEARS


@dataclass(frozen=True)
class Level:
    """The mean risk of some other loans."""

    risk: float
    scopes: tuple[tuple[str, str], ...]  # each period, with the scope of its loans
    is_surveyed: bool = False
    is_other_time: bool = False  # the latest loans that there are, for a book that is far newer

    @property
    def periods(self) -> list[str]:
        return sorted({period for period, _ in self.scopes})

    @property
    def scope(self) -> str:
        """Each with its years, if they differ."""
        years: dict[str, set[int]] = {}
        for period, scope in self.scopes:
            years.setdefault(scope, set()).add(int(period[:4]))
        dated = (f"{years_in_words(of_scope)}: {scope}" for scope, of_scope in years.items())
        return ". ".join(dated if len(years) > 1 else years) + _OTHER_TIME * self.is_other_time


@dataclass(frozen=True)
class Benchmark:
    """Other loans, beside the book's that are like them. Both sides have the same total weight.

    Each side has the `FACTORS`, a `weight` and a `weighted_risk`.
    """

    level: Level
    cells: pl.DataFrame
    book_cells: pl.DataFrame  # each is a loan
    parts: pl.DataFrame  # each `factor`'s `contribution` to the `gap`

    @property
    def book_risk(self) -> float:
        return _mean_risk(self.book_cells)

    @property
    def gap(self) -> float:
        return self.book_risk - self.level.risk


class Unmatched(NamedTuple):
    """A book's loans of one kind that have no like benchmark."""

    kind: str
    years: tuple[int, ...]  # given if the benchmark has the kind, but not near these years
    loans: int
    risk: float

    def __str__(self) -> str:
        return f"{self.kind} loans" + (f" of {years_in_words(self.years)}" if self.years else "")


@dataclass(frozen=True)
class Comparison:
    """One measure of the book's loans of one purpose. Each of its `cells` is a loan."""

    measure: str
    purpose: str
    cells: pl.DataFrame
    loans: int  # with those that the measure covers but could not rate
    is_informed: bool  # most of those are rated, and on their own score, CLTV and DTI
    is_withheld: bool
    by_default: float | None = None  # the risk had no setting redefined the measure, if one did
    benchmark: Benchmark | None = None
    unmatched: tuple[Unmatched, ...] = ()
    nation: Level | None = None  # of every kind of loan, and so no benchmark

    @property
    def risk(self) -> float:
        return _mean_risk(self.cells)


def comparisons(
    loans: pl.DataFrame, results: Results | None, settings: Settings
) -> Iterator[Comparison]:
    """The `kept` loans against the data folder's, or the package's if more have a like there."""
    year = pl.col("origination_date").dt.year()
    commonest_year = loans.select(year.drop_nulls().mode().max()).item()
    for measure, purpose in product((HCAI, STRESSED_RATE), LOAN_PURPOSES):
        of_purpose = loans.filter(purpose=purpose)
        rated = of_purpose.drop_nulls(measure)
        if rated.is_empty():
            continue
        is_redefined = measure == HCAI and not settings.hcai.is_as_published
        cells = loan_cells(rated, measure, settings).with_columns(_KIND, *rated.select(year=year))
        own = Comparison(
            measure,
            purpose,
            cells,
            book_evidence.covered(of_purpose, measure),
            book_evidence.is_informed(of_purpose, measure, settings),
            book_evidence.is_withheld(of_purpose, measure, settings),
            rated.select(pl.mean("hcai_by_default")).item() if is_redefined else None,
        )
        if own.is_withheld:
            yield own
            continue
        markets = [_loaded(results, measure, purpose, settings)] if results else []
        # The shipped risks are comparable only with those from the same tables.
        is_like_shipped = (
            not is_redefined
            if measure == HCAI
            else set(rated["table_segment"].unique()) == {REFERENCE}
        )
        if is_like_shipped or not results:
            markets.append(_shipped(measure, purpose))
        paired, market = _best_paired(cells, markets)
        yield replace(
            own,
            benchmark=_benchmark(paired.drop_nulls("like_year"), market),
            unmatched=_unmatched(paired.filter(pl.col("like_year").is_null()), market),
            nation=_nation(results, measure, purpose, commonest_year, is_redefined),
        )


def taken_together(benchmarks: Sequence[Benchmark]) -> Benchmark:
    """One measure's benchmarks of several purposes, each counting as much as in the book."""
    cells = pl.concat(one.cells.select("weight", "weighted_risk") for one in benchmarks)
    book_cells = pl.concat(one.book_cells for one in benchmarks)
    parts = pl.concat(
        one.parts.select("factor", pl.col("contribution") * one.book_cells.height / len(book_cells))
        for one in benchmarks
    )
    scopes = {scope for one in benchmarks for scope in one.level.scopes}
    level = Level(
        _mean_risk(cells),
        tuple(sorted(scopes)),
        is_other_time=any(one.level.is_other_time for one in benchmarks),
    )
    return Benchmark(level, cells, book_cells, parts.group_by("factor", maintain_order=True).sum())


def _distance(year: int | None) -> pl.Expr:
    """An undated book is taken to be new."""
    return (pl.col("year") - year).abs() if year else -pl.col("year")


def loan_cells(loans: pl.DataFrame, measure: str, settings: Settings) -> pl.DataFrame:
    """A row like those of `risk_cells` for each of a scored book's `kept` loans."""
    if measure == HCAI:
        cells = CELLS[loans["hcai_cell"]]
    else:
        placed = in_cells(loans, "baseline", settings.stressed_default)
        features = placed.with_columns(pl.when(pl.col(FEATURES)).then(pl.col(FEATURES)))
        cells = features.with_columns(product=PRODUCT)
    return cells.with_columns(channel=loans["segment"]).select(
        *FACTORS, weight=pl.lit(1.0), weighted_risk=loans[measure]
    )


def _loaded(results: Results, measure: str, purpose: str, settings: Settings) -> pl.DataFrame:
    """The file's cells that can be a benchmark, each with its kind, year, period and scope."""
    years = (
        results.read(_VIEWS[measure])
        .drop_nulls("value")
        .filter(purpose=purpose, basis=LOAN_FILES, channel=ALL_LOADED)
        .select(pl.col("year").cast(pl.Int32), "period", pl.col("scope").fill_null(UNJUDGED))
    )
    # Lenders' own loans are no market, and may be the very book.
    segments = (
        results.read(COHORTS)
        .group_by("year", channel="segment")
        .agg(is_book=(pl.col("stands_for") == "book").all())
    )
    where = f"measure = '{_IN_CELLS[measure]}' AND purpose = '{purpose}' AND weight > 0"
    cells = (
        results.read(RISK_CELLS, where)
        .with_columns(_KIND, year=pl.col("quarter").str.head(4).cast(pl.Int32))
        .join(years, on="year")
        .join(segments, on=["year", "channel"])
    )
    is_part = ((pl.col("kind").n_unique() > 1) | pl.col("is_book").any()).over("year")
    of_part = pl.col("scope") + " (the market's loans of the book's kinds only)"
    loans = effective_loans(pl.col("weight").sum(), pl.col("weight_squared").sum()).over(_GROUP)
    return (
        cells.with_columns(scope=pl.when(is_part).then(of_part).otherwise("scope"))
        .remove("is_book")
        .filter(loans >= settings.evidence.min_effective_loans)
    )


def _shipped(measure: str, purpose: str) -> pl.DataFrame:
    cells = reference_market.reference_cells().filter(measure=measure, purpose=purpose)
    return cells.with_columns(_KIND, scope=pl.lit(reference_market.SCOPE))


def _best_paired(
    book: pl.DataFrame, markets: Sequence[pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The book with each `like_year`, and the market in which most of its loans have one.

    Public files lag, so a book that is mostly too new for any takes the latest loans instead.
    """

    def matched(pair: tuple[pl.DataFrame, pl.DataFrame]) -> int:
        return pair[0]["like_year"].count()

    recent = reference_market.reference_cells()["year"].sort()[-1] - _NEAR_YEARS
    is_newer = pl.col("like_year").is_between(recent, pl.col("year"))
    near, latest = (
        max(((_with_like_year(book, one, is_far), one) for one in markets), key=matched)
        for is_far in (_IS_FAR, _IS_FAR & ~is_newer)
    )
    return near if 2 * matched(near) >= matched(latest) else latest


def _with_like_year(book: pl.DataFrame, market: pl.DataFrame, is_far: pl.Expr) -> pl.DataFrame:
    """Add the nearest year with loans of each loan's kind, if it is near. No date is the latest."""
    if not set(market["channel"].unique()) & {"portfolio", "pls"}:
        # The Enterprises' public files leave out the HCAI's risky products.
        is_unlike = (pl.col("kind") == CONVENTIONAL) & (pl.col("product") == "risky")
        book = book.with_columns(kind=pl.when(is_unlike).then(pl.lit(_RISKY)).otherwise("kind"))
    nearest = (
        book.select(_GROUP)
        .unique()
        .join(market.select("kind", like_year="year").unique(), on="kind")
        .remove(is_far)
        .sort(_YEARS_APART, "like_year", descending=[False, True])
        .unique(_GROUP, keep="first")
    )
    return book.join(nearest, on=_GROUP, how="left", nulls_equal=True, maintain_order="left")


def _benchmark(book: pl.DataFrame, market: pl.DataFrame) -> Benchmark | None:
    if book.is_empty():
        return None
    counts = book.group_by("kind", year="like_year").len("book_loans")
    scale = pl.col("book_loans") / pl.col("weight").sum().over(_GROUP)
    cells = market.join(counts, on=_GROUP, maintain_order="left").with_columns(
        pl.col("weight", "weighted_risk") * scale
    )
    scopes = tuple(sorted(cells.select("period", "scope").unique().rows()))
    # Both sides have the same mix of kinds.
    parts = split_change(*(side.with_columns(channel=pl.lit("")) for side in (cells, book)))
    level = Level(_mean_risk(cells), scopes, is_other_time=book.select(_IS_FAR.any()).item())
    return Benchmark(level, cells, book, parts)


def _unmatched(book: pl.DataFrame, market: pl.DataFrame) -> tuple[Unmatched, ...]:
    kinds = set(market["kind"].unique())
    return tuple(
        Unmatched(
            kind,
            tuple(cells["year"].unique().sort()) if kind in kinds else (),
            cells.height,
            _mean_risk(cells),
        )
        for (kind,), cells in book.sort("kind").group_by("kind", maintain_order=True)
    )


def _nation(
    results: Results | None, measure: str, purpose: str, year: int | None, is_redefined: bool
) -> Level | None:
    """The file's figure for the whole market in the nearest year, or else the Urban Institute's."""
    if results:
        rows = results.read(_VIEWS[measure]).drop_nulls("value")
        ranked = rows.filter(purpose=purpose, channel=MARKET).sort(_distance(year), "basis", "year")
        if ranked.height:
            row = ranked.row(0, named=True)
            scope = row["scope"] or UNJUDGED
            return Level(row["value"], ((row["period"], scope),), row["basis"] == SURVEY)
    if measure != HCAI or is_redefined:
        return None
    series = results.read(URBAN_HCAI) if results else URBAN_HCAI.empty()
    years = yearly_means(series if series.height else urban_series()).filter(channel=MARKET)
    nearest = years.sort(_distance(year), "year").row(0, named=True)
    return Level(nearest["total_risk"], ((str(nearest["year"]), _URBAN),))


def _mean_risk(cells: pl.DataFrame) -> float:
    return float(cells["weighted_risk"].sum()) / float(cells["weight"].sum())
