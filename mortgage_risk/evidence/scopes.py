"""Rules 1 and 5: what each period's figures describe, in words, and what stops them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from mortgage_risk.evidence.populations import Population, in_words, populations, with_overflow
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import SCOPES
from mortgage_risk.vocabulary import (
    CHANNEL_OF_SEGMENT,
    CHANNELS,
    MARKET,
    MEMBERS,
    RELIEF,
    SEGMENT_NAMES,
)

OVERFLOW = "only the overflow of a neighboring file"
IS_OVERFLOW = pl.col("scope").str.contains(OVERFLOW, literal=True)
SURVIVORS = (
    "its loans are only the survivors of the vintage, first seen long after they were made: add "
    "the vintage as it was originated"
)

BY_TOTALS, AS_LOADED = "weighted to their totals", "pooled as loaded"
BY_CHANNEL = "channels weighted to the published shares, each pooled as loaded"
BY_NMDB = "channels weighted to the National Mortgage Database, each pooled as loaded"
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
        yield {
            "period": period,
            "purpose": year.purpose,
            "segments": name,
            "scope": _describe(year, counted or loaded, quarters, is_nation),
            "scale": year.scale,
            "national": _is_national(year, counted, quarters),
            "unsupported": _unsupported(year, counted, quarters, name) if counted else SURVIVORS,
            "no_score_donors": _no_donors(year, counted, quarters, "credit_score"),
            "no_dti_donors": _no_donors(year, counted, quarters, "dti"),
        }


def _describe(
    year: _Year, loans: Sequence[Population], quarters: Sequence[str], is_nation: bool
) -> str:
    loaded = {quarter for one in loans for quarter in one.loans if quarter in quarters}

    def label(one: Population) -> str:
        covered = sorted(one.quarters & loaded)
        is_partial = len(covered) < len(loaded) and not one.is_book
        return f"{one.label} of {in_words(q[4:] for q in covered)}" if is_partial else one.label

    def labels(which: Sequence[Population]) -> list[str]:
        # A book's segments share its name, which is given once, with whatever any of them assumes.
        qualified = {one.name for one in which if one.is_book and one.caveats}
        return list(dict.fromkeys(text for text in map(label, which) if text not in qualified))

    weighted = [one for one in loans if one.in_market]
    named = weighted or loans
    if is_nation:
        partial = [one for one in weighted if label(one) != f"{SEGMENT_NAMES[one.segment]} loans"]
        parts = _describe_nation(year, weighted, labels(partial))
    else:
        parts = [in_words(labels(named))]
        is_pooled = len({one.segment for one in named}) > 1 or any(one.is_book for one in named)
        if len(labels(named)) > 1 and is_pooled and year.scale != "publisher":
            parts.append(_pooling(weighted))
    if others := labels([one for one in loans if one not in named]):
        parts.append(f"plus {in_words(others)}, unweighted")
    if _is_overflow(loans, quarters):
        parts.append(OVERFLOW)
    text = "; ".join(parts)
    return text[0].upper() + text[1:]


def _describe_nation(
    year: _Year, weighted: Sequence[Population], partial_labels: Sequence[str]
) -> list[str]:
    missing = [SEGMENT_NAMES[name] for name in _missing_segments(year, weighted)]
    is_by_channel = _pooling(weighted) in (BY_CHANNEL, BY_NMDB)
    nation = f"the nation without {in_words(missing)} loans" if missing else "the nation"
    if missing and is_by_channel:
        nation += ", whose weight goes to the rest of their channels"
    parts = [nation]
    if partial_labels:
        parts.append(f"with {in_words(partial_labels)} for their segments")
    if is_by_channel:
        parts.append(_pooling(weighted))
    return parts


def _pooling(weighted: Sequence[Population]) -> str:
    """The published shares and NMDB give a channel's volume, and not how its segments divide it."""
    if not weighted:
        return AS_LOADED
    if all(one.has_yearly_total or one.segment == "enterprise" for one in weighted):
        return BY_TOTALS
    channels = {CHANNEL_OF_SEGMENT[one.segment] for one in weighted}
    if len(channels) == 1:
        return AS_LOADED
    return BY_NMDB if any(one.has_nmdb_total for one in weighted) else BY_CHANNEL


def _is_national(year: _Year, loans: Sequence[Population], quarters: Sequence[str]) -> bool:
    """Whether nearly all of the weight is from sources that stand for the whole country."""

    def weight(which: Sequence[Population]) -> float:
        return sum(one.weighted_loans.get(quarter, 0) for one in which for quarter in quarters)

    standing = weight([one for one in loans if one.is_national and not one.is_book])
    is_mostly_standing = standing > year.settings.min_covered_share * weight(loans)
    return is_mostly_standing and not _is_overflow(loans, quarters)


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
        names = in_words(dict.fromkeys(one.name for one in unweighted))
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
    if major and _pooling(weighted) in (BY_CHANNEL, BY_NMDB):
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
    word = "DTI" if variable == "dti" else "credit score"
    if year.purpose == RELIEF:
        return f"relief refinances report no {word}, and other loans are no guide to theirs"
    names = in_words(SEGMENT_NAMES[name] for name in lacking)
    return (
        f"{sum(lacking.values()) / total:.0%} of its loans have no {word}, and no donors near "
        f"enough in time: add {names} loans of about {year.year} that report it"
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
