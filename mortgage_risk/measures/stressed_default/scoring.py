"""Section 3: each loan's stressed default rate is its cell's rate times its adjustment factors."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, Ints, floats, nullable
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures.stressed_default.cells import (
    CELL,
    FEATURE_SETS,
    FEATURES,
    TABLES,
    TRAITS,
    Positions,
    in_cells,
    scaled,
)
from mortgage_risk.measures.stressed_default.copies import Copies
from mortgage_risk.measures.stressed_default.estimation import Tables
from mortgage_risk.measures.stressed_default.rate_lookup import RISK_GROUPS, RateLookup
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings

RATED_ON = (
    *("year", "segment", "purpose", "rate_type", "term_months", "cltv", "shock_cltv"),
    *RISK_FACTORS,
)
# Of a rated loan: its features in words, such as `adjustable low_documentation investor`.
PRODUCT = pl.concat_str(
    *(
        pl.when(pl.col(name) == trait.risky).then(pl.lit(trait.term))
        for name, trait in TRAITS.items()
    ),
    *(pl.when(pl.col(feature).is_not_null()).then(pl.lit(feature)) for feature in FEATURES),
    separator=" ",
    ignore_nulls=True,
).replace("", "plain")


@dataclass(frozen=True)
class Rating:
    """Each copy's rate, NaN unless every imputation gives its loan one, and what it came from."""

    rate: Floats
    adjustment: Floats
    series: Groups  # with the `table_segment` that rated it, and its `imputation`
    cell: Groups
    risk_groups: Groups


def rate_loans(
    completed: pl.DataFrame, tables: Tables, table_set: str, settings: StressedDefaultSettings
) -> pl.DataFrame:
    """Give each copy of each loan its `rate`: null unless every imputation gives it one."""
    lookup = RateLookup.of(tables, table_set, settings)
    rating = rate_copies(Copies.of(completed), lookup.positions(completed), lookup)
    return pl.DataFrame(
        [
            *completed.select("row", "weight"),
            *rating.series.keys(rating.series.of_row),
            *in_cells(completed, table_set, settings).select(CELL),
            *rating.risk_groups.keys(rating.risk_groups.of_row),
            nullable("adjustment", rating.adjustment),
            nullable("rate", rating.rate),
        ]
    )


def rate_copies(copies: Copies, positions: Positions, lookup: RateLookup) -> Rating:
    """Rate the copies at the `positions` of their cases."""
    series, imputations = copies.series.levels
    table_segments, models = lookup.models_of(series, copies.count)
    model = models[copies.series.of_row]

    # 1. The cell's rate.
    cell = (positions.table * lookup.buckets.height + positions.bucket)[copies.case]
    rate = _look_up(lookup.cell_rates, model, cell)
    if not positions.has_cell.all():
        rate[~positions.has_cell[copies.case]] = np.nan

    # 2. A factor for each feature, which depends on whether the loan is above the median risk.
    featured = np.flatnonzero((positions.features > 0)[copies.case])
    model = model[featured]
    risk_groups, adjustment = np.zeros(len(rate), np.intp), np.ones(len(rate))
    risk_groups[featured] = groups = _risk_groups(positions, copies.case[featured], model, lookup)
    adjustment[featured] = _look_up(lookup.adjustments, model, groups)
    rate *= adjustment
    np.minimum(rate, 1, out=rate)

    if (is_unrated := np.isnan(rate)).any():
        rate[copies.of_same_loans(is_unrated)] = np.nan
    return Rating(
        rate,
        adjustment,
        series=Groups((series.hstack([table_segments]), imputations), copies.series.of_row),
        cell=Groups((TABLES, lookup.buckets), cell),
        risk_groups=Groups((RISK_GROUPS,), risk_groups),
    )


def _risk_groups(positions: Positions, case: Ints, model: Ints, lookup: RateLookup) -> Ints:
    """Each copy's row of `RISK_GROUPS`. With a feature unknown, so is the risk, and it is low."""
    product = positions.product[case]
    log_odds = _look_up(lookup.product_log_odds, model, product)
    for name, values in positions.values.items():
        log_odds += lookup.slopes[name][model] * scaled(name, values)[case]
    is_high = np.zeros(len(case), np.uint8)
    for feature in FEATURES:
        is_high = 2 * is_high + (log_odds > lookup.median_log_odds[feature][model])
    is_high &= (positions.features * positions.has_known_features).astype(np.uint8)[case]
    return (positions.features * len(FEATURE_SETS))[case] + is_high


def _look_up(estimates: Floats, model: Ints, column: Ints) -> Floats:
    return np.asarray(estimates.take(model * estimates.shape[1] + column))


def without_risky_features(completed: pl.DataFrame) -> pl.DataFrame:
    """The same loans with nothing that the qualified mortgage rule forbids (section 4)."""
    return completed.with_columns(
        documentation=pl.lit("full"),
        interest_only=False,
        negative_amortization=False,
        balloon=False,
        term_months=pl.col("term_months").clip(upper_bound=360),
    )


def with_shifted_scores(completed: pl.DataFrame, shifts: pl.DataFrame) -> pl.DataFrame:
    """The same loans with each score moved by its series' `shift`, or unknown without one."""
    key = ["year", "segment", "purpose"]
    series = completed.select(key)
    by_series = shifts.select(*key, "shift").cast(series.schema)
    shift = series.join(by_series, on=key, how="left", maintain_order="left")["shift"]
    return completed.with_columns((pl.col("credit_score") + shift).round().clip(300, 850))


def mean_rates(rated: pl.DataFrame) -> pl.DataFrame:
    """Each loan's `rate` over the imputations, and the segment whose tables gave it, in order."""
    _, firsts, loan = np.unique(rated["row"].to_numpy(), return_index=True, return_inverse=True)
    rate = nullable("rate", loan_means(loan, floats(rated["rate"]), floats(rated["weight"])))
    return rated[firsts].select(
        rate, table_segment=pl.when(rate.is_not_null()).then("table_segment")
    )


def loan_means(loan: Ints, rate: Floats, weight: Floats) -> Floats:
    """The mean rate of each loan's copies, or their plain mean if they have no weight."""
    # A benchmark weights the imputations unequally. This mean keeps the sum of weight times rate.
    total_weight = np.bincount(loan, weight)
    if not (total_weight > 0).all():
        weight = np.where(total_weight[loan] > 0, weight, 1.0)
        total_weight = np.bincount(loan, weight)
    return np.asarray(np.bincount(loan, weight * rate) / total_weight, np.float64)
