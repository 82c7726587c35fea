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
        """With the names under which scoring finds them."""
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
        **{trait: own[:2] for trait, own in TRAITS.items()},
        **{name: bucket_labels(ends) for name, ends in bucket_ends(table_set, settings).items()},
    }
    return (
        in_cells(completed, table_set, settings, "imputation", "defaulted_180")
        .drop_nulls()
        .with_columns(pl.col(name).cast(pl.Enum(own)) for name, own in levels.items())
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
    grid = _grid(counts, bucket_ends(table_set, settings), totals.height, settings.min_cell_loans)
    cells, factors, models = [], [], []
    for number in totals["imputation"].sort():
        cohort = counts.filter(imputation=number).group_by(pl.exclude("loans", "defaults")).sum()
        # The values decide the buckets, so this is a complete order.
        cohort = cohort.sort(*TRAITS, *FEATURES, *(f"{name}_value" for name in SCALES))
        logit = fit_logit(_design(cohort, terms), *cohort.select("loans", "defaults").to_numpy().T)
        labelled = pl.lit(number).alias("imputation")
        cells.append(_cells(cohort.filter(_IS_BASE), grid, logit, terms).with_columns(labelled))
        factors += [
            _factors(cohort.filter(feature), feature, logit, terms).with_columns(labelled)
            for feature in FEATURES
            if feature in terms
        ]
        errors = np.sqrt(np.diag(logit.covariance))
        model = {"term": terms, "coefficient": logit.coefficients, "standard_error": errors}
        models.append(pl.DataFrame(model).with_columns(labelled))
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


def _without_rare_features(counts: pl.DataFrame, least: int) -> pl.DataFrame:
    """Drop the loans of a trait or feature that is too rare, in any imputation, to be rated."""
    kinds = [pl.col(trait) == level for trait, levels in TRAITS.items() for level in levels[:2]]
    kinds += map(pl.col, FEATURES)
    while counts.height:
        sizes = counts.group_by("imputation").agg(
            _LOANS.filter(kind).sum().alias(str(place)) for place, kind in enumerate(kinds)
        )
        rare = [
            kind
            for kind, size in zip(kinds, sizes.drop("imputation"), strict=True)
            if size.sum() and (size < least).any()
        ]
        if not rare:
            break
        counts = counts.filter(~pl.any_horizontal(rare))
    return counts


def _design(rows: pl.DataFrame, terms: list[str]) -> Floats:
    values = rows.with_columns(TERMS[term].cast(pl.Float64).alias(f"_{term}") for term in terms)
    return values.select(f"_{term}" for term in terms).to_numpy()


def _grid(
    counts: pl.DataFrame, ends: dict[str, list[int]], imputations: int, min_cell_loans: int
) -> pl.DataFrame:
    """Every cell, as a loan at its middle, and whether it has the loans to use their own rate."""
    grid = pl.DataFrame(dict.fromkeys(FEATURES, False))
    for trait in TRAITS:
        grid = grid.join(counts.select(trait).unique().sort(trait), how="cross")
    for name in SCALES:
        labels, edges = bucket_labels(ends[name]), ends[name]
        # An open bucket has no middle, so it takes its loans' median, or else its edge.
        values = counts.group_by(name, f"{name}_value").agg(_LOANS.sum())
        first, last = (values.filter(pl.col(name) == label) for label in (labels[0], labels[-1]))
        middles = [
            _median(first[f"{name}_value"].to_numpy(), first["loans"].to_numpy(), edges[0]),
            *((low + 1 + high) / 2 for low, high in pairwise(edges)),
            _median(last[f"{name}_value"].to_numpy(), last["loans"].to_numpy(), edges[-1] + 1),
        ]
        levels = {name: pl.Series(labels, dtype=counts[name].dtype), f"{name}_value": middles}
        grid = grid.join(pl.DataFrame(levels), how="cross")
    sizes = counts.filter(_IS_BASE).group_by(CELL).agg(size=_LOANS.sum() / imputations)
    return grid.join(sizes, on=CELL, how="left", maintain_order="left").with_columns(
        thick=pl.col("size").fill_null(0) >= min_cell_loans
    )


def _median(values: Floats, loans: Floats, otherwise: float) -> float:
    if not len(values):
        return float(otherwise)
    return float(np.quantile(values, 0.5, weights=loans, method="inverted_cdf"))


def _cells(base: pl.DataFrame, grid: pl.DataFrame, logit: Logit, terms: list[str]) -> pl.DataFrame:
    """A thick cell has its loans' rate, a thin one the logit's mean, an empty one its middle's."""
    numbered = grid.select(CELL).with_row_index("place")
    place = base.join(numbered, on=CELL, how="left", maintain_order="left")["place"].to_numpy()
    weight, design = base["loans"].to_numpy(), _design(base, terms)

    def by_cell(values: Floats) -> Floats:
        return np.bincount(place, values, grid.height).astype(np.float64)

    loans, middle = by_cell(weight), _design(grid, terms)
    filled, size = loans > 0, np.maximum(loans, 1)
    observed = grid["thick"].to_numpy() & filled
    modelled = np.where(filled, by_cell(weight * logit.rates(design)) / size, logit.rates(middle))
    rates = np.where(observed, by_cell(base["defaults"].to_numpy()) / size, modelled)

    means = np.column_stack([by_cell(weight * g) / size for g in logit.gradients(design).T])
    gradients = np.where(filled[:, None], means, logit.gradients(middle))
    loadings = logit.loadings(gradients) * ~observed[:, None]
    sampling = observed * rates * (1 - rates) / size
    return grid.select(pl.col(CELL).cast(pl.String)).with_columns(
        loans=loans,
        default_rate=rates,
        standard_error=np.sqrt(sampling + (loadings**2).sum(axis=1)),
        method=pl.Series(["logit_midpoint", "logit_mean", "observed"]).gather(
            1 * filled + observed
        ),
        loadings=pl.Series(loadings).arr.to_list(),
    )


def _factors(loans: pl.DataFrame, feature: str, logit: Logit, terms: list[str]) -> pl.DataFrame:
    """The logit's mean with the feature over its mean without, split at the median (note 29)."""
    weight, design = loans["loans"].to_numpy(), _design(loans, terms)
    plain = design * (np.array(terms) != feature)
    rates = logit.rates(design)
    median = _median(rates, weight, 0.0)
    rows = []
    for group, members in (("low", rates <= median), ("high", rates > median)):
        w = weight * members if members.any() else weight
        with_it, without = w @ rates, w @ logit.rates(plain)
        factor = with_it / without
        gradient = (w @ logit.gradients(design) - factor * w @ logit.gradients(plain)) / without
        loadings = logit.loadings(gradient).tolist()
        rows.append((feature, group, float(weight @ members), median, factor, loadings))
    names = ["feature", "risk_group", "loans", "median_rate", "factor", "loadings"]
    return pl.DataFrame(rows, schema=names, orient="row")
