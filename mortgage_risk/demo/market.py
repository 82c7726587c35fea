"""The simulated loans: their true values, their fates, and what their files leave blank.

Their defaults are drawn from a known model, which the tests then recover.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from mortgage_risk.arrays.seeding import generator
from mortgage_risk.demo.economy import (
    BOOMS,
    LARGE_STATES,
    METROS,
    MORTGAGE_RATES,
    STATE_SIZES,
    Array,
    log_prices,
    path,
)
from mortgage_risk.demo.lenders import with_parties
from mortgage_risk.demo.volumes import HMDA_YEARS, LAST_YEAR, market_volumes
from mortgage_risk.measures.economy import scheduled_share

LAST_MONTH = date(LAST_YEAR, 12, 1)

_LOOSENESS = {1998: 0.2, 2002: 0.3, 2005: 0.95, 2006: 1.0, 2007: 0.8, 2008: 0.25, 2009: 0.04}
_SCORE_SHIFT = {1998: -8, 2000: -12, 2003: 0, 2007: 0, 2009: 34, 2013: 38, 2019: 28, 2025: 34}
_DTI = {1998: 34, 2003: 36, 2007: 40, 2012: 34, 2018: 38, 2021: 36, 2025: 39}
_AMOUNTS = {1998: 120_000, 2006: 210_000, 2011: 195_000, 2025: 350_000}
_BLANKNESS = {1998: 1.4, 2005: 1.0, 2009: 0.5, 2013: 0.05}

# By segment: mean score, and the shares at the height of the boom with each feature.
_PROFILES = {
    #              score  ARM   low doc  IO    neg-am  balloon  penalty
    "enterprise": (722, 0.22, 0.24, 0.15, 0.01, 0.005, 0.01),
    "portfolio": (715, 0.55, 0.42, 0.28, 0.10, 0.030, 0.15),
    "pls": (675, 0.75, 0.55, 0.35, 0.08, 0.080, 0.45),
    "fha": (648, 0.06, 0.00, 0.00, 0.00, 0.000, 0.00),
    "va": (680, 0.04, 0.00, 0.00, 0.00, 0.000, 0.00),
    "rural": (660, 0.00, 0.00, 0.00, 0.00, 0.000, 0.00),
}
# The imputed shares of Davis et al. (2019), Table 1.
MISSING_SHARES = {
    "credit_score": {"enterprise": 0.15, "portfolio": 0.39, "pls": 0.08, "government": 0.26},
    "dti": {"enterprise": 0.12, "portfolio": 0.63, "pls": 0.53, "government": 0.60},
    "documentation": {"portfolio": 0.42, "pls": 0.02},
    "amortization": {"portfolio": 0.25},
    "occupancy": {"portfolio": 0.17},
}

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


def simulate(count: int) -> pl.DataFrame:
    """The true loans. Each `hide_` column says whether the loan's file leaves a value blank."""
    return simulate_among(market_volumes(), count, generator("demo", "loans", count))


def simulate_among(cells: pl.DataFrame, count: int, random: np.random.Generator) -> pl.DataFrame:
    """The same for some rows of `market_volumes`, whose chances sum to one."""
    loans = cells[np.sort(random.choice(cells.height, count, p=cells["chance"].to_numpy()))]
    month = 3 * pl.col("quarter").str.tail(1).cast(pl.Int32) - pl.Series(
        random.integers(3, size=count)
    )
    loans = loans.select(
        "segment",
        "purpose",
        number=pl.int_range(1, count + 1),
        origination_date=pl.date("year", month, 1),
    )
    loans = loans.with_columns(**_places(count, random))
    loans = loans.with_columns(**_terms(loans, random))
    # The servicers' coverage of the HMDA years is uneven: best in large states and for large loans.
    covered = (
        pl.col("loan_amount").rank() / count * 0.6 + 0.1 + 0.3 * pl.col("state").is_in(LARGE_STATES)
    )
    in_files = (
        ~pl.col("origination_date").dt.year().is_in(HMDA_YEARS)
        | pl.col("segment").is_in(["enterprise", "pls"])
        | (pl.Series(random.random(count)) < covered)
    )
    return with_parties(_with_fates(loans.with_columns(**chances(), in_files=in_files), random))


