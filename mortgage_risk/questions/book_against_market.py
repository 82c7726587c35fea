"""Sets a scored book against the market: the level of its risk, and what makes it differ."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.evidence.period_claims import UNJUDGED
from mortgage_risk.evidence.tables import COHORTS, SCOPES, TABLE_FITS
from mortgage_risk.measures.changes.decomposition import FACTORS, split_change
from mortgage_risk.measures.changes.tables import RISK_CELLS
from mortgage_risk.measures.hcai.lookup_cells import CELLS
from mortgage_risk.measures.hcai.published import urban_series
from mortgage_risk.measures.hcai.tables import URBAN_HCAI
from mortgage_risk.measures.hcai.urban_institute import yearly_means
from mortgage_risk.measures.stressed_default.rating import PRODUCT
from mortgage_risk.measures.stressed_default.table_cells import FEATURES, in_cells
from mortgage_risk.questions import reference_market
from mortgage_risk.results.reading import Results
from mortgage_risk.summary.series import AVAILABILITY_BY_YEAR, STRESSED_BY_YEAR
from mortgage_risk.summary.vocabulary import ALL_LOADED, HCAI, LOAN_FILES, STRESSED_RATE, SURVEY
from mortgage_risk.vocabulary.codes import LOAN_PURPOSES, MARKET, REFERENCE

_VIEWS = {HCAI: AVAILABILITY_BY_YEAR, STRESSED_RATE: STRESSED_BY_YEAR}
_IN_CELLS = {HCAI: "hcai", STRESSED_RATE: "stressed_default"}  # as `risk_cells` names them
_URBAN = "The nation, as the Urban Institute publishes it"


@dataclass(frozen=True)
class Level:
    """The mean risk of some other loans."""

    risk: float
    period: str
    scope: str
    is_market: bool = False  # whether they are the nation's, in every channel
    is_surveyed: bool = False


@dataclass(frozen=True)
class Benchmark:
    """Other loans, whose `cells` have the `FACTORS`, a `weight` and a `weighted_risk`."""

    level: Level
    cells: pl.DataFrame
    parts: pl.DataFrame  # each `factor`'s `contribution` to the book's risk less theirs


@dataclass(frozen=True)
class Comparison:
    """One measure of the book's loans of one purpose. Each of its `cells` is a loan."""

    measure: str
    purpose: str
    cells: pl.DataFrame
    loans: int  # with those that the measure covers but could not rate
    is_informed: bool  # most of those are rated, and on their own score, CLTV and DTI
    benchmark: Benchmark | None = None
    nation: Level | None = None  # if it is known, and the benchmark is not it

    @property
    def is_withheld(self) -> bool:
        """The HCAI has averages for what is unknown. A stressed rate would omit those loans."""
        return self.measure == STRESSED_RATE and not self.is_informed

    @property
    def risk(self) -> float:
        return _mean_risk(self.cells)


def commonest_year(loans: pl.DataFrame) -> int | None:
    return max(loans["origination_date"].dt.year().drop_nulls().mode(), default=None)


def comparisons(
    loans: pl.DataFrame, results: Results | None, settings: Settings
) -> Iterator[Comparison]:
    """The `kept` loans against those of the book's commonest year, or of the nearest."""
    year = commonest_year(loans)
    is_known = pl.all_horizontal(pl.col("credit_score", "cltv", "dti").is_not_null())
    for measure, purpose in product((HCAI, STRESSED_RATE), LOAN_PURPOSES):
        of_purpose = loans.filter(purpose=purpose)
        rated = of_purpose.drop_nulls(measure)
        if rated.is_empty():
            continue
        covered = rated.height if measure == HCAI else of_purpose.height
        is_informed = rated.filter(is_known).height >= settings.evidence.min_scored_share * covered
        own = Comparison(
            measure, purpose, loan_cells(rated, measure, settings), covered, is_informed
        )
        # The shipped risks are comparable only with those from the same tables.
        is_like_shipped = (
            settings.hcai == Settings().hcai
            if measure == HCAI
            else set(rated["table_segment"]) == {REFERENCE}
        )
        yield own if own.is_withheld else _with_market(own, results, year, is_like_shipped)


