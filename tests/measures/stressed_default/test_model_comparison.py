"""Appendix B of Davis et al., against models fitted straight from the loans."""

import numpy as np
import polars as pl
import pytest
from by_hand import logistic, ridge_logit
from made_up import loans
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.tree import DecisionTreeRegressor

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.measures.stressed_default.other_models import compare_models, yearly_rates
from mortgage_risk.measures.stressed_default.settings import (
    AnalysisSettings,
    StressedDefaultSettings,
)

COUNT = 1500
HELD_OUT = generator("held out").random(COUNT) < 1 / 5


def design(frame):
    score, cltv, dti = frame.select("credit_score", "cltv", "dti").to_numpy().T
    occupancies = [frame["occupancy"] == kind for kind in ("investor", "second_home")]
    scaled = [(score - 700) / 100, (cltv - 80) / 10, (dti - 36) / 10]
    return np.column_stack([*scaled, np.zeros((frame.height, 5)), *occupancies])


def compare(cohort):
    settings = AnalysisSettings(tree_split_loans=90, tree_folds=3, forest_trees=4)
    copies = cohort.with_row_index("row").with_columns(imputation=1, year=2007)
    return compare_models(copies, StressedDefaultSettings(min_cell_loans=20), settings)


@pytest.fixture(scope="module")
def cohort():
    random = np.random.default_rng(0)
    frame = loans(
        credit_score=random.choice([600, 650, 700, 750, 800], COUNT),
        cltv=random.choice([70, 80, 95], COUNT),
        dti=random.integers(34, 39, COUNT),
        occupancy=random.choice(["owner", "investor", "second_home"], COUNT, p=[0.6, 0.2, 0.2]),
    )
    risk = logistic(design(frame) @ [-1.2, 0.6, 0, 0, 0, 0, 0, 0, 0.8, 0.4] - 1)
    return frame.with_columns(defaulted_180=random.random(COUNT) < risk)


@pytest.fixture(scope="module")
def book():
    frame = loans(credit_score=[600, 750, 700], cltv=[95, 70, 80], weight=[3, 2, 1])
    rates = pl.Series([0.5, 0.1, 0.2])
    return frame.with_columns(year=pl.Series([2010, 2010, 2011]), stressed_default_rate=rates)


@pytest.fixture(scope="module")
def comparison(cohort):
    return compare(pl.concat([cohort, loans(50), loans(50, dti=None, defaulted_180=True)]))


@pytest.fixture(scope="module")
def models(cohort):
    """Each model's predictions, and the importance of each of its terms."""
    training = cohort.filter(~HELD_OUT)
    x, y = design(training), training["defaulted_180"].to_numpy().astype(float)
    effects, _ = ridge_logit(np.column_stack([np.ones(len(x)), x]), y)
    grown = DecisionTreeRegressor(min_samples_split=90, min_samples_leaf=30, random_state=0)
    path = grown.cost_complexity_pruning_path(x, y).ccp_alphas
    search = GridSearchCV(
        grown,
        {"ccp_alpha": np.quantile(path, np.arange(12) / 11)},
        scoring="neg_mean_squared_error",
        cv=KFold(3, shuffle=True, random_state=0),
    )
    tree = search.fit(x, y).best_estimator_
    assert 1 < tree.get_n_leaves() < grown.fit(x, y).get_n_leaves()
    forest = RandomForestRegressor(4, max_features=3, min_samples_leaf=50, random_state=0).fit(x, y)
    return {
        "logit": (lambda x: logistic(effects[0] + x @ effects[1:]), (x * effects[1:]).var(axis=0)),
        "tree": (tree.predict, tree.feature_importances_),
        "forest": (forest.predict, forest.feature_importances_),
    }


@pytest.mark.parametrize("model", ["logit", "tree", "forest"])
def test_a_model_is_judged_on_the_fifth_that_it_never_saw(cohort, comparison, models, model):
    test = cohort.filter(HELD_OUT)
    rates, defaulted = models[model][0](design(test)), test["defaulted_180"].to_numpy()
    pairs = rates[defaulted, None] - rates[~defaulted]
    held = rates.clip(0.0001, 0.9999)
    assert comparison.scores.filter(model=model).drop("model").row(0, named=True) == pytest.approx(
        {
            "loans": test.height,
            "observed_rate": defaulted.mean(),
            "predicted_rate": rates.mean(),
            "auc": (pairs > 0).mean() + (pairs == 0).mean() / 2,
            "brier_score": ((rates - defaulted) ** 2).mean(),
            "log_loss": -np.log(np.where(defaulted, held, 1 - held)).mean(),
        }
    )


@pytest.mark.parametrize("model", ["tables", "logit", "tree", "forest"])
def test_a_years_rate_is_weighted(book, comparison, models, model):
    first, second, third = models[model][0](design(book)) if model in models else (0.5, 0.1, 0.2)
    rates = yearly_rates(book, comparison.models, StressedDefaultSettings())
    found = rates.filter(model=model).sort("year")
    assert found["rate"].to_list() == pytest.approx([0.6 * first + 0.4 * second, third])
    assert found["loans"].to_list() == [2, 1]


@pytest.mark.parametrize("model", ["logit", "tree", "forest"])
def test_a_risk_factors_importance_is_its_terms_share(comparison, models, model):
    shares = models[model][1] / models[model][1].sum()
    found = dict(comparison.importances.filter(model=model).select("factor", "importance").rows())
    assert len(found) == 8
    assert [found[name] for name in ("credit_score", "cltv", "dti", "occupancy")] == pytest.approx(
        [*shares[:3], shares[8] + shares[9]], abs=1e-6
    )


def test_no_comparison_without_tables_or_without_a_default_to_judge_by(cohort):
    assert compare(cohort.head(100)) is None
    spared = cohort.with_columns(pl.col("defaulted_180") & pl.Series(~HELD_OUT))
    assert compare(spared) is None
