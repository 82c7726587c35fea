"""Rules 1 and 5: the scope of each period's figures, and what stops them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from mortgage_risk.evidence.populations import Population, populations, with_overflow
from mortgage_risk.evidence.scope import OVERFLOW, Pooling, Scope, Source
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import SCOPES, scope_row
from mortgage_risk.vocabulary.codes import (
    CHANNEL_OF_SEGMENT,
    CHANNELS,
    MARKET,
    MEMBERS,
    RELIEF,
    SEGMENT_NAMES,
)
from mortgage_risk.vocabulary.phrases import in_words

SURVIVORS = (
    "its loans are only the survivors of the vintage, first seen long after they were made: add "
    "the vintage as it was originated"
)

_BY_CHANNEL = (Pooling.BY_PUBLISHED_SHARES, Pooling.BY_NMDB)
_LAST_PLS_YEAR = 2007  # after which private securities are too few to be missed


@dataclass(frozen=True)
class _Year:
    """One year's loans of one purpose."""

    year: int
    purpose: str
    scale: str
    populations: Sequence[Population]
    totals: Mapping[str, float]  # the nation's loans by segment, where they are known
    without_donors: Mapping[tuple[str, str, str], float]  # shares by variable, segment and quarter
    settings: EvidenceSettings

    @property
    def quarters(self) -> list[str]:
        return sorted({quarter for one in self.populations for quarter in one.loans})


def scopes(
    groups: pl.DataFrame, cells: pl.DataFrame, windows: pl.DataFrame, settings: EvidenceSettings
) -> pl.DataFrame:
    """A row for each year and quarter, purpose and group of segments that has loans.

    `groups` are the loans' weights with their cohorts, `cells` the totals that the weights aim
    at, and `windows` the imputation's.
    """
    without_donors = _shares_without_donors(groups, windows)
    first_groups = groups.unique(["year", "purpose"], keep="first")
    scales = {row[:2]: row[2] for row in first_groups.select("year", "purpose", "scale").rows()}
    totals = _totals(cells)
    rows: list[dict[str, object]] = []
    for (year, purpose), members in populations(with_overflow(groups, settings), settings).items():
        loans = _Year(
            year=year,
            purpose=purpose,
            scale=scales[year, purpose],
            populations=members,
            totals=totals.get((year, purpose), {}),
            without_donors=without_donors.get(purpose, {}),
            settings=settings,
        )
        rows += _scope_rows(loans, str(year), loans.quarters)
        for quarter in loans.quarters:
            rows += _scope_rows(loans, quarter, [quarter])
    return pl.DataFrame(rows, SCOPES.schema)


def _scope_rows(year: _Year, period: str, quarters: Sequence[str]) -> Iterator[dict[str, object]]:
    present = [one for one in year.populations if one.quarters.intersection(quarters)]
    market = [one for one in present if one.in_market]
    channels = {CHANNEL_OF_SEGMENT[one.segment] for one in market if one.is_national}
    has_market = len(channels) == len(CHANNELS)
    members = {name: [one for one in present if one.segment in MEMBERS[name]] for name in MEMBERS}
    members[MARKET] = market if has_market else []
    for name, loaded in members.items():
        if not loaded:
            continue
        counted = [one for one in loaded if not one.survivors]
        is_nation = has_market and name in ("all", MARKET)
        scope = _scope(year, counted or loaded, quarters, is_nation)
        yield {
            "period": period,
            "purpose": year.purpose,
            "segments": name,
            **scope_row(scope),
            "scale": year.scale,
            "unsupported": _unsupported(year, counted, quarters, name) if counted else SURVIVORS,
            "no_score_donors": _no_donors(year, counted, quarters, "credit_score"),
            "no_dti_donors": _no_donors(year, counted, quarters, "dti"),
        }


def _scope(
    year: _Year, loans: Sequence[Population], quarters: Sequence[str], is_nation: bool
) -> Scope:
    loaded = {quarter for one in loans for quarter in one.loans if quarter in quarters}
    weighted = [one for one in loans if one.in_market]
    named = weighted or loans
    pooling = _pooling(weighted)
    if is_nation:
        sources, is_pooling_told = _nation_in_words(year, weighted, loaded), pooling in _BY_CHANNEL
    else:
        names = _names(named, loaded)
        is_pooled = len({one.segment for one in named}) > 1 or any(one.is_book for one in named)
        sources = in_words(names)
        is_pooling_told = len(names) > 1 and is_pooled and year.scale != "publisher"
    others = _names([one for one in loans if one not in named], loaded)
    return Scope(
        sources,
        national=_is_national(year, loans, quarters),
        pooling=pooling if is_pooling_told else None,
        unweighted_sources=in_words(others) if others else None,
        overflow=_is_overflow(loans, quarters),
    )


