"""What the two logits are made of: a loan's traits, its age, and what changes with the economy.

Each term is scaled so that its coefficient is of the order of one.
"""

from dataclasses import dataclass, fields
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Floats, Ints, floats
from mortgage_risk.measures.life.paths import MONTHS, PANDEMIC, Paths, at, month_of, path_month
from mortgage_risk.measures.life.published import shipped_series
from mortgage_risk.sources.tables import LOAN_FIELDS
from mortgage_risk.store.schema import TYPES
from mortgage_risk.vocabulary.codes import GOVERNMENT, LOAN_DEFAULTS, RELIEF
from mortgage_risk.vocabulary.loan_terms import IS_LONG_TERM, IS_SHORT_TERM, NOMINAL_TERM

# The columns of `loans` that the model reads.
LOAN_COLUMNS = (
    *("origination_date", "state", "cbsa", "zip", "segment", "lien", "borrowers", "credit_score"),
    *("dti", "ltv", "cltv", "interest_rate", "loan_amount", "fixed_period_months", *LOAN_DEFAULTS),
    *("units", "property_type", "origination_channel"),
)
# Payoffs have dates from here on, and so miss the fastest wave of refinancing, that of 2001-03.
_DATED_PAYOFFS = date(2006, 1, 1)
_SCORE, _LTV, _RATE = pl.col("credit_score"), pl.col("ltv"), pl.col("interest_rate")


def _is(column: str, *values: str) -> pl.Expr:
    return pl.col(column).is_in(values)


# A null takes the term's mean among the fit's loans.
TRAITS = {
    "intercept": pl.lit(1),
    "score_under_680": (680 - _SCORE.clip(560, 680)) / 50,
    "score_680_740": (740 - _SCORE.clip(680, 740)) / 50,
    "score_740_820": (820 - _SCORE.clip(740, 820)) / 50,
    "dti": (pl.col("dti").clip(20, 55) - 35) / 10,
    "original_ltv": (_LTV.clip(50, 100) - 75) / 10,
    "second_lien": (pl.col("cltv") - _LTV).clip(0, 30).fill_null(0) / 10,
    "rate_spread": (_RATE - pl.col("market_rate")).clip(-1, 2),
    "loan_size": (pl.col("loan_amount") / pl.col("price_level") / 200_000).log().clip(-2, 1.5),
    "one_borrower": pl.col("borrowers") == 1,
    "refinance": _is("purpose", "refinance"),
    "cash_out": _is("purpose", "cash_out"),
    "relief_refinance": _is("purpose", RELIEF),
    # Those who refinanced under water had kept paying, and so say little of others who sink.
    "relief_ltv": _is("purpose", RELIEF) * (_LTV.clip(60, 160) - 90) / 10,
    "investor": _is("occupancy", "investor"),
    "second_home": _is("occupancy", "second_home"),
    "several_units": pl.col("units") > 1,
    "manufactured": _is("property_type", "manufactured"),
    "third_party": pl.col("origination_channel") != "retail",
    "short_term": IS_SHORT_TERM,
    "made_before_2009": pl.col("origination_date").dt.year() < 2009,  # when standards tightened
    # The shipped model's loans have none of these. A user's histories may.
    "long_term": IS_LONG_TERM,
    "adjustable": _is("rate_type", "adjustable"),
    "low_documentation": _is("documentation", "low"),
    "less_amortization": pl.any_horizontal("interest_only", "negative_amortization", "balloon"),
    "government": _is("segment", *GOVERNMENT).fill_null(False),
    "private_label": _is("segment", "pls").fill_null(False),
    "junior_lien": _is("lien", "junior").fill_null(False),
}

SCORE = tuple(term for term in TRAITS if term.startswith("score_"))
_SCORES, _SIZE = ([list(TRAITS).index(term) for term in terms] for terms in (SCORE, ["loan_size"]))

# The first month of each band of age. The third year is the base, and has no term.
AGE_BANDS = (0, 6, 12, 24, 36, 48, 60, 72, 84, 96, 108)
AGES = (*(f"age_{a}_{b}" for a, b in pairwise(AGE_BANDS)), f"age_{AGE_BANDS[-1]}_on")
BASE_AGE = "age_24_36"
_BAND_OF_AGE = np.searchsorted(AGE_BANDS, np.arange(AGE_BANDS[-1] + 1), side="right") - 1

_LTV_KNOTS = (30, 60, 80, 100, 140)
_GAP_KNOTS = (-3, -0.5, 0.5, 1.25, 2.5)
CURRENT_LTV = tuple(f"ltv_{a}_{b}" for a, b in pairwise(_LTV_KNOTS))
RATE_GAP = tuple(f"rate_gap_{a}_{b}" for a, b in pairwise(_GAP_KNOTS))
UNEMPLOYMENT = ("unemployment", "unemployment_rise")
# Most loans that were 180 days late in these months were in forbearance, and cured.
FORBEARANCE = ("forbearance_2020", "forbearance_2021", "forbearance_score", "forbearance_size")
REFINANCING = (*RATE_GAP, "burnout", "rate_gap_before_2006")
CHANGING = (*CURRENT_LTV, *REFINANCING, *UNEMPLOYMENT, *FORBEARANCE, "pandemic")

