"""The risk of each outstanding mortgage, after McManus."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from mortgage_risk.arrays.groups import Floats
from mortgage_risk.evidence.fitted_ranges import ranges_seen
from mortgage_risk.evidence.outstanding_loans import followed_to_the_end
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.economy import Economy, month_number, scheduled_share
from mortgage_risk.measures.outstanding.published import outstanding_logits
from mortgage_risk.measures.outstanding.settings import OutstandingSettings
from mortgage_risk.measures.outstanding.tables import (
    INVESTORS,
    OUTSTANDING_FITS,
    OUTSTANDING_MODELS,
    OUTSTANDING_SUPPORT,
)
from mortgage_risk.measures.unpenalized_logit import estimable, fit_terms
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import INVESTOR_OF_SEGMENT
from mortgage_risk.vocabulary.quarters import quarter_of

LOAN_COLUMNS = (
    *("source", "loan_id", "origination_date", "segment", "state", "cbsa", "weight", "ltv"),
    *("loan_amount", "interest_rate", "term_months", "credit_score", "rate_type", "balloon"),
    *("fixed_period_months", "last_default_month", "defaulted_180", "observed_through", "ended"),
)
_AGE, _LTV, _SCORE, _LATE = map(pl.col, ("age", "current_ltv", "credit_score", "months_late"))
PRODUCT = (
    pl.when("balloon")
    .then(pl.lit("other"))
    .when(rate_type="fixed")
    .then(pl.lit("fixed"))
    .when(pl.col("fixed_period_months") > 12)
    .then(pl.lit("hybrid"))
    .otherwise(pl.lit("arm"))
)


def _score_band(above: int, up_to: int) -> pl.Expr:
    return _SCORE.is_between(above, up_to, "right").fill_null(False)


# Left out, as the paper leaves them: age 13-36, a score of 701-740, a fixed rate and 30 days late.
TERMS = {
    "intercept": pl.lit(1.0),
    "cltv": _LTV,
    **{f"cltv_{knot}": (_LTV - knot).clip(0) for knot in (80, 100, 120)},
    "age_0_12": _AGE <= 12,
    "age_37_84": _AGE.is_between(37, 84),
    "age_85_180": _AGE.is_between(85, 180),
    "age_181+": _AGE > 180,
    "dq_6": _LATE == 2,
    "dq_9": _LATE >= 3,
    "fico_miss": _SCORE.is_null(),
    "fico_0_620": _score_band(0, 620),
    "fico_621_660": _score_band(620, 660),
    "fico_661_700": _score_band(660, 700),
    "fico_741_780": _score_band(740, 780),
    "fico_781+": _score_band(780, 850),
    "arm": pl.col("product") == "arm",
    "hbd": pl.col("product") == "hybrid",
    "otr": pl.col("product") == "other",
}
_TERM_INPUTS = ("age", "current_ltv", "credit_score", "months_late", "product")
_TERM_VALUES = [value.cast(pl.Float64).alias(term) for term, value in TERMS.items()]
_PLACE_OF_TERM = {term: place for place, term in enumerate(TERMS)}
_DELINQUENCY = pl.when(_LATE > 0).then(pl.lit("delinquent")).otherwise(pl.lit("current"))
_DELINQUENCIES = ("current", "delinquent")
_SCENARIOS = ("normal", "stressed")
_CLTV_MARGINS = {term: 5.0 for term in TERMS if term.startswith("cltv")}


def fit_models(
    snapshots: pl.LazyFrame, settings: OutstandingSettings, evidence: EvidenceSettings
) -> Iterator[Rows]:
    """The paper's models, and those of them that can be fitted again on the loaded loans."""
    fitted_on = snapshots.filter(pl.col("quarter").str.ends_with("Q1")).collect()
    loans = followed_to_the_end(fitted_on.sort("quarter", "loan_id", "source"), evidence)
    fits, estimated = estimate_models(loans, settings)
    printed = outstanding_logits().with_columns(basis=pl.lit("published"), standard_error=None)
    yield Rows(OUTSTANDING_MODELS, pl.concat([OUTSTANDING_MODELS.conform(printed), estimated]))
    yield Rows(OUTSTANDING_FITS, fits)
    yield Rows(OUTSTANDING_SUPPORT, model_support(loans, estimated, settings, evidence))


def outstanding_loans(months: pl.DataFrame, economy: Economy) -> pl.DataFrame:
    """Monthly rows joined to their loans, as the snapshots that the models rate."""
    originated, now = pl.col("originated"), pl.col("now")
    months = months.with_columns(
        originated=month_number("origination_date"), now=month_number("month")
    ).filter(now >= originated)
    # Fannie Mae and Ginnie Mae hide the balance for six months, as zero or blank.
    is_hidden = ~(months["balance"] > 0).fill_null(False)
    scheduled = pl.col("loan_amount") * scheduled_share((now - originated - 1).clip(0))
    terms = months.select("loan_amount", "interest_rate", "term_months", originated, now)
    hidden = terms.filter(is_hidden).select(scheduled).to_series()
    balance = months["balance"].clone().scatter(is_hidden.arg_true(), hidden)
    price_growth = economy.price_growth(months, start=originated, end=now)
    home_value = pl.col("loan_amount") / pl.col("ltv") * price_growth
    calendar = months.select(pl.col("month").unique()).with_columns(
        quarter=quarter_of(pl.col("month"))
    )
    return months.with_columns(balance).with_columns(
        quarter=pl.col("month").replace_strict(*calendar, return_dtype=pl.String),
        investor=pl.col("segment").replace_strict(INVESTOR_OF_SEGMENT, return_dtype=pl.String),
        weight=pl.col("weight") * pl.col("stands_for"),
        age=now - originated,
        months_followed=month_number("observed_through") - now,
        still_open=~pl.col("ended") & ~pl.col("defaulted_180").eq_missing(True),
        current_ltv=pl.col("balance") / home_value,
        product=PRODUCT,
        defaulted_later=pl.when(pl.col("last_default_month") >= pl.col("month"))
        .then(True)
        .when(pl.col("defaulted_180").is_not_null())
        .then(False),
    )


