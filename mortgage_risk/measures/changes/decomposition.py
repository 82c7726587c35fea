"""Why a mean risk moved between two periods, in parts that add up and have no order.

For every set of factors, the loans are reweighted to have the later period's distribution of those
factors and the earlier period's of the rest. A factor's part is the mean effect of adding it to
the set, over all orders: its Shapley value. The loans reweighted are a mix of both periods', which
moves from the earlier to the later as the set grows, so the empty and the full set give the two
periods exactly. Each factor moves the mix by as much as it varies among the loans. A change in how
the factors go together is shared in that proportion, and a factor that never varies gets nothing.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import combinations
from math import comb

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, floats
from mortgage_risk.evidence.period_claims import Claim, change_claim, scopes_of, span_claim
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.table_fits import with_rate_scopes
from mortgage_risk.evidence.tables import CLAIM, RATING_FIELDS
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.changes.raking import divide_or_zero, raked
from mortgage_risk.measures.changes.tables import RISK_CHANGES
from mortgage_risk.store.rows import ByKey, Rows
from mortgage_risk.store.schema import TYPES
from mortgage_risk.vocabulary.quarters import spans

FACTORS = ("credit_score", "cltv", "dti", "product", "channel")
_CLAIM = {column.name: TYPES[column.type] for column in CLAIM}
_NO_RATING = pl.select(pl.lit(None).alias(name) for name in RATING_FIELDS)
_NOT_SPLIT = pl.DataFrame({"factor": FACTORS}).with_columns(
    pl.lit(None, pl.Float64).alias(name) for name in ("contribution", "risk_before", "risk_after")
)


def risk_cells(
    cells: Groups, weight: Floats, risk: Floats, share: Floats | float = 1.0
) -> pl.DataFrame:
    """The `weight` and weighted `risk` of the loans that have one, by `purpose` and `FACTORS`.

    A loan that differs between imputations has a row for each, which is a `share` of it.
    """
    counted = weight * share
    return cells.sums(
        ~np.isnan(risk),
        weight=counted,
        weighted_risk=counted * risk,
        weight_squared=counted * weight,
    )


@dataclass(frozen=True)
class Period:
    """Some quarters' `risk_cells`, their `scopes_of`, and the rows of their years' rates."""

    cells: pl.DataFrame
    scopes: pl.DataFrame
    rates: pl.DataFrame
    rate_scopes: pl.DataFrame

    def quarters(self) -> str:
        """Name the quarters that have rated loans, which may be fewer than were asked for."""
        overflow = self.scopes.filter("overflow", segments="all")["period"]
        return spans(set(self.cells["quarter"]) - set(overflow))

    def rated_scopes(self, purpose: str) -> pl.DataFrame:
        scopes = self.scopes.filter(segments="all", purpose=purpose)
        return with_rate_scopes(scopes, self.rate_scopes)

    def claim(
        self, measure: str, purpose: str, rating: pl.DataFrame, settings: EvidenceSettings
    ) -> Claim:
        """What a mean risk may claim. `rating` is a row of the fields that say how it was rated."""
        cells = self.cells.filter(measure=measure, purpose=purpose)
        weight, squares = cells.select(pl.col("weight", "weight_squared").sum()).row(0)
        loans = pl.col("weighted_loans")
        rated_share = self.rates.filter(segment="all", purpose=purpose).select(
            ratio((loans * pl.col("scored_share")).sum(), loans.sum()).fill_null(0)
        )
        return span_claim(
            self.rated_scopes(purpose).drop(RATING_FIELDS).join(rating, how="cross"),
            effective_loans=round(weight**2 / squares, 6) if squares else None,
            rated_share=1.0 if measure == "hcai" else rated_share.item(),
            settings=settings,
        )


def supported_changes(
    before: Period, after: Period, settings: EvidenceSettings
) -> Iterator[pl.DataFrame]:
    """The split for each measure and purpose that both periods have, or why it is withheld."""
    key = ["measure", "purpose"]
    shared = before.cells.select(key).unique().join(after.cells, on=key, how="semi")
    for measure, purpose in shared.sort(key).rows():
        rating = _NO_RATING if measure == "hcai" else _rating(purpose, before, after)
        claim = change_claim(
            before.claim(measure, purpose, rating, settings),
            after.claim(measure, purpose, rating, settings),
        )
        if claim.withheld:
            split = _NOT_SPLIT
        else:
            split = split_change(
                before.cells.filter(measure=measure, purpose=purpose),
                after.cells.filter(measure=measure, purpose=purpose),
            )
        if split.height:
            yield split.select(
                pl.lit(measure).alias("measure"),
                pl.lit(purpose).alias("purpose"),
                pl.all(),
                *(pl.lit(value, _CLAIM[name]).alias(name) for name, value in asdict(claim).items()),
            )


def _rating(purpose: str, *periods: Period) -> pl.DataFrame:
    """How a change was rated. The same tables rate every period, so one's caveat is the whole's."""
    scopes = pl.concat(period.rated_scopes(purpose).remove("overflow") for period in periods)
    return scopes.select(
        pl.col("borrowed", "on_reference").any(),
        pl.col("tables_from").drop_nulls().unique().sort().str.join(", or of ").replace("", None),
    )


def split_change(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Each `factor`'s `contribution`, from two periods' cells. No rows if either has no loans."""
    both = pl.concat(side.select(*FACTORS, "weight", "weighted_risk") for side in (before, after))
    cells, is_later = Groups.of(both.select(FACTORS)), np.arange(both.height) >= before.height
    weights, risks = (
        np.array([cells.sum(floats(both[name], null=0) * side) for side in (~is_later, is_later)])
        for name in ("weight", "weighted_risk")
    )
    totals = weights.sum(axis=1, keepdims=True)
    if not totals.all():
        return pl.DataFrame()
    shares, risks = weights / totals, risks / totals
    levels = np.array([Groups.of(factor.to_frame()).of_row for factor in cells.levels[0]])
    margins = [[np.bincount(level, share).astype(float) for share in shares] for level in levels]
    # The chance that two loans differ in a factor. If none varies, the product takes the change.
    variety = np.array([1 - (np.mean(margin, axis=0) ** 2).sum() for margin in margins]).round(12)
    variety = variety if variety.any() else np.equal(FACTORS, "product")

    count = len(FACTORS)
    subsets = [moved for size in range(count + 1) for moved in combinations(range(count), size)]
    is_moved = np.array([[factor in moved for moved in subsets] for factor in range(count)])
    # From here on, an array has a column for each set of factors.
    later_shares = np.array([variety[list(moved)].sum() for moved in subsets]) / variety.sum()
    mixes = np.array([1 - later_shares, later_shares])
    mixed_shares = shares.T @ mixes
    rates = divide_or_zero(risks.T @ mixes, mixed_shares)
    targets = [
        np.array(margin).T[:, moved * 1] for margin, moved in zip(margins, is_moved, strict=True)
    ]
    mean_risks = (raked(mixed_shares, levels, targets) * rates).sum(axis=0)

    risk_before, risk_after = risks.sum(axis=1)
    contributions = _shapley_values(dict(zip(subsets, mean_risks.tolist(), strict=True)), count)
    return pl.DataFrame({"factor": FACTORS, "contribution": contributions}).with_columns(
        risk_before=risk_before, risk_after=risk_after
    )


def _shapley_values(risks: dict[tuple[int, ...], float], count: int) -> list[float]:
    """Each factor's mean effect on the risk, over all the orders in which the factors can move."""
    return [
        sum(
            (risks[tuple(sorted((*moved, factor)))] - risk) / (count * comb(count - 1, len(moved)))
            for moved, risk in risks.items()
            if factor not in moved
        )
        for factor in range(count)
    ]


def change_into_year(
    year: int,
    cells: ByKey,
    scopes: ByKey,
    rates: ByKey,
    rate_scopes: ByKey,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """`cells` are by quarter, and the other tables by year."""

    def period(name: str) -> Period:
        quarters = [quarter for quarter in cells if quarter.startswith(name)]
        return Period(
            cells=pl.concat(cells[quarter] for quarter in quarters).collect().rechunk(),
            scopes=scopes_of(scopes[name].collect(), {name, *quarters}),
            rates=rates[name].collect(),
            rate_scopes=rate_scopes[name].collect(),
        )

    splits = supported_changes(period(str(year - 1)), period(str(year)), evidence)
    dated = (RISK_CHANGES.conform(split.with_columns(year=year)) for split in splits)
    yield Rows(RISK_CHANGES, pl.concat([RISK_CHANGES.empty(), *dated]))