TERMS = (*TRAITS, *CHANGING, *AGES)
_COMMON = (*TRAITS, *CURRENT_LTV, *(age for age in AGES if age != BASE_AGE))
TERMS_OF = {
    "default": (*_COMMON, *UNEMPLOYMENT, *FORBEARANCE),
    "payoff": (*_COMMON, *REFINANCING, "unemployment", "pandemic"),
}

# Freddie Mac's survey put 15-year loans this far below 30-year ones, on average over 1999-2022.
_SHORT_TERM_DISCOUNT = 0.59
_INTEREST_ONLY_MONTHS = 120  # the usual period. The files do not give it.
_PRICE_YEAR = 2010  # loan sizes are at that year's house prices
_GIVEN = {
    column.name: TYPES[column.type] for column in LOAN_FIELDS if column.name in LOAN_COLUMNS
} | {
    "as_of": pl.Date(),
    "current_balance": pl.Float64(),
    "months_late": pl.Int32(),
    "value_factor": pl.Float64(),  # the home's value over what the index gives
}


def _share_within(first: date, last: date) -> Floats:
    """For a quarter that follows each month, the share of it that is within some months."""
    months = np.arange(MONTHS)[:, None] + [1, 2, 3]
    return np.asarray(((months >= month_of(first)) & (months <= month_of(last))).mean(axis=1))


_FORBEARANCE_2020 = _share_within(date(2020, 9, 1), date(2020, 12, 1))
_FORBEARANCE_2021 = _share_within(date(2021, 1, 1), date(2021, 12, 1))
_PANDEMIC = _share_within(*PANDEMIC)