def estimate_models(
    loans: pl.DataFrame, settings: OutstandingSettings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Fit the twelve models. Give a report on each, and the coefficients of those that fitted."""
    fits, models = [], [OUTSTANDING_MODELS.empty()]
    for investor, delinquency, scenario in product(INVESTORS, _DELINQUENCIES, _SCENARIOS):
        sample = _estimation_sample(loans, investor, delinquency, scenario, settings)
        design, outcomes = _design(sample), sample["defaulted_later"]
        fit = fit_terms(estimable(design, outcomes), outcomes, settings.min_defaults)
        names = {"investor": investor, "delinquency": delinquency, "scenario": scenario}
        fits.append(names | fit.report)
        labels = {name: pl.lit(value) for name, value in (names | {"basis": "estimated"}).items()}
        models.append(OUTSTANDING_MODELS.conform(fit.coefficients.with_columns(**labels)))
    return pl.DataFrame(fits, OUTSTANDING_FITS.schema), pl.concat(models)


def model_support(
    loans: pl.DataFrame,
    models: pl.DataFrame,
    settings: OutstandingSettings,
    evidence: EvidenceSettings,
) -> pl.DataFrame:
    """The range of each term among the `loans` that each estimated model was fitted on."""
    supports = [OUTSTANDING_SUPPORT.empty()]
    for (investor, delinquency, scenario), model in models.group_by(OUTSTANDING_FITS.key):
        design = _design(_estimation_sample(loans, investor, delinquency, scenario, settings))
        dropped_terms = set(TERMS) - set(model["term"])
        ranges = ranges_seen(design, evidence, _CLTV_MARGINS, dropped_terms)
        names = model.select(OUTSTANDING_FITS.key).head(1)
        supports.append(OUTSTANDING_SUPPORT.conform(names.join(ranges, how="cross")))
    return pl.concat(supports)


class Designs:
    """The terms of some loans, by investor and delinquency, since each has its own models."""

    def __init__(self, loans: pl.DataFrame) -> None:
        self._size = loans.height
        terms = loans.select("investor", *_TERM_INPUTS, delinquency=_DELINQUENCY).with_row_index(
            "place"
        )
        self._kinds = {
            kind: (alike["place"].to_numpy(), _design(alike).to_numpy(order="fortran"))
            for kind, alike in terms.partition_by("investor", "delinquency", as_dict=True).items()
        }

    def within_support(self, support: pl.DataFrame) -> pl.Series:
        """Whether each loan has estimated models, and is like the loans they were fitted on."""
        within = np.zeros(self._size, bool)
        for places, design, ranges in self._with(support):
            is_outside = np.zeros(len(places), bool)
            for term, low, high in ranges.select("term", "low", "high").rows():
                values = design[:, _PLACE_OF_TERM[term]]
                is_outside |= (values < low) | (values > high)
            within[places] = ~is_outside
        return pl.Series(within)

    def default_probabilities(
        self, models: pl.DataFrame, settings: OutstandingSettings
    ) -> pl.Series:
        """Blend the two scenarios, and cut by the share of defaults that cure."""
        blend = np.zeros(self._size)
        chances = {"normal": 1 - settings.stressed_weight, "stressed": settings.stressed_weight}
        for places, design, of_kind in self._with(models):
            coefficients = {name: np.zeros(len(TERMS)) for name in sorted(set(of_kind["scenario"]))}
            for scenario, term, value in of_kind.select("scenario", "term", "coefficient").rows():
                coefficients[scenario][_PLACE_OF_TERM[term]] = value
            blend[places] = sum(
                chances[scenario] / (1 + np.exp(-(design @ values)))
                for scenario, values in coefficients.items()
            )
        return pl.Series(blend * (1 - settings.cure_share))

    def _with(self, table: pl.DataFrame) -> Iterator[tuple[NDArray[Any], Floats, pl.DataFrame]]:
        """The places and the design of each kind of loan that the table has rows for, and those."""
        for kind, rows in table.partition_by("investor", "delinquency", as_dict=True).items():
            if kind in self._kinds:
                yield *self._kinds[kind], rows


def unexpected_loss(probability: Floats, settings: OutstandingSettings) -> Floats:
    """Equation 1: the single-factor model's loss in a bad year, less the expected loss."""
    rho = settings.correlation
    in_bad_year = ndtr(
        (np.sqrt(rho) * ndtri(settings.confidence) + ndtri(probability)) / np.sqrt(1 - rho)
    )
    return np.asarray(settings.loss_given_default * (in_bad_year - probability))


def _estimation_sample(
    loans: pl.DataFrame,
    investor: str,
    delinquency: str,
    scenario: str,
    settings: OutstandingSettings,
) -> pl.DataFrame:
    year = settings.normal_year if scenario == "normal" else settings.stressed_year
    snapshot = loans.filter(delinquency == _DELINQUENCY, investor=investor, quarter=f"{year}Q1")
    return snapshot.drop_nulls(["current_ltv", "months_late", "defaulted_later"])


def _design(loans: pl.DataFrame) -> pl.DataFrame:
    return loans.select(_TERM_INPUTS).with_columns(_TERM_VALUES).select(list(TERMS))
