"""Section 3: each loan's stressed default rate is its cell's rate times its adjustment factors."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, Ints
from mortgage_risk.loans.tables import RISK_FACTORS
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RISK_GROUPS, RateLookup
from mortgage_risk.measures.stressed_default.table_cells import (
    FEATURE_SETS,
    FEATURES,
    TABLES,
    TRAITS,
    Positions,
    scaled,
)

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

    copies: Copies
    positions: Positions  # of their cases
    rate: Floats
    series: Groups  # with the `table_segment` that rated it, and its `imputation`
    cell: Groups
    risk_groups: Groups

    def loan_rates(self) -> pl.Series:
        """Each loan's rate, in order: the mean of its copies' rates, or null."""
        return self.copies.loan_means(self.rate)

    def table_segments(self) -> pl.Series:
        """For each loan, in order, the segment whose tables rated it, or null."""
        a_copy = self.copies.one_of_each_loan
        segments = self.series.keys()["table_segment"].gather(self.series.of_row[a_copy])
        return segments.set(pl.Series(np.isnan(self.rate[a_copy])), None)


def rate(loans: Copies, tables: RateLookup, as_if: pl.DataFrame | None = None) -> Rating:
    """The rating of each copy of the loans.

    `as_if` is their cases with other risk factors, which are then rated in their place.
    """
    cases = loans.cases if as_if is None else as_if
    positions = Positions.of(cases, tables.table_set, tables.settings)
    series, imputations = loans.series.levels
    table_segments, models = tables.models_of(series, loans.count)
    model = models[loans.series.of_row]

    # 1. The cell's rate.
    cell = (positions.table * tables.buckets.height + positions.bucket)[loans.case]
    rates = _look_up(tables.cell_rates, model, cell)
    if not positions.has_cell.all():
        rates[~positions.has_cell[loans.case]] = np.nan

    # 2. A factor for each feature, which depends on whether the loan is above the median risk.
    featured = np.flatnonzero((positions.features > 0)[loans.case])
    model = model[featured]
    risk_groups = np.zeros(len(rates), np.intp)
    risk_groups[featured] = groups = _risk_groups(positions, loans.case[featured], model, tables)
    rates[featured] *= _look_up(tables.adjustments, model, groups)
    np.minimum(rates, 1, out=rates)

    if (is_unrated := np.isnan(rates)).any():
        rates[loans.of_same_loans(is_unrated)] = np.nan
    return Rating(
        loans,
        positions,
        rates,
        series=Groups((series.hstack([table_segments]), imputations), loans.series.of_row),
        cell=Groups((TABLES, tables.buckets), cell),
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
