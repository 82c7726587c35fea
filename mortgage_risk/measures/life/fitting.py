"""Fits the two logits by maximum likelihood, whether or not the loans' ends have dates.

A loan's walk can end in a default or a payoff in any quarter, or it can outlast them all. Its
record allows some of those ends, and its likelihood is the sum of their chances. A dated end allows
one. "It defaulted at some time" allows a default in any quarter.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from mortgage_risk.arrays.groups import Bools, Floats, Ints
from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.errors import ConvergenceError
from mortgage_risk.evidence.fitted_ranges import ranges_seen
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.measures.life.paths import Paths
from mortgage_risk.measures.life.projection import BLOCK_LOANS, hazards, survival
from mortgage_risk.measures.life.tables import LIFE_COEFFICIENTS, LIFE_COHORTS, OUTCOMES
from mortgage_risk.measures.life.terms import (
    CURRENT_LTV,
    RATE_GAP,
    SCORE,
    TERMS,
    TERMS_OF,
    TRAITS,
    UNEMPLOYMENT,
    Design,
    Starts,
    completed,
    traits_of,
)

Term = tuple[str, str]  # an outcome, and a term of its logit
_ALL = [(outcome, term) for outcome in OUTCOMES for term in TERMS]
# The signs of the current LTV's terms ensure that lower prices never lower the chance of default.
_RISKS = (*CURRENT_LTV, *UNEMPLOYMENT, "original_ltv", "second_lien", "dti")
_NOT_NEGATIVE = {("default", term) for term in (*_RISKS, *SCORE)} | {
    ("payoff", term) for term in RATE_GAP
}
_NOT_POSITIVE = {("payoff", term) for term in CURRENT_LTV}
_LOWEST = np.array([0 if term in _NOT_NEGATIVE else -np.inf for term in _ALL])
_HIGHEST = np.array([0 if term in _NOT_POSITIVE else np.inf for term in _ALL])
# A weak ridge, worth a standard deviation of 1 around the prior, keeps thin terms near it.
_RIDGE = np.array([0.01 if term == "intercept" else 1.0 for _, term in _ALL])
_TOLERANCE = 1e-7  # of the gain in the log likelihood, for each loan
_MOST_STEPS = 200
EVENTS = {
    "defaults": pl.col("defaulted").sum(),
    "payoffs": (~pl.col("defaulted") & ~pl.col("may_outlast")).sum(),
}


class Block(NamedTuple):
    """Some loans' terms, and the ends that their records allow."""

    design: Design
    quarters_left: Ints
    quarters: Ints  # for which each is followed
    may_default: Bools  # in each quarter, as is the next
    may_pay_off: Bools
    may_outlast: Bools
    weight: Floats


class Estimate(NamedTuple):
    """Both are outcomes by TERMS. A term that was not fitted has a NaN standard error."""

    coefficients: Floats
    standard_errors: Floats


def sampled(loans: pl.LazyFrame, defaults: int, others: int) -> pl.DataFrame:
    """About so many loans that `defaulted`, and others, each with the `weight` of its kind."""
    counts = dict(loans.group_by("defaulted").len().collect().rows())
    weight = (
        pl.when("defaulted")
        .then(counts.get(True, 0) / defaults)
        .otherwise(counts.get(False, 0) / others)
        .clip(1)
    )
    draw = fixed_hash(pl.col("loan_id"), seed=7) / 2.0**64
    kept = loans.with_columns(weight=weight).filter(draw * pl.col("weight") <= 1)
    return kept.collect().sort("source", "loan_id")


