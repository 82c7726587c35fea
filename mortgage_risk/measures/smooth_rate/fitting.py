"""Fits the smooth rate's logit on the loans that fill the default tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import logit

from mortgage_risk.arrays.groups import Bools, Floats
from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.errors import ConvergenceError
from mortgage_risk.evidence.cohorts import with_usable_outcomes
from mortgage_risk.measures.hcai.lookup_cells import AVERAGE, LOW_DOCUMENTATION
from mortgage_risk.measures.hcai.published import hcai_lookup
from mortgage_risk.measures.logit import Logit, expit
from mortgage_risk.measures.outstanding.published import outstanding_logits
from mortgage_risk.measures.smooth_rate.reference import reference_coefficients
from mortgage_risk.measures.smooth_rate.tables import FITTED, PUBLISHED_EFFECT, SMOOTH_COEFFICIENTS
from mortgage_risk.measures.smooth_rate.terms import FACTORS, INPUTS, INTERCEPT, TERMS
from mortgage_risk.measures.stressed_default.rate_lookup import FALLBACK_SEGMENT
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.store.rows import Rows
from mortgage_risk.vocabulary.codes import REFERENCE

_MOST_LOANS = 400_000  # a larger cohort is sampled
# Standard deviations of a coefficient about its prior, in the log odds. A user's fit leans on the
# package's where its loans say little. The package's own has next to no prior.
_PRIOR_SPREAD, _REFERENCE_PRIOR_SPREAD = 0.5, 5.0
_DECIMALS = 5


def fit_segment(
    segment: str,
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    settings: StressedDefaultSettings,
) -> Iterator[Rows]:
    """A segment's coefficients. The package's stand in for Enterprise ones that cannot be had."""
    loans = cohort_of(segment, cleaned_loans, cohorts)
    outcomes = loans.drop_nulls(["credit_score", "cltv", "dti"])["defaulted_180"]
    if min(outcomes.sum(), (~outcomes).sum()) >= settings.min_smooth_defaults:
        prior = reference_coefficients().with_columns(pl.col("basis").replace(FITTED, REFERENCE))
        rows = _fit(loans, prior, _PRIOR_SPREAD, settings.min_feature_loans)
        yield Rows(SMOOTH_COEFFICIENTS, rows.with_columns(segment=pl.lit(segment)))
    elif segment == FALLBACK_SEGMENT:
        yield Rows(SMOOTH_COEFFICIENTS, reference_coefficients())


def fit_reference(loans: pl.DataFrame) -> pl.DataFrame:
    """The coefficients that ship with the package, from Freddie Mac's `cohort_of` loans."""
    effects = published_effects()
    names = [*TERMS, *(factor.average for factor in FACTORS)]
    prior = pl.DataFrame(
        {"term": names, "coefficient": [effects.get(name, 0.0) for name in names]}
    ).with_columns(basis=pl.lit(PUBLISHED_EFFECT))
    rows = _fit(loans, prior, _REFERENCE_PRIOR_SPREAD, StressedDefaultSettings().min_feature_loans)
    return SMOOTH_COEFFICIENTS.conform(rows.with_columns(segment=pl.lit(REFERENCE)))


