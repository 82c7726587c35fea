"""Section 3: the default tables and adjustment factors, from the loans of 2006-07."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from mortgage_risk.measures.logit import Floats, Logit, fit_logit
from mortgage_risk.measures.rubin import total_variance
from mortgage_risk.measures.stressed_default.cells import (
    CELL,
    FEATURES,
    SCALES,
    TERMS,
    TRAITS,
    bucket_ends,
    bucket_labels,
    in_cells,
)
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.tables import CELL_DRAWS, FACTOR_DRAWS, MODEL_DRAWS
from mortgage_risk.store.schema import Table

_IS_BASE = ~pl.any_horizontal(FEATURES)  # 30-year and owner-occupied
_LOANS = pl.col("loans")


@dataclass(frozen=True)
class Tables:
    """Cells, adjustment factors and logit coefficients, each with an `imputation` column."""

    cells: pl.DataFrame
    factors: pl.DataFrame
    models: pl.DataFrame

    def named(self, table_set: str, segment: str, purpose: str) -> "Tables":
        """Label the tables with the names under which scoring finds them."""
        names = {"table_set": table_set, "segment": segment, "purpose": purpose}
        labels = [pl.lit(value).alias(name) for name, value in names.items()]
        return Tables(
            CELL_DRAWS.conform(self.cells.with_columns(labels)),
            FACTOR_DRAWS.conform(self.factors.with_columns(labels)),
            MODEL_DRAWS.conform(self.models.with_columns(labels)),
        )


def cohort_counts(
    completed: pl.DataFrame, table_set: str, settings: StressedDefaultSettings
) -> pl.DataFrame:
    """The cohort's loans with a known outcome, counted where they are alike, in compact types."""
    levels = {
        **{name: (trait.plain, trait.risky) for name, trait in TRAITS.items()},
        **{name: bucket_labels(ends) for name, ends in bucket_ends(table_set, settings).items()},
    }
    return (
        in_cells(completed, table_set, settings, "imputation", "defaulted_180")
        .drop_nulls()
        .with_columns(pl.col(name).cast(pl.Enum(labels)) for name, labels in levels.items())
        .group_by(pl.exclude("defaulted_180"))
        .agg(loans=pl.len().cast(pl.Int64), defaults=pl.col("defaulted_180").sum().cast(pl.Int64))
    )


def estimate_tables(
    counts: pl.DataFrame, table_set: str, settings: StressedDefaultSettings
) -> Tables | None:
    """The tables of one segment and purpose, or None if it has too few loans or defaults."""
    counts = _without_rare_features(counts, settings.min_feature_loans)
    totals = counts.group_by("imputation").agg(
        enough=(_LOANS.sum() >= settings.min_loans)
        & (_LOANS.filter(_IS_BASE).sum() >= settings.min_feature_loans)
        & (pl.col("defaults").sum() >= settings.min_defaults)
        & ((_LOANS - pl.col("defaults")).sum() >= settings.min_defaults)
    )
    if totals.is_empty() or not totals["enough"].all():
        return None

    terms = [
        term
        for term, value in TERMS.items()
        if term == "intercept" or counts.select(value.n_unique()).item() > 1
    ]
    ends = bucket_ends(table_set, settings)
    all_cells = _all_cells(counts, ends, totals.height, settings.min_cell_loans)
    cells, factors, models = [], [], []
    for number in totals["imputation"].sort():
        cohort = counts.filter(imputation=number).group_by(pl.exclude("loans", "defaults")).sum()
        # The values decide the buckets, so this is a complete order.
        cohort = cohort.sort(*TRAITS, *FEATURES, *(f"{name}_value" for name in SCALES))
        loans, defaults = cohort.select("loans", "defaults").to_numpy().T
        logit = fit_logit(_design(cohort, terms), loans, defaults)
        imputation = pl.lit(number).alias("imputation")
        rates_by_cell = _cell_rates(cohort.filter(_IS_BASE), all_cells, logit, terms)
        cells.append(rates_by_cell.with_columns(imputation))
        factors += [
            _adjustment_factors(cohort, feature, logit, terms).with_columns(imputation)
            for feature in FEATURES
            if feature in terms
        ]
        errors = np.sqrt(np.diag(logit.covariance))
        model = {"term": terms, "coefficient": logit.coefficients, "standard_error": errors}
        models.append(pl.DataFrame(model).with_columns(imputation))
    return Tables(pl.concat(cells), pl.concat(factors or [FACTOR_DRAWS.empty()]), pl.concat(models))


def pooled(draws: pl.DataFrame, table: Table) -> pl.DataFrame:
    """One of the three tables, averaged over the imputations."""
    estimate = pl.col("coefficient" if "coefficient" in table.schema else "default_rate")
    rules = {
        "standard_error": total_variance(estimate, pl.col("standard_error") ** 2).sqrt(),
        # A cell that is empty in some imputations only is still reported as a mean.
        "method": pl.col("method").sort_by("loans").last(),
    }
    return draws.group_by(table.key).agg(
        rules.get(name, pl.col(name).mean()).alias(name)
        for name in table.schema
        if name not in table.key
    )


def _without_rare_features(counts: pl.DataFrame, min_loans: int) -> pl.DataFrame:
    """Drop the loans of a trait or feature that is too rare, in any imputation, to be rated."""
    kinds = [
        pl.col(name) == level
        for name, trait in TRAITS.items()
        for level in (trait.plain, trait.risky)
    ]
    kinds += [pl.col(feature) for feature in FEATURES]
    while counts.height:
        sizes = counts.group_by("imputation").agg(
            _LOANS.filter(kind).sum().alias(str(place)) for place, kind in enumerate(kinds)
        )
        rare = [
            kind
            for kind, size in zip(kinds, sizes.drop("imputation"), strict=True)
            if size.sum() and (size < min_loans).any()
        ]
        if not rare:
            break
        counts = counts.filter(~pl.any_horizontal(rare))
    return counts


