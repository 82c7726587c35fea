"""The known model that the simulated defaults are drawn from."""

import polars as pl

# The log odds of ever being 180 days late for a loan of 2006-07, on the terms of the default logit.
INTERCEPTS = {
    **{"enterprise": -2.2, "portfolio": -2.2, "pls": -1.3},
    **{"fha": -2.3, "va": -2.9, "rural": -2.5},
}
PURPOSE_EFFECTS = {"purchase": 0.0, "refinance": 0.35, "cash_out": 0.5}
COEFFICIENTS = {
    **{"credit_score": -0.95, "cltv": 0.38, "dti": 0.2},
    **{"adjustable": 0.25, "low_documentation": 0.6, "less_amortization": 0.45},
    **{"short_term": -0.9, "long_term": 0.35, "investor": 0.45, "second_home": 0.15},
}
# What a milder fate does to the log odds of other vintages.
VINTAGE_EFFECTS = {2004: -0.9, 2005: -0.35, 2006: 0.0, 2007: 0.0, 2008: -0.4, 2009: -1.0}
CALM_VINTAGE_EFFECT = -1.5
NINETY_DAY_EFFECT = 0.35


def stressed_log_odds() -> pl.Expr:
    terms = {
        "credit_score": (pl.col("credit_score") - 700) / 100,
        "cltv": (pl.col("cltv") - 80) / 10,
        "dti": (pl.col("dti") - 36) / 10,
        "adjustable": pl.col("rate_type") == "adjustable",
        "low_documentation": pl.col("documentation") == "low",
        "less_amortization": pl.any_horizontal("interest_only", "negative_amortization", "balloon"),
        "short_term": pl.col("term_months") <= 240,
        "long_term": pl.col("term_months") > 360,
        "investor": pl.col("occupancy") == "investor",
        "second_home": pl.col("occupancy") == "second_home",
    }
    return pl.sum_horizontal(
        pl.col("segment").replace_strict(INTERCEPTS),
        pl.col("purpose").replace_strict(PURPOSE_EFFECTS),
        *(terms[name].cast(pl.Float64) * effect for name, effect in COEFFICIENTS.items()),
    )


def chances() -> dict[str, pl.Expr]:
    """A loan's stressed default rate, and its chances in the years that it really lived."""
    year = pl.col("origination_date").dt.year()
    lived = stressed_log_odds() + year.replace_strict(VINTAGE_EFFECTS, default=CALM_VINTAGE_EFFECT)
    log_odds = {
        "planted_rate": stressed_log_odds(),
        "chance_180": lived,
        "chance_90": lived + NINETY_DAY_EFFECT,
    }
    return {name: 1 / (1 + (-value).exp()) for name, value in log_odds.items()}
