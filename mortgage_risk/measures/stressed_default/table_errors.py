"""The errors of the default tables, and the numbers by which a rated loan refers to them.

A loan's rate is the product of two estimates: its cell's rate, and its set of adjustment factors.
"""

from itertools import product

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Groups, Ints, floats
from mortgage_risk.measures.stressed_default.rate_lookup import RISK_GROUPS, RatingTables
from mortgage_risk.measures.stressed_default.rating import Rating
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import buckets, cell_numbers
from mortgage_risk.measures.stressed_default.tables import RATE_ERRORS, TABLE_SETS
from mortgage_risk.vocabulary.codes import PURPOSES, TABLE_SEGMENTS

_LOGITS: dict[tuple[str, ...], int] = {
    kind: n for n, kind in enumerate(product(TABLE_SETS, TABLE_SEGMENTS, PURPOSES))
}
_KIND = ("table_set", "segment", "purpose")
_EVERY_COPY = slice(None)


def estimate_numbers(
    rating: Rating, table_set: str, copies: Ints | slice = _EVERY_COPY
) -> pl.DataFrame:
    """The `cell` and the `factors` that gave some copies their rates, as in `rate_errors`."""
    kinds = rating.series.keys().select("table_segment", "purpose").rows()
    logits = np.array([_LOGITS.get((table_set, *kind), 0) for kind in kinds])
    logit, rate = logits[rating.series.of_row[copies]], rating.rate[copies]
    factor_set = rating.risk_groups.of_row[copies]
    numbers = {
        "cell": (RISK_GROUPS.height + rating.cell.of_row[copies], ~np.isnan(rate)),
        # A rate that is held at 1 does not move with its factors.
        "factors": (factor_set, (factor_set > 0) & (rate < 1)),
    }
    return pl.select(
        pl.when(pl.Series(is_used)).then(place * len(_LOGITS) + logit).cast(pl.Int32).alias(name)
        for name, (place, is_used) in numbers.items()
    )


def rate_errors(tables: RatingTables, settings: StressedDefaultSettings) -> pl.DataFrame:
    """The rows of `rate_errors` for some tables, which have their `loadings`."""
    parts = [RATE_ERRORS.empty()]
    for kind, cells in tables.default_tables.partition_by(_KIND, as_dict=True).items():
        factors = tables.adjustment_factors.filter(**dict(zip(_KIND, kind, strict=True)))
        for rows in (_of_cells(cells, buckets(kind[0], settings)), *_of_factor_sets(factors)):
            estimate = pl.col("place") * len(_LOGITS) + _LOGITS[kind]
            named = rows.with_columns(
                estimate=estimate, logit=_LOGITS[kind], table_set=pl.lit(kind[0])
            )
            parts.append(RATE_ERRORS.conform(named))
    return pl.concat(parts)


def _of_cells(cells: pl.DataFrame, all_buckets: pl.DataFrame) -> pl.DataFrame:
    place = RISK_GROUPS.height + cell_numbers(all_buckets)
    rows = cells.with_columns(place=place).sort("place", "imputation")
    rates, is_observed = floats(rows["default_rate"]), floats(rows["method"] == "observed")
    groups = Groups.by_value(rows.select("place"))
    own_variance, loadings, shifts = _relative(
        groups,
        rates,
        own_variance=is_observed * floats(rows["standard_error"]) ** 2,
        loadings=_loadings(rows) * (1 - is_observed)[:, None],
    )
    return _as_rows(groups.keys()["place"], np.sqrt(own_variance), loadings, shifts)


def _of_factor_sets(factors: pl.DataFrame) -> list[pl.DataFrame]:
    """Relative errors add up over the factors of a product."""
    if factors.is_empty():
        return []
    rows = factors.sort("feature", "risk_group", "imputation")
    groups = Groups.by_value(rows.select("feature", "risk_group"))
    _, loadings, shifts = _relative(
        groups, floats(rows["factor"]), np.zeros(rows.height), _loadings(rows)
    )
    has_factor = np.column_stack(
        [floats(RISK_GROUPS[feature] == group, null=0) for feature, group in groups.keys().rows()]
    )
    is_first = RISK_GROUPS.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    places = np.flatnonzero(is_first & has_factor.any(axis=1))
    sets = has_factor[places]
    return [_as_rows(pl.Series(places), np.zeros(len(places)), sets @ loadings, sets @ shifts)]


def _relative(
    groups: Groups, values: Floats, own_variance: Floats, loadings: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each estimate's own variance, loadings and shifts, as shares of its mean.

    An estimate has a row for each imputation, in order.
    """
    by_imputation = values.reshape(groups.count, -1)
    mean = by_imputation.mean(axis=1, keepdims=True)
    share = np.divide(1, mean, out=np.zeros_like(mean), where=mean > 0)
    return (
        own_variance.reshape(groups.count, -1).mean(axis=1) * share[:, 0] ** 2,
        loadings.reshape(*by_imputation.shape, -1).mean(axis=1) * share,
        (by_imputation - mean) * share,
    )


def _loadings(rows: pl.DataFrame) -> Floats:
    """One logit's rows all have a loading for each of its terms."""
    return floats(rows["loadings"].explode()).reshape(rows.height, -1)


def _as_rows(places: pl.Series, own: Floats, loadings: Floats, shifts: Floats) -> pl.DataFrame:
    return pl.DataFrame({"place": places, "own_error": own, "loadings": loadings, "shifts": shifts})
