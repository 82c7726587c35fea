"""The tables that rate a loan: as rows, and as arrays in which it finds its rate by position."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints, floats
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import (
    FEATURE_SETS,
    FEATURES,
    PRODUCT_TERMS,
    SCALES,
    TABLES,
    buckets,
    cell_numbers,
)
from mortgage_risk.measures.stressed_default.tables import BY_IMPUTATION
from mortgage_risk.vocabulary.codes import REFERENCE

FALLBACK_SEGMENT = "enterprise"  # for portfolio loans, and for a segment with no tables (note 27)
_ROUNDING = 1e-12  # the median loan itself belongs to the lower group
_MODEL = ["segment", "purpose", "imputation"]

# Each set of features, with each set of those in which a loan is above the median risk.
_HAS, _IS_HIGH = (
    np.repeat(FEATURE_SETS, len(FEATURE_SETS), 0),
    np.tile(FEATURE_SETS, (len(FEATURE_SETS), 1)),
)
RISK_GROUPS = pl.DataFrame(
    {
        feature: pl.Series([None, "low", "high"]).gather(has * (1 + is_high))
        for feature, has, is_high in zip(FEATURES, _HAS.T, _IS_HIGH.T, strict=True)
    }
)


class RatingTables(NamedTuple):
    """The three tables that rate a loan, each with an `imputation` column."""

    default_tables: pl.DataFrame
    adjustment_factors: pl.DataFrame
    default_models: pl.DataFrame

    def named(self, table_set: str, segment: str, purpose: str) -> "RatingTables":
        """The same rows, labelled with the names under which rating finds them."""
        names = {"table_set": table_set, "segment": segment, "purpose": purpose}
        labels = [pl.lit(value).alias(name) for name, value in names.items()]
        return RatingTables._make(
            table.conform(rows.with_columns(labels))
            for table, rows in zip(BY_IMPUTATION, self, strict=True)
        )


@dataclass(frozen=True)
class RateLookup:
    """One set of tables. A model is those of one segment, purpose and imputation.

    Each array has a row for each model, and a last row of no estimates for loans that have none.
    """

    table_set: str
    settings: StressedDefaultSettings
    models: dict[tuple[str, str, int], int]
    buckets: pl.DataFrame
    cell_rates: Floats
    product_log_odds: Floats  # of each product, at the center of the scales
    slopes: dict[str, Floats]
    median_log_odds: dict[str, Floats]  # by feature
    adjustments: Floats  # for each of `RISK_GROUPS`

    @classmethod
    def of(
        cls, tables: RatingTables, table_set: str, settings: StressedDefaultSettings
    ) -> "RateLookup":
        cells, factors, terms = (rows.filter(table_set=table_set) for rows in tables)
        keys = terms.select(_MODEL).unique().sort(_MODEL)
        models = {key: number for number, key in enumerate(keys.rows())}
        count, all_buckets = len(models) + 1, buckets(table_set, settings)

        cells = cells.select(*_MODEL, "default_rate", cell=cell_numbers(all_buckets))
        cells = cells.drop_nulls("cell").join(keys.with_row_index("model"), on=_MODEL)
        cell_rates = np.full((count, TABLES.height * all_buckets.height), np.nan)
        cell_rates[cells["model"], cells["cell"]] = floats(cells["default_rate"])

        effects = {term: np.zeros(count) for term in (*PRODUCT_TERMS, *SCALES)}
        for *key, term, coefficient in terms.select(*_MODEL, "term", "coefficient").rows():
            effects[term][models[tuple(key)]] = coefficient
        product_log_odds = np.sum(
            [np.outer(effects[term], values) for term, values in PRODUCT_TERMS.items()], axis=0
        )
        medians, adjustments = _adjustments(factors, models)
        return cls(
            table_set,
            settings,
            models,
            all_buckets,
            cell_rates,
            product_log_odds,
            slopes={name: effects[name] for name in SCALES},
            median_log_odds={name: _log_odds(rate + _ROUNDING) for name, rate in medians.items()},
            adjustments=adjustments,
        )

    def models_of(self, series: pl.DataFrame, imputations: int) -> tuple[pl.Series, Ints]:
        """For each series, the segment whose tables rate it, and its model by imputation from 0."""
        fitted = {(segment, purpose) for segment, purpose, _ in self.models}

        def table_segment(segment: str, purpose: str) -> str:
            preferred = (segment, FALLBACK_SEGMENT, REFERENCE)
            return next((one for one in preferred if (one, purpose) in fitted), FALLBACK_SEGMENT)

        kinds = [
            (table_segment(segment, purpose), purpose)
            for segment, purpose in zip(series["segment"], series["purpose"], strict=True)
        ]
        numbers = [
            self.models.get((*kind, imputation), len(self.models))
            for kind in kinds
            for imputation in range(imputations + 1)
        ]
        table_segments = pl.Series("table_segment", [segment for segment, _ in kinds], pl.String)
        return table_segments, np.array(numbers, np.intp)


def _adjustments(
    factors: pl.DataFrame, models: dict[tuple[str, str, int], int]
) -> tuple[dict[str, Floats], Floats]:
    """Each feature's median risk, and the product of the factors for each of `RISK_GROUPS`."""
    medians, lows, highs = (
        {feature: np.full(len(models) + 1, np.nan) for feature in FEATURES} for _ in range(3)
    )
    columns = (*_MODEL, "feature", "risk_group", "median_rate", "factor")
    for *key, feature, risk_group, median, factor in factors.select(columns).rows():
        model = models[tuple(key)]
        medians[feature][model] = median
        (highs if risk_group == "high" else lows)[feature][model] = factor
    adjustments = np.ones((len(models) + 1, RISK_GROUPS.height))
    for feature, has, is_high in zip(FEATURES, _HAS.T, _IS_HIGH.T, strict=True):
        factor = np.where(is_high, highs[feature][:, None], lows[feature][:, None])
        adjustments *= np.where(has, factor, 1.0)
    return medians, adjustments


def _log_odds(rates: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(rates) - np.log1p(-np.minimum(rates, 1))