def _design(rows: pl.DataFrame, terms: list[str]) -> Floats:
    values = rows.with_columns(TERMS[term].cast(pl.Float64).alias(f"_{term}") for term in terms)
    return values.select(f"_{term}" for term in terms).to_numpy()


def _all_cells(
    counts: pl.DataFrame, ends: dict[str, list[int]], imputations: int, min_cell_loans: int
) -> pl.DataFrame:
    """Every cell, as a loan at its middle, and whether it has the loans to use their own rate."""
    cells = pl.DataFrame(dict.fromkeys(FEATURES, False))
    for trait in TRAITS:
        cells = cells.join(counts.select(trait).unique().sort(trait), how="cross")
    for name in SCALES:
        labels, edges = bucket_labels(ends[name]), ends[name]
        # An open bucket has no middle, so it takes its loans' median, or else its edge.
        middles = [
            _bucket_median(counts, name, labels[0], if_empty=edges[0]),
            *((low + 1 + high) / 2 for low, high in pairwise(edges)),
            _bucket_median(counts, name, labels[-1], if_empty=edges[-1] + 1),
        ]
        levels = {name: pl.Series(labels, dtype=counts[name].dtype), f"{name}_value": middles}
        cells = cells.join(pl.DataFrame(levels), how="cross")
    sizes = counts.filter(_IS_BASE).group_by(CELL).agg(size=_LOANS.sum() / imputations)
    return cells.join(sizes, on=CELL, how="left", maintain_order="left").with_columns(
        thick=pl.col("size").fill_null(0) >= min_cell_loans
    )


def _bucket_median(counts: pl.DataFrame, factor: str, bucket: str, if_empty: float) -> float:
    values = (
        counts.filter(pl.col(factor) == bucket).group_by(value=f"{factor}_value").agg(_LOANS.sum())
    )
    return _weighted_median(values["value"].to_numpy(), values["loans"].to_numpy(), if_empty)


def _weighted_median(values: Floats, loans: Floats, if_empty: float) -> float:
    if not len(values):
        return float(if_empty)
    return float(np.quantile(values, 0.5, weights=loans, method="inverted_cdf"))


def _cell_rates(
    base_loans: pl.DataFrame, cells: pl.DataFrame, logit: Logit, terms: list[str]
) -> pl.DataFrame:
    """A thick cell has its loans' rate, a thin one the logit's mean, an empty one its middle's."""
    numbered = cells.select(CELL).with_row_index("cell")
    cell_of_row = base_loans.join(numbered, on=CELL, how="left", maintain_order="left")["cell"]
    weight, design = base_loans["loans"].to_numpy(), _design(base_loans, terms)
    midpoints = _design(cells, terms)

    def sum_by_cell(values: Floats) -> Floats:
        return np.bincount(cell_of_row.to_numpy(), values, cells.height).astype(np.float64)

    loans = sum_by_cell(weight)
    has_loans, size = loans > 0, np.maximum(loans, 1)
    is_observed = cells["thick"].to_numpy() & has_loans
    observed_rates = sum_by_cell(base_loans["defaults"].to_numpy()) / size
    logit_means = sum_by_cell(weight * logit.rates(design)) / size
    modelled_rates = np.where(has_loans, logit_means, logit.rates(midpoints))
    rates = np.where(is_observed, observed_rates, modelled_rates)
    methods = np.select([is_observed, has_loans], ["observed", "logit_mean"], "logit_midpoint")

    mean_gradients = np.column_stack(
        [sum_by_cell(weight * gradient) / size for gradient in logit.gradients(design).T]
    )
    gradients = np.where(has_loans[:, None], mean_gradients, logit.gradients(midpoints))
    error_loadings = logit.error_loadings(gradients) * ~is_observed[:, None]
    sampling_variance = is_observed * rates * (1 - rates) / size
    return cells.select(pl.col(CELL).cast(pl.String)).with_columns(
        loans=loans,
        default_rate=rates,
        standard_error=np.sqrt(sampling_variance + (error_loadings**2).sum(axis=1)),
        method=pl.Series(methods),
        loadings=pl.Series(error_loadings).arr.to_list(),
    )


def _adjustment_factors(
    cohort: pl.DataFrame, feature: str, logit: Logit, terms: list[str]
) -> pl.DataFrame:
    """The logit's mean with the feature over its mean without, split at the median (note 29)."""
    loans = cohort.filter(feature)
    counts, design = loans["loans"].to_numpy(), _design(loans, terms)
    design_without = design * (np.array(terms) != feature)
    rates = logit.rates(design)
    median = _weighted_median(rates, counts, if_empty=0.0)
    rows = []
    for group, members in (("low", rates <= median), ("high", rates > median)):
        weight = counts * members if members.any() else counts
        defaults_without = weight @ logit.rates(design_without)
        factor = (weight @ rates) / defaults_without
        gradient = (
            weight @ logit.gradients(design) - factor * weight @ logit.gradients(design_without)
        ) / defaults_without
        error_loadings = logit.error_loadings(gradient).tolist()
        rows.append((feature, group, float(counts @ members), median, factor, error_loadings))
    names = ["feature", "risk_group", "loans", "median_rate", "factor", "loadings"]
    return pl.DataFrame(rows, schema=names, orient="row")