def described_traits(
    loans: pl.DataFrame, paths: Paths, evidence: EvidenceSettings, means: dict[str, float]
) -> pl.DataFrame:
    """Each trait's `mean`, `low` and `high` among the loans. If none gives it, its `means`."""
    traits = traits_of(completed(loans, paths))
    weight = loans["weight"].to_numpy()
    known = {
        trait.name: np.average(trait.drop_nulls(), weights=weight[trait.is_not_null().to_numpy()])
        for trait in traits
        if trait.count()
    }
    described = pl.DataFrame(
        list((dict.fromkeys(TRAITS, 0.0) | means | known).items()), ["term", "mean"], orient="row"
    )
    return described.join(ranges_seen(traits, evidence, {}, ()), on="term", how="left")


def unvarying(traits: pl.DataFrame) -> set[Term]:
    """The terms of the `described_traits` that too few loans have, or lack, to be fitted."""
    same = traits.filter(pl.col("low").eq_missing(pl.col("high")), pl.col("term") != "intercept")
    return {(outcome, term) for outcome in OUTCOMES for term in same["term"]}


def blocks_of(loans: pl.DataFrame, paths: Paths, traits: pl.DataFrame) -> list[Block]:
    """Each loan is followed for its `quarters`, from its `as_of` or else from origination.

    It may have defaulted in any of them from `default_from` on, counting from 0, and never if that
    is null. The same goes for `payoff_from`. `may_outlast` says if it may have done neither.
    """
    loans = completed(loans.filter(pl.col("quarters") > 0), paths).sort(
        "quarters", maintain_order=True
    )
    starts = Starts.of(loans, paths, dict(traits.select("term", "mean").rows()))
    ends = loans.select(
        pl.col("quarters", "default_from", "payoff_from").fill_null(pl.col("quarters"))
    )
    may_outlast, weight = loans["may_outlast"].to_numpy(), loans["weight"].to_numpy()
    all_ends = ends.to_numpy().astype(np.intp)
    blocks = []
    for first in range(0, loans.height, BLOCK_LOANS):
        rows = slice(first, first + BLOCK_LOANS)
        quarters, default_from, payoff_from = all_ends[rows].T
        quarter = np.arange(quarters.max())
        is_followed = quarter < quarters[:, None]
        blocks.append(
            Block(
                Design.of(starts[rows], paths, len(quarter)),
                starts[rows].quarters_left,
                quarters,
                may_default=is_followed & (quarter >= default_from[:, None]),
                may_pay_off=is_followed & (quarter >= payoff_from[:, None]),
                may_outlast=may_outlast[rows],
                weight=weight[rows],
            )
        )
    return blocks


def _likelihoods(block: Block, coefficients: Floats) -> tuple[Floats, Floats]:
    """Each loan's log likelihood, and its gradient."""
    default, payoff = hazards(block.design.log_odds(coefficients), block.quarters_left)
    alive = survival(default, payoff)
    # 1. The chance of each end that the record allows, and their sum.
    defaults = alive[:, :-1] * default * block.may_default
    payoffs = alive[:, :-1] * (1 - default) * payoff * block.may_pay_off
    outlasts = alive[np.arange(len(alive)), block.quarters] * block.may_outlast
    # 2. The part of that sum in which the loan reaches each quarter.
    reaches = (defaults + payoffs)[:, ::-1].cumsum(axis=1)[:, ::-1]
    reaches += outlasts[:, None] * (np.arange(default.shape[1]) < block.quarters[:, None])
    likelihood = reaches[:, 0].clip(1e-300)
    # 3. As in any logit, the gradient sums each term over the events less those expected.
    residuals = (defaults - reaches * default, payoffs - (reaches - defaults) * payoff)
    gradients = np.hstack([block.design.term_sums(residual) for residual in residuals])
    return np.log(likelihood), gradients / likelihood[:, None]


