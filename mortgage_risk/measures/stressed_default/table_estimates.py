"""Section 3: the default tables and adjustment factors, from the loans of 2006-07."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Floats, Ints
from mortgage_risk.measures.logit import Logit, fit_logit
from mortgage_risk.measures.rubin import total_variance
from mortgage_risk.measures.stressed_default.crisis_cohort import (
    Cohort,
    design,
    is_base,
    without_rare_features,
)
from mortgage_risk.measures.stressed_default.rate_lookup import RatingTables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import (
    FEATURE_SETS,
    FEATURES,
    PRODUCT_TERMS,
    SCALES,
    TABLES,
    TERMS,
    bucket_ends,
    bucket_numbers,
    buckets,
)
from mortgage_risk.measures.stressed_default.tables import (
    ADJUSTMENT_FACTORS_BY_IMPUTATION,
)
from mortgage_risk.store.schema import Table


@dataclass(frozen=True)
class _Cells:
    """Every cell of the tables that the cohort has."""

    labels: pl.DataFrame
    midpoints: Floats  # the logit's terms for a loan at its middle
    is_thick: Bools  # whether it has the loans to use their own rate
    of_case: Ints


def estimate_tables(
    counts: pl.DataFrame,
    table_set: str,
    settings: StressedDefaultSettings,
    copies: int | None = None,
) -> RatingTables | None:
    """The tables of one segment and purpose, or None if it has too few loans or defaults.

    `copies` is the number of imputations, if some of the `counts` stand for every one.
    """
    if counts.is_empty():
        return None
    imputations = list(range(1, copies + 1) if copies else counts["imputation"].unique().sort())
    cohort = Cohort.of(without_rare_features(counts, imputations, settings.min_feature_loans))
    base = is_base(cohort.product)
    all_loans = np.zeros(len(base))
    for number in imputations:
        loans, defaults = cohort.total("loans", number), cohort.total("defaults", number).sum()
        if (
            loans.sum() < settings.min_loans
            or loans[base].sum() < settings.min_feature_loans
            or min(defaults, loans.sum() - defaults) < settings.min_defaults
        ):
            return None
        all_loans += loans

    products = np.unique(cohort.product)
    spans = {term: np.ptp(values[products]) for term, values in PRODUCT_TERMS.items()}
    spans |= {name: np.ptp(values) for name, values in cohort.values.items()}
    terms = [term for term in TERMS if term == "intercept" or spans[term] > 0]
    all_cells = _all_cells(cohort, all_loans, len(imputations), terms, table_set, settings)
    cells, factors, models = [], [], []
    for number in imputations:
        loans = cohort.total("loans", number)
        cases = np.flatnonzero(loans)
        loans, defaults, product = (
            loans[cases],
            cohort.total("defaults", number)[cases],
            cohort.product[cases],
        )
        x = design(product, {name: values[cases] for name, values in cohort.values.items()}, terms)
        logit = fit_logit(x, loans, defaults)
        imputation = pl.lit(number).alias("imputation")
        counted = base[cases]
        rates_by_cell = _cell_rates(
            all_cells, all_cells.of_case[cases], x, loans * counted, defaults * counted, logit
        )
        cells.append(rates_by_cell.with_columns(imputation))
        for feature in FEATURES:
            if feature in terms:
                has_it = np.flatnonzero(PRODUCT_TERMS[feature][product])
                of_feature = _adjustment_factors(x[has_it], loans[has_it], feature, logit, terms)
                factors.append(of_feature.with_columns(imputation))
        errors = np.sqrt(np.diag(logit.covariance))
        model = {"term": terms, "coefficient": logit.coefficients, "standard_error": errors}
        models.append(pl.DataFrame(model).with_columns(imputation))
    return RatingTables(
        pl.concat(cells),
        pl.concat(factors or [ADJUSTMENT_FACTORS_BY_IMPUTATION.empty()]),
        pl.concat(models),
    )


def pooled(by_imputation: pl.DataFrame, table: Table) -> pl.DataFrame:
    """One of the three tables, averaged over the imputations."""
    estimate = pl.col("coefficient" if "coefficient" in table.schema else "default_rate")
    rules = {
        "standard_error": total_variance(estimate, pl.col("standard_error") ** 2).sqrt(),
        # A cell that is empty in some imputations only is still reported as a mean.
        "method": pl.col("method").sort_by("loans").last(),
    }
    return by_imputation.group_by(table.key).agg(
        rules.get(name, pl.col(name).mean()).alias(name)
        for name in table.schema
        if name not in table.key
    )


def _all_cells(
    cohort: Cohort,
    loans: Floats,
    imputations: int,
    terms: list[str],
    table_set: str,
    settings: StressedDefaultSettings,
) -> _Cells:
    """`loans` are those of each case in all the imputations together."""
    ends, all_buckets = bucket_ends(table_set, settings), buckets(table_set, settings)
    table_of_case = cohort.product // len(FEATURE_SETS)
    loaded = TABLES[np.unique(table_of_case)]
    tables = np.flatnonzero(
        np.all([level.is_in(loaded[level.name].implode()) for level in TABLES], axis=0)
    )
    of_case = np.searchsorted(tables, table_of_case) * all_buckets.height + bucket_numbers(
        cohort.values, ends
    )

    middles = (_middles(cohort.values[name], loans, ends[name]) for name in SCALES)
    table, *values = (axis.ravel() for axis in np.meshgrid(tables, *middles, indexing="ij"))
    labels = TABLES[tables].join(all_buckets, how="cross", maintain_order="left_right")
    sizes = np.bincount(of_case, loans * is_base(cohort.product), labels.height) / imputations
    return _Cells(
        labels.cast(pl.String),
        midpoints=design(table * len(FEATURE_SETS), dict(zip(SCALES, values, strict=True)), terms),
        is_thick=sizes >= settings.min_cell_loans,
        of_case=of_case,
    )


def _middles(values: Floats, loans: Floats, ends: list[int]) -> list[float]:
    """An open bucket has no middle, so it takes its loans' median, or else its edge."""
    is_first, is_last = values <= ends[0], values > ends[-1]
    return [
        _weighted_median(values[is_first], loans[is_first], if_empty=ends[0]),
        *((low + 1 + high) / 2 for low, high in pairwise(ends)),
        _weighted_median(values[is_last], loans[is_last], if_empty=ends[-1] + 1),
    ]


