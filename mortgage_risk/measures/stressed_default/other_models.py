"""Appendix B: a logit, a pruned regression tree and a random forest, beside the tables.

All use the tables' eight risk factors. They are fitted on four fifths of the 2006-07 loans, from
one completed data set, and judged on the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mortgage_risk.evidence.figures import effective_loans
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.logit import Floats, fit_logit
from mortgage_risk.measures.stressed_default.cells import SCALES, TERMS, TRAITS, in_cells
from mortgage_risk.measures.stressed_default.estimation import cohort_counts, estimate_tables
from mortgage_risk.measures.stressed_default.scoring import rate_loans
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)
from mortgage_risk.seeding import generator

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
_PRUNINGS = 12


@dataclass(frozen=True)
class Comparison:
    rates: pl.DataFrame
    scores: pl.DataFrame
    importances: pl.DataFrame


@dataclass(frozen=True)
class _Model:
    predict: Callable[[Floats], Floats]
    importances: Floats  # of each term


def compare_models(
    cohort: pl.DataFrame,
    loans: pl.DataFrame,
    table_settings: StressedDefaultSettings,
    settings: AnalysisSettings,
) -> Comparison | None:
    """Fit on one segment's completed `cohort`, and rate `loans`, which have the tables' rate."""
    known = cohort.drop_nulls(["defaulted_180", "credit_score", "cltv", "dti"])
    held_out = pl.Series(generator("held out").random(known.height) < _HELD_OUT)
    training, test = known.filter(~held_out), known.filter(held_out)
    counts = cohort_counts(training, "baseline", table_settings)
    if not (tables := estimate_tables(counts, "baseline", table_settings)):
        return None
    tables = tables.named("baseline", known["segment"][0], known["purpose"][0])
    test = test.with_columns(rate_loans(test, tables, "baseline", table_settings)["rate"])
    test = test.drop_nulls("rate")
    if test["defaulted_180"].n_unique() < 2:
        return None

    def design(rows: pl.DataFrame) -> Floats:
        terms = (TERMS[term].cast(pl.Float64).alias(term) for term in _FACTOR_OF_TERM)
        return in_cells(rows, "baseline", table_settings).select(terms).to_numpy()

    x, y = design(training), training["defaulted_180"].cast(pl.Float64).to_numpy()
    models = {
        "logit": _fit_logit(x, y),
        "tree": _fit_tree(x, y, settings),
        "forest": _fit_forest(x, y, settings),
    }

    def predictions(rows: pl.DataFrame, table_rate: str) -> dict[str, Floats]:
        features = design(rows)
        rates = {"tables": rows[table_rate].to_numpy()}
        for name, model in models.items():
            rates[name] = model.predict(features) if rows.height else np.empty(0)
        return rates

    outcomes = test["defaulted_180"].to_numpy()
    scores = [
        _holdout_scores(name, outcomes, rate) for name, rate in predictions(test, "rate").items()
    ]
    return Comparison(
        rates=_yearly_rates(loans, predictions(loans, "stressed_default_rate")),
        scores=pl.DataFrame(scores),
        importances=_importances(models),
    )


def _yearly_rates(loans: pl.DataFrame, rates_by_model: dict[str, Floats]) -> pl.DataFrame:
    weight = pl.col("weight")
    return (
        loans.select("year", weight, **rates_by_model)
        .unpivot(index=["year", "weight"], variable_name="model")
        .group_by("year", "model")
        .agg(
            loans=pl.len(),
            rate=ratio((weight * pl.col("value")).sum(), weight.sum()),
            effective_loans=effective_loans(weight.sum(), (weight**2).sum()),
        )
    )


def _fit_logit(x: Floats, y: Floats) -> _Model:
    def with_intercept(features: Floats) -> Floats:
        return np.column_stack([np.ones(len(features)), features])

    logit = fit_logit(with_intercept(x), loans=np.ones(len(y)), defaults=y)
    importances = (logit.coefficients[1:] * x.std(axis=0)) ** 2
    return _Model(lambda features: logit.rates(with_intercept(features)), importances)


def _fit_tree(x: Floats, y: Floats, settings: AnalysisSettings) -> _Model:
    """Grow the tree in full, and then prune it as far as predicts best in cross-validation."""
    from sklearn.model_selection import KFold
    from sklearn.tree import DecisionTreeRegressor

    tree = DecisionTreeRegressor(
        min_samples_split=settings.tree_split_loans,
        min_samples_leaf=max(settings.tree_split_loans // 3, 1),  # as in rpart, the paper's tool
        random_state=0,
    )
    path = tree.cost_complexity_pruning_path(x, y).ccp_alphas.clip(0)
    strengths = np.unique(np.quantile(path, np.linspace(0, 1, _PRUNINGS)))
    errors = np.zeros(len(strengths))
    folds = KFold(min(settings.tree_folds, len(y)), shuffle=True, random_state=0)
    for training, test in folds.split(x):
        rates = pruned_rates(tree.fit(x[training], y[training]).tree_, strengths)
        errors += ((rates[tree.apply(x[test])] - y[test, None]) ** 2).mean(axis=0)
    return _as_model(tree.set_params(ccp_alpha=strengths[errors.argmin()]).fit(x, y))


def pruned_rates(tree: Any, strengths: Floats) -> Floats:
    """The rate of each node's loans at each strength of pruning, without regrowing the tree."""
    children = np.column_stack([tree.children_left, tree.children_right])
    parents = np.flatnonzero(children[:, 0] >= 0)  # each comes before its children
    costs = (tree.impurity * tree.n_node_samples / tree.n_node_samples[0])[:, None] + strengths
    is_cut = np.zeros(costs.shape, bool)
    for node in parents[::-1]:
        split_cost = costs[children[node]].sum(axis=0)
        is_cut[node] = costs[node] <= split_cost
        costs[node] = np.minimum(costs[node], split_cost)
    rates: Floats = np.repeat(tree.value[:, 0], len(strengths), axis=1)
    for node in parents:
        rates[children[node]] = np.where(is_cut[node], rates[node], rates[children[node]])
        is_cut[children[node]] |= is_cut[node]
    return rates


def _fit_forest(x: Floats, y: Floats, settings: AnalysisSettings) -> _Model:
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        settings.forest_trees, max_features=3, min_samples_leaf=_LEAF_LOANS, random_state=0
    )
    return _as_model(forest.fit(x, y))


def _as_model(estimator: Any) -> _Model:
    return _Model(estimator.predict, estimator.feature_importances_)


def _holdout_scores(model: str, outcomes: Floats, rates: Floats) -> dict[str, object]:
    from sklearn.metrics import brier_score_loss, log_loss, roc_auc_score

    return {
        "model": model,
        "loans": len(outcomes),
        "observed_rate": outcomes.mean(),
        "predicted_rate": rates.mean(),
        "auc": roc_auc_score(outcomes, rates),
        "brier_score": brier_score_loss(outcomes, rates),
        "log_loss": log_loss(outcomes, rates.clip(1e-4, 1 - 1e-4)),  # a cell may have no default
    }


def _importances(models: dict[str, _Model]) -> pl.DataFrame:
    part = pl.col("importance")
    return pl.concat(
        pl.DataFrame({"factor": list(_FACTOR_OF_TERM.values()), "importance": model.importances})
        .group_by("factor", maintain_order=True)
        .sum()
        .with_columns(importance=ratio(part, part.sum()), model=pl.lit(name))
        for name, model in models.items()
    )
