"""A made-up file in the layout of the National Survey of Mortgage Originations."""

import numpy as np
import polars as pl

PLAIN_ANSWERS = {
    **{"survey_wave": 25, "analysis_weight": 1500.25, "open_year": 2019, "open_month": 5},
    **{"loan_type": 1, "gse": 1, "ltv": 80, "cltv": 80, "dti": 36, "term": 30, "cashout": -2},
    **{"borrower_r": 1, "borrower_s": 2, "score_orig_r": 720, "score_orig_s": -2},
    **{"score_orig_o1": -2, "score_orig_o2": -2, "score_orig_o3": -2, "loan_amount_cat": 5},
    **{"x33": 1, "x44": 2, "x46a": 2, "x46c": 2, "x46d": 2, "x60": 1, "x61": -2, "x66": 1},
    **{"x77r": 2, "x78r": 1, "rate_spread": -0.25, "perf_status_0925": "C"},
}


def answers(*changes):
    """A row for each set of changes to a plain Enterprise purchase."""
    rows = ({"nsmoid": 700001 + n, **PLAIN_ANSWERS, **row} for n, row in enumerate(changes))
    return pl.DataFrame(rows)


def survey(count, seed=0, years=(2019,)):
    """Weak borrowers answer less often and so weigh more: an unweighted mean is too low."""
    random = np.random.default_rng(seed)
    loan_type = random.choice([1, 2, 3, 4], count, p=[0.72, 0.16, 0.1, 0.02])
    is_government, is_purchase = loan_type > 1, random.random(count) < 0.6
    is_black, is_hispanic = random.random((2, count)) < 0.15
    score = random.normal(745 - 50 * is_government - 30 * is_black, 55).clip(450, 840).round()
    cltv = random.normal(np.where(is_government, 96, 78), 9).clip(30, 105).round()

    def flag(chance):
        return np.where(random.random(count) < chance, 1, 2)

    columns = {
        "nsmoid": 700001 + np.arange(count),
        "analysis_weight": (random.uniform(600, 1800, count) * (1 + (score < 680))).round(2),
        "open_year": random.choice(years, count),
        "open_month": random.integers(1, 13, count),
        "loan_type": loan_type,
        "gse": np.where(
            is_government, -2, random.choice([1, 2, 3, -2], count, p=[0.4, 0.3, 0.05, 0.25])
        ),
        "ltv": cltv.astype(int),
        "cltv": cltv.astype(int),
        "dti": random.integers(15, 56, count),
        "score_orig_r": score.astype(int),
        "x33": np.where(is_purchase, 1, 2),
        "cashout": np.where(is_purchase, -2, flag(0.4)),
        "x44": flag(0.07),
        "x46d": flag(0.02),
        "x60": random.choice([1, 2, 4, 5], count, p=[0.85, 0.03, 0.02, 0.1]),
        "x77r": np.where(is_hispanic, 1, 2),
        "x78r": np.where(is_black, 2, 1),
    }
    columns["x61"] = np.where(columns["x60"] == 4, flag(0.5), -2)
    fixed = {name: pl.lit(value) for name, value in PLAIN_ANSWERS.items() if name not in columns}
    return pl.DataFrame(columns).with_columns(**fixed)