def fit(
    blocks: Sequence[Block], prior: Floats, held: Collection[Term], start: Floats | None = None
) -> Estimate:
    """The terms that are `held`, or that no loan has, keep their values in the `prior`.

    SciPy's SLSQP keeps the bounds on the signs. It starts from the curvature that the outer product
    of the loans' gradients gives, which saves most of its steps, as does a `start` near the end.
    """
    from scipy.optimize import LinearConstraint, minimize  # slow to import

    weight = np.concatenate([block.weight for block in blocks])
    centre = prior.ravel()

    def loss(values: Floats) -> tuple[float, Floats]:
        total, slope = _RIDGE @ (values - centre) ** 2 / 2, _RIDGE * (values - centre)
        for block in blocks:
            likelihoods, gradients = _likelihoods(block, values.reshape(prior.shape))
            total, slope = total - block.weight @ likelihoods, slope - block.weight @ gradients
        return float(total), slope

    def outer_products(values: Floats) -> Floats:
        """Of the loans' gradients: by their weights, and by the squares of those."""
        products = np.zeros((2, len(_ALL), len(_ALL)))
        for block in blocks:
            gradients = _likelihoods(block, values.reshape(prior.shape))[1]
            products += [(gradients.T * block.weight**power) @ gradients for power in (1, 2)]
        return products

    may_move = np.array([term[1] in TERMS_OF[term[0]] and term not in held for term in _ALL])
    first = np.where(may_move, (prior if start is None else start).ravel(), centre)
    information = outer_products(first)[0]
    free = np.flatnonzero(may_move & (np.diag(information) > 0))
    first = np.where(np.diag(information) > 0, first, centre)
    ridge = np.diag(_RIDGE[free])
    # In these coordinates the curvature is about the same in every direction.
    axes = np.linalg.inv(np.linalg.cholesky(information[np.ix_(free, free)] + ridge)).T

    def moved(step: Floats) -> Floats:
        values = first.copy()
        values[free] += axes @ step
        return values.clip(_LOWEST, _HIGHEST)

    def loss_of_step(step: Floats) -> tuple[float, Floats]:
        total, slope = loss(moved(step))
        return total, slope[free] @ axes

    low, high = (_LOWEST - first)[free], (_HIGHEST - first)[free]
    is_bounded = np.isfinite(low) | np.isfinite(high)
    best = minimize(
        loss_of_step,
        np.zeros(len(free)),
        jac=True,
        method="SLSQP",
        constraints=LinearConstraint(axes[is_bounded], low[is_bounded], high[is_bounded]),
        options={"ftol": _TOLERANCE * weight.sum(), "maxiter": _MOST_STEPS},
    )
    if not best.success:
        raise ConvergenceError(f"The life model did not converge: {best.message}.")
    values = moved(best.x)
    information, spread = outer_products(values)[:, free][:, :, free] + ridge
    inverse = np.linalg.inv(information)
    errors = np.full(len(_ALL), np.nan)
    errors[free] = np.sqrt(np.diag(inverse @ spread @ inverse))
    return Estimate(values.reshape(prior.shape), errors.reshape(prior.shape))


def coefficient_rows(
    estimate: Estimate, traits: pl.DataFrame, bases: dict[Term, str]
) -> pl.DataFrame:
    """Rows of `life_coefficients`. `bases` are those of the terms that were not fitted."""
    rows = [
        (*term, value, None, bases.get(term, "unseen"))
        if np.isnan(error)
        else (*term, value, error, "fitted")
        for term, value, error in zip(
            _ALL, *(one.ravel().tolist() for one in estimate), strict=True
        )
        if term[1] in TERMS_OF[term[0]]
    ]
    schema = dict(list(LIFE_COEFFICIENTS.schema.items())[:5])
    fitted = pl.DataFrame(rows, schema, orient="row")
    return LIFE_COEFFICIENTS.conform(fitted.join(traits, on="term", how="left"))


def cohort_rows(loans: pl.LazyFrame, shipped: bool) -> pl.DataFrame:
    """Rows of `life_cohorts`."""
    cohorts = loans.group_by("source", year=pl.col("origination_date").dt.year())
    counts = cohorts.agg(loans=pl.len(), **EVENTS).with_columns(shipped=shipped)
    return LIFE_COHORTS.conform(counts.collect())