def _weighted_median(values: Floats, loans: Floats, if_empty: float) -> float:
    if not len(values):
        return float(if_empty)
    return float(np.quantile(values, 0.5, weights=loans, method="inverted_cdf"))


def _cell_rates(
    cells: _Cells, cell_of_row: Ints, x: Floats, weight: Floats, defaults: Floats, logit: Logit
) -> pl.DataFrame:
    """A thick cell has its loans' rate, a thin one the logit's mean, an empty one its middle's."""
    count, midpoints = cells.labels.height, cells.midpoints
    loans, defaulted = (
        np.bincount(cell_of_row, values, count).astype(np.float64) for values in (weight, defaults)
    )
    modelled = np.flatnonzero((weight > 0) & ~cells.is_thick[cell_of_row])
    cell_of_row, x, weight = cell_of_row[modelled], x[modelled], weight[modelled]

    def sum_by_cell(values: Floats) -> Floats:
        return np.bincount(cell_of_row, values, count).astype(np.float64)

    has_loans, size = loans > 0, np.maximum(loans, 1)
    is_observed = cells.is_thick & has_loans
    observed_rates = defaulted / size
    logit_means = sum_by_cell(weight * logit.rates(x)) / size
    modelled_rates = np.where(has_loans, logit_means, logit.rates(midpoints))
    rates = np.where(is_observed, observed_rates, modelled_rates)
    methods = pl.Series(["logit_midpoint", "logit_mean", "observed"]).gather(
        1 * has_loans + is_observed
    )

    mean_gradients = np.column_stack(
        [sum_by_cell(weight * gradient) / size for gradient in logit.gradients(x).T]
    )
    gradients = np.where(has_loans[:, None], mean_gradients, logit.gradients(midpoints))
    error_loadings = logit.error_loadings(gradients) * ~is_observed[:, None]
    sampling_variance = is_observed * rates * (1 - rates) / size
    return cells.labels.with_columns(
        loans=loans,
        default_rate=rates,
        standard_error=np.sqrt(sampling_variance + (error_loadings**2).sum(axis=1)),
        method=methods,
        loadings=pl.Series(error_loadings).arr.to_list(),
    )


def _adjustment_factors(
    x: Floats, counts: Floats, feature: str, logit: Logit, terms: list[str]
) -> pl.DataFrame:
    """The logit's mean with the feature over its mean without, split at the median (note 29)."""
    without = x * (np.array(terms) != feature)
    rates, rates_without = logit.rates(x), logit.rates(without)
    gradients, gradients_without = logit.gradients(x), logit.gradients(without)
    median = _weighted_median(rates, counts, if_empty=0.0)
    rows = []
    for group, members in (("low", rates <= median), ("high", rates > median)):
        weight = counts * members if members.any() else counts
        defaults_without = weight @ rates_without
        factor = (weight @ rates) / defaults_without
        gradient = (weight @ gradients - factor * weight @ gradients_without) / defaults_without
        error_loadings = logit.error_loadings(gradient).tolist()
        rows.append((feature, group, float(counts @ members), median, factor, error_loadings))
    names = ["feature", "risk_group", "loans", "median_rate", "factor", "loadings"]
    return pl.DataFrame(rows, schema=names, orient="row")
