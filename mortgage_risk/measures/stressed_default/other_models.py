"""Appendix B: a logit, a pruned regression tree and a random forest, beside the tables.

All use the tables' eight risk factors. They are fitted on four fifths of the 2006-07 loans, from
one completed data set, and judged on the rest.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, nullable
from mortgage_risk.arrays.seeding import generator
from mortgage_risk.evidence.figures import effective_loans
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.logit import expit, fit_logit
from mortgage_risk.measures.stressed_default.crisis_cohort import cohort_counts
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup
from mortgage_risk.measures.stressed_default.rating import rate
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.measures.stressed_default.table_cells import SCALES, TERMS, TRAITS, in_cells
from mortgage_risk.measures.stressed_default.table_estimates import estimate_tables

# The risk factor that each term of the design belongs to.
_FACTOR_OF_TERM = {
    **{name: name for name in SCALES},
    **{trait.term: name for name, trait in TRAITS.items()},
    "short_term": "term",
    "long_term": "term",
    "investor": "occupancy",
    "second_home": "occupancy",
}
_HELD_OUT = 0.2
_LEAF_LOANS = 50  # a forest of smaller leaves gives rates that are mostly noise
_FOREST_TRIES = 3  # terms tried at each split


@dataclass(frozen=True)
class OtherModels:
    terms: pl.DataFrame  # as in MODEL_TERMS
    nodes: dict[str, pl.DataFrame]  # of the tree and of the forest, as in MODEL_NODES

    def rates(self, x: Floats) -> dict[str, Floats]:
        from mortgage_risk.measures.stressed_default import trees  # Numba is slow to import

        return {
            "logit": expit(_with_intercept(x) @ self.terms["coefficient"].to_numpy()),
            **{name: trees.mean_rates(nodes, x) for name, nodes in self.nodes.items()},
        }


@dataclass(frozen=True)
class ModelComparison:
    models: OtherModels
    scores: pl.DataFrame
    importances: pl.DataFrame


def compare_models(
    cohort: pl.DataFrame, table_settings: StressedDefaultSettings, settings: AnalysisSettings
) -> ModelComparison | None:
    """The models of one segment's completed `cohort`, or None if it has too few loans."""
    known = cohort.drop_nulls(["defaulted_180", "credit_score", "cltv", "dti"])
    held_out = pl.Series(generator("held out").random(known.height) < _HELD_OUT)
    training, test = known.filter(~held_out), known.filter(held_out)
    counts = cohort_counts(training, "baseline", table_settings)
    if not (tables := estimate_tables(counts, "baseline", table_settings)):
        return None
    tables = tables.named("baseline", known["segment"][0], known["purpose"][0])
    rating = rate(Copies(test, count=1), RateLookup.of(tables, "baseline", table_settings))
    test = test.with_columns(nullable("rate", rating.rate)).drop_nulls("rate")
    if test["defaulted_180"].n_unique() < 2:
        return None

    defaulted = training["defaulted_180"].cast(pl.Float64).to_numpy()
    models, importances = _fit(_design(training, table_settings), defaulted, settings)
    rates = {"tables": test["rate"].to_numpy(), **models.rates(_design(test, table_settings))}
    outcomes = test["defaulted_180"].to_numpy()
    scores = [_holdout_scores(name, outcomes, of_model) for name, of_model in rates.items()]
    return ModelComparison(models, pl.DataFrame(scores), _by_factor(importances))


def yearly_rates(
    loans: pl.DataFrame, models: OtherModels, table_settings: StressedDefaultSettings
) -> pl.DataFrame:
    """Each model's mean for completed `loans`, which have the tables' rate."""
    weight, rates = pl.col("weight"), models.rates(_design(loans, table_settings))
    return (
        loans.select("year", weight, tables="stressed_default_rate", **rates)
        .unpivot(index=["year", "weight"], variable_name="model")
        .group_by("year", "model")
        .agg(
            loans=pl.len(),
            rate=ratio((weight * pl.col("value")).sum(), weight.sum()),
            effective_loans=effective_loans(weight.sum(), (weight**2).sum()),
        )
    )


def _design(loans: pl.DataFrame, table_settings: StressedDefaultSettings) -> Floats:
    terms = (TERMS[term].cast(pl.Float64).alias(term) for term in _FACTOR_OF_TERM)
    return in_cells(loans, "baseline", table_settings).select(terms).to_numpy()


def _with_intercept(x: Floats) -> Floats:
    return np.column_stack([np.ones(len(x)), x])


def _fit(x: Floats, y: Floats, settings: AnalysisSettings) -> tuple[OtherModels, dict[str, Floats]]:
    """The models, and each term's importance in each."""
    from mortgage_risk.measures.stressed_default import trees  # Numba is slow to import

    coefficients = fit_logit(_with_intercept(x), loans=np.ones(len(y)), defaults=y).coefficients
    to_split = settings.tree_split_loans
    in_leaf = max(to_split // 3, 1)  # as in rpart, the paper's tool
    with ThreadPoolExecutor(1) as beside:
        tree = beside.submit(trees.pruned_tree, x, y, to_split, in_leaf, settings.tree_folds)
        forest = trees.random_forest(x, y, settings.forest_trees, _FOREST_TRIES, _LEAF_LOANS)
    grown = {"tree": tree.result(), "forest": forest}
    nodes, importances = {}, {"logit": (coefficients[1:] * x.std(axis=0)) ** 2}
    for name, fitted in grown.items():
        nodes[name], importances[name] = fitted
    terms = pl.DataFrame({"coefficient": coefficients}).with_row_index("position")
    return OtherModels(terms, nodes), importances


def _holdout_scores(model: str, outcomes: Floats, rates: Floats) -> dict[str, object]:
    from sklearn import metrics  # slow to import

    return {
        "model": model,
        "loans": len(outcomes),
        "observed_rate": outcomes.mean(),
        "predicted_rate": rates.mean(),
        "auc": metrics.roc_auc_score(outcomes, rates),
        "brier_score": metrics.mean_squared_error(outcomes, rates),
        "log_loss": metrics.log_loss(outcomes, rates.clip(1e-4, 1 - 1e-4)),  # a rate may be 0
    }


def _by_factor(importances: dict[str, Floats]) -> pl.DataFrame:
    part = pl.col("importance")
    return pl.concat(
        pl.DataFrame({"factor": list(_FACTOR_OF_TERM.values()), "importance": of_terms})
        .group_by("factor", maintain_order=True)
        .sum()
        .with_columns(importance=ratio(part, part.sum()), model=pl.lit(name))
        for name, of_terms in importances.items()
    )
