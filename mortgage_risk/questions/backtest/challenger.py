"""The challenger: boosted trees, which rate each half of the loans from a fit on the other."""

import numpy as np
import polars as pl
from scipy.special import expit

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.measures.life.fitting import sampled
from mortgage_risk.measures.smooth_rate.terms import INPUTS

FEWEST_DEFAULTS = 50  # in each half, and as many other loans
WEAK_BELOW = 2_000  # defaults in each half
_MOST_DEFAULTS, _MOST_OTHERS = 40_000, 120_000  # in one fit
_FEATURES = (*INPUTS, "year")


def challenger_chances(loans: pl.DataFrame) -> tuple[Floats, int] | None:
    """Each loan's chance that it `defaulted`, and the loans in the two fits. None if too few."""
    # These are slow to import.
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    numbers = (
        (loans[name].rank("dense") if loans[name].dtype == pl.String else loans[name]).cast(float)
        for name in _FEATURES
    )
    rows = loans.select(
        "source", "loan_id", "defaulted", *numbers, half=fixed_hash(pl.col("loan_id"), 5) % 2
    )
    kinds = rows.group_by("half", "defaulted").len()["len"]
    if (kinds >= FEWEST_DEFAULTS).sum() < 4:
        return None
    chances, fitted_on = np.empty(loans.height), 0
    for half in (0, 1):
        is_rated = rows["half"] == half
        sample = sampled(rows.filter(~is_rated).lazy(), _MOST_DEFAULTS, _MOST_OTHERS)
        features = [name for name in _FEATURES if sample[name].count()]
        trees = HistGradientBoostingClassifier(
            max_iter=300,
            max_leaf_nodes=15,
            min_samples_leaf=100,
            early_stopping=True,
            random_state=0,
        )
        with threadpool_limits(1):  # on a busy machine, its threads mostly wait for each other
            trees.fit(sample[features].to_numpy(), sample["defaulted"].to_numpy())
            log_odds = trees.decision_function(rows.filter(is_rated)[features].to_numpy())
        # A sample that keeps more of the defaults moves only the level of the log odds.
        weights = dict(sample["defaulted", "weight"].unique().rows())
        chances[is_rated.to_numpy()] = expit(log_odds + np.log(weights[True] / weights[False]))
        fitted_on += sample.height
    return chances, fitted_on