def completed(loans: pl.DataFrame, paths: Paths) -> pl.DataFrame:
    """With every column that the terms read. What is not given is that of the plainest loan."""
    typed = (
        (pl.col(name) if name in loans else pl.lit(None)).cast(kind).alias(name)
        for name, kind in _GIVEN.items()
    )
    made = path_month("origination_date")
    rates = pl.lit(pl.Series(paths.mortgage_rates))
    discount = _SHORT_TERM_DISCOUNT * (NOMINAL_TERM <= 180)
    levels = _price_levels()
    year = (made // 12).clip(0, levels.len() - 1)
    return (
        loans.with_columns(typed)
        .with_columns(
            *(pl.col(name).fill_null(value) for name, value in LOAN_DEFAULTS.items()),
            pl.col("value_factor").fill_null(1),
            ltv=pl.coalesce("ltv", "cltv"),
        )
        .with_columns(
            made=made,
            age=(path_month("as_of") - made).fill_null(0).clip(0),
            discount=discount,
            market_rate=rates.gather(made.clip(0, MONTHS - 1)) - discount,
            price_level=pl.lit(levels).gather(year),
        )
    )


def _price_levels() -> pl.Series:
    """The states' house prices in each year, over those of `_PRICE_YEAR`."""
    value = pl.col("value")
    base = value.filter(pl.col("day").dt.year() == _PRICE_YEAR).first().over("area")
    prices = shipped_series().filter(series="house_prices").with_columns(value / base)
    return prices.group_by("day").agg(value.median()).sort("day")["value"]


def traits_of(loans: pl.DataFrame) -> pl.DataFrame:
    """Of `completed` loans. An unknown trait is null."""
    values = {name: value.cast(pl.Float64).fill_nan(None) for name, value in TRAITS.items()}
    return loans.with_columns(**values).select(*TRAITS)


@dataclass(frozen=True)
class Starts:
    """Where some loans' walks start. Each array has a row for each loan."""

    traits: Floats
    place: Ints
    region: Ints
    made: Ints  # the month of origination
    age: Ints  # in months, as are the next two
    term: Ints
    interest_only: Ints
    rate: Floats
    discount: Floats  # of the market's rate for its term
    balance: Floats  # in dollars
    ltv: Floats  # the balance over the home's value at origination. NaN if it cannot be walked.

    @classmethod
    def of(cls, loans: pl.DataFrame, paths: Paths, means: dict[str, float]) -> "Starts":
        """Of `completed` loans. One with no `current_balance` has paid on schedule."""
        traits = traits_of(loans).select(pl.col(name).fill_null(means[name]) for name in TRAITS)
        age, balance = pl.col("age"), pl.col("current_balance")
        term = pl.max_horizontal("term_months", age + 1)  # an overdue balance is due at once
        is_deferred = TRAITS["less_amortization"]
        counts = loans.select(
            pl.col("made").fill_null(0),
            age,
            term,
            deferred=is_deferred * pl.min_horizontal(_INTEREST_ONLY_MONTHS, term - 1),
        )
        made, ages, terms, deferred = counts.to_numpy().astype(np.intp).T
        rate = floats(loans.select(pl.coalesce(_RATE, "market_rate")).to_series(), null=0)
        scheduled = pl.lit(pl.Series(_owed(ages[:, None], terms, deferred, rate)[:, 0]))
        amount = pl.when(pl.col("loan_amount") > 0).then("loan_amount")
        share = pl.coalesce(balance / amount, scheduled)
        owed = loans.select(
            balance=pl.coalesce(balance, amount * scheduled),
            ltv=pl.when(pl.col("made").is_not_null()).then(_LTV * share / pl.col("value_factor")),
        )
        return cls(
            traits.to_numpy(order="c"),
            *paths.rows(loans),
            *(made, ages, terms, deferred),
            rate=rate,
            discount=floats(loans["discount"]),
            balance=floats(owed["balance"]),
            ltv=floats(owed["ltv"]),
        )

    def __getitem__(self, rows: slice | Ints) -> "Starts":
        return Starts(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def month(self) -> Ints:
        return self.made + self.age

    @property
    def quarters_left(self) -> Ints:
        return (self.term - self.age + 2) // 3


def _owed(ages: Ints, term: Ints, interest_only: Ints, rate: Floats) -> Floats:
    """The share of each loan that its schedule leaves owing, at each of its row of `ages`."""
    growth = np.log1p(rate.clip(1e-4) / 1200)[:, None]
    unpaid = np.expm1(growth * (ages - term[:, None]))
    return np.asarray((unpaid / np.expm1(growth * (interest_only - term)[:, None])).clip(0, 1))


class Design(NamedTuple):
    """The terms of some loans in each of their coming quarters."""

    traits: Floats  # loans by TRAITS
    changing: Floats  # CHANGING by loans by quarters
    age_band: Ints  # this and the rest are loans by quarters
    owed: Floats  # as the quarter starts, over the balance at the start of the walk
    current_ltv: Floats

    @classmethod
    def of(cls, loans: Starts, paths: Paths, quarters: int) -> "Design":
        age = loans.age[:, None] + 3 * np.arange(quarters)
        made = loans.made[:, None]
        month = (made + age).clip(0, MONTHS - 1)
        owed = _owed(age, loans.term, loans.interest_only, loans.rate)
        owed /= owed[:, :1].copy()
        fall = at(paths.log_prices, loans.place, made) - at(paths.log_prices, loans.place, month)
        current_ltv = loans.ltv[:, None] * owed * np.exp(fall)
        gap = (loans.rate + loans.discount)[:, None] - paths.quarter_rates.take(month)
        incentive = gap.clip(0, 2)
        unemployment = at(paths.past_unemployment, loans.region, month)
        # A borrower had a job at origination, so an earlier rise does not count.
        rise = unemployment - at(paths.unemployment, loans.region, np.maximum(month - 36, made))
        in_2020, in_2021 = _FORBEARANCE_2020.take(month), _FORBEARANCE_2021.take(month)
        low_score = loans.traits[:, _SCORES].sum(axis=1, keepdims=True) - 1.6  # zero at 740
        changing = [
            *((current_ltv.clip(a, b) - a) / 10 for a, b in pairwise(_LTV_KNOTS)),
            *(gap.clip(a, b) - a for a, b in pairwise(_GAP_KNOTS)),
            incentive * (age.clip(0, 96) / 96),
            incentive * (month < month_of(_DATED_PAYOFFS)),
            (unemployment - 6) / 4,
            rise.clip(0) / 4,
            in_2020,
            in_2021,
            (in_2020 + in_2021) * low_score,
            (in_2020 + in_2021) * loans.traits[:, _SIZE],
            _PANDEMIC.take(month),
        ]
        band = _BAND_OF_AGE.take(age, mode="clip")
        return cls(loans.traits, np.stack(changing), band, owed, current_ltv)

    def log_odds(self, coefficients: Floats) -> Floats:
        """Outcomes by loans by quarters, from `coefficients` that are outcomes by TERMS."""
        of_traits, of_changing, of_age = np.split(coefficients, [len(TRAITS), -len(AGES)], axis=1)
        log_odds = np.tensordot(of_changing, self.changing, 1)
        log_odds += (of_traits @ self.traits.T)[:, :, None]
        log_odds += of_age.take(self.age_band, axis=1)
        return log_odds

    def term_sums(self, weights: Floats) -> Floats:
        """Loans by TERMS: each term's sum over the quarters, by `weights` for each of those."""
        count = len(weights)
        cells = (self.age_band + len(AGES) * np.arange(count)[:, None]).ravel()
        return np.hstack(
            [
                self.traits * weights.sum(axis=1, keepdims=True),
                np.einsum("tlq,lq->lt", self.changing, weights),
                np.bincount(cells, weights.ravel(), count * len(AGES)).reshape(count, -1),
            ]
        )