def as_reported(loans: pl.DataFrame) -> pl.DataFrame:
    hidden_with = {name: name for name in MISSING_SHARES if name != "amortization"}
    hidden_with |= dict.fromkeys(
        ("interest_only", "negative_amortization", "balloon"), "amortization"
    )
    return loans.with_columns(
        pl.when(~pl.col(f"hide_{group}")).then(name) for name, group in hidden_with.items()
    )


def _pick(random: np.random.Generator, count: int, weights: Mapping[Any, float]) -> Array:
    chances = np.array(list(weights.values()))
    return random.choice(np.array(list(weights)), count, p=chances / chances.sum())


def _places(count: int, random: np.random.Generator) -> dict[str, pl.Series]:
    states = _pick(random, count, {**STATE_SIZES, "PR": 0.3})
    codes, draw = np.full(count, "", dtype="U5"), random.random(count)
    for state in {metro.state for metro in METROS}:
        for place, metro in enumerate(metro for metro in METROS if metro.state == state):
            codes[(states == state) & (draw // 0.4 == place)] = metro.division or metro.cbsa
    names = sorted([*STATE_SIZES, "PR"])
    sizes = np.array([STATE_SIZES.get(name, 1) for name in names])
    order = np.searchsorted(names, states)
    zip3 = 10 + 5 * (sizes.cumsum() - sizes)[order] + random.integers(5 * sizes[order])
    return {
        "state": pl.Series(states),
        "msa": pl.Series(codes).replace("", None),
        "zip": pl.Series(100 * zip3 + random.integers(1, 30, count)).cast(pl.String).str.zfill(5),
    }


def _terms(loans: pl.DataFrame, random: np.random.Generator) -> dict[str, pl.Series]:
    count, segment = loans.height, loans["segment"].to_numpy()
    years = loans["origination_date"].dt.year().to_numpy()
    profile = np.array(list(_PROFILES.values()))[
        loans["segment"].cast(pl.Enum(list(_PROFILES))).to_physical().to_numpy()
    ]
    government, purchase = np.isin(segment, ("fha", "va", "rural")), loans["purpose"] == "purchase"
    # Borrowers are a little stronger in the large states, and weak ones borrow less.
    large = loans["state"].is_in(LARGE_STATES).to_numpy()
    loose, weakness = path(years, _LOOSENESS), random.standard_normal(count) + 0.2 - 0.4 * large

    def normal(mean: Any, spread: float) -> Array:
        return np.asarray(random.normal(mean, spread, count))

    def happens(chance: Any) -> Array:
        return np.asarray(random.random(count) < chance)

    score = (profile[:, 0] + path(years, _SCORE_SHIFT) - 52 * weakness).clip(450, 840).round()
    dti = normal(path(years, _DTI) + 2 * weakness + 2 * government, 9).clip(5, 64).round()
    mean_ltv = np.where(government, 96, np.where(purchase.to_numpy(), 79, 69)) + 2.5 * weakness
    ltv = (mean_ltv + np.where(government, 3, 14) * normal(0, 1)).clip(10, 100).round()
    piggyback = ~government & (ltv > 70) & happens(0.35 * loose)
    cltv = np.where(piggyback, normal(96, 5).clip(85, 100).round(), ltv)
    ltv = np.where(piggyback, np.minimum(ltv, 80), ltv)
    arm, low_doc, io, negam, balloon, penalty = (happens(loose * share) for share in profile.T[1:])
    occupancy = _pick(random, count, {"owner": 0.87, "second_home": 0.05, "investor": 0.08})
    occupancy[government] = "owner"
    rate = path(years, MORTGAGE_RATES) + 0.22 * weakness + 0.008 * (cltv - 80) + 0.006 * (dti - 36)
    rate += 0.3 * low_doc - 0.4 * arm + 0.8 * (segment == "pls") + 0.4 * (occupancy == "investor")
    amount = path(years, _AMOUNTS) * np.exp(
        normal(0.008 * (dti - 36) - 0.2 * (government + weakness), 0.38)
    )
    note_rate = (normal(rate, 0.25) * 8).round().clip(8) / 8
    columns = {
        "credit_score": score,
        "dti": dti,
        "ltv": ltv,
        "cltv": cltv,
        "interest_rate": note_rate,
        "loan_amount": (amount / 1000).round().clip(10) * 1000,
        "term_months": np.where(
            happens(0.05 * loose * ~government), 480, np.where(happens(0.11), 180, 360)
        ),
        "units": np.where(happens(0.025), 2, 1),
        "property_type": _pick(
            random, count, {"single_family": 70, "pud": 18, "condo": 11, "manufactured": 1}
        ),
        "occupancy": occupancy,
        "rate_type": np.where(arm, "adjustable", "fixed"),
        "documentation": np.where(low_doc, "low", "full"),
        "interest_only": io,
        "negative_amortization": negam,
        "balloon": balloon,
        "prepayment_penalty": penalty,
        "subprime": (segment == "pls") & (weakness > 0.2),
        "tract_income": normal(100 - 12 * weakness, 25).clip(20).round(),
    }
    # Blanks are commoner in early years and at high note rates: missing at random, not completely.
    blankness = path(years, _BLANKNESS) * (
        1 + 0.3 * np.tanh(note_rate - path(years, MORTGAGE_RATES))
    )
    group = pl.Series(np.where(government, "government", segment.astype(str)))
    for name, shares in MISSING_SHARES.items():
        share = group.replace_strict(shares, default=0.0).to_numpy()
        columns[f"hide_{name}"] = happens((blankness * share).clip(0, 0.85))
    fixed_period = np.where(arm, _pick(random, count, {24: 4, 36: 2, 60: 3, 84: 1}), np.nan)
    return {
        **{name: pl.Series(values) for name, values in columns.items()},
        "fixed_period_months": pl.Series(fixed_period, nan_to_null=True),
    }


def _with_fates(loans: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """A loan that will default first misses a payment at `trouble`, in months of age."""
    draw, trouble = pl.Series(random.random(loans.height)), pl.col("trouble")
    made = pl.col("origination_date")
    age = 12 * (LAST_MONTH.year - made.dt.year()) + LAST_MONTH.month - made.dt.month()
    worst = pl.col("worst")
    # Trouble comes sooner where prices fall, which is what the scorecards can find.
    years = loans.select(made.dt.year() + (made.dt.month() - 6.5) / 12).to_series().to_numpy()
    boom = loans["state"].replace_strict(BOOMS, default=0.0).to_numpy()
    latest = (48 + 70 * (log_prices(years + 3, boom) - log_prices(years, boom))).clip(20, 70)
    return (
        loans.with_columns(
            worst=pl.when(draw < pl.col("chance_180"))
            .then(9)
            .when(draw < pl.col("chance_90"))
            .then(4)
            .otherwise(0),
            trouble=pl.Series(random.integers(4, latest.astype(int))),
            age=age,
        )
        .with_columns(
            life=pl.when(worst > 0)
            .then(trouble + worst + 1)
            .otherwise(pl.Series(random.integers(6, 50, loans.height))),
            defaulted_90=(worst >= 3) & (trouble + 2 <= pl.col("age")),
            defaulted_90_in_36=pl.when(pl.col("age") >= 36).then(
                (worst >= 3) & (trouble + 2 <= 36)
            ),
            defaulted_180=(worst >= 6) & (trouble + 5 <= pl.col("age")),
        )
        .drop("chance_90", "chance_180")
    )


def months(loans: pl.DataFrame) -> pl.DataFrame:
    """Each loan's monthly rows, with `month`, `months_late` and the Enterprises' `ending`."""
    at, worst = pl.col("at"), pl.col("worst")
    late = at - pl.col("trouble") + 1
    made = pl.col("origination_date").dt
    since_january = made.month() - 1 + at
    return (
        loans.with_columns(at=pl.int_ranges(0, pl.min_horizontal("life", "age") + 1))
        .explode("at")
        .with_columns(
            month=pl.date(made.year() + since_january // 12, since_january % 12 + 1, 1),
            balance=(pl.col("loan_amount") * scheduled_share(at)).round(2),
            months_late=pl.when(late.is_between(1, worst)).then(late).otherwise(0),
            ending=pl.when(at == pl.col("life")).then(
                pl.when(worst >= 6).then(pl.lit("09")).otherwise(pl.lit("01"))
            ),
        )
    )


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