def _source(population: Population, loaded: set[str]) -> Source:
    """The population's source, confined to its quarters if it lacks some of the `loaded` ones."""
    covered = sorted(population.quarters & loaded)
    if population.is_book or len(covered) == len(loaded):
        return population.source
    return replace(population.source, periods=in_words(quarter[4:] for quarter in covered))


def _names(loans: Sequence[Population], loaded: set[str]) -> list[str]:
    """Each source in words. A book's segments share one, with whatever any of them assumes."""
    assuming = {Source(one.source.name) for one in loans if one.is_book and one.source.assumed}
    sources = dict.fromkeys(_source(one, loaded) for one in loans)
    return [str(source) for source in sources if source not in assuming]


def _nation_in_words(year: _Year, weighted: Sequence[Population], loaded: set[str]) -> str:
    """The nation, with the segments that it lacks and the sources that are less than theirs."""
    nation = "the nation"
    if missing := [SEGMENT_NAMES[name] for name in _missing_segments(year, weighted)]:
        nation += f" without {in_words(missing)} loans"
        if _pooling(weighted) in _BY_CHANNEL:
            nation += ", whose weight goes to the rest of their channels"
    partial = [
        one
        for one in weighted
        if not one.is_segment or _source(one, loaded) != Source(one.source.name)
    ]
    if partial:
        nation += f", with {in_words(_names(partial, loaded))} standing for all of their kind"
    return nation


def _pooling(weighted: Sequence[Population]) -> Pooling:
    """How the segments are pooled. Published shares and NMDB give only a channel's volume."""
    if not weighted:
        return Pooling.AS_LOADED
    if all(one.has_yearly_total or one.segment == "enterprise" for one in weighted):
        return Pooling.BY_TOTALS
    if len({CHANNEL_OF_SEGMENT[one.segment] for one in weighted}) == 1:
        return Pooling.AS_LOADED
    has_nmdb_total = any(one.has_nmdb_total for one in weighted)
    return Pooling.BY_NMDB if has_nmdb_total else Pooling.BY_PUBLISHED_SHARES


def _is_national(year: _Year, loans: Sequence[Population], quarters: Sequence[str]) -> bool:
    """Whether nearly all of the weight is from sources that stand for the whole country."""

    def weight(which: Sequence[Population]) -> float:
        return sum(one.weighted_loans.get(quarter, 0) for one in which for quarter in quarters)

    counted = [one for one in loans if not one.survivors]
    standing = weight([one for one in counted if one.is_national and not one.is_book])
    is_mostly_standing = standing > year.settings.min_covered_share * weight(counted)
    return is_mostly_standing and not _is_overflow(counted, quarters)


def _is_overflow(loans: Sequence[Population], quarters: Sequence[str]) -> bool:
    marks = [
        quarter in one.overflow for one in loans for quarter in quarters if quarter in one.loans
    ]
    return bool(marks) and all(marks)


def _missing_segments(year: _Year, weighted: Sequence[Population]) -> list[str]:
    usual = ["enterprise", "fha", "va", "portfolio"]
    if year.year <= _LAST_PLS_YEAR:
        usual.append("pls")
    return [name for name in usual if name not in {one.segment for one in weighted}]


