"""A run's life model: fitted on the loaded histories if they can bear it, or as shipped."""

from collections.abc import Iterator
from itertools import chain, product

import numpy as np
import polars as pl

from mortgage_risk.errors import ConvergenceError
from mortgage_risk.evidence.cohorts import HAS_LIFETIME, IS_UNBIASED, with_cohorts
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.measures.life import age_curve, fitting
from mortgage_risk.measures.life.expected import age_at
from mortgage_risk.measures.life.model import LifeModel, shipped_model
from mortgage_risk.measures.life.paths import Paths, at, path_month
from mortgage_risk.measures.life.settings import LifeSettings
from mortgage_risk.measures.life.tables import (
    LIFE_CHOICE,
    LIFE_COEFFICIENTS,
    LIFE_COHORTS,
    OUTCOMES,
)
from mortgage_risk.measures.life.terms import (
    AGES,
    CURRENT_LTV,
    LOAN_COLUMNS,
    REFINANCING,
    UNEMPLOYMENT,
)
from mortgage_risk.store.rows import Rows

_ENDS = ("defaulted", "as_of", "quarters", "default_from", "payoff_from", "may_outlast")
# The least moves since origination from which a fit can learn their effects.
_PRICE_FALL, _UNEMPLOYMENT_RISE, _RATE_FALL = 0.1, 2, 1


def years_with_histories(cohorts: pl.DataFrame) -> list[int]:
    return sorted(set(cohorts.filter(IS_UNBIASED, pl.col("histories") > 0)["year"]))


def choose_model(
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    metro_codes: pl.DataFrame,
    series: pl.LazyFrame,
    settings: LifeSettings,
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    """Rule 4: only cohorts that were seen from their start count, and some must be old enough."""
    usable = with_cohorts(cleaned_loans, cohorts, "outcomes").filter(IS_UNBIASED)
    loans = with_dated_ends(with_metro(usable, metro_codes))
    counts = loans.filter(HAS_LIFETIME).select(**fitting.EVENTS).collect()
    model = shipped_model()
    unseen: list[str] = []
    if settings.model == "shipped":
        choice = "setting"
    elif min(counts.row(0)) < settings.min_events:
        choice = "too_few"
    else:
        try:
            model, unseen = fit_dated(loans, series.collect(), settings, evidence)
            choice = "fitted"
        except ConvergenceError:
            choice = "no_convergence"
    yield Rows(LIFE_COEFFICIENTS, model.coefficients)
    yield Rows(LIFE_COHORTS, model.cohorts)
    moves = pl.Series("unseen_moves", [unseen], pl.List(pl.String))
    yield Rows(LIFE_CHOICE, counts.with_columns(moves, choice=pl.lit(choice)))


def with_dated_ends(loans: pl.LazyFrame) -> pl.LazyFrame:
    """The loans that have histories, with the ends that `fitting.blocks_of` reads.

    Each is followed for whole quarters of its age: from the first that its history covers, to its
    first default or payoff, or else the last that is covered.
    """
    entry = (age_at("first_seen").clip(0) + 2) // 3
    # An end in a quarter that its file does not finish would count, while survival could not.
    limit = pl.min_horizontal(
        age_at("observed_through") // 3, (pl.col("term_months").fill_null(360) - 1) // 3
    )
    ended_in = (pl.min_horizontal(age_at("default_month"), age_at("payoff_month")) + 2) // 3
    has_ended = (ended_in <= limit).fill_null(False)
    is_default = pl.col("default_month").eq_missing(
        pl.min_horizontal("default_month", "payoff_month")
    )
    last = (
        pl.when(has_ended)
        .then(ended_in)
        .otherwise(pl.min_horizontal(age_at("last_seen") // 3, limit))
    )
    quarters = last - entry
    return (
        loans.drop_nulls(["first_seen", "last_seen", "ltv"])
        .with_columns(
            defaulted=has_ended & is_default,
            as_of=pl.col("origination_date").dt.offset_by(pl.format("{}mo", 3 * entry)),
            quarters=quarters,
            default_from=pl.when(has_ended & is_default).then(quarters - 1),
            payoff_from=pl.when(has_ended & ~is_default).then(quarters - 1),
            may_outlast=~has_ended,
        )
        .filter(pl.col("quarters") > 0)
    )


def fit_dated(
    loans: pl.LazyFrame, series: pl.DataFrame, settings: LifeSettings, evidence: EvidenceSettings
) -> tuple[LifeModel, list[str]]:
    """The model of loans `with_dated_ends`, and the moves of the economy that they did not see.

    Rule 7: what the loans cannot show keeps its shipped effect, or for later ages its shape.
    """
    shipped, third = shipped_model(), settings.sample_loans // 3
    loans = loans.select("source", "loan_id", *LOAN_COLUMNS, *_ENDS)
    sample = fitting.sampled(loans, defaults=third, others=2 * third)
    ages = age_curve.seen_ages(sample, evidence.min_effective_loans)
    sample = age_curve.followed_within(sample, ages)
    paths = Paths.of(sample, series)
    traits = fitting.described_traits(sample, paths, evidence, shipped.means)
    unseen = _unseen_moves(sample, paths, evidence.min_seen_loans)
    held = set(product(OUTCOMES, chain(set(AGES) - set(ages), *unseen.values())))
    blocks = fitting.blocks_of(sample, paths, traits)
    estimate = fitting.fit(blocks, shipped.matrix(), held | fitting.unvarying(traits))
    bases = shipped.coefficients.select(
        "outcome", "term", pl.col("basis").replace("fitted", "shipped")
    )
    kept = {(outcome, term): basis for outcome, term, basis in bases.rows()}
    coefficients = age_curve.continued(fitting.coefficient_rows(estimate, traits, kept), ages)
    return LifeModel(coefficients, fitting.cohort_rows(loans, shipped=False)), list(unseen)


def _unseen_moves(loans: pl.DataFrame, paths: Paths, least: int) -> dict[str, tuple[str, ...]]:
    """The terms of each series whose moves too few loans had lived through when they ended."""
    ended = loans.filter(~pl.col("may_outlast"))
    end = path_month("as_of") + 3 * pl.col("quarters")
    months = ended.select(path_month("origination_date"), end=end).to_numpy().astype(np.intp)
    place, region = paths.rows(ended)
    prices, unemployment, rates = (
        np.diff(at(series, rows, months))[:, 0]
        for series, rows in (
            (paths.log_prices, place),
            (paths.unemployment, region),
            (paths.mortgage_rates, 0 * region),
        )
    )
    defaulted = ended["defaulted"].to_numpy()
    moves = {
        "house_prices": (defaulted & (prices <= np.log1p(-_PRICE_FALL)), CURRENT_LTV),
        "unemployment": (defaulted & (unemployment >= _UNEMPLOYMENT_RISE), UNEMPLOYMENT),
        "mortgage_rate": (~defaulted & (rates <= -_RATE_FALL), REFINANCING),
    }
    return {name: terms for name, (seen, terms) in moves.items() if seen.sum() < least}