def cohort_of(segment: str, cleaned_loans: pl.LazyFrame, cohorts: pl.DataFrame) -> pl.DataFrame:
    """The segment's loans whose lifetime outcome is known, with their values as reported."""
    usable = with_usable_outcomes(cleaned_loans.filter(segment=segment), cohorts)
    usable = usable.drop_nulls("defaulted_180")
    one_in = max(-(-usable.select(pl.len()).collect().item() // _MOST_LOANS), 1)
    sampled = usable.filter(fixed_hash(pl.col("loan_id"), seed=27) % one_in == 0)
    return sampled.select("defaulted_180", *INPUTS).collect().sort(pl.all())


def published_effects() -> dict[str, float]:
    """The papers' effects on the log odds, for the features that Freddie Mac's samples lack.

    Those from the HCAI's lookup are mean differences between its stressed cells of one credit
    score and CLTV.
    """
    adjustable = outstanding_logits().filter(
        delinquency="current", scenario="stressed", investor="gse", term="arm"
    )
    cells = hcai_lookup().filter(
        pl.all_horizontal(pl.col("dti", "cltv", "credit_score") != AVERAGE), scenario="stressed"
    )

    def log_odds(product: str, is_low: bool) -> float:
        of_kind = cells.filter((pl.col("dti") == LOW_DOCUMENTATION) == is_low, product=product)
        return float(logit(of_kind["default_rate"].to_numpy()).mean())

    plain, risky = log_odds("non_risky", False), log_odds("risky", False)
    return {
        "adjustable": adjustable["coefficient"].item(),
        "risky_product": risky - plain,
        "low_documentation": log_odds("non_risky", True) - plain,
        "low_documentation_if_risky_product": log_odds("risky", True) - risky,
    }


def _fit(loans: pl.DataFrame, prior: pl.DataFrame, spread: float, min_loans: int) -> pl.DataFrame:
    """Each term's row. One that under `min_loans` have, or lack, keeps its row of the `prior`."""
    start = dict(zip(prior["term"], prior["coefficient"], strict=True))
    basis = dict(zip(prior["term"], prior["basis"], strict=True))
    terms = loans.select(**TERMS)
    value = pl.all()
    support = pl.concat(
        terms.select((value != end).sum()) for end in (value.min(), value.max())
    ).min()
    free = [name for name in TERMS if support[name].item() >= min_loans]

    # 1. A loan whose value is unknown has the others' mean, or else the prior's average effect.
    known = [one for one in FACTORS if terms[next(iter(one.terms))].count() >= min_loans]
    filled = terms.select(name for one in known for name in one.terms).fill_null(strategy="mean")
    held = np.full(loans.height, sum(start[one.average] for one in FACTORS if one not in known))
    for column in filled.drop(free):
        held = held + start[column.name] * column.to_numpy()

    # 2. The other terms are fitted.
    only_raising = {name for one in FACTORS if one.only_raises for name in one.terms}
    design = filled.select(pl.repeat(1.0, loans.height).alias(INTERCEPT), *free).to_numpy()
    model = _bounded_logit(
        design,
        loans["defaulted_180"].to_numpy(),
        held,
        prior=np.array([0, *(start[name] for name in free)]),
        precision=np.array([0] + [spread**-2] * len(free)),
        only_raises=np.array([False, *(name in only_raising for name in free)]),
    )
    estimates = dict(zip([INTERCEPT, *free], model.coefficients, strict=True))
    errors = dict(zip(estimates, np.sqrt(np.diag(model.covariance)), strict=True))

    # 3. Each factor's average effect.
    log_odds = held + design @ model.coefficients
    counts = (terms > 0).sum().row(0, named=True) | {INTERCEPT: loans.height}
    for factor in known:
        slopes = np.array([(start | estimates)[name] for name in factor.terms])
        has_it = ~loans.select(factor.is_unknown).to_series().to_numpy()
        effect = filled.select(*factor.terms).to_numpy() @ slopes
        estimates[factor.average] = _average_effect(effect[has_it], log_odds[has_it])
        counts[factor.average] = has_it.sum()

    names = [INTERCEPT, *(name for one in FACTORS for name in (*one.terms, one.average))]
    return pl.DataFrame(
        {
            "term": names,
            "coefficient": [float((start | estimates)[name]) for name in names],
            "standard_error": pl.Series([errors.get(name) for name in names], dtype=pl.Float64),
            "loans": [int(counts.get(name) or 0) for name in names],
            "basis": [FITTED if name in estimates else basis[name] for name in names],
        }
    ).with_columns(pl.col(pl.Float64).round(_DECIMALS))


def _bounded_logit(
    design: Floats,
    defaulted: Bools,
    offset: Floats,
    prior: Floats,
    precision: Floats,
    only_raises: Bools,
) -> Logit:
    """The most probable coefficients under a normal prior. scikit-learn's logit has no bounds."""
    from scipy.optimize import Bounds, minimize  # slow to import

    # Centered terms on one scale take a tenth of the steps.
    means = np.r_[0, design[:, 1:].mean(axis=0)]
    centered = design - means
    share = defaulted.mean()
    scale = np.sqrt((centered**2).sum(axis=0) * share * (1 - share) + precision)

    def loss(scaled: Floats) -> tuple[float, Floats]:
        coefficients = scaled / scale
        log_odds, gap = offset + centered @ coefficients, coefficients - prior
        misfit = np.logaddexp(0, log_odds).sum() - log_odds @ defaulted + precision @ gap**2 / 2
        return misfit, (centered.T @ (expit(log_odds) - defaulted) + precision * gap) / scale

    first = np.r_[logit(share) - offset.mean(), prior[1:]] * scale
    bounds = Bounds(np.where(only_raises, 0, -np.inf), np.inf)
    options = {"ftol": 1e-14, "gtol": 1e-5, "maxcor": 30}
    found = minimize(loss, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    # Its line search may stop for rounding. The gradient is in standard errors, more or less.
    if np.abs(np.maximum(found.x - found.jac, bounds.lb) - found.x).max() > 0.01:
        raise ConvergenceError(f"The smooth rate's logit did not converge: {found.message}")
    coefficients = found.x / scale
    coefficients[0] -= means @ coefficients
    rates = expit(offset + design @ coefficients)
    information = (design.T * (rates * (1 - rates))) @ design + np.diag(precision)
    return Logit(coefficients, np.linalg.inv(information).astype(np.float64))


def _average_effect(effect: Floats, log_odds: Floats) -> float:
    """The one effect that, given to every loan in place of its own, keeps their mean rate.

    The plain mean of the effects would give too low a rate, since default is convex in them.
    """
    from scipy.optimize import brentq

    if not np.ptp(effect):
        return float(effect[0])
    rest, mean = log_odds - effect, expit(log_odds).mean()
    ends = effect.min() - 1, effect.max() + 1  # wide enough for rounding
    return float(brentq(lambda one: expit(rest + one).mean() - mean, *ends))