def _with_market(
    own: Comparison, results: Results | None, year: int | None, is_like_shipped: bool
) -> Comparison:
    measure, purpose = own.measure, own.purpose
    loaded = _loaded(results, measure, purpose, year) if results else None
    others = loaded or (_shipped(measure, purpose, year) if is_like_shipped else None)
    benchmark = others and _benchmark(*others, own.cells, _own_tables(results, measure, purpose))
    is_nation = benchmark and benchmark.level.is_market
    nation = None if is_nation else _nation(results, measure, purpose, year)
    return replace(own, benchmark=benchmark, nation=nation)


def nearest_level(
    results: Results, measure: str, purpose: str, year: int | None, **where: str
) -> Level | None:
    """The file's figure for the year nearest to `year`: the market's if it has one, else all's."""
    rows = results.read(_VIEWS[measure]).drop_nulls("value").filter(purpose=purpose, **where)
    wide = rows.filter(pl.col("channel").is_in([MARKET, ALL_LOADED]))
    ranked = wide.sort(_distance(year), pl.col("channel") != MARKET, "basis", "year")
    if ranked.is_empty():
        return None
    row = ranked.row(0, named=True)
    # Where a year has a market, `all_loaded` is that market and whatever was loaded beside it.
    markets = results.read(SCOPES).filter(period=str(row["year"]), purpose=purpose, segments=MARKET)
    return Level(
        row["value"],
        row["period"],
        row["scope"] or UNJUDGED,
        is_market=row["channel"] == MARKET or not markets.is_empty(),
        is_surveyed=row["basis"] == SURVEY,
    )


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


def _loaded(
    results: Results, measure: str, purpose: str, year: int | None
) -> tuple[Level, pl.DataFrame] | None:
    level = nearest_level(results, measure, purpose, year, basis=LOAN_FILES, channel=ALL_LOADED)
    if not level:
        return None
    if set(results.read(COHORTS).filter(year=int(level.period[:4]))["stands_for"]) == {"book"}:
        return None  # lenders' own loans are no market, and may be the very book
    cells = results.read(RISK_CELLS, f"starts_with(quarter, '{int(level.period[:4])}')")
    own = cells.filter(pl.col("weight") > 0, measure=_IN_CELLS[measure], purpose=purpose)
    return (replace(level, risk=_mean_risk(own)), own) if own.height else None


def _shipped(measure: str, purpose: str, year: int | None) -> tuple[Level, pl.DataFrame] | None:
    cells = reference_market.reference_cells().filter(measure=measure, purpose=purpose)
    nearest = cells.filter(_distance(year) == _distance(year).min())
    if nearest.is_empty():
        return None
    return Level(_mean_risk(nearest), nearest["period"][0], reference_market.SCOPE), nearest


def _own_tables(results: Results | None, measure: str, purpose: str) -> list[str]:
    """The segments whose loans are rated otherwise than a like Enterprise loan is."""
    if not results or measure == HCAI:
        return []
    fits = results.read(TABLE_FITS).filter(purpose=purpose)
    return sorted(set(fits["segment"]) - {"enterprise", REFERENCE})


def _benchmark(
    level: Level, cells: pl.DataFrame, book: pl.DataFrame, own_tables: list[str]
) -> Benchmark:
    """A segment is a cause of the difference only where it has tables of its own."""
    channel = pl.when(pl.col("channel").is_in(own_tables)).then("channel").otherwise(pl.lit(""))
    theirs, ours = (side.with_columns(channel=channel) for side in (cells, book))
    return Benchmark(level, cells, split_change(theirs, ours))


def _nation(results: Results | None, measure: str, purpose: str, year: int | None) -> Level | None:
    own = nearest_level(results, measure, purpose, year, channel=MARKET) if results else None
    if own or measure != HCAI:
        return own
    series = results.read(URBAN_HCAI) if results else URBAN_HCAI.empty()
    years = yearly_means(series if series.height else urban_series()).filter(channel=MARKET)
    nearest = years.sort(_distance(year), "year").row(0, named=True)
    return Level(nearest["total_risk"], str(nearest["year"]), _URBAN, is_market=True)


def _mean_risk(cells: pl.DataFrame) -> float:
    return float(cells["weighted_risk"].sum()) / float(cells["weight"].sum())