def _unsupported(
    year: _Year, loans: Sequence[Population], quarters: Sequence[str], group: str
) -> str | None:
    """Why no figure can be given for these loans, if there is a reason."""
    # Full files spill enough loans to describe, if marked. A trickle tells nothing of its period.
    spilled = sum(one.loans.get(quarter, 0) for one in loans for quarter in quarters)
    if _is_overflow(loans, quarters) and spilled < year.settings.min_tape_loans:
        return f"it holds {OVERFLOW}: add the period's own files"
    weighted = [one for one in loans if one.in_market]
    unweighted = [one for one in loans if not one.in_market and not one.is_book]
    if not weighted:
        return None
    if _loan_count(unweighted) > (1 - year.settings.min_weighted_share) * _loan_count(loans):
        names = in_words(dict.fromkeys(one.source.name for one in unweighted))
        return f"it would mix weighted loans with unweighted {names}: add control totals for those"
    has_yearly_total = any(one.has_yearly_total for one in weighted)
    segments = {one.segment for one in weighted}
    spans = {
        frozenset().union(*(one.quarters for one in weighted if one.segment == segment))
        for segment in segments
    }
    if len(quarters) < len(year.quarters) and has_yearly_total and len(spans) > 1:
        return (
            "its segments have loans in different quarters, so a year's totals cannot weight one "
            "quarter: add the missing quarters, or use the yearly figure"
        )
    return _market_gap(year, weighted) if group == MARKET else None


def _market_gap(year: _Year, weighted: Sequence[Population]) -> str | None:
    """Why the weighted loans are not the market, if they lack too much of it."""
    segments = {one.segment for one in weighted}
    absent = {name: total for name, total in year.totals.items() if name not in segments}
    whole = sum(absent.values()) + sum(sum(one.weighted_loans.values()) for one in weighted)
    if sum(absent.values()) > (1 - year.settings.min_covered_share) * whole:
        names = in_words(SEGMENT_NAMES[name] for name in sorted(absent))
        share = sum(absent.values()) / whole
        return f"no source stands for {names} loans, which are {share:.0%} of the market: add one"
    # VA's loans are the lesser part of their channel, and near enough to FHA's for those to serve.
    major = [SEGMENT_NAMES[name] for name in _missing_segments(year, weighted) if name != "va"]
    if major and _pooling(weighted) in _BY_CHANNEL:
        names = in_words(major)
        return f"no source stands for {names} loans, which are much of their channel: add one"
    return None


def _loan_count(loans: Sequence[Population]) -> int:
    return sum(sum(one.loans.values()) for one in loans)


def _no_donors(
    year: _Year, loans: Sequence[Population], quarters: Sequence[str], variable: str
) -> str | None:
    total, lacking = 0.0, dict[str, float]()
    for population in loans:
        for quarter in quarters:
            weight = population.weighted_loans.get(quarter, 0)
            total += weight
            if part := weight * year.without_donors.get((variable, population.segment, quarter), 0):
                lacking[population.segment] = lacking.get(population.segment, 0) + part
    if sum(lacking.values()) <= (1 - year.settings.min_covered_share) * total:
        return None
    word = "debt-to-income ratio" if variable == "dti" else "credit score"
    if year.purpose == RELIEF:
        return f"relief refinances report no {word}, and other loans are no guide to theirs"
    names = in_words(SEGMENT_NAMES[name] for name in lacking)
    return (
        f"{sum(lacking.values()) / total:.0%} of its loans have no {word}, and too few loans of "
        f"about the same time have one: add {names} loans of about {year.year} that report it"
    )


def _totals(cells: pl.DataFrame) -> dict[tuple[int, str], dict[str, float]]:
    """By year and purpose. A total that names no purpose covers them all, so it measures none."""
    key = ["year", "purpose", "segment"]
    sums = cells.drop_nulls(key).group_by(key).agg(pl.col("target").sum())
    totals: dict[tuple[int, str], dict[str, float]] = {}
    for year, purpose, segment, target in sums.filter(pl.col("target") > 0).sort(key).rows():
        totals.setdefault((year, purpose), {})[segment] = target
    return totals


def _shares_without_donors(
    groups: pl.DataFrame, windows: pl.DataFrame
) -> dict[str, dict[tuple[str, str, str], float]]:
    """By purpose, and then by variable, segment and quarter."""
    month, key = pl.col("month"), ["purpose", "segment", "quarter"]
    quarter = pl.format("{}Q{}", month.str.head(4), (month.str.tail(2).cast(pl.Int32) + 2) // 3)
    counts = (
        windows.filter(status="no_donors")
        .group_by("variable", "purpose", "segment", quarter=quarter)
        .agg(pl.col("missing").sum())
        .join(groups.group_by(key).agg(pl.col("loans").sum()), on=key)
    )
    shares: dict[str, dict[tuple[str, str, str], float]] = {}
    for variable, purpose, segment, its_quarter, missing, loans in counts.rows():
        shares.setdefault(purpose, {})[variable, segment, its_quarter] = missing / loans
    return shares
